"""Simulate one sample of the paper's model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy._support.checks import Seed
from simstudy.simulation.dynamics import MAX_BINS, checked_baseline, checked_dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.simulation.networks.network_file import network_of
from simstudy.simulation.networks.scenario import check_strength
from simstudy.simulation.rates import RATES, refuse_stuck_chain


def simulate(
    weights: ArrayLike,
    n_bins: int,
    memory: int = 50,
    seed: Seed = 0,
    *,
    baseline: float | Sequence[float] = 0.0,
    leak: str = "count",
    leak_base: float = 2.0,
    tau: float = 4.0,
    rate: str = "logistic",
) -> np.ndarray:
    """Simulate a network's spikes under the paper's model, after a burn-in.

    Parameters
    ----------
    weights : array_like
        (N, N) with a zero diagonal; ``weights[j, i]`` is the weight of j on i.
    n_bins : int
        Rows to return. `fit` uses the first `memory` of them as the past.
    memory : int, default 50
        K, the furthest that a neuron looks back, in bins.
    seed : int, numpy Generator or None, default 0
        The source of the random numbers. None takes fresh entropy.
    baseline : float or sequence of float, default 0
        The potential at rest, which under the logistic rate is the log-odds of a spike: one value,
        or one per neuron. The paper's is 0.
    leak : {"count", "spike"}, default "count"
        "count" divides all input by ``leak_base**age``, as the paper does. With "spike", each
        spike decays by itself.
    leak_base : float, default 2
        The base of the "count" leak, at least 1.
    tau : float, default 4
        The time constant of the "spike" leak, in bins.
    rate : {"logistic", "probit", "linear", "rational", "exponential"}, default "logistic"
        The probability of a spike, as a function of V, the baseline plus the weighted inputs.
        "probit" is the normal distribution function, "linear" is V cut at 0 and 1, "rational" is
        ``V / (1 + V)`` cut at 0, and "exponential" is ``1 - exp(-exp(V))``. "linear" and "rational"
        need a baseline above 0.

    Returns
    -------
    ndarray
        The raster: (n_bins, N) int8 of 0 and 1.

    Examples
    --------
    >>> simulate([[0, 2], [-3, 0]], 1000).shape
    (1000, 2)
    """
    matrix = network_of(weights, "weights").weights
    check_strength(matrix, "weights")
    n_bins = checks.integer("n_bins", n_bins, high=MAX_BINS)
    dynamics = checked_dynamics(
        memory=("memory", memory),
        leak=("leak", leak),
        leak_base=("leak_base", leak_base),
        tau=("tau", tau),
    )
    baselines = checked_baseline("baseline", baseline, len(matrix))
    chain = Chain(dynamics, baselines, rate=checks.choice("rate", rate, RATES))
    refuse_stuck_chain(rate, baselines)
    checks.fits_in_memory(n_bins * len(matrix), f"n_bins={n_bins:,}", "Lower n_bins.")
    return chain.generate(matrix, n_bins, np.random.default_rng(checks.seed("seed", seed)))
