"""The spikes that methods see, in the form that each asks for. Every form is made once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.threads import Mapper
from simstudy.methods import solver
from simstudy.methods.trains import SpikeTrains
from simstudy.simulation.dynamics import Dynamics


@dataclass(frozen=True)
class Analysis:
    """How spikes are fitted, which may differ from how they were simulated."""

    dynamics: Dynamics
    baseline: bool
    refit: bool


def _no_progress(share: float) -> None:
    """Nobody is watching."""


@dataclass(frozen=True)
class Work:
    """What a long method may use: a `map` over threads, and `advance` by shares that sum to 1.

    If `brief`, only its graph, the signs of its weights and its predictions will be read.
    """

    map: Mapper = map
    advance: Callable[[float], object] = _no_progress
    brief: bool = False


class Observed:
    def __init__(
        self,
        spikes: ndarray | SpikeTrains | Callable[[], ndarray],
        shape: tuple[int, int],
        analysis: Analysis,
        bin_ms: float = 1.0,
        electrodes: Sequence[str] | None = None,
    ) -> None:
        """`shape` is that of the raster, its past included."""
        self._spikes, self.analysis, self.bin_ms = spikes, analysis, bin_ms
        self._electrodes = electrodes
        self.n_bins, self.n_neurons = shape[0] - analysis.dynamics.memory, shape[1]

    @once
    def raster(self) -> ndarray:
        if isinstance(self._spikes, SpikeTrains):
            return self._spikes.raster()
        return self._spikes if isinstance(self._spikes, ndarray) else self._spikes()

    @once
    def trains(self) -> SpikeTrains:
        if isinstance(self._spikes, SpikeTrains):
            return self._spikes
        trains = [np.flatnonzero(column) for column in self.raster.T]
        return SpikeTrains(trains, len(self.raster), self.bin_ms, electrodes=self._electrodes)

    @once
    def covariates(self) -> "solver.Covariates":
        return solver.Covariates(self.raster, self.analysis.dynamics, self.analysis.baseline)
