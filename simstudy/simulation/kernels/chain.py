"""The chain simulator."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import empty
from simstudy._support.simd.elementary import log1p
from simstudy._support.simd.vector import PAD, WIDE, item, load_wide, maximum, store, zeros_wide
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.kernels.age import next_age

BLOCK_DRAWS = 2**16  # random numbers held at a time


def simulate_chain(
    weights: ndarray,
    n_bins: int,
    dynamics: Dynamics,
    baseline: ndarray | float,
    rng: np.random.Generator,
) -> ndarray:
    """`n_bins` rows that follow a bin in which every neuron spiked, an admissible past.

    Each bin uses the next N uniform numbers of `rng`, so a longer chain extends a shorter one.
    """
    n = len(weights)
    padded = np.zeros((n, -(-n // WIDE) * WIDE))
    padded[:, :n] = weights
    baselines = np.full(n, baseline, dtype=float)
    spikes = np.empty((n_bins, n), np.int8)
    ages, totals = np.zeros(n, np.int64), np.zeros(n)
    inputs = np.zeros((dynamics.memory, padded.shape[1]))
    block = min(n_bins, max(1, BLOCK_DRAWS // n))
    draws = np.zeros(-(-block * n // PAD) * PAD)
    for start in range(0, n_bins, block):
        out = spikes[start : start + block]
        rng.random(out=draws[: out.size])
        _advance(
            padded,
            baselines,
            dynamics.gain,
            dynamics.decay,
            draws,
            start,
            ages,
            totals,
            inputs,
            out,
        )
    return spikes


@kernel
def _advance(
    weights: ndarray,
    baselines: ndarray,
    gain: ndarray,
    decay: float,
    draws: ndarray,
    start: int,
    ages: ndarray,
    totals: ndarray,
    inputs: ndarray,
    out: ndarray,
) -> None:
    """Fill `out`. `inputs` is a ring of each bin's summed input; `totals` sums it over the age."""
    n, memory = len(weights), len(gain)
    # u < logistic(v) exactly when v > -log((1 - u) / u), which vectorises ahead of the chain.
    for r in range(0, len(draws), WIDE):
        odds = 1.0 / maximum(load_wide(draws, r), 1e-300) - 2.0
        store(draws, r, 0.0 - log1p(odds))
    firing = empty(n + 1, np.int64)
    oldest = decay ** float(memory - 1)
    now = start % memory
    for t in range(len(out)):
        count = 0
        for i in range(n):
            potential = item(baselines, i) + item(totals, i) * item(gain, item(ages, i))
            spiked = np.int64(potential > item(draws, t * n + i))
            out[t, i] = spiked
            firing[np.uint64(count)] = i
            count += int(spiked)
        for i in range(0, weights.shape[1], WIDE):
            summed = zeros_wide(weights)
            for k in range(count):
                summed += load_wide(weights, (item(firing, k), i))
            store(inputs, (now, i), summed)
        leaving = now + 1 if now + 1 < memory else 0
        for i in range(n):
            value = totals[i] * decay + item(inputs, (now, i))
            if ages[i] == memory - 1:
                value -= oldest * item(inputs, (leaving, i))
            totals[i] = value * (1 - out[t, i])
            ages[i] = next_age(ages[i], np.int64(out[t, i]), memory)
        now = leaving
