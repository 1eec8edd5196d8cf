"""The simulator of the paper's chain."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import empty
from simstudy._support.simd.elementary import log1p
from simstudy._support.simd.vector import PAD, WIDE, item, load_wide, maximum, store, zeros_wide
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.kernels.age import next_age

BLOCK_DRAWS = 2**16  # random numbers held at a time


class _Model(NamedTuple):
    """A network, with the gain and decay of its `Dynamics`."""

    weights: ndarray  # [pre, post], with padded rows
    baselines: ndarray
    gain: ndarray
    decay: float


class _State(NamedTuple):
    """What the neurons carry from one bin to the next."""

    ages: ndarray
    totals: ndarray  # each neuron's input, summed over its age
    inputs: ndarray  # (memory, padded N): a ring of each recent bin's input


def simulate_chain(
    weights: ndarray,
    n_bins: int,
    dynamics: Dynamics,
    baseline: ndarray | float,
    rng: np.random.Generator,
) -> ndarray:
    """Return a raster of `n_bins` that follows a bin in which all spiked, an admissible past.

    Each bin uses the next N uniform numbers of `rng`, so a longer chain extends a shorter one.
    """
    n_neurons = len(weights)
    width = _round_up(n_neurons, WIDE)
    padded_weights = np.zeros((n_neurons, width))
    padded_weights[:, :n_neurons] = weights
    baselines = np.full(n_neurons, baseline, dtype=float)
    model = _Model(padded_weights, baselines, dynamics.gain, dynamics.decay)
    state = _State(
        ages=np.zeros(n_neurons, np.int64),
        totals=np.zeros(n_neurons),
        inputs=np.zeros((dynamics.memory, width)),
    )
    spikes = np.empty((n_bins, n_neurons), np.int8)
    block_bins = min(n_bins, max(1, BLOCK_DRAWS // n_neurons))
    draws = np.zeros(_round_up(block_bins * n_neurons, PAD))
    for start in range(0, n_bins, block_bins):
        block = spikes[start : start + block_bins]
        rng.random(out=draws[: block.size])
        _advance(model, state, draws, start, block)
    return spikes


def _round_up(count: int, multiple: int) -> int:
    return (count + multiple - 1) // multiple * multiple


@kernel
def _advance(model: _Model, state: _State, draws: ndarray, start: int, spikes: ndarray) -> None:
    """Fill `spikes`, the bins from `start` on. It overwrites the uniform numbers in `draws`."""
    weights, baselines, gain, decay = model
    ages, totals, inputs = state
    n_neurons = len(weights)
    memory = len(gain)
    # u < logistic(v) exactly when v > -log((1 - u) / u), which vectorises ahead of the chain.
    for r in range(0, len(draws), WIDE):
        odds_less_one = 1.0 / maximum(load_wide(draws, r), 1e-300) - 2.0
        store(draws, r, 0.0 - log1p(odds_less_one))
    firing = empty(n_neurons + 1, np.int64)
    oldest_decay = decay ** float(memory - 1)
    now = start % memory  # this bin's place in the ring
    for t in range(len(spikes)):
        # Decide who fires, and list them with no branch: the next overwrites one that did not.
        n_firing = 0
        for i in range(n_neurons):
            potential = item(baselines, i) + item(totals, i) * item(gain, item(ages, i))
            spiked = np.int64(potential > item(draws, t * n_neurons + i))
            spikes[t, i] = spiked
            firing[np.uint64(n_firing)] = i
            n_firing += int(spiked)
        # Sum their weights on each neuron.
        for i in range(0, weights.shape[1], WIDE):
            summed = zeros_wide(weights)
            for k in range(n_firing):
                summed += load_wide(weights, (item(firing, k), i))
            store(inputs, (now, i), summed)
        # Add that input, and forget the one that leaves the memory. A spike clears the total.
        leaving = now + 1 if now + 1 < memory else 0
        for i in range(n_neurons):
            total = totals[i] * decay + item(inputs, (now, i))
            if ages[i] == memory - 1:
                total -= oldest_decay * item(inputs, (leaving, i))
            totals[i] = total * (1 - spikes[t, i])
            ages[i] = next_age(ages[i], np.int64(spikes[t, i]), memory)
        now = leaving
