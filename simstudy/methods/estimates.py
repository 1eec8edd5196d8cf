"""Fit a network, one postsynaptic neuron at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.threads import Mapper
from simstudy.methods.design import Design
from simstudy.methods.estimator import Estimator, FullEstimator, as_full
from simstudy.methods.neuron import NeuronFit, squared_change
from simstudy.methods.observed import Observed
from simstudy.methods.status import (
    CHANGE,
    LR,
    N_STATISTICS,
    NOT_FITTED,
    NOT_IDENTIFIABLE,
    OK,
    SE,
    WEIGHT,
)


class Estimates(NamedTuple):
    """The arrays behind a `Fit`. All but `baseline` are (N, N), indexed [pre, post]."""

    weights: ndarray
    se: ndarray
    sensitivity: ndarray
    lr_statistic: ndarray
    baseline: ndarray
    codes: ndarray  # each weight's status; on the diagonal, that of the neuron's fit

    def copy(self) -> "Estimates":
        """Return a copy that shares no array."""
        return Estimates(*(array.copy() for array in self))


def fit_bytes(n_neurons: int, n_bins: int, threads: int = 1) -> float:
    """Return a generous estimate of the peak memory of one fit, its raster included."""
    distinct_rows = min(n_bins, 4.0 ** min(n_neurons + 5, 30))
    per_thread = distinct_rows * (12 * n_neurons + 200) + 400 * n_neurons**2
    shared = n_bins * (3 * n_neurons + 8) + 40 * n_neurons**2
    return shared + threads * per_thread


def estimate_network(
    observed: Observed,
    estimator: Estimator,
    posts: Sequence[int] | None = None,
    mapper: Mapper = map,
) -> Estimates:
    """Fit each of `posts`, or every neuron. `mapper` may spread them over threads."""
    n_neurons = observed.n_neurons
    analysis = observed.analysis
    covariates = observed.covariates  # made here, before any thread asks for them
    full_estimator = as_full(estimator)
    if posts is None:
        posts = range(n_neurons)
    neuron_fits = mapper(
        lambda post: _fit_neuron(full_estimator, covariates.design(post), analysis.refit), posts
    )

    statistics = np.full((N_STATISTICS, n_neurons, n_neurons), np.nan)
    codes = np.full((n_neurons, n_neurons), NOT_FITTED, np.int8)
    baseline = np.full(n_neurons, np.nan)
    for post, ((columns, status), sound_inputs) in zip(posts, neuron_fits, strict=True):
        # A design has no column for post itself, so the later neurons' columns are one place back.
        statistics[:, :post, post] = columns[:, :post]
        statistics[:, post + 1 :, post] = columns[:, post : n_neurons - 1]
        codes[:, post] = status
        for column in sound_inputs:
            pre = column if column < post else column + 1
            codes[pre, post] = OK
        baseline[post] = columns[WEIGHT, -1] if analysis.baseline else 0.0
    statistics.reshape(N_STATISTICS, -1)[:, :: n_neurons + 1] = 0.0  # the diagonals
    return Estimates(
        weights=statistics[WEIGHT],
        se=statistics[SE],
        sensitivity=statistics[CHANGE] / observed.n_bins,
        lr_statistic=statistics[LR],
        baseline=baseline,
        codes=codes,
    )


def _fit_neuron(
    estimator: FullEstimator, design: Design, refit: bool
) -> tuple[NeuronFit, list[int]]:
    """Return the fit and, if it is flagged, the inputs whose weights are sound all the same."""
    fit = estimator.fit_neuron(design, refit)
    sound_inputs = []
    if _is_silent(design):
        # A penalty gives a silent neuron finite weights, but they come from the penalty alone.
        if fit.status == OK:
            fit = fit._replace(status=NOT_IDENTIFIABLE)
    elif fit.status == NOT_IDENTIFIABLE:
        sound_inputs = _fit_distinct_inputs(estimator, design, refit, fit.statistics)
    if not refit:
        _enter_changes_without_refits(design, fit.statistics)
    return fit, sound_inputs


def _is_silent(design: Design) -> bool:
    """Return whether the neuron has no spike in any row."""
    _, spikes, _ = design.padded
    return not (spikes[0] or design.spikes.any())  # the first row mostly settles it, and quickly


def _enter_changes_without_refits(design: Design, statistics: ndarray) -> None:
    """Enter T * d from only setting each weight to zero, which gives no likelihood ratio."""
    weights = statistics[WEIGHT]
    statistics[LR] = np.nan
    for j in range(design.n_inputs):
        zeroed = np.where(np.arange(len(weights)) == j, 0.0, weights)
        statistics[CHANGE, j] = squared_change(design, weights, zeroed)


def _fit_distinct_inputs(
    estimator: FullEstimator, design: Design, refit: bool, statistics: ndarray
) -> list[int]:
    """Fit again without the silent inputs, and with one of each set of identical ones.

    If that fit is sound, so are the weights of the inputs that are neither silent nor repeated.
    Their columns of `statistics` are then replaced, and those inputs are returned.
    """
    identical: dict[bytes, list[int]] = {}
    for j, column in enumerate(design.z.T[: design.n_inputs]):
        if column.any():
            identical.setdefault(column.tobytes(), []).append(j)
    kept = [inputs[0] for inputs in identical.values()]
    sound = [inputs[0] for inputs in identical.values() if len(inputs) == 1]
    if not sound or len(kept) == design.n_inputs:
        return []
    dropped = np.setdiff1d(range(design.n_inputs), kept)
    reduced = estimator.fit_neuron(design.without(dropped), refit)
    if reduced.status != OK:
        return []
    statistics[:, sound] = reduced.statistics[:, np.searchsorted(kept, sound)]
    statistics[:, design.n_inputs :] = reduced.statistics[:, len(kept) :]  # the baseline
    return sound
