"""The binomial likelihood over merged rows, accurate however close p comes to 0 or 1."""

import numpy as np
from numpy import ndarray

from simstudy.compiled import inlined, inner
from simstudy.simd.elementary import exp, log1p
from simstudy.simd.vector import (
    WIDE,
    Floats,
    if_positive,
    largest,
    load_wide,
    maximum,
    store,
    total,
    zeros_wide,
)


@inlined
def logistic(eta: Floats) -> tuple[Floats, Floats, Floats]:
    """p, 1 - p and exp(-|eta|) of a vector."""
    odds = exp(if_positive(eta, 0.0 - eta, eta))
    major = 1.0 / (1.0 + odds)
    minor = odds * major
    return if_positive(eta, major, minor), if_positive(eta, minor, major), odds


@inner
def evaluate(
    eta: ndarray,
    slope: ndarray,
    t: float,
    spikes: ndarray,
    trials: ndarray,
    residual: ndarray,
    curvature: ndarray,
) -> tuple[float, float, float]:
    """The negative log-likelihood at eta + t * slope, and its first two derivatives in t.

    Fills residual = spikes - trials * p and curvature = trials * p * (1 - p).
    """
    loss = first = second = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        s, n, hits = load_wide(slope, r), load_wide(trials, r), load_wide(spikes, r)
        x = load_wide(eta, r) + t * s
        p, q, odds = logistic(x)
        misses = n - hits
        gap, bend = hits * q - misses * p, n * p * q
        store(residual, r, gap)
        store(curvature, r, bend)
        loss += n * log1p(odds) + x * if_positive(x, misses, 0.0 - hits)
        first = first - gap * s
        second += bend * s * s
    return total(loss), total(first), total(second)


@inner
def squared_change(eta: ndarray, other: ndarray, trials: ndarray) -> float:
    """The sum over bins of (p_other - p)**2."""
    sums = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        change = logistic(load_wide(other, r))[0] - logistic(load_wide(eta, r))[0]
        sums += load_wide(trials, r) * change * change
    return total(sums)


@inner
def largest_size(values: ndarray) -> float:
    sizes = zeros_wide(values)
    for r in range(0, len(values), WIDE):
        value = load_wide(values, r)
        sizes = maximum(sizes, maximum(value, 0.0 - value))
    return largest(sizes)


@inner
def copied(values: ndarray) -> ndarray:
    """numba's own copy takes several times as long to compile."""
    out = np.empty(len(values))
    for k in range(len(values)):
        out[k] = values[k]
    return out
