"""Read the resolved config of `plan` into what is asked of theory, of simulation, or of both."""

import re

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import simulation
from simstudy.config.lengths import read_lengths
from simstudy.config.section import Section, read_out
from simstudy.config.stages import Stages
from simstudy.config.study import read_backend, read_experiments
from simstudy.measures.known import MEASURES, MeasureInfo, measure_info
from simstudy.methods.estimates import fit_bytes
from simstudy.simulation.dynamics import MAX_BINS
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import MAX_REPLICAS, Backend, Job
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
MIN_THEORY_LENGTH = 10_000  # bins of theory's one simulation
MIN_MAX_T = 100
MAX_NEURON_BINS = 2e7  # neurons × bins of the longest sample that a search tries unasked
# A built-in generator fires at real rates, so its search goes from ten seconds to an hour.
REAL_TIME_FIRST_MS = 1e4
REAL_TIME_LAST_MS = 3.6e6
_SIDES = {"<": -1, ">": 1}  # see `Goal.side`


def read_plan(config: Config, stages: Stages) -> PlanRequest:
    """Validate the config of `plan`. The usual targets are also filled into `config`."""
    root = Section(config)
    if config.get("scenarios"):
        raise InputError("plan takes one scenario at a time.")
    (experiment,) = read_experiments(root, stages)
    source = experiment.source
    n_neurons = source.scenario.size
    backend = read_backend(root)
    lengths = read_lengths(root, source)
    epsilons = simulation.read_epsilons(root)
    usual_length = default_length(n_neurons)
    theory_length = root.read(
        "length", checks.integer, default=usual_length, low=MIN_THEORY_LENGTH, high=MAX_BINS
    )
    config["target"] = _read_targets(root, experiment)
    goals = {name: _goal(name, value, experiment) for name, value in config["target"].items()}

    # Theory answers for `correct` and `mse`, where it holds. A search answers for the rest.
    theory = None
    if _has_theory(experiment) and isinstance(source.scenario, Scenario):
        n_bytes = fit_bytes(n_neurons, theory_length, threads=4)
        checks.fits_in_memory(n_bytes, f"length={theory_length:,}", "Lower length.")
        theory = AnalyticRequest(
            scenario=source.scenario,
            dynamics=source.dynamics,
            baseline=source.baseline,
            lengths=lengths,
            epsilons=epsilons,
            target_correct=goals.pop("correct").value,
            target_mse=goals.pop("mse").value,
            length=theory_length,
            seed=source.seed,
            n_jobs=backend.n_jobs,
        )
    search = _read_search(root, experiment, tuple(goals.values()), lengths[0], epsilons)
    if search is not None:
        backend = _backend_within_memory(search, backend)

    request = PlanRequest(
        scenario=source.scenario.name,
        theory=theory,
        search=search,
        bin_ms=source.bin_ms,
        backend=backend,
        out=read_out(root, "plan"),
        figures=root.read("figures", checks.boolean),
        progress=root.read("progress", checks.boolean),
    )
    root.refuse_unread()
    return request


def _has_theory(experiment: Experiment) -> bool:
    """Return whether theory covers the experiment: the paper's model, estimator and rule."""
    source = experiment.source
    analysis = experiment.analysis
    targets = [estimator.settings.get("_target_") for estimator in experiment.estimators.values()]
    return (
        experiment.has_theory
        and source.scenario.size <= MAX_NEURONS
        and analysis.refit
        and analysis.baseline == any(source.baseline)
        and targets == ["simstudy.estimators.MaximumLikelihood"]
        and all(method.by_epsilon for method in experiment.methods)
    )


def _read_targets(root: Section, experiment: Experiment) -> Config:
    """Return the value to reach of each measure: the user's targets, or the usual ones."""
    targets = {name: value for name, value in root.section("target").items() if value is not None}
    if _has_theory(experiment):
        return USUAL_TARGETS | targets
    if targets:
        return targets
    if experiment.source.generator:
        return {"recall": USUAL_RECALL}
    return {"correct": USUAL_TARGETS["correct"]}


def _goal(measure: str, target: object, experiment: Experiment) -> Goal:
    """Check one target. It is a number, or text with its side, such as "<0.1" or ">=0.9"."""
    checks.choice("A target", measure, [*MEASURES, *experiment.measures])
    about = (
        MeasureInfo("measures", measure)
        if measure in experiment.measures
        else measure_info(measure)
    )
    side = about.better
    with_side = re.fullmatch(r"\s*(?P<sign>[<>])=?(?P<number>.*)", str(target), re.DOTALL)
    if with_side:
        side = _SIDES[with_side["sign"]]
        target = with_side["number"]
    value = checks.number(f"target.{measure}", target, low=about.low, high=about.high)
    return Goal(measure=measure, value=value, side=side)


def _read_search(
    root: Section,
    experiment: Experiment,
    goals: tuple[Goal, ...],
    first_length: int,
    epsilons: tuple[float, ...],
) -> SearchRequest | None:
    """Read `max_T` and `replicas`, and return the search, or None if there is no goal for one."""
    source = experiment.source
    usual_max_length = MAX_NEURON_BINS / source.scenario.size
    is_built_in_generator = source.generator is not None and source.generator.code is None
    if is_built_in_generator:
        first_length = max(first_length, int(REAL_TIME_FIRST_MS / source.bin_ms))
        usual_max_length = max(usual_max_length, REAL_TIME_LAST_MS / source.bin_ms)
    max_length = root.read(
        "max_T", checks.integer, default=int(usual_max_length), low=MIN_MAX_T, high=MAX_BINS
    )
    simulation.refuse_too_few_bins(source, max_length, "max_T")
    if source.n_merged > 1:
        first_length = max(first_length, MIN_MAX_T * source.n_merged)
    replicas = root.read_optional("replicas", checks.integer, low=2, high=MAX_REPLICAS)
    if not goals:
        return None
    return SearchRequest(
        experiment=experiment,
        epsilons=epsilons,
        goals=goals,
        first_length=min(first_length, max_length),
        max_length=max_length,
        replicas=replicas,
    )


def _backend_within_memory(search: SearchRequest, backend: Backend) -> Backend:
    """Return the backend with no more workers than the search's longest samples leave room for."""
    largest_job = Job(
        experiments=(search.experiment,),
        lengths=(search.max_length,),
        epsilons=search.epsilons,
        replicas=search.replicas or 1,
        target=None,
        swept={},
        settings={},
    )
    try:
        return within_memory((largest_job,), backend)
    except InputError as error:
        raise InputError(str(error).replace("Lower T", "Lower max_T")) from None
