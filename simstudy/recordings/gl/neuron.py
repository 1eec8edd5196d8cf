"""One neuron's firing probability given the past, and its fit.

logit p(t) = baseline + recovery(time since own spike) + own rate + population + synaptic inputs
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.simd.vector import PAD
from simstudy.recordings.gl import history, kernels
from simstudy.recordings.gl.history import OWN_TAUS_MS, Population
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.logistic import fit_logistic
from simstudy.recordings.gl.sampling import sample_bins

# The recovery is piecewise linear. A regularly firing unit needs knots among its intervals.
RECOVERY_KNOTS_MS = (1, 2, 3, 4, 6, 8, 11, 16, 24, 36, 60, 120, 300)
KNOT_QUANTILES = (0.02, 0.15, 0.5, 0.85)
KNOT_SPACING = 1.04  # the least ratio of two knots
PRIOR_SD = 5.0  # of every coefficient: it keeps separated fits finite
MEMBRANE_MS = 20.0
USUAL_SPIKES = 200


class Input(NamedTuple):
    pre: int
    delay: int  # bins
    response: ndarray  # what a spike adds to the log-odds, by bin from its arrival


@dataclass(frozen=True)
class Neuron:
    """A fitted neuron: log-odds = at_rest[age] + slopes · traces + its inputs' responses."""

    unit: int
    inputs: tuple[Input, ...]
    coefficients: ndarray  # the baseline first, and none of the inputs
    baseline_se: float
    at_rest: ndarray  # by the bins since its last spike; the last value holds from there on
    own_slopes: ndarray
    population_slopes: ndarray
    usual: ndarray  # the population traces at some of its spikes
    converged: bool

    def probability(self, population: Population, spare: int = 0) -> ndarray:
        """The firing probability in every bin, and in `spare` more.

        It means nothing where the unit is unobserved.
        """
        spikes, traces = population.spikes, population.seen_by(self.unit).traces
        runs, resets = history.runs_of(spikes, self.unit), history.resets_of(spikes, self.unit)
        out = np.zeros(traces.shape[1] + spare + PAD, np.float32)
        kernels.write_history(
            runs.bounds,
            runs.heights * self.own_slopes[:, None],
            history.fading(spikes.bin_ms),
            np.append(self.at_rest, self.at_rest[-1:].repeat(PAD)),
            out,
        )
        for pre, delay, response in self.inputs:
            arrivals = history.arrivals_of(spikes, self.unit, pre, delay)
            padded = np.append(response, np.zeros(PAD, np.float32))
            kernels.add_response(arrivals, resets, padded, out)
        kernels.to_probability(out, self.population_slopes, traces)
        return out[: spikes.n_bins + spare]

    def spike_effects(self, n_units: int, lags: Lags) -> ndarray:
        """What one spike of each unit adds to the log-odds, by cell of lags."""
        shared = self.population_slopes @ history.one_spike(self.usual, lags.bin_ms, lags.n_lags)
        effects = np.tile(lags.mean(shared), (n_units, 1))
        for pre, delay, response in self.inputs:
            by_lag = np.zeros(lags.n_lags)
            by_lag[delay : delay + len(response)] = response
            effects[pre] += lags.mean(by_lag)
        return effects


def fit_neuron(
    population: Population, unit: int, inputs: tuple[Input, ...], before: Neuron | None = None
) -> Neuron:
    """Each input keeps the shape of its response. Its size is fitted, and a tail for each sign."""
    spikes, traces = population.spikes, population.seen_by(unit).traces
    arrivals = [history.arrivals_of(spikes, unit, one.pre, one.delay) for one in inputs]
    peaks = [_peak(times, one.response) for times, one in zip(arrivals, inputs, strict=True)]
    bins, fired, counts = sample_bins(spikes, unit, peaks)
    basis = _recovery_basis(spikes[unit], spikes.bin_ms)
    sizes = 1, len(basis), len(OWN_TAUS_MS), len(traces), 2 * bool(inputs), len(inputs)
    design, splits = np.zeros((sum(sizes), len(bins)), np.float32), np.cumsum(sizes[:-1])
    constant, recovery, own, shared, lasting, synaptic = np.split(design, splits)

    constant[:] = 1
    runs = history.runs_of(spikes, unit)
    run = kernels.count_up_to(runs.bounds[:, 0].copy(), bins) - 1
    waited = bins - runs.bounds[:, 0].take(run)
    basis.take(runs.bounds[:, 2].take(run) + waited, 1, recovery, "clip")
    own[:] = runs.heights.take(run, 1) * history.fading(spikes.bin_ms).take(waited, 1)
    traces.take(bins, 1, shared, "clip")
    resets = history.resets_of(spikes, unit)
    since = np.append(-1, resets)[kernels.count_up_to(resets, bins - 1)]
    tails = [_tail(one.response, spikes.bin_ms) for one in inputs]
    for one, times, tail, row in zip(inputs, arrivals, tails, synaptic, strict=True):
        kernels.add_response_at(times, one.response, bins, since, row)
        kernels.add_response_at(times, tail, bins, since, lasting[int(tail[-1] > 0)])

    # The baseline is the log-odds with no synaptic input and all other terms at their means.
    n_shared = splits[-2]
    centres = design[1:n_shared] @ (counts / counts.sum())
    design[1:n_shared] -= centres[:, None]
    as_given = np.r_[[0] * len(lasting), [1] * len(inputs)]
    start = None if before is None else np.append(before.coefficients, as_given)
    found, error, converged = fit_logistic(design, fired, counts, PRIOR_SD, start)
    _, heights, own_slopes, slopes, lasts, scales = np.split(found.astype(np.float32), splits)
    fitted = (
        one._replace(response=scale * one.response + lasts[int(tail[-1] > 0)] * tail)
        for one, scale, tail in zip(inputs, scales, tails, strict=True)
    )
    at_rest = heights @ basis + np.float32(found[0] - found[1:n_shared] @ centres)
    usual = traces[:, spikes[unit][:: len(spikes[unit]) // USUAL_SPIKES + 1]]
    return Neuron(
        unit, tuple(fitted), found[:n_shared], error, at_rest, own_slopes, slopes, usual, converged
    )


def _peak(arrivals: ndarray, response: ndarray) -> tuple[ndarray, int]:
    """Where each response reaches half its height, and for how many bins it stays there."""
    high = np.flatnonzero(np.abs(response) >= np.abs(response).max() / 2)
    return arrivals + high[0], high[-1] + 1 - high[0]


def _tail(response: ndarray, bin_ms: float) -> ndarray:
    """What a membrane keeps of the peak. A pair's fit takes most of it for background."""
    peak = int(np.abs(response).argmax())
    age_ms = (np.arange(len(response), dtype=np.float32) - peak) * bin_ms
    return response[peak] * (age_ms >= 0) * np.exp(-np.minimum(np.abs(age_ms) / MEMBRANE_MS, 20))


def _recovery_basis(train: ndarray, bin_ms: float) -> ndarray:
    """Hat functions of the age in bins, (knots - 1, oldest + 1). All are 0 at the last knot."""
    knots = {1, 2, *(max(1, round(ms / bin_ms)) for ms in RECOVERY_KNOTS_MS)}
    intervals = np.sort(np.diff(train))
    for knot in intervals[(len(intervals) * np.array(KNOT_QUANTILES)).astype(int)].tolist():
        apart = all(max(knot / other, other / knot) > KNOT_SPACING for other in knots)
        knots |= {knot} if apart and knot < max(knots) else set()
    ages, hats = np.arange(max(knots) + 1), np.eye(len(knots))[:-1]
    return np.array([np.interp(ages, sorted(knots), hat) for hat in hats], np.float32)
