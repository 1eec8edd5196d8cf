"""A resolved config to a validated job."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli.compose import Composed
from simstudy.cli.method_config import entries, pair_up, read_plugins
from simstudy.cli.network_config import read_dynamics, read_epsilons, read_lengths, read_scenario
from simstudy.cli.section import Section, read_out
from simstudy.errors import InputError
from simstudy.model.settings import BURN_IN, checked_baseline
from simstudy.scenario.network import Scenario
from simstudy.study.manifest import FREE_KEYS, flatten, is_under
from simstudy.study.spec import (
    MAX_REPLICAS,
    TARGET_MEASURES,
    Analysis,
    Backend,
    Experiment,
    Job,
    Target,
)

_ONE_PER_COMMAND = ("out", "n_jobs", "backend", "figures", "progress", "replay")


@dataclass(frozen=True)
class StudyRequest:
    jobs: tuple[Job, ...]
    backend: Backend
    out: Path
    figures: bool
    progress: bool
    replay: str | None


def read_study(composed: list[Composed], command: str) -> StudyRequest:
    """Every job is checked before any starts."""
    for key in composed[0].swept:
        if is_under(key, _ONE_PER_COMMAND):
            raise InputError(
                f"{key} cannot be swept: a sweep has one folder and one pool of workers."
            )
    files: dict[Any, Any] = {}
    jobs = []
    for one in composed:
        try:
            jobs.append(_job(one, files))
        except InputError as error:
            where = " ".join(f"{key}={value}" for key, value in one.swept.items())
            raise InputError(f"{error} (In the job {where}.)" if where else str(error)) from None
    config = Section(composed[0].config)
    replay = config.get("replay")
    return StudyRequest(
        tuple(jobs),
        _backend(config),
        read_out(config, command),
        checks.boolean(*config("figures")),
        checks.boolean(*config("progress")),
        None if replay is None else str(replay),
    )


def _job(composed: Composed, files: dict[Any, Any]) -> Job:
    config = Section(composed.config)
    model, fit = config.section("model"), config.section("fit")
    dynamics, fitted = read_dynamics(model), read_dynamics(model, fit)
    if fitted.memory > dynamics.memory + BURN_IN:
        raise InputError(f"fit.memory may exceed model.memory by at most {BURN_IN}. Lower it.")
    estimators, selectors = read_plugins(config, "estimator"), read_plugins(config, "selector")
    refit = checks.boolean(*fit("refit"))
    methods = pair_up(estimators, selectors, refit)
    seed = checks.integer(*config("seed"), 0)

    settings = dict(flatten({k: v for k, v in composed.config.items() if k not in FREE_KEYS}))
    experiments = []
    for key, entry in entries(config, "scenario").items():
        where = "scenario" if key is None else f"scenarios.{key}"
        scenario = read_scenario(Section(entry, where), files)
        for source in {f"{where}.path", f"{where}.weights"} & settings.keys():
            settings[source] = f"the matrix {scenario.digest[:8]}"
        baseline = checked_baseline(*model("baseline"), len(scenario.matrix))
        fit_baseline = checks.boolean("fit.baseline", fit.get("baseline", any(baseline)))
        analysis = Analysis(fitted, fit_baseline, refit)
        hidden = _hidden(fit("hidden")[1], scenario)
        experiments.append(
            Experiment(
                scenario, seed, dynamics, baseline, hidden, analysis, estimators, selectors, methods
            )
        )
    if len({one.scenario.name for one in experiments}) < len(experiments):
        raise InputError("Two scenarios have the same name. Give each its own.")

    replicas = checks.integer(*config("replicas"), high=MAX_REPLICAS)
    lengths, epsilons = read_lengths(config), read_epsilons(config)
    target = _target(config)
    for key in _ONE_PER_COMMAND:
        config.get(key)
    for section in (model, fit, config):
        section.close()
    return Job(tuple(experiments), lengths, epsilons, replicas, target, composed.swept, settings)


def _hidden(value: object, scenario: Scenario) -> tuple[int, ...]:
    size = len(scenario.matrix)
    if isinstance(value, list):
        hidden = {checks.integer("fit.hidden", one, high=size) - 1 for one in value}
    else:
        hidden = set(range(size - checks.integer("fit.hidden", value, 0, size), size))
    if size - len(hidden) < 2:
        raise InputError(f"fit.hidden leaves fewer than 2 of {size} neurons. Hide fewer.")
    return tuple(sorted(hidden))


def _target(config: Section) -> Target | None:
    measure = checks.choice(*config("target_measure"), TARGET_MEASURES)
    cap = checks.integer(*config("max_replicas"), high=MAX_REPLICAS)
    if config.get("target_mcse") is None:
        return None
    return Target(checks.number(*config("target_mcse"), 0), measure, cap)


def _backend(config: Section) -> Backend:
    backend = config.section("backend")
    address = backend.get("address")
    result = Backend(
        checks.choice(*backend("name"), ("local", "dask")),
        checks.workers(*config("n_jobs")),
        checks.choice(
            "backend.workers", backend.get("workers", "auto"), ("auto", "threads", "processes")
        ),
        None if address is None else str(address),
        checks.number("backend.timeout", backend.get("timeout", Backend.timeout), 0),
    )
    backend.close()
    return result
