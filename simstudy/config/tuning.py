"""Read the keys `tune` and `tune_by`: the candidate values of each method's parameters."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.keys import flatten
from simstudy._support.plugins.catalogue import Config, options
from simstudy.config import simulation
from simstudy.config.methods import checked_measure
from simstudy.config.override import Override, distinct
from simstudy.config.section import Section
from simstudy.config.stages import Stages
from simstudy.measures.known import MEASURES
from simstudy.methods.observed import Analysis
from simstudy.simulation.observation.merging import merged_dynamics
from simstudy.study.experiment import Candidate, Experiment, Method
from simstudy.study.jobs import Job

MAX_CANDIDATES = 200  # of one method
FIT_KEYS = ("leak", "leak_base", "tau_ms", "baseline")  # the others would change the sample


def read_tune_by(root: Section, experiment: Experiment) -> str:
    """Read the measure by which candidates are chosen."""
    measure = root.read("tune_by", checked_measure, experiment.measures)
    if measure in MEASURES and MEASURES[measure].table != "identification":
        raise InputError(f"tune_by={measure} is no measure of a graph. Use one such as mcc.")
    return measure


def with_candidates(root: Section, stages: Stages, experiment: Experiment) -> Experiment:
    """Return the experiment with the candidates of its methods."""
    grids = {name: grid for name, grid in root.section("tune", optional=True).items() if grid}
    epsilons = simulation.read_epsilons(root)
    candidates = {}
    for method in experiment.methods:
        name = method.selector
        has_own_grid = bool(grids) and method.by_epsilon and len(epsilons) > 1
        if name not in grids and not has_own_grid:
            continue
        implied = {"epsilon": list(epsilons)} if method.by_epsilon else {}
        for values in _combinations(f"tune.{name}", grids.get(name, {}), implied):
            label = ", ".join(f"{key}={value}" for key, value in values.items())
            try:
                candidate = _candidate(root, stages, experiment, method, values)
            except InputError as error:
                raise InputError(f"tune.{name} with {label}: {error}") from error.__cause__
            candidates[replace(method, by_epsilon=False, candidate=label)] = candidate
    return replace(experiment, candidates=candidates)


def _combinations(key: str, given: Any, implied: Config) -> Iterator[Config]:
    """Yield every combination of the values in a grid, or in each of a list of grids."""
    grids = given if isinstance(given, list) else [given]
    if not all(isinstance(grid, dict) for grid in grids):
        raise InputError(f'{key} must map parameters to their values, as in "{key}.c=[0.1,1]".')
    n_candidates = 0
    for grid in grids:
        lists = {
            name: distinct(values if isinstance(values, list) else [values])
            for name, values in (implied | dict(flatten(grid))).items()
        }
        size = math.prod(map(len, lists.values())) if lists else 0
        n_candidates += size
        if not size or n_candidates > MAX_CANDIDATES:
            raise InputError(f"{key} must give 1 to {MAX_CANDIDATES} candidates. Change its lists.")
        for values in itertools.product(*lists.values()):
            yield dict(zip(lists, values, strict=True))


def _candidate(
    root: Section, stages: Stages, experiment: Experiment, method: Method, values: Config
) -> Candidate:
    """Return a method's selector with these values. Those under `fit` change its regression."""
    own = {key: value for key, value in values.items() if not key.startswith("fit.")}
    of_fit = {key.removeprefix("fit."): values[key] for key in values.keys() - own.keys()}
    selector, analysis = experiment.selectors[method.selector], experiment.analysis
    if of_fit and method.on_spikes:
        raise InputError(f"{method.selector} reads no fit. Tune its own parameters.")
    for key in of_fit:
        checks.choice("A key of the fit", key, FIT_KEYS)
    if of_fit:
        fit = Section(root.required("fit") | of_fit, "fit")
        dynamics = simulation.read_dynamics(root.section("model"), fit)
        baseline = checks.boolean("fit.baseline", of_fit.get("baseline", analysis.baseline))
        merged = merged_dynamics(dynamics, experiment.source.n_merged)
        analysis = Analysis(merged, baseline, analysis.refit)
    return Candidate(stages.variant(selector, own), analysis)


def refuse_absent_methods(
    overrides: Sequence[Override], config: Config, jobs: Sequence[Job]
) -> None:
    """Refuse a grid for a method that no job has, unless a preset has it for a built-in one."""
    present = dict.fromkeys(name for job in jobs for name in job.experiments[0].selectors)
    given = {override.key.split(".")[1] for override in overrides if override.key[:5] == "tune."}
    for name, grid in (config.get("tune") or {}).items():
        if grid and name not in present and (name in given or name not in options("selector")):
            raise InputError(f"tune.{name} names no selector here. Use {', '.join(present)}.")
