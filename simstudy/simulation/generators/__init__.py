"""Generators, which turn a weight matrix into spikes. There is one per file."""
