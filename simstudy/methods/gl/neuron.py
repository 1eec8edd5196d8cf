"""One neuron's firing probability given the past, and its fit.

logit p(t) = baseline + recovery(time since own spike) + own rate + population + synaptic inputs
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from simstudy.methods.gl.kernels import FORGOTTEN, add_leaky_sum, leaky_trace, spike_age
from simstudy.methods.gl.lags import Lags
from simstudy.methods.gl.logistic import fit_logistic
from simstudy.recordings.intervals import locate
from simstudy.recordings.spikes import Spikes, within

RECOVERY_KNOTS_MS = (1, 2, 3, 4, 6, 8, 11, 16, 24, 36, 60, 120, 300)
OWN_TAUS_MS = (20.0, 200.0, 2000.0)
# Fast population traces enter linearly, so that one spike's share can be taken out again.
# Slow ones enter by their square root, which tames network bursts.
FAST_POPULATION_TAUS_MS = (3.0, 12.0)
SLOW_POPULATION_TAUS_MS = (40.0, 400.0)
PRIOR_SD = 5.0  # of every coefficient: it keeps separated fits finite

# The fit uses a weighted sample of the bins.
MAX_SPIKE_ROWS = 30_000
EMPTY_ROWS_PER_SPIKE = 4
MIN_EMPTY_ROWS = 40_000
CHUNK_BINS = 2**16

NO_SPIKES = np.empty(0, np.int64)


@dataclass(frozen=True, order=True)
class Input:
    pre: int
    delay: int  # bins
    tau_ms: float


@dataclass(frozen=True)
class Neuron:
    """A fitted neuron: log-odds = baseline + recovery[age] + slopes · (traces - centres)."""

    unit: int
    inputs: tuple[Input, ...]
    baseline: float
    baseline_se: float
    recovery: np.ndarray
    slopes: np.ndarray  # in the order of `_traces`
    centres: np.ndarray
    converged: bool

    def probability(self, spikes: Spikes) -> np.ndarray:
        """The firing probability in every bin. It means nothing where the unit is unobserved."""
        own, others = spikes.trains[self.unit], _other_spikes(spikes, self.unit)
        log_odds = np.empty(spikes.n_bins)
        at_rest = self.recovery + (self.baseline - self.slopes @ self.centres)
        slopes, weights = np.split(self.slopes, [len(self.slopes) - len(self.inputs)])
        for start in range(0, spikes.n_bins, CHUNK_BINS):
            bins = np.arange(start, min(start + CHUNK_BINS, spikes.n_bins))
            chunk = log_odds[start : start + CHUNK_BINS]
            chunk[:] = at_rest[_ages(spikes, self.unit, bins, len(at_rest) - 1)]
            traces = _traces(spikes, self.unit, others, (), bins)
            for slope, trace in zip(slopes, traces, strict=True):
                chunk += slope * trace
        # Inputs with the same leak add up to one trace.
        for tau_ms in sorted({source.tau_ms for source in self.inputs}):
            drive = np.zeros(spikes.n_bins)
            for source, weight in zip(self.inputs, weights, strict=True):
                if source.tau_ms == tau_ms:
                    arrivals = _arrivals(spikes, self.unit, spikes[source.pre], source.delay)
                    drive[within(arrivals, 0, spikes.n_bins)] += weight
            add_leaky_sum(drive, _resets(spikes, self.unit, own), tau_ms / spikes.bin_ms, log_odds)
        return expit(log_odds, out=log_odds)

    def spike_effects(self, n_units: int, lags: Lags) -> np.ndarray:
        """What one spike of each unit adds to the log-odds, by cell of lags."""
        taus = np.array(FAST_POPULATION_TAUS_MS)
        population = self.slopes[: len(taus)] @ lags.leak(np.ones(len(taus)), taus)
        effects = np.tile(population, (n_units, 1))
        for source, weight in zip(self.inputs[::-1], self.slopes[::-1], strict=False):
            leak = lags.leak(np.array([source.delay]), np.array([source.tau_ms]))
            effects[source.pre] += weight * leak[0]
        return effects


def fit_neuron(spikes: Spikes, unit: int, inputs: tuple[Input, ...]) -> Neuron:
    # Bins are drawn with the gaps closed, and then put back in their places.
    train, stretches = spikes.trains[unit], spikes.stretches(unit)
    ends = np.cumsum(stretches[:, 1] - stretches[:, 0])
    skipped = stretches[:, 1] - ends
    bins, fired, counts = _sample_bins(train - skipped[locate(stretches, train)], int(ends[-1]))
    bins += skipped[ends.searchsorted(bins, "right")]
    basis = _recovery_basis(spikes.bin_ms)
    traces = np.array(list(_traces(spikes, unit, _other_spikes(spikes, unit), inputs, bins)))
    # The baseline is the log-odds with no synaptic input and all other terms at their means.
    centres = traces @ counts / counts.sum()
    centres[len(centres) - len(inputs) :] = 0
    traces -= centres[:, None]
    recovery = basis[:, _ages(spikes, unit, bins, basis.shape[1] - 1)]
    usual = recovery @ counts / counts.sum()
    design = np.vstack([np.ones(len(bins)), recovery - usual[:, None], traces])
    coefficients, error, converged = fit_logistic(design, fired, counts, PRIOR_SD)
    baseline, heights, slopes = np.split(coefficients, [1, 1 + len(basis)])
    by_age = heights @ (basis - usual[:, None])
    return Neuron(unit, inputs, baseline[0], error, by_age, slopes, centres, converged)


def _traces(
    spikes: Spikes, unit: int, others: np.ndarray, inputs: tuple[Input, ...], bins: np.ndarray
) -> Iterator[np.ndarray]:
    """The covariates at `bins`. Each depends on earlier bins only."""
    own = spikes.trains[unit]

    def trace(train: np.ndarray, tau_ms: float, delay: int = 1, reset: bool = False) -> np.ndarray:
        tau = tau_ms / spikes.bin_ms
        start, stop = bins[0] - int(FORGOTTEN * tau) - delay, bins[-1] + 1
        resets = _resets(spikes, unit, within(own, start, stop) if reset else NO_SPIKES)
        out = np.empty(len(bins))
        leaky_trace(
            _arrivals(spikes, unit, within(train, start, stop), delay), resets, tau, bins, out
        )
        return out

    for tau_ms in FAST_POPULATION_TAUS_MS:
        yield trace(others, tau_ms)
    for tau_ms in SLOW_POPULATION_TAUS_MS:
        yield np.sqrt(trace(others, tau_ms))
    for tau_ms in OWN_TAUS_MS:
        yield np.sqrt(trace(own, tau_ms))
    for source in inputs:
        yield trace(spikes.trains[source.pre], source.tau_ms, source.delay, reset=True)


def _other_spikes(spikes: Spikes, unit: int) -> np.ndarray:
    times, units = spikes.merged
    return times[units != unit]


def _arrivals(spikes: Spikes, unit: int, train: np.ndarray, delay: int) -> np.ndarray:
    """When the spikes of `train` reach `unit`. None does so from or across a gap."""
    if spikes.observed is None:
        return train + delay
    stretches = spikes.observed[unit]
    at = locate(stretches, train)
    return train[(at >= 0) & (at == locate(stretches, train + delay))] + delay


def _resets(spikes: Spikes, unit: int, own: np.ndarray) -> np.ndarray:
    """The bins after which a trace starts from nothing: `own`, and the last before each gap."""
    return own if spikes.observed is None else np.union1d(own, spikes.observed[unit][:, 1] - 1)


def _ages(spikes: Spikes, unit: int, bins: np.ndarray, oldest: int) -> np.ndarray:
    ages = np.empty(len(bins), np.int64)
    spike_age(within(spikes[unit], bins[0] - oldest, bins[-1]), bins, oldest, ages)
    if spikes.observed is not None:
        stretches = spikes.observed[unit]
        ages[locate(stretches, bins - ages) != locate(stretches, bins)] = oldest
    return ages


def _recovery_basis(bin_ms: float) -> np.ndarray:
    """Hat functions of the age in bins, (knots - 1, oldest + 1). All are 0 at the last knot."""
    knots = np.unique([1, 2, *(max(1, round(ms / bin_ms)) for ms in RECOVERY_KNOTS_MS)])
    ages = np.arange(knots[-1] + 1)
    return np.array([np.interp(ages, knots, hat) for hat in np.eye(len(knots))[:-1]])


def _sample_bins(train: np.ndarray, n_bins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sorted bins, whether each has a spike, and how many bins each stands for."""
    n_empty = max(MIN_EMPTY_ROWS, EMPTY_ROWS_PER_SPIKE * min(len(train), MAX_SPIKE_ROWS))
    spike_ranks, spike_counts = _one_per_stratum(len(train), MAX_SPIKE_ROWS)
    ranks, counts = _one_per_stratum(n_bins - len(train), n_empty)
    # The empty bin of rank r lies past every spike that has at most r empty bins before it.
    empty = ranks + np.searchsorted(train - np.arange(len(train)), ranks, side="right")
    bins = np.concatenate([train[spike_ranks], empty])
    order = np.argsort(bins, kind="stable")
    return bins[order], order < len(spike_ranks), np.concatenate([spike_counts, counts])[order]


def _one_per_stratum(total: int, at_most: int) -> tuple[np.ndarray, np.ndarray]:
    """A draw from each of up to `at_most` runs of range(total), and the runs' lengths."""
    n = min(total, at_most)
    edges = np.arange(n + 1) * total // max(n, 1)
    # Random rather than evenly spaced, which could beat with a rhythm in the data.
    return np.random.default_rng(0).integers(edges[:-1], edges[1:]), np.diff(edges).astype(float)
