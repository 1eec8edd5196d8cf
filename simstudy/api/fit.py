"""Fit one sample."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy._support.checks import Seed
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import by_name
from simstudy._support.threads import threaded_map
from simstudy.methods.estimates import estimate_network, fit_bytes
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Fit
from simstudy.methods.observed import Analysis, Observed
from simstudy.simulation.dynamics import (
    checked_dynamics,
)
from simstudy.simulation.raster import checked_raster

THREAD_WORTHY = 2e7  # bins * neurons * fitted neurons; below it, threads cost more than they save


def fit(
    spikes: ArrayLike,
    memory: int = 50,
    *,
    post: Sequence[int] | int | None = None,
    estimator: Estimator | str = "mle",
    refit: bool = True,
    baseline: bool = False,
    leak: str = "count",
    leak_base: float = 2.0,
    tau: float = 4.0,
    n_jobs: int = -1,
    bin_ms: float = 1.0,
    seed: Seed = 0,
) -> Fit:
    """Estimate the weights, and how much each neuron's firing depends on each other neuron.

    Parameters
    ----------
    spikes
        (bins, neurons) of 0 and 1. The first `memory` rows are the past, and the rest are scored.
    memory, leak, leak_base, tau
        As in `simulate`.
    post
        The postsynaptic neurons to fit, counting from 0; all by default. The others are NaN.
    estimator
        "mle", "firth", "ridge", "lasso", an object from `simstudy.estimators`, or your own.
    refit
        Whether d fits each neuron again without an input, or only sets that weight to zero.
    baseline
        Whether to fit an intercept per neuron.
    n_jobs
        Threads across neurons, for a large fit; -1 is every core. It never changes the result.
    bin_ms, seed
        For selectors only, as `fit.bin_ms` and `fit.rng`.

    Examples
    --------
    >>> from simstudy import simulate
    >>> result = fit(simulate([[0, 3], [0, 0]], 20_000))
    >>> result.select(epsilon=1e-3).astype(int).tolist()
    [[0, 1], [0, 0]]
    """
    dynamics = checked_dynamics(
        memory=("memory", memory),
        leak=("leak", leak),
        leak_base=("leak_base", leak_base),
        tau=("tau", tau),
    )
    method: Estimator = by_name("estimator", estimator) if isinstance(estimator, str) else estimator
    if not callable(getattr(method, "estimate", None)):
        raise InputError("estimator must be a name, or an object with a method `estimate`.")
    if isinstance(spikes, np.ndarray) and spikes.ndim == 2 and len(spikes) >= spikes.shape[1]:
        what = f"Fitting {spikes.shape[1]:,} neurons over {len(spikes):,} bins"
        checks.fits_in_memory(fit_bytes(*spikes.shape[::-1]), what, "Use fewer of either.")
    raster = checked_raster(spikes, dynamics.memory)
    n_bins, n = raster.shape
    posts: Sequence[int] = range(n)
    if post is not None:
        posts = sorted({checks.integer("post", one, 0, n - 1) for one in np.ravel(post).tolist()})
        if not posts:
            raise InputError("post is empty. Give at least one neuron, or None for all.")
    large = n_bins * n * len(posts) >= THREAD_WORTHY
    threads = checks.workers("n_jobs", n_jobs) if large or n_jobs != -1 else 1
    threads = min(threads, len(posts)) if large else 1
    threads = checks.threads_that_fit(threads, lambda count: fit_bytes(n, n_bins, count))
    analysis = Analysis(
        dynamics, checks.boolean("baseline", baseline), checks.boolean("refit", refit)
    )
    observed = Observed(raster, (n_bins, n), analysis, checks.number("bin_ms", bin_ms, 0))
    if threads > 1:
        with threaded_map(threads) as mapper:
            estimates = estimate_network(observed, method, posts, mapper)
    else:
        estimates = estimate_network(observed, method, posts)
    return Fit(observed, estimates, checks.seed("seed", seed), None if post is None else posts)
