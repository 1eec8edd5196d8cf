"""A named weight matrix."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from simstudy.errors import InputError

MAX_WEIGHT = 1e6


def check_strength(weights: ndarray, name: str) -> None:
    if abs(weights).max() > MAX_WEIGHT:
        raise InputError(f"{name} has a weight beyond ±{MAX_WEIGHT:g}. Scale the weights down.")


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    matrix: ndarray  # [pre, post], before scaling
    scale: float = 1.0

    @cached_property
    def weights(self) -> ndarray:
        return self.matrix * self.scale + 0.0  # adding zero turns -0.0 into 0.0

    @cached_property
    def digest(self) -> str:
        """Names the matrix. It leaves out the scale, so a sweep of it shares random numbers."""
        return hashlib.sha256((self.matrix + 0.0).astype("<f8").tobytes()).hexdigest()[:16]

    def stream(self, seed: int, n_bins: int, index: int) -> np.random.Generator:
        """The random numbers of one replica, which depend on nothing else."""
        key = (int(self.digest, 16), n_bins, index)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
