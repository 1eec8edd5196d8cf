"""Check a user's weight matrix [pre, post]: square, finite, zero on the diagonal."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from simstudy._support.errors import InputError
from simstudy.simulation.dynamics import MAX_NEURONS


def check_weights(
    weights: object, name: str = "weights", neurons: Sequence[str] | None = None
) -> np.ndarray:
    """Return a checked, C-contiguous float64 copy of the array-like `weights`.

    Messages call it `name`, and its `neurons` by their names if they have any.
    """

    def place(pre: int, post: int) -> str:
        if neurons:
            return f"for {neurons[pre]} → {neurons[post]}"
        return f"in row {pre + 1}, column {post + 1}"

    matrix = _as_floats(_as_square_array(weights, name), name)
    if np.ma.is_masked(weights):
        matrix[np.ma.getmaskarray(weights)] = np.nan  # type: ignore[call-overload,unused-ignore]
    if not np.isfinite(matrix).all():
        pre, post = np.argwhere(~np.isfinite(matrix))[0]
        value = "NaN" if np.isnan(matrix[pre, post]) else matrix[pre, post]
        raise InputError(
            f"{name} has {value} {place(pre, post)}. Weights must be finite: "
            "write 0 where there is no connection."
        )
    if matrix.diagonal().any():
        neuron = np.flatnonzero(matrix.diagonal())[0]
        raise InputError(
            f"{name} has {matrix[neuron, neuron]:g} on the diagonal, {place(neuron, neuron)}. "
            "A neuron has no weight on itself: set the diagonal to zero."
        )
    return matrix


def _as_square_array(weights: object, name: str) -> np.ndarray:
    try:
        array = np.asarray(weights)
    except ValueError:
        raise InputError(
            f"{name} has rows of different lengths. Give N rows of N weights."
        ) from None
    if array.size == 0:
        raise InputError(f"{name} is empty. Give N rows of N weights.")
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a square matrix, but its shape is {array.shape}. "
            "Give N rows of N weights."
        )
    check_shape(name, *array.shape)
    return array


def _as_floats(array: np.ndarray, name: str) -> np.ndarray:
    if array.dtype.kind == "c":
        raise InputError(f"{name} holds complex numbers. Weights must be real.")
    if array.dtype.kind in "biufO":  # booleans, integers, floats, or objects that may be numbers
        with suppress(TypeError, ValueError, OverflowError):
            return np.array(array, dtype=np.float64, order="C")
    raise InputError(f"{name} must hold real numbers only, not text or objects.")


def check_shape(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a matrix that is not square, or has too many neurons."""
    if n_rows != n_columns:
        raise InputError(
            f"{name} is not square: it has {n_rows:,} rows and {n_columns:,} columns of numbers. "
            "Give one row and one column per neuron, with any labels as text. Or give a list of "
            "edges under the header pre,post,weight."
        )
    if n_rows > MAX_NEURONS:
        raise InputError(
            f"{name} has {n_rows:,} neurons, and the limit is {MAX_NEURONS:,}. "
            "Use a smaller network."
        )
