"""A resolved config to what the planner is asked: of theory, of simulation, or of both."""

import re

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import simulation
from simstudy.config.backend import read_backend
from simstudy.config.section import Section, read_out
from simstudy.config.stages import Stages
from simstudy.config.study import read_experiments
from simstudy.measures.known import KNOWN, Known, known
from simstudy.methods.estimates import fit_bytes
from simstudy.simulation.dynamics import MAX_BINS
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import MAX_REPLICAS, Job
from simstudy.study.plan.request import (
    MAX_NEURONS,
    AnalyticRequest,
    Goal,
    PlanRequest,
    SearchRequest,
    default_length,
)
from simstudy.study.runner.costs import within_memory

USUAL_TARGETS = {"correct": 0.99, "mse": 0.05}
USUAL_RECALL = 0.9  # in a sparse graph, selecting nothing is nearly always "correct"
MAX_NEURON_BINS = 2e7  # of the longest sample that a search tries unasked
REAL_RATES_MS, HOUR_MS = 1e4, 3.6e6  # where a search starts and ends for a generator in real time


def _goals(target: Config, experiment: Experiment) -> list[Goal]:
    goals = []
    for name, given in target.items():
        key = f"target.{checks.choice('A target', name, [*KNOWN, *experiment.measures])}"
        about = Known("measures", name) if name in experiment.measures else known(name)
        sign, number = re.fullmatch(r"\s*([<>]?)=?(.*)", str(given), re.S).groups()  # type: ignore[union-attr]
        value = checks.number(key, number if sign else given, about.low, about.high)
        goals.append(Goal(name, value, {"<": -1, ">": 1}.get(sign, about.better)))
    return goals


def _has_theory(experiment: Experiment) -> bool:
    (estimator, *others), analysis = experiment.estimators.values(), experiment.analysis
    return (
        experiment.has_theory
        and experiment.source.scenario.size <= MAX_NEURONS
        and (analysis.refit, analysis.baseline) == (True, any(experiment.source.baseline))
        and estimator.settings.get("_target_") == "simstudy.estimators.MaximumLikelihood"
        and not others
        and all(method.by_epsilon for method in experiment.methods)
    )


def read_plan(values: Config, stages: Stages) -> PlanRequest:
    """Fills the usual targets into `values`."""
    config = Section(values)
    if values.get("scenarios"):
        raise InputError("plan takes one scenario at a time.")
    (experiment,) = read_experiments(config, stages)
    source, backend = experiment.source, read_backend(config)
    lengths, epsilons = simulation.read_lengths(config), simulation.read_epsilons(config)
    n = source.scenario.size
    length = checks.integer("length", config.get("length", default_length(n)), 10_000, MAX_BINS)
    target = {name: one for name, one in config.section("target").items() if one is not None}
    if by_theory := _has_theory(experiment):
        target = USUAL_TARGETS | target
    elif not target:
        target = (
            {"recall": USUAL_RECALL} if source.generator else {"correct": USUAL_TARGETS["correct"]}
        )
    values["target"], goals = target, {one.measure: one for one in _goals(target, experiment)}

    theory = search = None
    if by_theory and isinstance(source.scenario, Scenario):
        checks.fits_in_memory(fit_bytes(n, length, 4), f"length={length:,}", "Lower length.")
        correct, mse = (goals.pop(name).value for name in USUAL_TARGETS)
        theory = AnalyticRequest(
            source.scenario, source.dynamics, source.baseline, lengths, epsilons, correct, mse,
            length, source.seed, backend.n_jobs,
        )  # fmt: skip
    in_real_time = source.generator is not None and source.generator.code is None
    usual = max(MAX_NEURON_BINS / n, in_real_time * HOUR_MS / source.bin_ms)
    longest = checks.integer("max_T", config.get("max_T", int(usual)), 100, MAX_BINS)
    replicas = config.optional("replicas", checks.integer, 2, MAX_REPLICAS)
    if goals:
        first = min(max(lengths[0], int(in_real_time * REAL_RATES_MS / source.bin_ms)), longest)
        search = SearchRequest(
            experiment, epsilons, tuple(goals.values()), first, longest, replicas
        )
        largest = Job((experiment,), (longest,), epsilons, replicas or 1, None, {}, {})
        try:
            backend = within_memory((largest,), backend)
        except InputError as error:
            raise InputError(str(error).replace("Lower T", "Lower max_T")) from None
    flags = (checks.boolean(*config(key)) for key in ("figures", "progress"))
    request = PlanRequest(
        source.scenario.name,
        theory,
        search,
        source.bin_ms,
        backend,
        read_out(config, "plan"),
        *flags,
    )
    config.close()
    return request
