"""The spikes that methods see, in the form that each asks for. Every form is made once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.threads import Mapper
from simstudy.methods import solver
from simstudy.methods.design import DesignSource
from simstudy.methods.trains import SpikeTrains
from simstudy.simulation.dynamics import Dynamics


@dataclass(frozen=True)
class Analysis:
    """How spikes are fitted, which may differ from how they were simulated."""

    dynamics: Dynamics
    baseline: bool  # whether each neuron has an intercept
    refit: bool  # whether d comes from fitting again without each input


def _no_progress(share: float) -> None:
    """Ignore a report of progress."""


@dataclass(frozen=True)
class Work:
    """Threads and a progress bar for a slow selector, which finds them in ``fit.work``.

    Attributes
    ----------
    map : callable
        Like the built-in `map`, but it may run on threads.
    advance : callable
        Moves the progress bar by a share of the selector's work. The shares sum to 1.
    brief : bool
        If true, only the graph, the signs of the weights and the predictions will be read.
    """

    map: Mapper = map
    advance: Callable[[float], object] = _no_progress
    brief: bool = False


class Observed:
    """Spikes as a raster, as trains and as covariates, each made when it is first asked for.

    `spikes` is a raster, trains, or a function that returns the raster. `shape` is that of the
    raster, its past included.
    """

    def __init__(
        self,
        spikes: ndarray | SpikeTrains | Callable[[], ndarray],
        shape: tuple[int, int],
        analysis: Analysis,
        bin_ms: float = 1.0,
        electrodes: Sequence[str] | None = None,
    ) -> None:
        self._spikes = spikes
        self._electrodes = electrodes
        self.analysis = analysis
        self.bin_ms = bin_ms
        self.n_bins = shape[0] - analysis.dynamics.memory
        self.n_neurons = shape[1]

    def analysed_as(self, analysis: Analysis) -> "Observed":
        """Return the same spikes for another regression, which has the same memory."""
        shape = (self.n_bins + analysis.dynamics.memory, self.n_neurons)
        return Observed(lambda: self.raster, shape, analysis, self.bin_ms, self._electrodes)

    @once
    def raster(self) -> ndarray:
        """(memory + n_bins, N) of 0 and 1."""
        if isinstance(self._spikes, SpikeTrains):
            return self._spikes.raster()
        return self._spikes if isinstance(self._spikes, ndarray) else self._spikes()

    @once
    def trains(self) -> SpikeTrains:
        """Each neuron's rows of the raster with a spike."""
        if isinstance(self._spikes, SpikeTrains):
            return self._spikes
        trains = [np.flatnonzero(column) for column in self.raster.T]
        return SpikeTrains(trains, len(self.raster), self.bin_ms, electrodes=self._electrodes)

    @once
    def covariates(self) -> DesignSource:
        """The source of each neuron's design."""
        return solver.Covariates(self.raster, self.analysis.dynamics, self.analysis.baseline)
