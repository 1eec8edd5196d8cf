"""Fit a network, one postsynaptic neuron at a time."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.inference.estimators.plugin import fit_with
from simstudy.inference.neuron import (
    CHANGE,
    LR,
    N_STATISTICS,
    SE,
    WEIGHT,
    NeuronFit,
    squared_change,
)
from simstudy.inference.result import Fit
from simstudy.inference.status import NOT_FITTED, NOT_IDENTIFIABLE, OK

if TYPE_CHECKING:
    from simstudy.model.covariates import Sample


def fit_bytes(n_neurons: int, n_bins: int, threads: int = 1) -> float:
    """A generous estimate of the peak memory of one fit, its raster included."""
    rows = min(n_bins, 4.0 ** min(n_neurons + 5, 30))
    neuron = rows * (12 * n_neurons + 200) + 400 * n_neurons**2
    return n_bins * (3 * n_neurons + 8) + 40 * n_neurons**2 + threads * neuron


def fit_network(
    sample: "Sample",
    estimator: Any,
    refit: bool = True,
    posts: Sequence[int] | None = None,
    threads: int = 1,
) -> Fit:
    n = sample.n_neurons
    posts = range(n) if posts is None else posts
    fit_one = functools.partial(_fit_neuron, sample, estimator, refit)
    if threads > 1:
        from concurrent.futures import ThreadPoolExecutor

        from threadpoolctl import threadpool_limits

        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            neurons = list(pool.map(fit_one, posts))
    else:
        neurons = [fit_one(post) for post in posts]

    table = np.full((N_STATISTICS, n, n), np.nan)
    status, baseline = np.full(n, NOT_FITTED, np.int8), np.full(n, np.nan)
    for post, (statistics, code) in zip(posts, neurons, strict=True):
        table[:, :post, post] = statistics[:, :post]
        table[:, post + 1 :, post] = statistics[:, post : n - 1]
        status[post], baseline[post] = code, statistics[WEIGHT, -1] if sample.baseline else 0.0
    table.reshape(N_STATISTICS, -1)[:, :: n + 1] = 0.0
    sensitivity = table[CHANGE] / sample.n_bins
    return Fit(table[WEIGHT], table[SE], sensitivity, table[LR], baseline, status, sample)


def _fit_neuron(sample: "Sample", estimator: Any, refit: bool, post: int) -> NeuronFit:
    design = sample.design(post)
    if hasattr(estimator, "_fit_neuron"):
        fit = estimator._fit_neuron(design, refit)
    else:
        fit = fit_with(estimator, design, refit)
    if not refit:
        weights = fit.statistics[WEIGHT]
        fit.statistics[LR] = np.nan
        for j in range(design.n_inputs):
            zeroed = np.where(np.arange(len(weights)) == j, 0.0, weights)
            fit.statistics[CHANGE, j] = squared_change(design, weights, zeroed)
    # A penalty gives a silent neuron finite weights, but they come from the penalty alone.
    if fit.status == OK and not np.count_nonzero(design.spikes):
        return fit._replace(status=NOT_IDENTIFIABLE)
    return fit
