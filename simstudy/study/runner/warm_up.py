"""Compile what a study needs in its own process, so that no worker has to."""

import numpy as np

from simstudy.methods import solver
from simstudy.methods.estimates import estimate_network
from simstudy.methods.estimators.ridge import Ridge
from simstudy.methods.fit import Fit
from simstudy.methods.observed import Analysis, Observed
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.study.experiment import Experiment


def warm_up(experiments: list[Experiment]) -> None:
    """Runs each built-in class once on a tiny sample. A user's code runs on replicas only."""
    stages = {
        type(plugin.instance): (stage, plugin.instance, experiment.source.scenario.size)
        for experiment in experiments
        for stage, plugin in experiment.plugins()
        if plugin.code is None
    }
    rng, weights = np.random.default_rng(0), np.array([[0, 3.0], [0, 0]])
    spikes = Chain(Dynamics(leak="spike"), (-3.0, -3.0)).generate(weights, 2000, rng)
    observed = Observed(spikes, (2000, 2), Analysis(Dynamics(), False, True))
    fit = Fit(observed, lambda: estimate_network(observed, Ridge(1.0)))
    if any(not method.on_spikes for one in experiments for method in one.methods):
        solver.is_identifiable(fit.design(0))
    for stage, instance, size in stages.values():
        if stage == "generator":
            instance.generate(np.zeros((size, size)), 10, rng)
        elif stage == "selector":
            instance.select(fit)
        elif stage == "estimator" and any(one.sure_fits for one in experiments):
            estimate_network(observed, instance)
