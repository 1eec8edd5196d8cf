"""Checks on a raster that a user hands in."""

import numpy as np
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy.simulation.dynamics import MAX_BINS, MAX_NEURONS

_BLOCK_VALUES = 2**20  # converted at a time, which keeps the temporary arrays small


def checked_raster(spikes: object, memory: int) -> ndarray:
    """Return `spikes` as C-ordered int8, or refuse it if it cannot be fitted with this memory."""
    try:
        array = np.asarray(spikes)
    except ValueError:
        raise InputError("spikes has rows of different lengths. Give (bins, neurons).") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(
            f"spikes must be a (bins, neurons) array of 0 and 1, not {array.dtype} of shape "
            f"{array.shape}."
        )
    if np.ma.is_masked(spikes):
        raise InputError("spikes has masked entries. Fit a stretch without missing bins.")
    n_bins, n_neurons = array.shape
    if n_neurons > n_bins > 0:
        raise InputError(
            f"spikes has {n_bins} rows and {n_neurons} columns, so it looks transposed. Rows are "
            "time bins and columns are neurons: pass spikes.T."
        )
    if not 2 <= n_neurons <= MAX_NEURONS:
        raise InputError(
            f"spikes must have 2 to {MAX_NEURONS:,} neurons (columns), not {n_neurons}."
        )
    if not memory < n_bins <= MAX_BINS:
        raise InputError(
            f"spikes has {n_bins:,} rows, but needs more than memory={memory}, which are the "
            f"past, and at most {MAX_BINS:,}. Change the number of rows or the memory."
        )
    return binary(array, "spikes")


def binary(array: ndarray, name: str) -> ndarray:
    """Return a matrix of 0 and 1 as C-ordered int8, copied only if it is something else.

    Any other value is refused, in a message that calls the matrix `name`.
    """
    if array.itemsize == 1 and array.view(np.uint8).max() <= 1:
        return np.require(array.view(np.int8), requirements=["C", "W"])
    n_bins, n_neurons = array.shape
    raster = np.empty(array.shape, np.int8)
    block_rows = max(1, _BLOCK_VALUES // n_neurons)
    for start in range(0, n_bins, block_rows):
        block = array[start : start + block_rows]
        ones = block == 1
        if np.count_nonzero(ones) != np.count_nonzero(block != 0):
            row, column = np.argwhere(~ones & (block != 0))[0]
            raise InputError(
                f"{name} must hold only 0 and 1, but spikes[{start + row}, {column}] is "
                f"{block[row, column]}. For counts, use smaller bins or pass spikes > 0."
            )
        raster[start : start + block_rows] = ones
    return raster
