"""A selector on a stretch of a recording, with what the paper's regression adds to its evidence."""

import copy
from dataclasses import replace

import numpy as np
from scipy.special import expit

from simstudy._support.intervals import locate
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimates import Estimates, estimate_network
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, assess, name_of
from simstudy.methods.multiplicity import chi_squared_tail
from simstudy.methods.observed import Observed, Work
from simstudy.methods.status import NAMES
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.infer.potential import potentials
from simstudy.recordings.infer.procedure import Procedure
from simstudy.recordings.infer.stretches import ObservedWithGaps, shared_stretches

# A unit contradicts the model if its rate without input is this far from 1/2, in both senses.
CONTRADICTION, CONTRADICTION_Z = 0.05, 5.0


def apply(procedure: Procedure, spikes: SpikeTrains, work: Work) -> Evidence:
    shape = (spikes.n_bins, len(spikes))
    observed = Observed(spikes, shape, procedure.analysis, spikes.bin_ms)
    if spikes.observed is not None:
        observed = ObservedWithGaps(spikes, procedure.analysis)
    made: list[Estimates] = []

    def estimate() -> Estimates:
        if capabilities_of(procedure.selector).needs == "spikes":
            raise ValueError('The selector has needs = "spikes", but reads the fit.')
        if not made:
            made.append(estimate_network(observed, procedure.estimator, mapper=work.map))
        return made[0]

    found = assess(copy.copy(procedure.selector), Fit(observed, estimate, work=work))
    unaware = not capabilities_of(procedure.selector).knows_gaps
    if isinstance(observed, ObservedWithGaps) and observed.was_read and unaware:
        doubt = (
            f"The recording has gaps, which look like silence in the spikes that the selector "
            f"{name_of(procedure.selector)} read, and a common silence looks like excitation. Have "
            "it use fit.trains.stretches(unit) and give it knows_gaps = True, or choose one "
            "stretch with start_s and stop_s."
        )
        found = replace(found, warnings=(*found.warnings, doubt))
    return _with_regression(found, observed, spikes, made[0]) if made else found


def _with_regression(
    found: Evidence, observed: Observed, spikes: SpikeTrains, fit: Estimates
) -> Evidence:
    dynamics, status = observed.analysis.dynamics, np.array(NAMES)[fit.codes]

    def probability(unit: int, other: SpikeTrains) -> np.ndarray:
        drive = np.zeros(other.n_bins)
        for train, weight in zip(other.trains, fit.weights[:, unit], strict=True):
            drive[train] += weight
        fired = other.of([unit]).raster()[:, 0]
        p = np.full(other.n_bins, np.nan)
        for start, stop in shared_stretches(other, dynamics.memory):
            along = potentials(drive[start:stop], fired[start:stop], dynamics.gain, dynamics.decay)
            p[start + dynamics.memory : stop] = expit(fit.baseline[unit] + along)
        return p[dynamics.memory :]

    p_value = chi_squared_tail(fit.lr_statistic)
    columns = {"se": fit.se, "sensitivity": fit.sensitivity, "p_value": p_value, "status": status}
    has_baseline = observed.analysis.baseline
    return replace(
        found,
        weights=fit.weights if found.weights is None else found.weights,
        # The fit's errors say nothing of weights that the selector estimated by itself.
        columns={**(columns if found.weights is None else {}), **found.columns},
        unit_status=found.unit_status or status.diagonal().tolist(),
        baseline=np.c_[fit.baseline, np.full(len(status), np.nan if has_baseline else 0.0)],
        probability=found.probability or probability,
        warnings=(*found.warnings, *(() if has_baseline else _rate_warning(observed, spikes))),
    )


def _rate_warning(observed: Observed, spikes: SpikeTrains) -> tuple[str, ...]:
    """Whatever the weights, the model fires in half of the bins that have no input."""
    n_bins, bin_ms, memory = observed.n_bins, observed.bin_ms, observed.analysis.dynamics.memory
    scored = shared_stretches(spikes, memory) + np.array([memory, 0])
    counts = np.array([(locate(scored, train) >= 0).sum() for train in spikes.trains])
    designs = map(observed.covariates.design, range(len(counts)))
    trials, fired = np.array([(one.trials.sum(), one.spikes.sum()) for one in designs]).T
    resting = np.maximum(n_bins - trials, 1)
    gap = np.abs((counts - fired) / resting - 0.5)
    wrong = (gap > CONTRADICTION) & (2 * gap * np.sqrt(resting) > CONTRADICTION_Z)
    if not wrong.any():
        return ()
    share = np.median(counts[wrong]) / n_bins
    return (
        f"The firing rates contradict model=paper. It has a neuron without input fire in 50% of "
        f"bins ({500 / bin_ms:.4g} Hz), which {wrong.sum()} of {len(counts)} units do not: their "
        f"median rate is {share:.2%} of bins ({1000 * share / bin_ms:.3g} Hz). The weights then "
        "make up for the rates, and the graph is no evidence of connections. Use model=gl, or "
        "fit.baseline=true.",
    )
