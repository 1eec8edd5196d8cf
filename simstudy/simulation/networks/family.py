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
    """A family of networks: any object with `draw` can be a study's `scenario`."""

    def draw(self, rng: np.random.Generator) -> ArrayLike:
        """Draw one network.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all its random numbers.

        Returns
        -------
        array-like of shape (N, N)
            The weights, [pre, post], with a zero diagonal and the same N in every draw.
        """
        ...


def _constant(rng: np.random.Generator, spread: float, count: int) -> ndarray:
    return np.ones(count)


def _lognormal(rng: np.random.Generator, spread: float, count: int) -> ndarray:
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), count)


def _gamma(rng: np.random.Generator, spread: float, count: int) -> ndarray:
    return rng.gamma(spread**-2, spread**2, count)


def _uniform(rng: np.random.Generator, spread: float, count: int) -> ndarray:
    return 1 + math.sqrt(3) * spread * rng.uniform(-1, 1, count)


# Each draws `count` positive factors with mean 1 and, unless constant, standard deviation `spread`.
DISTRIBUTIONS: dict[str, Callable[[np.random.Generator, float, int], ndarray]] = {
    "constant": _constant,
    "lognormal": _lognormal,
    "gamma": _gamma,
    "uniform": _uniform,
}
MIN_SPREAD = 1e-9  # up to this, the weights are constant
MAX_SPREAD = 3
MAX_UNIFORM_SPREAD = 0.577  # past 1 / sqrt(3), a weight could change its sign


@dataclass(kw_only=True)
class Family(ABC):
    """The base of the built-in families, which gives their connections a sign and a weight.

    A subclass says in `connect` which pairs are connected. Its docstring describes these fields.
    """

    size: int = checks.field(20, checks.integer, 2, MAX_NEURONS)
    excitatory_share: float = checks.field(0.8, checks.share)
    excitatory_weight: float = checks.field(1.0, checks.number, 0)
    inhibitory_weight: float = checks.field(-4.0, checks.number, -MAX_WEIGHT, 0)
    dale: bool = checks.field(False, checks.boolean)
    distribution: str = checks.field("constant", checks.choice, DISTRIBUTIONS)
    spread: float = 0.5

    def __post_init__(self) -> None:
        checks.all_fields(self, "scenario.")
        most = MAX_UNIFORM_SPREAD if self.distribution == "uniform" else MAX_SPREAD
        self.spread = checks.number("scenario.spread", self.spread, 0, most, closed=True)

    @abstractmethod
    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""

    def draw(self, rng: np.random.Generator) -> ndarray:
        """Draw one network.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all its random numbers.

        Returns
        -------
        ndarray of shape (size, size)
            The weights, [pre, post], with a zero diagonal.
        """
        pre, post = self.connect(rng)
        if self.dale:
            neuron_excites = _draw_mask(self.size, self.excitatory_share, rng)
            excites = neuron_excites[pre]
        else:
            excites = _draw_mask(len(pre), self.excitatory_share, rng)
        means = np.where(excites, self.excitatory_weight, self.inhibitory_weight)
        draw_factors = DISTRIBUTIONS[self.distribution] if self.spread > MIN_SPREAD else _constant
        weights = np.zeros((self.size, self.size))
        weights[pre, post] = means * draw_factors(rng, self.spread, len(pre))
        return weights


def draw_pairs(allowed: ndarray, share: float, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
    """Return the pre and the post of a random `share` of the pairs in the mask `allowed`."""
    pre, post = np.nonzero(allowed & ~np.eye(len(allowed), dtype=bool))
    chosen = _draw_indices(len(pre), share, rng)
    return pre[chosen], post[chosen]


def _draw_indices(count: int, share: float, rng: np.random.Generator) -> ndarray:
    """Draw exactly round(share * count) of `count` indices.

    With the same stream, a larger share contains a smaller one.
    """
    return np.argsort(rng.random(count))[: round(share * count)]


def _draw_mask(count: int, share: float, rng: np.random.Generator) -> ndarray:
    """Draw `count` bools, of which exactly the rounded `share` are true."""
    mask = np.zeros(count, bool)
    mask[_draw_indices(count, share, rng)] = True
    return mask
