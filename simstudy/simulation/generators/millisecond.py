"""Bins for the generators that run in steps of 1 ms."""

from numpy import ndarray

from simstudy._support.errors import InputError


def steps_per_bin(bin_ms: float) -> int:
    if bin_ms != round(bin_ms):
        raise InputError("This generator runs in steps of 1 ms. Give model.bin_ms whole ms.")
    return round(bin_ms)


def last_bins(steps: ndarray, n_bins: int, per_bin: int) -> ndarray:
    """The raster that the last steps make. Those before them are the burn-in."""
    kept = steps[len(steps) - n_bins * per_bin :]
    return kept.reshape(n_bins, per_bin, steps.shape[1]).max(axis=1)
