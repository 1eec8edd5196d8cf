"""Loops over small arrays. numba's own versions take several times as long to compile."""

from numpy import ndarray

from simstudy._support.compiled import inlined


@inlined
def dot(a: ndarray, b: ndarray) -> float:
    """Return a @ b[:len(a)]."""
    value = 0.0
    for k in range(len(a)):
        value += a[k] * b[k]
    return value


@inlined
def copy_into(out: ndarray, values: ndarray) -> None:
    """Set out[:] = values[:len(out)]."""
    for k in range(len(out)):
        out[k] = values[k]


@inlined
def multiply(values: ndarray, factor: float) -> None:
    """Set values *= factor."""
    for k in range(len(values)):
        values[k] *= factor
