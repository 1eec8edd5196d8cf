"""The guard against shared input: what a correlogram looks like without a synapse.

The log-odds of a pair's two-sided correlogram get a Gaussian background, a sum of components.
Each component has a variance in each pair, drawn around a level that all pairs share (a
Student-t prior). Both are learnt by empirical Bayes, so a recording pays only for the kinds of
shared input that it shows.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from simstudy.methods.gl.correlograms import Correlograms
from simstudy.methods.gl.lags import Lags

SMOOTH_MS = ((20.0, 0.3), (7.0, 0.1), (3.0, 0.03))  # length scale, and the first guess of its sd
SYNCHRONY_MS = ((0.3, 0.5), (1.0, 0.3), (2.0, 0.3), (4.0, 0.3), (8.0, 0.3))  # width, likewise
CONSTANT_SD = 0.5
STEP_SD = 0.03
ROUGH_MS, ROUGH_REACH_MS, ROUGH_SD = 1.5, 6.0, 0.03
CUSP_MS, CUSP_SD = 10.0, 0.1
DEGREES_OF_FREEDOM = 4.0
GUESS_WEIGHT = 4.0  # the first guess counts as this many observed coefficients

MAX_STEP = 2.0  # in log-odds: a full Newton step overshoots a tall peak
MAX_ITERATIONS = 25
TOLERANCE = 0.02  # on the step, which Newton's method then squares


class Mode(NamedTuple):
    """The Gaussian approximation to the posterior of the log-odds f, with prior covariance K."""

    effect: np.ndarray  # f
    pull: np.ndarray  # K^-1 f, which at the mode is observed minus expected spikes
    root: np.ndarray  # W^1/2, where W is the binomial variance
    system: np.ndarray  # I + W^1/2 K W^1/2


def components(lags: Lags) -> tuple[np.ndarray, np.ndarray]:
    """Covariances (components, lags, lags), each unchanged by reversing time, and variances."""
    t = lags.centres_ms
    # Coarse bins blur every shape, and a shape finer than a bin could mimic any synapse.
    stretch = max(1.0, lags.bin_ms) ** 0.5

    def bell(x: np.ndarray, width_ms: float) -> np.ndarray:
        return np.exp(-0.5 * (x / (width_ms * stretch)) ** 2)

    gap, near = t[:, None] - t, bell(t, ROUGH_REACH_MS)
    parts = [
        (np.ones_like(gap), CONSTANT_SD),
        # The two sides come from different neurons' fits, so their levels may differ.
        (np.outer(t, t) > 0, STEP_SD),
        *((bell(gap, length), sd) for length, sd in SMOOTH_MS),
        *((np.outer(bell(t, width), bell(t, width)), sd) for width, sd in SYNCHRONY_MS),
        # Shared noise has a cusp, which lies off centre if it reaches one unit later.
        (np.exp(-np.abs(gap) / (CUSP_MS * stretch)), CUSP_SD),
        # Unobserved neurons that reach the two units with different delays.
        (np.outer(near, near) * bell(gap, ROUGH_MS), ROUGH_SD),
    ]
    return np.array([shape for shape, _ in parts], float), np.array([sd for _, sd in parts]) ** 2


def newton_step(data: Correlograms, covariance: np.ndarray, effect: np.ndarray) -> Mode:
    """Rasmussen and Williams' form of the step, which never inverts the covariance."""
    p = expit(data.offset + effect)
    root = np.sqrt(data.trials * p * (1 - p))
    system = root[:, :, None] * covariance * root[:, None, :] + np.eye(effect.shape[1])
    b = root**2 * effect + data.spikes - data.trials * p
    pull = b - root * np.linalg.solve(system, root[..., None] * (covariance @ b[..., None]))[..., 0]
    step = (covariance @ pull[..., None])[..., 0] - effect
    step *= MAX_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), MAX_STEP)
    return Mode(effect + step, pull, root, system)


def find_mode(
    data: Correlograms, covariance: np.ndarray, start: np.ndarray
) -> tuple[Mode, np.ndarray]:
    """The posterior mode of each pair, and whether it was reached."""
    mode = newton_step(data, covariance, start)
    moving = np.abs(mode.effect - start).max(axis=1) > TOLERANCE
    for _ in range(MAX_ITERATIONS):
        rows = np.flatnonzero(moving)
        if not len(rows):
            break
        before = mode.effect[rows]
        after = newton_step(data.take(rows), covariance[rows], before)
        for whole, part in zip(mode, after, strict=True):
            whole[rows] = part
        moving[rows] = np.abs(after.effect - before).max(axis=1) > TOLERANCE
    return mode, ~moving


def usage(mode: Mode, shapes: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair and component: the coefficients' sum of squares, and their effective number."""
    flat = shapes.reshape(len(shapes), -1).T
    precision = mode.root[:, :, None] * np.linalg.inv(mode.system) * mode.root[:, None, :]
    pulls = mode.pull[:, :, None] * mode.pull[:, None, :]
    squares = variances**2 * (pulls.reshape(len(variances), -1) @ flat)
    return np.maximum(squares, 0), variances * (precision.reshape(len(variances), -1) @ flat)


def update_variances(
    squares: np.ndarray,
    used: np.ndarray,
    variances: np.ndarray,
    level: np.ndarray,
    guess: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """MacKay's fixed point for the pairs' variances and for their shared level."""
    seen = level * (squares / variances).sum(axis=0)
    level = (seen + GUESS_WEIGHT * guess) / (used.sum(axis=0) + GUESS_WEIGHT)
    return (DEGREES_OF_FREEDOM * level + squares) / (DEGREES_OF_FREEDOM + used), level
