"""The paper's chain."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy.simulation import kernels
from simstudy.simulation.dynamics import BURN_IN, Dynamics


@dataclass(frozen=True)
class Chain:
    dynamics: Dynamics
    baseline: tuple[float, ...]
    burn_in: int = BURN_IN

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        total, baseline = self.burn_in + n_bins, np.array(self.baseline)
        return kernels.simulate_chain(weights, total, self.dynamics, baseline, rng)[self.burn_in :]
