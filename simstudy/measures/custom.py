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
    """One replica under one method, as a study hands it to each of your `measures`.

    Matrices are [pre, post], over the N observed neurons. A measure returns one number, or NaN or
    None to leave the replica out of its mean.

    Attributes
    ----------
    weights : ndarray of shape (N, N)
        The true weights.
    selected : ndarray of bool, of shape (N, N)
        The graph that the method selected.
    fit : Fit
        The estimates and the spikes. Its `rng` is a random stream of the measure's own.
    spikes : ndarray of shape (memory + T, N)
        The raster that the method saw.
    index : int
        The replica's number, from 0.
    estimator, selector : str
        The method's names, as in the tables.
    epsilon : float or None
        The selector's threshold on the sensitivity, or None if it has none.

    Examples
    --------
    A measure, to be passed to `simstudy.run` as ``measures={"missed": missed_connections}``:

    >>> def missed_connections(replica):
    ...     return ((replica.weights != 0) & ~replica.selected).sum()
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
        """The raster that the method saw."""
        return self.fit.spikes


Measure = Callable[[Replica], float]  # NaN or None leaves the replica out of the mean


def measure(function: Measure, name: str, replica: Replica) -> float:
    """Call a user's measure, and return its value as a float, which is NaN for None."""
    value: object = function(replica)
    if isinstance(value, ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is None:
        return math.nan
    if not isinstance(value, numbers.Real) or math.isinf(value):
        shown = repr(value) if np.isscalar(value) else f"a {type(value).__name__}"
        raise ValueError(f"The measure {name} must return one finite number or NaN, not {shown}.")
    return float(value)
