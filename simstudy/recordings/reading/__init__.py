"""From a user's file or object to binned spike trains."""
