"""Tests of each candidate response in a pair, and one p-value for all that were tried."""

import numpy as np
from scipy.special import expit, log_ndtr, softmax

from simstudy.methods.gl.background import MAX_STEP, Mode
from simstudy.methods.gl.correlograms import TINY, Correlograms
from simstudy.methods.gl.lags import Lags
from simstudy.methods.gl.logistic import softplus
from simstudy.methods.gl.neuron import PRIOR_SD

NEWTON_STEPS = 6
FLANK_MS = 5.0
MAIN_SHARE, MAIN_SLACK = 0.5, 1.0  # of the largest deflection, less this many standard errors
# The prior over responses starts as this many connections, and always keeps this share.
PRIOR_CONNECTIONS = 4.0
PRIOR_SHARE = 0.15
SURE = 1e-3  # a pair with this p-value counts as half a connection in that prior


def inflation(
    mode: Mode, responses: np.ndarray, overlap: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The information on each response that the background leaves, and a factor on its variance.

    `responses` is (lags, responses), or that for each pair. The factor allows for postsynaptic
    spikes that are counted at several lags; `overlap` is their correlation.
    """
    weighted = mode.root[:, :, None] * responses
    contrast = np.linalg.solve(mode.system, weighted)
    information = np.maximum((weighted * contrast).sum(axis=1), TINY)
    extra = (contrast * (overlap @ contrast - contrast)).sum(axis=1)
    return information, 1 + np.maximum(extra, 0) / information


def z_values(
    data: Correlograms, null: Mode, responses: np.ndarray, overlap: np.ndarray
) -> np.ndarray:
    """Signed roots of the likelihood ratios, (pairs, responses).

    The ratio is taken with the background held at its null fit, which keeps the skew of small
    counts. It is then scaled by (information with the background fixed) / (with it free), which
    to second order is the same as fitting the background again.
    """
    information, factor = inflation(null, responses.T, overlap)
    fixed = null.root**2 @ (responses**2).T

    causal = responses.any(axis=0)
    k = responses[:, causal]
    fired, trials, base = (
        array[:, None, causal] for array in (data.spikes, data.trials, data.offset + null.effect)
    )
    w = np.zeros_like(fixed)
    for _ in range(NEWTON_STEPS):
        p = expit(base + w[..., None] * k)
        expected = trials * p
        gradient = np.einsum("prl,rl->pr", fired - expected, k) - w / PRIOR_SD**2
        curvature = np.einsum("prl,rl->pr", expected * (1 - p), k**2) + 1 / PRIOR_SD**2
        w += np.clip(gradient / curvature, -MAX_STEP, MAX_STEP)
    change = w[..., None] * k
    gain = (fired * change - trials * (softplus(base + change) - softplus(base))).sum(axis=2)
    return np.sign(w) * np.sqrt(2 * np.maximum(gain, 0) * fixed / information / factor)


def deflections(data: Correlograms, lags: Lags) -> tuple[np.ndarray, np.ndarray]:
    """The log rate under each response less a plain reference, and that in standard errors.

    The reference is the mirror image at negative lags, kept between the level of the flanks and
    the level at lag 0, so that a connection the other way is not mirrored.
    """
    expected = data.trials * expit(data.offset)

    def level(windows: np.ndarray) -> np.ndarray:
        return np.log((data.spikes @ windows.T + 0.5) / (expected @ windows.T + 0.5))

    t, windows = np.abs(lags.centres_ms), lags.responses**2
    beyond = np.maximum(t - lags.delays.max() * lags.bin_ms, 0)
    flanks = level(((beyond > 0) * np.exp(-beyond / max(FLANK_MS, lags.bin_ms)))[None])
    zero = level((t == 0)[None] * 1.0)
    reference = np.clip(level(windows[:, ::-1]), np.minimum(flanks, zero), np.maximum(flanks, zero))
    height = level(windows) - reference
    # On the scale of square roots, counts have a standard error of 1/2.
    null = (expected @ windows.T + 0.5) * np.exp(reference)
    spread = np.sqrt((expected @ (windows**2).T + TINY) / (expected @ windows.T + TINY))
    return height, 2 * np.sqrt(null) * np.expm1(height / 2) / spread


def keep_main(z: np.ndarray, deflection: np.ndarray) -> np.ndarray:
    """Zero the tests of responses that miss the pair's main deflection.

    Otherwise a peak that ends sharply can pass for a background bump followed by inhibition.
    """
    needed = MAIN_SHARE * np.abs(deflection).max(axis=1, keepdims=True) - MAIN_SLACK
    return np.where(np.sign(z) * deflection > needed, z, 0)


def combine(z: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's best response, and its log p-value (not yet capped at 0).

    This is a weighted Bonferroni test over responses and signs: p = min(one-sided p / weight),
    with weights that sum to 1. A pair's weights come from the connections among the other pairs.
    """
    one_sided = log_ndtr(np.hstack([-z, z]))
    base = np.tile(prior, 2) / 2
    weights = np.broadcast_to(base, one_sided.shape)
    for _ in range(3):
        adjusted = one_sided - np.log(weights)
        votes = softmax(-adjusted, axis=1) * expit(np.log(SURE) - adjusted.min(axis=1))[:, None]
        others = np.maximum(votes.sum(axis=0) - votes, 0) + PRIOR_CONNECTIONS * base
        weights = PRIOR_SHARE * base + (1 - PRIOR_SHARE) * others / others.sum(axis=1)[:, None]
    adjusted = one_sided - np.log(weights)
    return adjusted.argmin(axis=1) % len(prior), adjusted.min(axis=1)
