"""A study's network under its name: one matrix, or a family that each replica draws from."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy._support.plugins.plugin import Plugin
from simstudy.simulation.dynamics import MAX_WEIGHT
from simstudy.simulation.networks.family import Network
from simstudy.simulation.networks.matrix import check_weights

Entropy = int | tuple[int, ...]


def check_strength(weights: ndarray, name: str) -> None:
    if abs(weights).max() > MAX_WEIGHT:
        raise InputError(f"{name} has a weight beyond ±{MAX_WEIGHT:g}. Scale the weights down.")


@dataclass(frozen=True, eq=False)
class Scenario:
    """One matrix."""

    name: str
    matrix: ndarray  # [pre, post], before scaling
    scale: float = 1.0

    @property
    def size(self) -> int:
        return len(self.matrix)

    @once
    def weights(self) -> ndarray:
        return self.matrix * self.scale + 0.0  # adding zero turns -0.0 into 0.0

    @once
    def digest(self) -> str:
        """Names the matrix. It leaves out the scale, so a sweep of it shares random numbers."""
        return hashlib.sha256((self.matrix + 0.0).astype("<f8").tobytes()).hexdigest()[:16]

    def stream(self, seed: Entropy, *place: int) -> np.random.SeedSequence:
        """The random numbers at `place`, which starts with T and the replica's index."""
        return np.random.SeedSequence(seed, spawn_key=(int(self.digest, 16), *place))

    def draw(self, seed: Entropy, index: int) -> "Scenario":
        return self


@dataclass(frozen=True, eq=False)
class Redrawn:
    """A network for each replica. It depends on the seeds and the index, and not on T."""

    name: str
    family: Plugin[Network]
    size: int
    scale: float = 1.0
    seed: int = 0

    def draw(self, seed: Entropy, index: int) -> Scenario:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.seed, index)))
        scenario = Scenario(self.name, draw_matrix(self.family, rng), self.scale)
        if scenario.size != self.size:
            raise InputError(
                f"{self.name}.draw gave {self.size} neurons once and {scenario.size} another time. "
                "Keep the size fixed, and make each size a scenario of its own."
            )
        check_strength(scenario.weights, f"{self.name}.draw, at scenario.scale={self.scale:g},")
        return scenario


def draw_matrix(family: Plugin[Network], rng: np.random.Generator) -> ndarray:
    return check_weights(family.fresh().draw(rng), f"The matrix from {family.name}.draw")
