"""Random networks, by the recipe of the paper's fourth scenario."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family, draw_pairs


@dataclass(kw_only=True)
class Random(Family):
    """Networks in which a given share of all ordered pairs is connected, at random.

    The defaults are the recipe of the paper's scenario 4.

    Parameters
    ----------
    size : int, default=20
        The number of neurons.
    density : float, default=0.4
        The share of the ordered pairs that is connected. It is rounded to a whole number of them,
        and met exactly.
    excitatory_share : float, default=0.8
        The share of the connections that excite, or under Dale's law of the neurons. It is
        rounded to a whole number of them, and met exactly.
    excitatory_weight : float, default=4.0
        The mean weight of an excitatory connection. It is positive.
    inhibitory_weight : float, default=-1.0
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
    >>> from simstudy.networks import Random
    >>> weights = Random(size=5, density=0.5).draw(np.random.default_rng(0))
    >>> int((weights == 4).sum()), int((weights == -1).sum())
    (8, 2)
    """

    density: float = checks.field(0.4, checks.share)
    excitatory_weight: float = 4.0
    inhibitory_weight: float = -1.0

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""
        return draw_pairs(np.ones((self.size, self.size), bool), self.density, rng)
