"""Random networks, by the recipe of the paper's fourth scenario."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family, some_pairs


@dataclass(kw_only=True)
class Random(Family):
    """The share `density` of all ordered pairs is connected."""

    density: float = 0.4
    excitatory_weight: float = 4.0
    inhibitory_weight: float = -1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.density = checks.share("scenario.density", self.density)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        return some_pairs(np.ones((self.size, self.size), bool), self.density, rng)
