"""The likelihood near given weights, for algorithms whose outer loop is written in Python."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import empty
from simstudy._support.simd.products import correlate, gram, predict
from simstudy.methods.design import Design
from simstudy.methods.solver.cholesky import SINGULAR, invert
from simstudy.methods.solver.covariates import RunningSums, design_arrays
from simstudy.methods.solver.likelihood import evaluate


class LocalModel(NamedTuple):
    """The loss at some weights, and the derivatives of the log-likelihood there."""

    loss: float
    score: ndarray
    information: ndarray
    curvature: ndarray  # trials * p * (1 - p), per padded row


def local_model(design: Design, weights: ndarray) -> LocalModel:
    """Return the loss and its derivatives at `weights`."""
    return LocalModel(*_local_terms(*design.padded, np.ascontiguousarray(weights, float)))


def is_identifiable(design: Design) -> bool:
    """Return whether no covariate is zero throughout, or a combination of the others."""
    at_zero = local_model(design, np.zeros(design.z.shape[1]))
    _, pivot = invert(at_zero.information)
    return pivot >= SINGULAR


@kernel
def local_models(
    sums: RunningSums, weights: ndarray, baselines: ndarray
) -> tuple[ndarray, ndarray]:
    """Return every neuron's score and information at a network's weights, which are [pre, post]."""
    n_neurons = sums.n_neurons
    n_columns = n_neurons - 1 + sums.baseline
    scores = empty((n_neurons, n_columns))
    informations = empty((n_neurons, n_columns, n_columns))
    w = empty(n_columns)
    for post in range(n_neurons):
        for j in range(n_columns):
            pre = j + (j >= post)
            w[j] = weights[pre, post] if pre < n_neurons else baselines[post]
        z, spikes, trials, _ = design_arrays(sums, post)
        _, score, information, _ = _local_terms(z, spikes, trials, w)
        for j in range(n_columns):
            scores[post, j] = score[j]
            for k in range(n_columns):
                informations[post, j, k] = information[j, k]
    return scores, informations


@kernel
def _local_terms(
    z: ndarray, spikes: ndarray, trials: ndarray, w: ndarray
) -> tuple[float, ndarray, ndarray, ndarray]:
    """Return the fields of a `LocalModel`."""
    n_weights, n_rows = z.shape
    eta = empty(n_rows)
    predict(z, w, eta)
    residual = empty(n_rows)
    curvature = empty(n_rows)
    loss = evaluate(eta, eta, 0.0, spikes, trials, residual, curvature)[0]
    score = empty(n_weights)
    correlate(z, residual, score)
    information = empty((n_weights, n_weights))
    gram(z, curvature, information)
    return loss, score, information, curvature
