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

Entropy = int | tuple[int, ...]  # a study's seed, alone or with the number of a design's point


def check_strength(weights: ndarray, name: str) -> None:
    """Refuse weights that are too large to simulate."""
    if abs(weights).max() > MAX_WEIGHT:
        raise InputError(f"{name} has a weight beyond ±{MAX_WEIGHT:g}. Scale the weights down.")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A scenario that is one matrix, which all replicas share."""

    name: str
    matrix: ndarray  # [pre, post], before scaling
    scale: float = 1.0

    @property
    def size(self) -> int:
        return len(self.matrix)

    @once
    def weights(self) -> ndarray:
        """The scaled matrix, [pre, post]."""
        return self.matrix * self.scale + 0.0  # adding zero turns -0.0 into 0.0

    @once
    def digest(self) -> str:
        """A hash of the matrix before scaling, so a sweep of the scale shares random numbers."""
        return hashlib.sha256((self.matrix + 0.0).astype("<f8").tobytes()).hexdigest()[:16]

    def stream(self, seed: Entropy, *place: int) -> np.random.SeedSequence:
        """Return the seed of the stream at `place`: T, the replica's index, and any branches."""
        return np.random.SeedSequence(seed, spawn_key=(int(self.digest, 16), *place))

    def draw(self, seed: Entropy, index: int) -> "Scenario":
        """Return the network of the replica `index`, which is always this one."""
        return self


@dataclass(frozen=True, eq=False)
class Redrawn:
    """A scenario in which each replica draws its own network from a family."""

    name: str
    family: Plugin[Network]
    size: int
    scale: float = 1.0
    seed: int = 0

    def draw(self, seed: Entropy, index: int) -> Scenario:
        """Draw the network of the replica `index`. It depends on both seeds, and not on T."""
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
    """Draw one network from a family, and check that it is a valid weight matrix."""
    return check_weights(family.fresh().draw(rng), f"The matrix from {family.name}.draw")
