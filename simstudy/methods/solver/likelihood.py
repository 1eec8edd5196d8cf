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
def _rare_odds(eta: Floats) -> Floats:
    """Return exp(-|eta|), the odds of the rarer outcome."""
    return exp(if_positive(eta, 0.0 - eta, eta))


@inlined
def _chances(eta: Floats, rare_odds: Floats) -> tuple[Floats, Floats]:
    """Return p and 1 - p, each to full relative accuracy."""
    common = 1.0 / (1.0 + rare_odds)
    rare = rare_odds * common
    return if_positive(eta, common, rare), if_positive(eta, rare, common)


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
    """Return the loss at eta + t * slope, and its first two derivatives in t.

    Fills residual = spikes - trials * p and curvature = trials * p * (1 - p).
    """
    # In two loops, each short enough for the processor to work on several rounds at once.
    # Between them, `residual` holds the odds.
    for r in range(0, len(eta), WIDE):
        store(residual, r, _rare_odds(load_wide(eta, r) + t * load_wide(slope, r)))
    loss = first = second = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        row_slope = load_wide(slope, r)
        n_trials = load_wide(trials, r)
        n_spikes = load_wide(spikes, r)
        log_odds = load_wide(eta, r) + t * row_slope
        rare_odds = load_wide(residual, r)
        p, q = _chances(log_odds, rare_odds)
        n_silent = n_trials - n_spikes
        row_residual = n_spikes * q - n_silent * p
        row_curvature = n_trials * p * q
        store(residual, r, row_residual)
        store(curvature, r, row_curvature)
        # Every bin costs log1p(rare_odds), and one with the rarer outcome |log_odds| besides.
        signed_n_rare = if_positive(log_odds, n_silent, 0.0 - n_spikes)
        loss += n_trials * log1p(rare_odds) + log_odds * signed_n_rare
        first = first - row_residual * row_slope
        second += row_curvature * row_slope * row_slope
    return total(loss), total(first), total(second)


@inner
def probabilities(eta: ndarray) -> ndarray:
    """Return logistic(eta)."""
    out = empty(len(eta))
    for r in range(0, len(eta), WIDE):
        log_odds = load_wide(eta, r)
        store(out, r, _chances(log_odds, _rare_odds(log_odds))[0])
    return out


@borrowing
def squared_change(fitted: ndarray, eta: ndarray, trials: ndarray) -> float:
    """Return the sum over bins of (logistic(eta) - fitted)**2, which is T * d."""
    sums = zeros_wide(eta)
    for r in range(0, len(eta), WIDE):
        log_odds = load_wide(eta, r)
        change = _chances(log_odds, _rare_odds(log_odds))[0] - load_wide(fitted, r)
        sums += load_wide(trials, r) * change * change
    return total(sums)


@borrowing
def largest_size(values: ndarray) -> float:
    """Return abs(values).max(), of a padded array."""
    sizes = zeros_wide(values)
    for r in range(0, len(values), WIDE):
        value = load_wide(values, r)
        sizes = maximum(sizes, maximum(value, 0.0 - value))
    return largest(sizes)
