"""The Python interface. Heavy libraries are imported by the functions that need them."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import InputError
from simstudy.estimators import _by_name
from simstudy.inference.network import fit_bytes, fit_network
from simstudy.inference.result import Fit
from simstudy.model.raster import checked_raster
from simstudy.model.settings import BURN_IN, LEAKS, MAX_BINS, MAX_MEMORY, Dynamics, checked_baseline

if TYPE_CHECKING:
    from simstudy.circuit.activity import Activity
    from simstudy.inference.recorded.analysis import Connectivity
    from simstudy.planning.plan import Plan
    from simstudy.study.results import Study

THREAD_WORTHY = 2e7  # bins * neurons * fitted neurons; below it, threads cost more than they save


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
    seed: int | np.random.Generator | None = 0,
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
    from simstudy.files.matrix import check_weights
    from simstudy.scenario.network import check_strength

    matrix = check_weights(weights)
    check_strength(matrix, "weights")
    n_bins = checks.integer("n_bins", n_bins, high=MAX_BINS)
    dynamics = _dynamics(memory, leak, leak_base, tau)
    baselines = np.array(checked_baseline("baseline", baseline, len(matrix)))
    if not (seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)):
        seed = checks.integer("seed", seed, 0)
    checks.fits_in_memory(n_bins * len(matrix), f"n_bins={n_bins:,}", "Lower n_bins.")
    from simstudy.model.simulate import simulate_chain

    rng = np.random.default_rng(seed)
    return simulate_chain(matrix, BURN_IN + n_bins, dynamics, baselines, rng)[BURN_IN:]


def fit(
    spikes: ArrayLike,
    memory: int = 50,
    *,
    post: Sequence[int] | int | None = None,
    estimator: Any = "mle",
    refit: bool = True,
    baseline: bool = False,
    leak: str = "count",
    leak_base: float = 2.0,
    tau: float = 4.0,
    n_jobs: int = -1,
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

    Examples
    --------
    >>> result = fit(simulate([[0, 3], [0, 0]], 20_000))
    >>> result.select(epsilon=1e-3).astype(int).tolist()
    [[0, 1], [0, 0]]
    """
    dynamics = _dynamics(memory, leak, leak_base, tau)
    if isinstance(estimator, str):
        estimator = _by_name(estimator)
    elif not (hasattr(estimator, "_fit_neuron") or hasattr(estimator, "estimate")):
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
    from simstudy.model.covariates import Sample

    sample = Sample(raster, dynamics, checks.boolean("baseline", baseline))
    return fit_network(sample, estimator, checks.boolean("refit", refit), posts, threads)


def _execute(command: str, overrides: Sequence[str], *data: Any) -> Any:
    from simstudy.cli.arguments import parse_arguments
    from simstudy.cli.main import command_module

    invocation = parse_arguments(command, overrides)
    if invocation.help or invocation.cfg:
        raise InputError(f"--help and --cfg belong to the command line: {invocation.line}")
    return command_module(command).execute(invocation, *data)


def _with_warnings(study: Any) -> "Study":
    from simstudy.reporting.study.summary import problems

    for problem in [] if isinstance(study, str) else problems(study):
        warnings.warn(problem, RuntimeWarning, stacklevel=3)
    return study


def run(*overrides: str) -> "Study":
    """Run a study, as ``simstudy run`` does with the same arguments ("-m" included)."""
    return _with_warnings(_execute("run", overrides))


def paper(*overrides: str) -> "Study":
    """Run the paper's study, as ``simstudy paper`` does."""
    return _with_warnings(_execute("paper", overrides))


def plan(*overrides: str) -> "Plan":
    """Predict a study's results from theory, as ``simstudy plan`` does."""
    return _execute("plan", overrides)


def infer(data: Any, *overrides: str) -> "Connectivity":
    """Infer a recording's connections, as ``simstudy infer`` does.

    `data` is a path, a tuple (times, unit ids) with an entry per spike, or a (bins, units) array
    of 0 and 1. The path may also be given as "data=PATH".
    """
    if isinstance(data, str) and "=" in data and not os.path.exists(data):
        result = _execute("infer", [data, *overrides])
    elif isinstance(data, str | os.PathLike):
        from simstudy.cli.compose import quoted

        result = _execute("infer", [f"data={quoted(os.fspath(data))}", *overrides])
    else:
        result = _execute("infer", overrides, data)
    for doubt in result.warnings:
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return result


def lif(*overrides: str) -> "Activity":
    """Simulate the integrate-and-fire circuit, as ``simstudy lif`` does."""
    return _execute("lif", overrides)


def load(folder: str | os.PathLike[str]) -> "Study":
    """Open a stored run or sweep. It writes nothing, and warns if replicas are missing."""
    from simstudy.study.results import Study

    return _with_warnings(Study(Path(folder).expanduser()))
