"""Generators, which turn a weight matrix into spikes."""
