"""One selector applied to one recording, and checked on its halves."""
