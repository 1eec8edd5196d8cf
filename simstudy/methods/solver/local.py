"""The likelihood near given weights, for algorithms whose outer loop is written in Python."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.arrays import empty
from simstudy._support.simd.products import correlate, gram, predict
from simstudy.methods.design import Design
from simstudy.methods.solver.cholesky import SINGULAR, invert
from simstudy.methods.solver.likelihood import evaluate


class Local(NamedTuple):
    loss: float  # the negative log-likelihood
    score: ndarray
    information: ndarray
    curvature: ndarray  # per padded row


def local_model(design: Design, weights: ndarray) -> Local:
    return Local(*local_terms(*design.padded, np.ascontiguousarray(weights, float)))


def is_identifiable(design: Design) -> bool:
    """Whether no covariate is zero throughout or a combination of the others."""
    at_zero = local_model(design, np.zeros(design.z.shape[1]))
    return invert(at_zero.information)[1] >= SINGULAR


@kernel
def local_terms(
    z: ndarray, spikes: ndarray, trials: ndarray, w: ndarray
) -> tuple[float, ndarray, ndarray, ndarray]:
    p, n = z.shape
    eta, residual, curvature = empty(n), empty(n), empty(n)
    score, information = empty(p), empty((p, p))
    predict(z, w, eta)
    loss = evaluate(eta, eta, 0.0, spikes, trials, residual, curvature)[0]
    correlate(z, residual, score)
    gram(z, curvature, information)
    return loss, score, information, curvature
