"""The networks that a study simulates."""
