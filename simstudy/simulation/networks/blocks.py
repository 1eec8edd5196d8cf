"""Communities: a stochastic block model."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family, draw_pairs


@dataclass(kw_only=True)
class Blocks(Family):
    """Networks of groups that connect mostly among themselves: a stochastic block model.

    Parameters
    ----------
    size : int, default=20
        The number of neurons.
    blocks : int, default=2
        The number of groups. Each is a run of consecutive neurons, as equal in size as they can be.
    within : float, default=0.4
        The share that is connected, of the ordered pairs within a group.
    between : float, default=0.05
        The share that is connected, of the ordered pairs between groups.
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
    >>> from simstudy.networks import Blocks
    >>> weights = Blocks(size=4, within=1, between=0).draw(np.random.default_rng(0))
    >>> (weights != 0).astype(int)
    array([[0, 1, 0, 0],
           [1, 0, 0, 0],
           [0, 0, 0, 1],
           [0, 0, 1, 0]])
    """

    blocks: int = 2
    within: float = checks.field(0.4, checks.share)
    between: float = checks.field(0.05, checks.share)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.blocks = checks.integer("scenario.blocks", self.blocks, high=self.size)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        """Return the pre and the post of each connection."""
        block = np.arange(self.size) * self.blocks // self.size
        same_block = block[:, None] == block
        pairs_within = draw_pairs(same_block, self.within, rng)
        pairs_between = draw_pairs(~same_block, self.between, rng)
        pre, post = np.hstack([pairs_within, pairs_between])
        return pre, post
