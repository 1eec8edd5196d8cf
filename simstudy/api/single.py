"""One sample: simulating it and fitting it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from simstudy import checks
from simstudy.errors import InputError
from simstudy.files.matrix import check_weights
from simstudy.generators.chain import Chain
from simstudy.methods.estimates import estimate_network, fit_bytes
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Fit, Seed
from simstudy.methods.observed import Analysis, Observed
from simstudy.model.raster import checked_raster
from simstudy.model.settings import LEAKS, MAX_BINS, MAX_MEMORY, Dynamics, checked_baseline
from simstudy.networks.scenario import check_strength
from simstudy.plugins.catalogue import by_name

THREAD_WORTHY = 2e7  # bins * neurons * fitted neurons; below it, threads cost more than they save


def _checked_seed(seed: Seed) -> Seed:
    is_stream = seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)
    return seed if is_stream else checks.integer("seed", seed, 0)


def _dynamics(memory: int, leak: str, leak_base: float, tau: float) -> Dynamics:
    return Dynamics.of(
        checks.integer("memory", memory, high=MAX_MEMORY),
        checks.choice("leak", leak, LEAKS),
        checks.number("leak_base", leak_base, 1, closed=True),
        checks.number("tau", tau, 0),
    )


def simulate(
    weights: ArrayLike,
    n_bins: int,
    memory: int = 50,
    seed: Seed = 0,
    *,
    baseline: float | Sequence[float] = 0.0,
    leak: str = "count",
    leak_base: float = 2.0,
    tau: float = 4.0,
) -> np.ndarray:
    """Simulate the network, after a burn-in.

    Parameters
    ----------
    weights
        (N, N) with a zero diagonal; ``weights[j, i]`` is the weight of j on i.
    n_bins
        Rows to return. `fit` uses the first `memory` of them as the past.
    memory
        K, the furthest that a neuron looks back.
    seed
        An integer, a numpy Generator, or None for fresh entropy.
    baseline
        The log-odds of a spike at rest: one value, or one per neuron. The paper's is 0.
    leak, leak_base, tau
        "count" divides all input by ``leak_base**age``, as the paper does. With "spike", each
        spike decays by itself, with a time constant of `tau` bins.

    Returns
    -------
    (n_bins, N) int8 array of 0 and 1.

    Examples
    --------
    >>> simulate([[0, 2], [-3, 0]], 1000).shape
    (1000, 2)
    """
    matrix = check_weights(weights)
    check_strength(matrix, "weights")
    n_bins = checks.integer("n_bins", n_bins, high=MAX_BINS)
    dynamics = _dynamics(memory, leak, leak_base, tau)
    chain = Chain(dynamics, checked_baseline("baseline", baseline, len(matrix)))
    checks.fits_in_memory(n_bins * len(matrix), f"n_bins={n_bins:,}", "Lower n_bins.")
    return chain.generate(matrix, n_bins, np.random.default_rng(_checked_seed(seed)))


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
    >>> result = fit(simulate([[0, 3], [0, 0]], 20_000))
    >>> result.select(epsilon=1e-3).astype(int).tolist()
    [[0, 1], [0, 0]]
    """
    dynamics = _dynamics(memory, leak, leak_base, tau)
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
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            estimates = estimate_network(observed, method, posts, pool.map)
    else:
        estimates = estimate_network(observed, method, posts)
    return Fit(observed, estimates, _checked_seed(seed), None if post is None else posts)
