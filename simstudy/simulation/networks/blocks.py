"""Communities: a stochastic block model."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation.networks.family import Family, some_pairs


@dataclass(kw_only=True)
class Blocks(Family):
    """Consecutive neurons form `blocks` groups, with one density `within` and one `between`."""

    blocks: int = 2
    within: float = 0.4
    between: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        self.blocks = checks.integer("scenario.blocks", self.blocks, high=self.size)
        self.within = checks.share("scenario.within", self.within)
        self.between = checks.share("scenario.between", self.between)

    def connect(self, rng: np.random.Generator) -> tuple[ndarray, ndarray]:
        block = np.arange(self.size) * self.blocks // self.size
        same = block[:, None] == block
        pre, post = np.hstack(
            [some_pairs(same, self.within, rng), some_pairs(~same, self.between, rng)]
        )
        return pre, post
