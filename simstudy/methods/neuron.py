"""What an estimator reports for one neuron, and the parts that all estimators share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods import solver
from simstudy.methods.design import Design
from simstudy.methods.status import CHANGE, LR, N_STATISTICS, SE, WEIGHT


class NeuronFit(NamedTuple):
    """`statistics` has a column per column of the design, and four rows: the weight, its standard
    error, T * d and the likelihood-ratio statistic. `status` is 0, or a flag of `status.py`."""

    statistics: ndarray
    status: int


def logistic(eta: ndarray) -> ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * eta)


def squared_change(design: Design, weights: ndarray, other: ndarray) -> float:
    """T * d between two sets of weights."""
    z = design.z
    return float(design.trials @ (logistic(z @ other) - logistic(z @ weights)) ** 2)


def summarise(
    design: Design,
    weights: ndarray,
    objective: float,
    without: Callable[[int], tuple[ndarray, float]] | None,
) -> ndarray:
    """The statistics of a fit, given `without(j)`: the weights and objective when w[j] = 0."""
    information = solver.local_model(design, weights).information
    variance = solver.invert(information)[0].diagonal()
    inflation = variance * information.diagonal()
    out = np.zeros((N_STATISTICS, len(weights)))
    out[WEIGHT] = weights
    out[SE] = np.where(
        (inflation > 0) & (inflation < 1 / solver.SINGULAR), np.sqrt(abs(variance)), np.inf
    )
    if without is not None:
        for j in range(design.n_inputs):
            reduced, value = without(j)
            out[CHANGE, j] = squared_change(design, weights, reduced)
            out[LR, j] = 2 * max(value - objective, 0.0)
    return out
