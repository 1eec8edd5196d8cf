"""How long to record: from theory, or by simulation."""
