"""Array lengths as the vector kernels need them, for callers outside the solver.

The kernels read and write whole vectors, and check no bounds.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.simd.vector import PAD
from simstudy.methods.design import Design


def padded_length(length: int, multiple: int = PAD) -> int:
    """Round `length` up to whole vectors, or to another `multiple`."""
    return (length + multiple - 1) // multiple * multiple


def padded_design(
    z: ndarray, spikes: ndarray, trials: ndarray, *, n_inputs: int, n_bins: int
) -> Design:
    """Return the design with the distinct covariate rows `z`, of shape (rows, columns)."""
    n_rows, n_columns = z.shape
    # An odd number of vectors, so that the columns fall in different cache sets.
    n_vectors = (n_rows // PAD + 1) | 1
    width = n_vectors * PAD
    padded = np.zeros((n_columns, width)), np.zeros(width), np.zeros(width)
    for target, values in zip(padded, (z.T, spikes, trials), strict=True):
        target[..., :n_rows] = values
    return Design(padded, n_rows, n_inputs, n_bins)
