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
from simstudy.simulation.dynamics import checked_dynamics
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
    spikes : array_like
        (bins, neurons) of 0 and 1. The first `memory` rows are the past, and the rest are scored.
    memory : int, default 50
        K, the furthest that a neuron looks back, in bins.
    post : int or sequence of int, optional
        The postsynaptic neurons to fit, counting from 0; all by default. The others are NaN.
    estimator : str or Estimator, default "mle"
        "mle", "firth", "ridge", "lasso", an object from `simstudy.estimators`, or your own.
    refit : bool, default True
        Whether d fits each neuron again without an input, or only sets that weight to zero.
    baseline : bool, default False
        Whether to fit an intercept per neuron.
    leak : {"count", "spike"}, default "count"
        How input fades, as in `simulate`.
    leak_base : float, default 2
        The base of the "count" leak.
    tau : float, default 4
        The time constant of the "spike" leak, in bins.
    n_jobs : int, default -1
        Threads across neurons, for a large fit; -1 is every core. It never changes the result.
    bin_ms : float, default 1
        The width of a bin. Only selectors use it, as ``fit.bin_ms``.
    seed : int, numpy Generator or None, default 0
        Only selectors use it, through ``fit.rng``.

    Returns
    -------
    Fit
        The weights, their standard errors, d and each neuron's status. Its `select` gives a graph.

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
    _check_memory(spikes)
    raster = checked_raster(spikes, dynamics.memory)
    n_bins, n_neurons = raster.shape
    posts = None if post is None else _checked_posts(post, n_neurons)
    n_posts = n_neurons if posts is None else len(posts)
    threads = _count_threads(n_jobs, n_bins, n_neurons, n_posts)
    analysis = Analysis(
        dynamics, checks.boolean("baseline", baseline), checks.boolean("refit", refit)
    )
    observed = Observed(raster, (n_bins, n_neurons), analysis, checks.number("bin_ms", bin_ms, 0))
    if threads > 1:
        with threaded_map(threads) as mapper:
            estimates = estimate_network(observed, method, posts, mapper)
    else:
        estimates = estimate_network(observed, method, posts)
    return Fit(observed, estimates, checks.seed("seed", seed), posts)


def _check_memory(spikes: ArrayLike) -> None:
    """Refuse an array whose fit is too large, before checking the raster copies it."""
    if not isinstance(spikes, np.ndarray) or spikes.ndim != 2:
        return
    n_bins, n_neurons = spikes.shape
    if n_bins >= n_neurons:  # otherwise it may be transposed, which has a better message
        checks.fits_in_memory(
            fit_bytes(n_neurons, n_bins),
            f"Fitting {n_neurons:,} neurons over {n_bins:,} bins",
            "Use fewer of either.",
        )


def _checked_posts(post: Sequence[int] | int, n_neurons: int) -> list[int]:
    """Return the distinct neurons that the user chose, in order."""
    given = np.ravel(post).tolist()
    if not given:
        raise InputError("post is empty. Give at least one neuron, or None for all.")
    return sorted({checks.integer("post", neuron, 0, n_neurons - 1) for neuron in given})


def _count_threads(n_jobs: int, n_bins: int, n_neurons: int, n_posts: int) -> int:
    """Return how many threads to use: 1 for a small fit, and no more than memory allows."""
    threads = 1
    if n_bins * n_neurons * n_posts >= THREAD_WORTHY:
        threads = min(checks.workers("n_jobs", n_jobs), n_posts)
    elif n_jobs != -1:
        checks.workers("n_jobs", n_jobs)  # a bad value is refused even where it has no effect
    return checks.threads_that_fit(threads, lambda count: fit_bytes(n_neurons, n_bins, count))
