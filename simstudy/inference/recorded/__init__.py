"""The default model for recordings: a Galves–Löcherbach model at real firing rates."""
