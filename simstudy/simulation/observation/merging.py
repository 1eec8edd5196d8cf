"""Observation in wider bins than the simulated ones. `n_merged` of those make one."""

from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy.simulation.dynamics import Dynamics

MIN_MERGED_BINS = 10  # that a sample must have to be scored
MIN_MERGED_MEMORY = 2  # with a memory of one bin, a neuron sees no input


def merge_bins(spikes: ndarray, n_past: int, n_merged: int) -> ndarray:
    """Return a raster in wider bins, each of which is 1 if it holds any spike.

    One of them starts at the first scored row, `n_past`. Rows at either end that do not fill a bin
    are dropped.
    """
    aligned = spikes[n_past % n_merged :]
    n_bins = len(aligned) // n_merged
    return aligned[: n_bins * n_merged].reshape(n_bins, n_merged, spikes.shape[1]).max(axis=1)


def merged_dynamics(dynamics: Dynamics, n_merged: int) -> Dynamics:
    """Return the dynamics in wider bins. The memory and tau keep their lengths in time."""
    return Dynamics.of(
        dynamics.memory // n_merged, dynamics.leak, dynamics.leak_base, dynamics.tau / n_merged
    )


def steps_per_bin(bin_ms: float) -> int:
    """Return the number of 1 ms steps in a bin, and refuse a bin that is not whole."""
    if bin_ms != round(bin_ms):
        raise InputError("This generator runs in steps of 1 ms. Give model.bin_ms whole ms.")
    return round(bin_ms)
