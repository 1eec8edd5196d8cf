"""What a network is to a study, and how the built-in families sign and weigh their connections."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy.simulation.dynamics import MAX_NEURONS, MAX_WEIGHT


class Network(Protocol):
    def draw(self, rng: np.random.Generator) -> ArrayLike:
        """(N, N) weights, [pre, post], with a zero diagonal and the same N in every draw."""
        ...


def _lognormal(rng: np.random.Generator, spread: float, count: int) -> ndarray:
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), count)


# Positive factors with mean 1 and standard deviation `spread`.
DISTRIBUTIONS: dict[str, Callable[[np.random.Generator, float, int], ndarray]] = {
    "constant": lambda rng, spread, count: np.ones(count),
    "lognormal": _lognormal,
    "gamma": lambda rng, spread, count: rng.gamma(spread**-2, spread**2, count),
    "uniform": lambda rng, spread, count: 1 + math.sqrt(3) * spread * rng.uniform(-1, 1, count),
}
MAX_SPREAD = {"uniform": 0.577}  # past 1 / sqrt(3), a weight could change its sign


@dataclass(kw_only=True)
class Family(ABC):
    """Exactly the rounded `excitatory_share` of the connections excites.

    Under Dale's law the share is of neurons, whose connections all have one sign.
    """

    size: int = 20
    excitatory_share: float = 0.8
    excitatory_weight: float = 1.0
    inhibitory_weight: float = -4.0
    dale: bool = False
    distribution: str = "constant"
    spread: float = 0.5

    def __post_init__(self) -> None:
        self.size = checks.integer("scenario.size", self.size, 2, MAX_NEURONS)
        self.excitatory_share = checks.share("scenario.excitatory_share", self.excitatory_share)
        self.excitatory_weight = checks.number(
            "scenario.excitatory_weight", self.excitatory_weight, 0
        )
        self.inhibitory_weight = checks.number(
            "scenario.inhibitory_weight", self.inhibitory_weight, -MAX_WEIGHT, 0
        )
        self.dale = checks.boolean("scenario.dale", self.dale)
        self.distribution = checks.choice("scenario.distribution", self.distribution, DISTRIBUTIONS)
        most = MAX_SPREAD.get(self.distribution, 3)
        self.spread = checks.number("scenario.spread", self.spread, 0, most, closed=True)

    @abstractmethod
    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """The pre and the post of each connection."""

    def draw(self, rng: np.random.Generator) -> ndarray:
        pre, post = self.connect(rng)
        count = self.size if self.dale else len(pre)
        excites = np.zeros(count, bool)
        excites[np.argsort(rng.random(count))[: round(self.excitatory_share * count)]] = True
        means = np.where(
            excites[pre] if self.dale else excites, self.excitatory_weight, self.inhibitory_weight
        )
        factors = DISTRIBUTIONS[self.distribution if self.spread > 1e-9 else "constant"]
        weights = np.zeros((self.size, self.size))
        weights[pre, post] = means * factors(rng, self.spread, len(pre))
        return weights


def some_pairs(allowed: ndarray, share: float, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
    """Exactly the rounded share of the allowed pairs. A larger share contains a smaller one."""
    pre, post = np.nonzero(allowed & ~np.eye(len(allowed), dtype=bool))
    chosen = np.argsort(rng.random(len(pre)))[: round(share * len(pre))]
    return pre[chosen], post[chosen]
