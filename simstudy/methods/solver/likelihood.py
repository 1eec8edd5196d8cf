"""The binomial likelihood over merged rows, accurate however close p comes to 0 or 1."""

from numpy import ndarray

from simstudy._support.compiled import borrowing, inlined, inner
from simstudy._support.simd.arrays import empty
from simstudy._support.simd.elementary import exp, log1p
from simstudy._support.simd.vector import (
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
def _odds(eta: Floats) -> Floats:
    """Those of the rarer outcome."""
    return exp(if_positive(eta, 0.0 - eta, eta))


@inlined
def _chances(eta: Floats, odds: Floats) -> tuple[Floats, Floats]:
    """p and 1 - p."""
    major = 1.0 / (1.0 + odds)
    minor = odds * major
    return if_positive(eta, major, minor), if_positive(eta, minor, major)


@borrowing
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
    # In two loops, each short enough for the processor to work on several rounds at once.
    for r in range(0, len(eta), WIDE):
        store(residual, r, _odds(load_wide(eta, r) + t * load_wide(slope, r)))
    loss = first = second = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        s, n, hits = load_wide(slope, r), load_wide(trials, r), load_wide(spikes, r)
        x, odds = load_wide(eta, r) + t * s, load_wide(residual, r)
        p, q = _chances(x, odds)
        misses = n - hits
        gap, bend = hits * q - misses * p, n * p * q
        store(residual, r, gap)
        store(curvature, r, bend)
        loss += n * log1p(odds) + x * if_positive(x, misses, 0.0 - hits)
        first = first - gap * s
        second += bend * s * s
    return total(loss), total(first), total(second)


@inner
def probabilities(eta: ndarray) -> ndarray:
    out = empty(len(eta))
    for r in range(0, len(eta), WIDE):
        x = load_wide(eta, r)
        store(out, r, _chances(x, _odds(x))[0])
    return out


@borrowing
def squared_change(fitted: ndarray, eta: ndarray, trials: ndarray) -> float:
    """The sum over bins of (p - fitted)**2."""
    sums = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        x = load_wide(eta, r)
        change = _chances(x, _odds(x))[0] - load_wide(fitted, r)
        sums += load_wide(trials, r) * change * change
    return total(sums)


@borrowing
def largest_size(values: ndarray) -> float:
    sizes = zeros_wide(values)
    for r in range(0, len(values), WIDE):
        value = load_wide(values, r)
        sizes = maximum(sizes, maximum(value, 0.0 - value))
    return largest(sizes)


@inner
def copied(values: ndarray) -> ndarray:
    """numba's own copy takes several times as long to compile."""
    out = empty(len(values))
    for k in range(len(values)):
        out[k] = values[k]
    return out
