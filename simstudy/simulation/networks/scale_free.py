"""Barabási and Albert's growth by preferential attachment, which makes hubs."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family


@dataclass(kw_only=True)
class ScaleFree(Family):
    """Networks with hubs, grown by Barabási and Albert's preferential attachment.

    Each new neuron joins `links` older ones, chosen in proportion to their degree. A coin gives
    each connection its direction. The neurons are then shuffled, so that hiding the last ones does
    not spare the hubs.

    Parameters
    ----------
    size : int, default=20
        The number of neurons.
    links : int, default=2
        The number of connections that each new neuron makes. It is less than `size`.
    excitatory_share : float, default=0.8
        The share of the connections that excite, or under Dale's law of the neurons. It is
        rounded to a whole number of them, and met exactly.
    excitatory_weight : float, default=1.0
        The mean weight of an excitatory connection. It is positive.
    inhibitory_weight : float, default=-4.0
        The mean weight of an inhibitory connection. It is negative.
    dale : bool, default=False
        Whether all the connections from a neuron have one sign (Dale's law).
    distribution : {"constant", "lognormal", "gamma", "uniform"}, default="constant"
        The distribution of the weights around their mean.
    spread : float, default=0.5
        The standard deviation of the weights, as a share of their mean, unless they are constant.
        It is at most 3, or 0.577 for uniform weights.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.networks import ScaleFree
    >>> weights = ScaleFree(size=10, links=2).draw(np.random.default_rng(0))
    >>> int((weights != 0).sum())
    16
    """

    links: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.links = checks.integer("scenario.links", self.links, high=self.size - 1)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""
        degree = np.zeros(self.size)
        older: list[ndarray] = []  # for each new neuron, those that it joins
        for new in range(self.links, self.size):
            # The first new neuron finds no degrees yet, and joins all the others.
            chances = degree[:new] / degree.sum() if older else None
            joined = rng.choice(new, self.links, replace=False, p=chances)
            older.append(joined)
            degree[joined] += 1
            degree[new] = self.links
        newer = np.repeat(np.arange(self.links, self.size), self.links)
        shuffled = rng.permutation(self.size)
        pre, post = rng.permuted([newer, np.concatenate(older)], axis=0)  # the coins
        return shuffled[pre], shuffled[post]
