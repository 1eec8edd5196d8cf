"""Random networks, by the recipe of the paper's fourth scenario."""

import numpy as np
from numpy import ndarray


def draw_network(
    size: int,
    density: float,
    excitatory_share: float,
    excitatory_weight: float,
    inhibitory_weight: float,
    dale: bool,
    seed: int,
) -> ndarray:
    """Exactly the rounded share of pairs is connected, and of those the rounded share excites.

    Under Dale's law the share is of neurons, whose connections all have one sign. With one seed,
    a denser network contains a sparser one.
    """
    rng = np.random.default_rng(seed)
    pre, post = np.nonzero(~np.eye(size, dtype=bool))
    chosen = np.argsort(rng.random(len(pre)))[: round(density * len(pre))]
    pre, post = pre[chosen], post[chosen]
    count = size if dale else len(chosen)
    excites = np.zeros(count, bool)
    excites[np.argsort(rng.random(count))[: round(excitatory_share * count)]] = True
    weights = np.zeros((size, size))
    signs = excites[pre] if dale else excites
    weights[pre, post] = np.where(signs, excitatory_weight, inhibitory_weight)
    return weights
