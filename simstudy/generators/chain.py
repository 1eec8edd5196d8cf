"""The paper's chain."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy import model
from simstudy.model.settings import BURN_IN, Dynamics


@dataclass(frozen=True)
class Chain:
    dynamics: Dynamics
    baseline: tuple[float, ...]
    burn_in: int = BURN_IN

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        total, baseline = self.burn_in + n_bins, np.array(self.baseline)
        return model.simulate_chain(weights, total, self.dynamics, baseline, rng)[self.burn_in :]
