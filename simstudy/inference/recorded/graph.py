"""What either model for recordings reports on one stretch of spikes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.recordings.spikes import Spikes

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


@dataclass(frozen=True)
class Graph:
    """`pairs` has an (N, N) array, [pre, post], for each column of the table of edges.

    `probability(unit, spikes)` is a unit's chance to fire in each of the last bins of other
    spikes of the same units: all bins, unless the model needs the first ones as its past.
    """

    pairs: dict[str, np.ndarray]
    unit_status: list[str]
    baseline: np.ndarray  # (N, 2): the estimate and its standard error
    probability: Callable[[int, Spikes], np.ndarray]
    warnings: tuple[str, ...] = ()
