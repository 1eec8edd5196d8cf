"""Bins for the generators that run in steps of 1 ms."""

from numpy import ndarray

from simstudy._support.errors import InputError


def steps_per_bin(bin_ms: float) -> int:
    """Return the number of 1 ms steps in a bin, and refuse a bin that is not whole."""
    if bin_ms != round(bin_ms):
        raise InputError("This generator runs in steps of 1 ms. Give model.bin_ms whole ms.")
    return round(bin_ms)


def last_bins(steps: ndarray, n_bins: int, per_bin: int) -> ndarray:
    """Bin the end of a (steps, neurons) raster into `n_bins` rows, and so drop the burn-in."""
    kept = steps[len(steps) - n_bins * per_bin :]
    return kept.reshape(n_bins, per_bin, steps.shape[1]).max(axis=1)
