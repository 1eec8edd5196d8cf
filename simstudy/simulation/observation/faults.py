"""The faults of a recording, by the keys that set them. Each is off at 0."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from simstudy.simulation.observation import artefacts
from simstudy.simulation.observation.detection import misassign, miss
from simstudy.simulation.observation.electrodes import Electrodes
from simstudy.simulation.observation.jitter import jitter


class Fault(Protocol):
    def __call__(
        self, spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator
    ) -> ndarray:
        """A new raster of the same shape."""
        ...


class Entry(NamedTuple):
    apply: Fault
    most: float


class Artefact(NamedTuple):
    apply: Callable[[ndarray, float, float, np.random.Generator, Electrodes], None]
    most: float


# By their keys under `observe`, in the order in which they act.
FAULTS = {
    "missed": Entry(miss, 1.0),
    "misassigned": Entry(misassign, 1.0),
    "jitter_ms": Entry(jitter, 1e4),
}
ARTEFACTS = {
    "split_bursts": Artefact(artefacts.split_bursts, 1.0),
    "split": Artefact(artefacts.split, 1.0),
    "dead_time_ms": Artefact(artefacts.blind, 100.0),
    "doubled": Artefact(artefacts.double, 1.0),
}
TIMED = {"jitter_ms", "dead_time_ms", "split_bursts", "doubled"}  # they depend on bin_ms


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
    if struck := [name for name in ARTEFACTS if amounts.get(name)]:
        sites = Electrodes.of(spikes.shape[1], amounts)
        spikes = np.pad(spikes, ((0, 0), (0, len(sites.neuron) - spikes.shape[1])))
        for name in struck:
            ARTEFACTS[name].apply(spikes, amounts[name], bin_ms, stream(name), sites)
    return spikes
