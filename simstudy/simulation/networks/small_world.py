"""A ring, and Watts and Strogatz's small world that is rewired from it."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.simulation.networks.family import Family


@dataclass(kw_only=True)
class Ring(Family):
    """Each neuron connects to its nearest `neighbours` on either side."""

    neighbours: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.neighbours = checks.integer("scenario.neighbours", self.neighbours)
        if 2 * self.neighbours >= self.size:
            raise InputError(
                f"scenario.neighbours={self.neighbours} on either side needs a scenario.size of at "
                f"least {2 * self.neighbours + 1}. Change one of them."
            )

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        steps = np.r_[-self.neighbours : 0, 1 : self.neighbours + 1]
        pre = np.repeat(np.arange(self.size), len(steps))
        return pre, (pre + np.tile(steps, self.size)) % self.size


@dataclass(kw_only=True)
class SmallWorld(Ring):
    """With the probability `rewire`, a connection of the ring moves to a new target."""

    rewire: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rewire = checks.share("scenario.rewire", self.rewire)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        pre, post = super().connect(rng)
        free = ~np.eye(self.size, dtype=bool)
        free[pre, post] = False
        moves, places = rng.random((2, len(pre)))
        for k in np.flatnonzero(moves < self.rewire):
            if len(targets := np.flatnonzero(free[pre[k]])):
                free[pre[k], post[k]] = True
                post[k] = targets[int(places[k] * len(targets))]
                free[pre[k], post[k]] = False
        return pre, post
