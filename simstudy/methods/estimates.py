"""Fit a network, one postsynaptic neuron at a time."""

import functools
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
    """(N, N) arrays, [pre, post], but for `baseline`."""

    weights: ndarray
    se: ndarray
    sensitivity: ndarray
    lr_statistic: ndarray
    baseline: ndarray
    codes: ndarray  # each weight's status; on the diagonal, that of the neuron's fit

    def copy(self) -> "Estimates":
        return Estimates(*(one.copy() for one in self))


def fit_bytes(n_neurons: int, n_bins: int, threads: int = 1) -> float:
    """A generous estimate of the peak memory of one fit, its raster included."""
    rows = min(n_bins, 4.0 ** min(n_neurons + 5, 30))
    neuron = rows * (12 * n_neurons + 200) + 400 * n_neurons**2
    return n_bins * (3 * n_neurons + 8) + 40 * n_neurons**2 + threads * neuron


def estimate_network(
    observed: Observed,
    estimator: Estimator,
    posts: Sequence[int] | None = None,
    mapper: Mapper = map,
) -> Estimates:
    n, analysis, covariates = observed.n_neurons, observed.analysis, observed.covariates
    posts = range(n) if posts is None else posts
    fit_one = functools.partial(_fit_neuron, as_full(estimator), analysis.refit)
    neurons = mapper(lambda post: fit_one(covariates.design(post)), posts)

    table = np.full((N_STATISTICS, n, n), np.nan)
    codes, baseline = np.full((n, n), NOT_FITTED, np.int8), np.full(n, np.nan)
    for post, ((statistics, code), sound) in zip(posts, neurons, strict=True):
        table[:, :post, post] = statistics[:, :post]
        table[:, post + 1 :, post] = statistics[:, post : n - 1]
        codes[:, post] = code
        for column in sound:
            codes[column + (column >= post), post] = OK
        baseline[post] = statistics[WEIGHT, -1] if analysis.baseline else 0.0
    table.reshape(N_STATISTICS, -1)[:, :: n + 1] = 0.0
    sensitivity = table[CHANGE] / observed.n_bins
    return Estimates(table[WEIGHT], table[SE], sensitivity, table[LR], baseline, codes)


def _fit_neuron(
    estimator: FullEstimator, refit: bool, design: Design
) -> tuple[NeuronFit, list[int]]:
    """The fit and, if it is flagged, the inputs whose weights are sound all the same."""
    fit, sound = estimator.fit_neuron(design, refit), []
    if not (design.padded[1][0] or design.spikes.any()):
        # A penalty gives a silent neuron finite weights, but they come from the penalty alone.
        fit = fit._replace(status=NOT_IDENTIFIABLE) if fit.status == OK else fit
    elif fit.status == NOT_IDENTIFIABLE:
        sound = _rescue(estimator, refit, design, fit.statistics)
    if not refit:
        weights = fit.statistics[WEIGHT]
        fit.statistics[LR] = np.nan
        for j in range(design.n_inputs):
            zeroed = np.where(np.arange(len(weights)) == j, 0.0, weights)
            fit.statistics[CHANGE, j] = squared_change(design, weights, zeroed)
    return fit, sound


def _rescue(
    estimator: FullEstimator, refit: bool, design: Design, statistics: ndarray
) -> list[int]:
    """Fit again without the silent inputs, and with one of each set of identical ones.

    If that fit is sound, so are the other inputs' weights, which replace those in `statistics`.
    """
    groups: dict[bytes, list[int]] = {}
    for j, column in enumerate(design.z.T[: design.n_inputs]):
        if column.any():
            groups.setdefault(column.tobytes(), []).append(j)
    kept = [group[0] for group in groups.values()]
    sound = [group[0] for group in groups.values() if len(group) == 1]
    if not sound or len(kept) == design.n_inputs:
        return []
    reduced = estimator.fit_neuron(
        design.without(np.setdiff1d(range(design.n_inputs), kept)), refit
    )
    if reduced.status != OK:
        return []
    statistics[:, sound] = reduced.statistics[:, np.searchsorted(kept, sound)]
    statistics[:, design.n_inputs :] = reduced.statistics[:, len(kept) :]
    return sound
