"""Coordinate descent on a quadratic with an L1 penalty."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import kernel

MAX_SWEEPS = 5000
TOLERANCE = 1e-20  # on the gain of one sweep


@kernel
def lasso_step(
    information: ndarray, score: ndarray, w: ndarray, penalties: ndarray, bound: float
) -> ndarray:
    """The weights that minimise the penalised quadratic model around w, inside the box."""
    new, rest = w.copy(), score.copy()
    for _ in range(MAX_SWEEPS):
        gain = 0.0
        for j in range(len(w)):
            bend = information[j, j]
            pull = rest[j] + bend * new[j]
            excess = abs(pull) - penalties[j]
            value = np.copysign(min(excess / bend, bound), pull) if excess > 0 < bend else 0.0
            change = value - new[j]
            if change != 0.0:
                new[j] = value
                gain += bend * change * change
                for k in range(len(w)):
                    rest[k] -= change * information[j, k]
        if gain < TOLERANCE:
            break
    return new
