"""Compile or load a study's kernels before its first replica.

The run does so first, so that each worker need not compile. A worker does so too, or else the time
would be charged to a method in the table of run times.
"""

from typing import Any

import numpy as np

from simstudy.methods import solver
from simstudy.methods.estimates import estimate_network
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.fit import Fit
from simstudy.methods.observed import Analysis, Observed
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.study.experiment import Experiment

_warmed: set[object] = set()


def warm_up(experiments: list[Experiment]) -> None:
    """Run each built-in class once on a tiny sample. A user's code is run on replicas only."""
    built_ins = _built_ins(experiments)
    needs_a_fit = any(experiment.always_read_estimators for experiment in experiments)
    kinds = (needs_a_fit, *(type(instance) for _, instance, _ in built_ins))
    if kinds in _warmed:
        return
    rng = np.random.default_rng(0)
    weights = np.array([[0, 3.0], [0, 0]])
    spikes = Chain(Dynamics(leak="spike"), (-3.0, -3.0)).generate(weights, 2000, rng)
    analysis = Analysis(Dynamics(), baseline=False, refit=True)
    observed = Observed(spikes, spikes.shape, analysis)
    fit = Fit(observed, lambda: estimate_network(observed, MaximumLikelihood()))

    methods = [method for experiment in experiments for method in experiment.methods]
    if not all(method.on_spikes for method in methods):
        solver.is_identifiable(fit.design(0))
    for stage, instance, n_neurons in built_ins:
        if stage == "generator":
            instance.generate(np.zeros((n_neurons, n_neurons)), 10, rng)
        elif stage == "selector":
            instance.select(fit)
        elif stage == "estimator" and needs_a_fit:
            estimate_network(observed, instance)
    _warmed.add(kinds)


def _built_ins(experiments: list[Experiment]) -> list[tuple[str, Any, int]]:
    """Return one object of each built-in class, with its stage and its network's size."""
    by_class = {}
    for experiment in experiments:
        for stage, plugin in experiment.plugins():
            if not plugin.is_users:
                n_neurons = experiment.source.scenario.size
                by_class[type(plugin.instance)] = stage, plugin.instance, n_neurons
    return list(by_class.values())
