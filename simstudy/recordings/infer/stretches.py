"""The paper's regression on a recording with gaps.

A row of it needs every unit's recent past, so it uses the stretches in which all units were
observed. The first `memory` bins of each are only its past.
"""

import functools

import numpy as np

from simstudy._support import intervals
from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy._support.simd.vector import PAD
from simstudy.methods.design import Design
from simstudy.methods.observed import Analysis, Observed
from simstudy.methods.solver.covariates import Covariates
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.infer.procedure import MIN_BINS


class TooShort(InputError):
    """The units were hardly observed together."""


def shared_stretches(spikes: SpikeTrains, memory: int) -> np.ndarray:
    """Those in which every unit was observed, and which have bins to score."""
    kinds, _ = intervals.distinct([spikes.stretches(unit) for unit in range(len(spikes))])
    shared = functools.reduce(intervals.intersect, kinds)
    return shared[shared[:, 1] - shared[:, 0] > memory]


class ObservedWithGaps(Observed):
    def __init__(self, spikes: SpikeTrains, analysis: Analysis) -> None:
        super().__init__(spikes, (spikes.n_bins, len(spikes)), analysis, spikes.bin_ms)
        memory = analysis.dynamics.memory
        self._whole, self._stretches = spikes, shared_stretches(spikes, memory)
        self.n_bins = int(intervals.length(self._stretches)) - memory * len(self._stretches)

    @once
    def covariates(self) -> Covariates:
        if self.n_bins < MIN_BINS // 2:
            raise TooShort(
                f"The regression needs all units observed together for longer than its memory of "
                f"{self.analysis.dynamics.memory} bins, which leaves {self.n_bins} bins to score. "
                "Choose units that were observed together, or use model=gl."
            )
        rasters = (self._whole.between(*pair).raster() for pair in self._stretches)
        dynamics, baseline = self.analysis.dynamics, self.analysis.baseline
        return _Joined([Covariates(raster, dynamics, baseline) for raster in rasters])

    @property
    def was_read(self) -> bool:
        """Whether anything took the spikes themselves, and not only the regression."""
        return bool({"raster", "trains"} & vars(self).keys())


class _Joined(Covariates):
    def __init__(self, parts: list[Covariates]) -> None:
        self._parts, self.n_bins = parts, sum(part.n_bins for part in parts)
        self.dynamics, self.baseline = parts[0].dynamics, parts[0].baseline
        self.n_neurons = parts[0].n_neurons

    def design(self, post: int) -> Design:
        designs = [part.design(post) for part in self._parts]
        z = np.concatenate([design.z for design in designs])
        # A random projection names each row, and sorts much faster than the rows do.
        names = (z * np.random.default_rng(0).uniform(1, 2, z.shape[1])).sum(axis=1)
        _, first, row = np.unique(names, return_index=True, return_inverse=True)
        width = (len(first) // PAD + 1 | 1) * PAD
        padded = np.zeros((z.shape[1], width))
        padded[:, : len(first)] = z[first].T
        spikes = np.bincount(row, np.concatenate([one.spikes for one in designs]), width)
        trials = np.bincount(row, np.concatenate([one.trials for one in designs]), width)
        counts = spikes.astype(float), trials.astype(float)  # of no rows, they are integers
        return Design((padded, *counts), len(first), self.n_neurons - 1, self.n_bins)
