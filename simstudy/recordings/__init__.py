"""Spike recordings: from a user's files to spike times, and from those to bins."""
