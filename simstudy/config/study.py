"""Resolved configs to validated jobs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import simulation
from simstudy.config.backend import read_backend
from simstudy.config.compose import Composed, Composer
from simstudy.config.methods import pair_up, read_measures
from simstudy.config.override import TOKEN
from simstudy.config.section import Section, read_out
from simstudy.config.stages import Stages, entries, place
from simstudy.measures.known import KNOWN
from simstudy.methods.observed import Analysis
from simstudy.simulation.dynamics import BURN_IN, checked_baseline
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import MAX_REPLICAS, Backend, Job, Target
from simstudy.study.source import Source
from simstudy.study.storage.conflict import FREE_KEYS, flatten, is_under

_ONE_PER_COMMAND = ("out", "n_jobs", "backend", "figures", "progress", "replay", "points")


@dataclass(frozen=True)
class StudyRequest:
    jobs: tuple[Job, ...]
    backend: Backend
    out: Path
    figures: bool
    progress: bool
    replay: str | None


def read_study(composed: list[Composed], stages: Stages, command: str) -> StudyRequest:
    """Every job is checked before any starts."""
    for key in composed[0].swept:
        if is_under(key, _ONE_PER_COMMAND):
            raise InputError(
                f"{key} cannot be swept: a sweep has one folder and one pool of workers."
            )
    jobs = []
    for one in composed:
        try:
            jobs.append(_job(one, stages))
        except InputError as error:
            where = " ".join(f"{key}={value}" for key, value in one.swept.items())
            message = f"{error} (In the job {where}.)" if where else str(error)
            if one.point is not None and "integer" in str(error):
                message += ' For whole numbers, write "key=int(interval(low,high))".'
            raise InputError(message) from error.__cause__
    config = Section(composed[0].config)
    replay = config.get("replay")
    return StudyRequest(
        tuple(jobs),
        read_backend(config),
        read_out(config, command),
        checks.boolean(*config("figures")),
        checks.boolean(*config("progress")),
        None if replay is None else str(replay),
    )


def inert_keys(composer: Composer, jobs: tuple[Job, ...], stages: Stages) -> list[str]:
    """The keys with intervals that change nothing of what is computed, whatever the lists."""

    def identity(number: int, key: str, value: float) -> object:
        try:
            job = _job(composer.variant(number, key, value), stages)
        except InputError:
            return value  # unlike any other
        at_epsilon = any(method.by_epsilon for method in job.experiments[0].methods)
        return (
            [one.key for one in job.experiments],
            job.lengths,
            job.replicas,
            at_epsilon and job.epsilons,
        )

    firsts = [k for k, job in enumerate(jobs) if job.experiments[0].source.point == 0]
    return [
        key
        for key, interval in composer.intervals.items()
        for values in [
            [interval.rounded(one) for one in interval.at(np.linspace(0, 1, 3)).tolist()]
        ]
        if all(len({repr(identity(k, key, one)) for one in values}) == 1 for k in firsts)
    ]


def _job(composed: Composed, stages: Stages) -> Job:
    config = Section(composed.config)
    experiments = read_experiments(config, stages, composed.point)
    if clashing := experiments[0].measures.keys() & composed.swept.keys():
        raise InputError(f"measures.{min(clashing)} would clash with a swept key. Rename it.")
    job = Job(
        experiments,
        simulation.read_lengths(config),
        simulation.read_epsilons(config),
        checks.integer(*config("replicas"), high=MAX_REPLICAS),
        _target(config, experiments[0]),
        composed.swept,
        _settings(composed.config, experiments),
    )
    for key in _ONE_PER_COMMAND:
        config.get(key)
    config.close()
    return job


def read_experiments(
    config: Section, stages: Stages, point: int | None = None
) -> tuple[Experiment, ...]:
    """One per scenario."""
    model, fit = config.section("model"), config.section("fit")
    dynamics, fitted = simulation.read_dynamics(model), simulation.read_dynamics(model, fit)
    if fitted.memory > dynamics.memory + BURN_IN:
        raise InputError(f"fit.memory may exceed model.memory by at most {BURN_IN}. Lower it.")
    bin_ms, refit = checks.number(*model("bin_ms"), 0), checks.boolean(*fit("refit"))
    generator = simulation.read_generator(config, stages, bin_ms)
    estimators, selectors = stages.several(config, "estimator"), stages.several(config, "selector")
    methods, measures = pair_up(estimators, selectors, refit), read_measures(config, stages)
    at_epsilon = measures and any(method.by_epsilon for method in methods)
    epsilons = simulation.read_epsilons(config) if at_epsilon else ()
    seed, faults = checks.integer(*config("seed"), 0), simulation.read_faults(config)

    experiments = []
    for key, entry in entries(config, "scenario").items():
        scenario = simulation.read_scenario(Section(entry, place("scenario", key)), stages)
        baseline = checked_baseline(*model("baseline"), scenario.size)
        hidden = simulation.read_hidden(fit("hidden")[1], scenario.size)
        source = Source(
            scenario,
            seed,
            dynamics,
            baseline,
            hidden,
            fitted.memory,
            generator,
            faults,
            bin_ms,
            point,
        )
        fit_baseline = checks.boolean("fit.baseline", fit.get("baseline", any(baseline)))
        analysis = Analysis(fitted, fit_baseline, refit)
        experiments.append(
            Experiment(source, analysis, estimators, selectors, methods, measures, epsilons)
        )
    if len({one.source.scenario.name for one in experiments}) < len(experiments):
        raise InputError("Two scenarios have the same name. Give each its own.")
    model.close()
    fit.close()
    return tuple(experiments)


def _settings(config: Config, experiments: tuple[Experiment, ...]) -> Config:
    """Keys that are switched off are left out, as they are from what format 1 stored."""
    settings = dict(flatten({k: v for k, v in config.items() if k not in FREE_KEYS}))
    for key, experiment in zip(entries(Section(config), "scenario"), experiments, strict=True):
        where, scenario = place("scenario", key), experiment.source.scenario
        settings[f"{where}.name"] = scenario.name
        for source in {f"{where}.path", f"{where}.weights"} & settings.keys():
            if isinstance(scenario, Scenario):
                settings[source] = f"the matrix {scenario.digest[:8]}"
        if settings.get(f"{where}.distribution") == "constant":
            del settings[f"{where}.distribution"]
            settings.pop(f"{where}.spread", None)
    return {
        key: value
        for key, value in settings.items()
        if (value or not (key.startswith("observe.") or key.endswith(".redraw")))
        and (key, value) != ("generator.name", "chain")
        and not key.endswith(TOKEN)
    }


def _target(config: Section, experiment: Experiment) -> Target | None:
    measure = checks.choice(*config("target_measure"), [*KNOWN, *experiment.measures])
    cap = checks.integer(*config("max_replicas"), high=MAX_REPLICAS)
    if config.get("target_mcse") is None:
        return None
    return Target(checks.number(*config("target_mcse"), 0), measure, cap)
