"""One family of selection rules per file."""
