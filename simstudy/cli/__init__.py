"""The command-line edge, and the only part that knows Hydra."""
