"""A ring, and Watts and Strogatz's small world that is rewired from it."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.simulation.networks.family import Family


@dataclass(kw_only=True)
class Ring(Family):
    """Networks in which each neuron connects to its nearest neighbours on a ring.

    Parameters
    ----------
    size : int, default=20
        The number of neurons.
    neighbours : int, default=2
        The number of a neuron's targets on either side. It is less than half of `size`.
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
    >>> from simstudy.networks import Ring
    >>> weights = Ring(size=6, neighbours=1).draw(np.random.default_rng(0))
    >>> np.flatnonzero(weights[0]).tolist()
    [1, 5]
    """

    neighbours: int = checks.field(2, checks.integer)

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.neighbours >= self.size:
            raise InputError(
                f"scenario.neighbours={self.neighbours} on either side needs a scenario.size of at "
                f"least {2 * self.neighbours + 1}. Change one of them."
            )

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""
        offsets = np.concatenate([np.arange(-self.neighbours, 0), np.arange(self.neighbours) + 1])
        pre = np.repeat(np.arange(self.size), len(offsets))
        post = (pre + np.tile(offsets, self.size)) % self.size
        return pre, post


@dataclass(kw_only=True)
class SmallWorld(Ring):
    """Watts and Strogatz's small worlds: rings in which some connections move to new targets.

    Parameters
    ----------
    size : int, default=20
        The number of neurons.
    neighbours : int, default=2
        The number of a neuron's targets on either side. It is less than half of `size`.
    rewire : float, default=0.1
        The probability that a connection moves to a target that its neuron does not have yet.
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
    >>> from simstudy.networks import SmallWorld
    >>> weights = SmallWorld(size=6, neighbours=1, rewire=0.5).draw(np.random.default_rng(0))
    >>> (weights != 0).sum(axis=1).tolist()
    [2, 2, 2, 2, 2, 2]
    """

    rewire: float = checks.field(0.1, checks.share)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""
        pre, post = super().connect(rng)
        free = ~np.eye(self.size, dtype=bool)  # the pairs that a connection may move to
        free[pre, post] = False
        moved = rng.random(len(pre)) < self.rewire
        choices = rng.random(len(pre))
        for k in np.flatnonzero(moved):
            targets = np.flatnonzero(free[pre[k]])
            if len(targets):
                free[pre[k], post[k]] = True
                post[k] = targets[int(choices[k] * len(targets))]
                free[pre[k], post[k]] = False
        return pre, post
