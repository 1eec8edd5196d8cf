"""The network around a recorded one, whose neurons no method sees."""

import numpy as np
from numpy import ndarray

MAX_UNSEEN = 5000
EXCITATORY_SHARE = 0.8
HUB_EXPONENT = 2.0  # of the Pareto law of degrees, as under preferential attachment


def with_unseen(
    weights: ndarray, *, n_unseen: int, inputs: float, hubs: bool, rng: np.random.Generator
) -> ndarray:
    """Return the network enlarged by `n_unseen` neurons, which come after the given ones.

    Each new pair is connected at random, so that a neuron gains about `inputs` inputs on average.
    With `hubs`, the expected degrees follow a Pareto law. A new connection weighs 1 or -1, by its
    presynaptic neuron: one of the given neurons inhibits if its weights sum to less than 0.
    """
    if not n_unseen:
        return weights
    n_seen = len(weights)
    n_neurons = n_seen + n_unseen
    # Drawn with or without hubs, so that the later random numbers are the same for both.
    excess_degrees = rng.pareto(HUB_EXPONENT, n_neurons)
    degrees = 1 + excess_degrees if hubs else np.ones(n_neurons)
    chances = np.outer(degrees, degrees) * inputs * n_neurons / degrees.sum() ** 2
    excites = np.append(weights.sum(axis=1) >= 0, rng.random(n_unseen) < EXCITATORY_SHARE)
    signs = np.where(excites, 1.0, -1.0)
    connected = rng.random((n_neurons, n_neurons)) < chances
    network = connected * signs[:, None]
    np.fill_diagonal(network, 0)
    network[:n_seen, :n_seen] = weights
    return network
