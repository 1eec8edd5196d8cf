"""The faults of a recording, by the keys that set them. Each is off at 0."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from simstudy.observation.jitter import jitter
from simstudy.observation.sorting import misassign, miss


class Fault(Protocol):
    def __call__(
        self, spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator
    ) -> ndarray:
        """A new raster of the same shape."""
        ...


class Entry(NamedTuple):
    apply: Fault
    most: float


# By their keys under `observe`, in the order in which they act.
FAULTS = {
    "missed": Entry(miss, 1.0),
    "misassigned": Entry(misassign, 1.0),
    "jitter_ms": Entry(jitter, 1e4),
}


def observe(
    spikes: ndarray,
    amounts: dict[str, float],
    bin_ms: float,
    stream: Callable[[str], np.random.Generator],
) -> ndarray:
    """Each fault has a stream of its own, so a sweep of one leaves the others as they were."""
    for name, fault in FAULTS.items():
        if amounts.get(name):
            spikes = fault.apply(spikes, amounts[name], bin_ms, stream(name))
    return spikes
