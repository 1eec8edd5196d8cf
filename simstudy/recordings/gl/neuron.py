"""One neuron's firing probability given the past, and its fit.

logit p(t) = baseline + recovery(time since own spike) + own rate + population + synaptic inputs
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods.solver import series
from simstudy.methods.solver.weighted_logistic import fit_logistic
from simstudy.recordings.gl.history import (
    OWN_TAUS_MS,
    Population,
    UnitHistory,
    fading,
    traces_of_one_spike,
)
from simstudy.recordings.gl.kernels import add_response_at, count_up_to
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.sampling import Peaks, sample_bins

# The recovery is piecewise linear. A regularly firing unit also needs knots among its intervals.
RECOVERY_KNOTS_MS = (1, 2, 3, 4, 6, 8, 11, 16, 24, 36, 60, 120, 300)
KNOT_QUANTILES = (0.02, 0.15, 0.5, 0.85)
KNOT_SPACING = 1.04  # the least ratio of two knots
PRIOR_SD = 5.0  # of every coefficient: it keeps separated fits finite
MEMBRANE_MS = 20.0  # the time constant of a response's tail
USUAL_SPIKES = 200  # the population's usual traces are those at up to so many spikes


class Input(NamedTuple):
    """The effect of one presynaptic unit."""

    pre: int
    delay: int  # bins
    response: ndarray  # what a spike adds to the log-odds, by bin from its arrival


@dataclass(frozen=True, kw_only=True)
class Neuron:
    """A fitted neuron: log-odds = by_age[age] + slopes · traces + its inputs' responses.

    Attributes
    ----------
    coefficients
        Those of the regression, with the baseline first, and without those of the inputs.
    by_age
        The baseline plus the recovery, by the bins since its last spike. The last value holds from
        there on.
    usual_traces
        The population's traces at some of its spikes: (traces, spikes).
    """

    unit: int
    inputs: tuple[Input, ...]
    coefficients: ndarray
    baseline_se: float
    by_age: ndarray
    own_slopes: ndarray
    population_slopes: ndarray
    usual_traces: ndarray
    converged: bool

    def probability(self, population: Population, spare: int = 0) -> ndarray:
        """Return the firing probability in every bin, followed by `spare` meaningless values.

        It also means nothing where the unit is unobserved.
        """
        spikes = population.spikes
        history = population.history_of(self.unit)
        values = series.new_series(spikes.n_bins, spare)
        own_heights = history.runs.heights * self.own_slopes[:, None]
        series.write_runs(
            values, history.runs.bounds, self.by_age, own_heights, fading(spikes.bin_ms)
        )
        for pre, delay, response in self.inputs:
            series.add_response(values, history.arrivals(pre, delay), history.resets, response)
        series.to_probability(values, self.population_slopes, population.seen_by(self.unit).traces)
        return values[: spikes.n_bins + spare]

    def spike_effects(self, n_units: int, lags: Lags) -> ndarray:
        """Return what one spike of each unit adds to the log-odds: (units, cells of lags)."""
        added_traces = traces_of_one_spike(self.usual_traces, lags.bin_ms, lags.n_lags)
        effects = np.tile(lags.mean(self.population_slopes @ added_traces), (n_units, 1))
        for pre, delay, response in self.inputs:
            by_lag = np.zeros(lags.n_lags)
            by_lag[delay : delay + len(response)] = response
            effects[pre] += lags.mean(by_lag)
        return effects


class _Terms(NamedTuple):
    """The rows of the design, or the coefficients, that belong to each term of the model."""

    baseline: ndarray
    recovery: ndarray
    own_rate: ndarray
    population: ndarray
    tails: ndarray  # that of all inhibitory inputs, and that of all excitatory ones
    inputs: ndarray


def fit_neuron(
    population: Population, unit: int, inputs: tuple[Input, ...], before: Neuron | None = None
) -> Neuron:
    """Fit one unit's model, starting from its fit `before` if there is one.

    Each input keeps the shape of its response. Its size is fitted, and so is a tail for each sign.
    """
    history = population.history_of(unit)
    traces = population.seen_by(unit).traces
    bin_ms = population.spikes.bin_ms
    sample = sample_bins(history, [_peaks(history, synapse) for synapse in inputs])
    basis = _recovery_basis(history.train, bin_ms)
    tails = [_tail(synapse.response, bin_ms) for synapse in inputs]

    n_tails = 2 if inputs else 0
    sizes = (1, len(basis), len(OWN_TAUS_MS), len(traces), n_tails, len(inputs))  # as in _Terms
    splits = np.cumsum(sizes[:-1])
    design = np.zeros((sum(sizes), len(sample.bins)), np.float32)
    rows = _Terms(*np.split(design, splits))
    rows.baseline[:] = 1
    _write_own_past(rows, history, basis, sample.bins)
    traces.take(sample.bins, axis=1, out=rows.population, mode="clip")
    _write_inputs(rows, history, inputs, tails, sample.bins)

    # The baseline is the log-odds with no synaptic input and all other terms at their means.
    n_intrinsic = len(design) - n_tails - len(inputs)
    means = design[1:n_intrinsic] @ (sample.counts / sample.counts.sum())
    design[1:n_intrinsic] -= means[:, None]

    start = None
    if before is not None:  # with no tails, and the responses as they are given
        start = np.concatenate([before.coefficients, np.zeros(n_tails), np.ones(len(inputs))])
    fit = fit_logistic(design, sample.fired, sample.counts, PRIOR_SD, start)

    fitted = _Terms(*np.split(fit.coefficients.astype(np.float32), splits))
    intercept = np.float32(fit.coefficients[0] - fit.coefficients[1:n_intrinsic] @ means)
    fitted_inputs = []
    for synapse, scale, tail in zip(inputs, fitted.inputs, tails, strict=True):
        response = scale * synapse.response + fitted.tails[_tail_index(tail)] * tail
        fitted_inputs.append(synapse._replace(response=response))
    some_spikes = history.train[:: len(history.train) // USUAL_SPIKES + 1]
    return Neuron(
        unit=unit,
        inputs=tuple(fitted_inputs),
        coefficients=fit.coefficients[:n_intrinsic],
        baseline_se=fit.intercept_se,
        by_age=fitted.recovery @ basis + intercept,
        own_slopes=fitted.own_rate,
        population_slopes=fitted.population,
        usual_traces=traces[:, some_spikes],
        converged=fit.converged,
    )


def _write_own_past(rows: _Terms, history: UnitHistory, basis: ndarray, bins: ndarray) -> None:
    """Fill the design's rows for the recovery and for the unit's own rate."""
    run_starts, _, run_ages = history.runs.bounds.T
    run = count_up_to(run_starts.copy(), bins) - 1
    into_run = bins - run_starts.take(run)
    basis.take(run_ages.take(run) + into_run, axis=1, out=rows.recovery, mode="clip")
    faded = fading(history.spikes.bin_ms).take(into_run, axis=1)
    rows.own_rate[:] = history.runs.heights.take(run, axis=1) * faded


def _write_inputs(
    rows: _Terms,
    history: UnitHistory,
    inputs: tuple[Input, ...],
    tails: list[ndarray],
    bins: ndarray,
) -> None:
    """Fill the design's rows for the inputs and for their tails."""
    last_reset = np.append(-1, history.resets)[count_up_to(history.resets, bins - 1)]
    for synapse, tail, row in zip(inputs, tails, rows.inputs, strict=True):
        arrivals = history.arrivals(synapse.pre, synapse.delay)
        add_response_at(arrivals, synapse.response, bins, last_reset, row)
        add_response_at(arrivals, tail, bins, last_reset, rows.tails[_tail_index(tail)])


def _peaks(history: UnitHistory, synapse: Input) -> Peaks:
    """Return the bins in which an input's responses have at least half their height."""
    size = np.abs(synapse.response)
    high = np.flatnonzero(size >= size.max() / 2)
    arrivals = history.arrivals(synapse.pre, synapse.delay)
    return Peaks(starts=arrivals + high[0], width=high[-1] + 1 - high[0])


def _tail(response: ndarray, bin_ms: float) -> ndarray:
    """Return what a membrane would keep of a response's peak.

    A pair's fit takes most of this slow part for background, so the neuron's fit adds it back.
    """
    peak = int(np.abs(response).argmax())
    since_peak_ms = (np.arange(len(response), dtype=np.float32) - peak) * bin_ms
    decay = np.exp(-np.minimum(np.abs(since_peak_ms) / MEMBRANE_MS, 20))  # never subnormal
    return np.where(since_peak_ms >= 0, response[peak] * decay, 0)


def _tail_index(tail: ndarray) -> int:
    """Return 0 for the tail of an inhibitory input, and 1 for that of an excitatory one."""
    return 1 if tail[-1] > 0 else 0


def _recovery_basis(train: ndarray, bin_ms: float) -> ndarray:
    """Return hat functions of the age in bins: (knots - 1, last knot + 1).

    The last knot has no hat, so all are 0 there.
    """
    knots = {1, 2} | {max(1, round(knot_ms / bin_ms)) for knot_ms in RECOVERY_KNOTS_MS}
    intervals = np.sort(np.diff(train))
    quantiles = intervals[(len(intervals) * np.array(KNOT_QUANTILES)).astype(int)]
    for quantile in quantiles.tolist():
        is_apart = all(max(quantile / knot, knot / quantile) > KNOT_SPACING for knot in knots)
        if is_apart and quantile < max(knots):
            knots.add(quantile)
    ages = np.arange(max(knots) + 1)
    hats = np.eye(len(knots))[:-1]
    return np.array([np.interp(ages, sorted(knots), hat) for hat in hats], np.float32)
