"""Inference from recordings: a Galves–Löcherbach model for real firing rates, or the paper's."""
