"""The network around a recorded one, whose neurons no method sees."""

import numpy as np
from numpy import ndarray

from simstudy._support import checks

MAX_UNSEEN = 5000
EXCITATORY_SHARE = 0.8
HUB_EXPONENT = 2.0  # of the Pareto law of degrees, as under preferential attachment


def check_unseen(unseen: object, inputs: object) -> tuple[int, float]:
    return (
        checks.integer("generator.unseen", unseen, 0, MAX_UNSEEN),
        checks.number("generator.unseen_inputs", inputs, 0, MAX_UNSEEN, closed=True),
    )


def with_unseen(
    weights: ndarray, unseen: int, inputs: float, hubs: bool, rng: np.random.Generator
) -> ndarray:
    """`weights`, followed by `unseen` more neurons.

    Each new pair is connected at random, so that a neuron has about `inputs` of them on average.
    They weigh 1 or -1, by the presynaptic neuron: a given one inhibits if its weights sum under 0.
    """
    if not unseen:
        return weights
    seen, n = len(weights), len(weights) + unseen
    degrees = 1 + rng.pareto(HUB_EXPONENT, n) * hubs
    chances = np.outer(degrees, degrees) * inputs * n / degrees.sum() ** 2
    excites = np.append(weights.sum(axis=1) >= 0, rng.random(unseen) < EXCITATORY_SHARE)
    whole = (rng.random((n, n)) < chances) * np.where(excites, 1.0, -1.0)[:, None]
    np.fill_diagonal(whole, 0)
    whole[:seen, :seen] = weights
    return whole
