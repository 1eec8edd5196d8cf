"""One replica: simulate a sample, fit it with each estimator and apply each selector."""

import time
import traceback
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy.inference.network import fit_network
from simstudy.inference.result import Fit
from simstudy.model.covariates import Sample
from simstudy.model.simulate import simulate_chain
from simstudy.scenario.network import Scenario
from simstudy.study.batch import Batch, encode_batch
from simstudy.study.spec import Experiment

Outcome = tuple[dict[str, Fit], dict[tuple[str, str], ndarray]]


def draw_sample(experiment: Experiment, n_bins: int, index: int) -> ndarray:
    """The observed raster. Its scored rows do not depend on how it will be analysed."""
    spikes = simulate_chain(
        experiment.scenario.weights,
        experiment.lead + n_bins,
        experiment.dynamics,
        np.array(experiment.baseline),
        experiment.scenario.stream(experiment.seed, n_bins, index),
    )[experiment.lead - experiment.analysis.dynamics.memory :]
    return np.ascontiguousarray(spikes[:, experiment.observed]) if experiment.hidden else spikes


def run_replica(
    experiment: Experiment, n_bins: int, index: int, seconds: dict[str, float]
) -> Outcome:
    """Adds the CPU time of each estimator and selector to `seconds`."""

    def timed(label: str, function: Any, *args: Any, **keywords: Any) -> Any:
        start = time.thread_time()
        result = function(*args, **keywords)
        seconds[label] = seconds.get(label, 0.0) + time.thread_time() - start
        return result

    analysis = experiment.analysis
    sample = Sample(draw_sample(experiment, n_bins, index), analysis.dynamics, analysis.baseline)
    fits = {
        one.name: timed(one.name, fit_network, sample, one.instance, analysis.refit)
        for one in experiment.estimators
    }
    selectors = {one.name: one.instance for one in experiment.selectors}
    selections = {
        (method.estimator, method.selector): timed(
            f"{method.estimator}/{method.selector}",
            fits[method.estimator].select,
            selector=selectors[method.selector],
        )
        for method in experiment.methods
        if not method.by_epsilon
    }
    return fits, selections


def run_batch(experiment: Experiment, n_bins: int, indices: range) -> bytes:
    """The Parquet file of some replicas. One that raises is noted, and the others are kept."""
    batch = Batch.blank(experiment, len(indices))
    kept = 0
    for index in indices:
        try:
            fits, selections = run_replica(experiment, n_bins, index, batch.seconds)
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
            batch.failures.append(
                {"replica": index, "error": message, "traceback": traceback.format_exc()}
            )
        else:
            batch.fill(kept, index, experiment, fits, selections)
            kept += 1
    return encode_batch(batch.take(np.arange(kept)), experiment, n_bins)


def warm_up(experiment: Experiment) -> None:
    """Compile what the experiment needs here, so that no worker has to."""
    from simstudy.estimators import Ridge
    from simstudy.inference.solver.local import is_identifiable

    tiny = replace(experiment, scenario=Scenario("", np.zeros((2, 2))), baseline=(0, 0), hidden=())
    sample = Sample(draw_sample(tiny, 200, 0), experiment.analysis.dynamics)
    for estimator in experiment.estimators:
        ours = hasattr(estimator.instance, "_fit_neuron")
        fit = fit_network(sample, estimator.instance if ours else Ridge(1.0))
    is_identifiable(sample.design(0))
    for selector in experiment.selectors:
        if type(selector.instance).__module__.startswith("simstudy."):
            selector.instance.select(fit)
