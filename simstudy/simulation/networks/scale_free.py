"""Barabási and Albert's growth by preferential attachment, which makes hubs."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family


@dataclass(kw_only=True)
class ScaleFree(Family):
    """Each new neuron joins `links` older ones, chosen in proportion to their degree.

    A coin gives each connection its direction. The neurons are then shuffled, so that hiding the
    last ones does not spare the hubs.
    """

    links: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.links = checks.integer("scenario.links", self.links, high=self.size - 1)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        degree, older = np.zeros(self.size), list[ndarray]()
        for new in range(self.links, self.size):
            chances = degree[:new] / degree.sum() if older else None
            older.append(rng.choice(new, self.links, replace=False, p=chances))
            degree[older[-1]] += 1
            degree[new] = self.links
        newer = np.repeat(np.arange(self.links, self.size), self.links)
        pre, post = rng.permutation(self.size)[rng.permuted([newer, np.concatenate(older)], axis=0)]
        return pre, post
