"""The paper's chain."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy.simulation import kernels
from simstudy.simulation.dynamics import BURN_IN, Dynamics


@dataclass(frozen=True)
class Chain:
    """The paper's model, in which a neuron's log-odds are its baseline plus its weighted inputs."""

    dynamics: Dynamics
    baseline: tuple[float, ...]  # each neuron's log-odds of a spike at rest
    burn_in: int = BURN_IN

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        """Return a raster of `n_bins` rows, which follow the burn-in."""
        baseline = np.array(self.baseline)
        n_simulated = self.burn_in + n_bins
        spikes = kernels.simulate_chain(weights, n_simulated, self.dynamics, baseline, rng)
        return spikes[self.burn_in :]
