"""A user's own measure, and what it is given."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from simstudy.methods.fit import Fit
from simstudy.simulation.observation.electrodes import Electrodes


@dataclass(frozen=True, eq=False)
class Replica:
    """One replica under one method. Matrices are [pre, post], over the observed neurons.

    Attributes
    ----------
    weights
        The true ones.
    selected
        The method's graph, as bool.
    fit
        The estimates, the spikes and a random stream of the measure's own.
    index, estimator, selector, epsilon
        As in the tables; `epsilon` is None for a selector that has none.
    """

    weights: ndarray = field(repr=False)
    selected: ndarray = field(repr=False)
    fit: Fit = field(repr=False)
    index: int
    estimator: str
    selector: str
    epsilon: float | None
    _electrodes: Electrodes | None = field(default=None, repr=False)

    @property
    def spikes(self) -> ndarray:
        return self.fit.spikes


Measure = Callable[[Replica], float]  # NaN or None leaves the replica out of the mean


def measure(function: Measure, name: str, replica: Replica) -> float:
    value: object = function(replica)
    value = value.item() if isinstance(value, ndarray | np.generic) and value.size == 1 else value
    if value is None:
        return math.nan
    if not isinstance(value, numbers.Real) or math.isinf(value):
        found = repr(value) if np.isscalar(value) else f"a {type(value).__name__}"
        raise ValueError(f"The measure {name} must return one finite number or NaN, not {found}.")
    return float(value)
