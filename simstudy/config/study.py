"""Read the resolved configs of `run` or `paper` into validated jobs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.keys import FREE_KEYS, flatten, is_under
from simstudy._support.plugins.catalogue import Config
from simstudy.config import simulation, tuning
from simstudy.config.columns import refuse_clashes
from simstudy.config.compose import ComposedJob, Composer
from simstudy.config.lengths import read_lengths
from simstudy.config.methods import checked_measure, pair_methods, read_measures
from simstudy.config.override import STUDY_KEYS, TOKEN
from simstudy.config.section import Section, read_out
from simstudy.config.stages import Stages, entries, entry_key
from simstudy.methods.observed import Analysis
from simstudy.simulation.dynamics import BURN_IN, checked_baseline
from simstudy.simulation.networks.scenario import Scenario
from simstudy.simulation.observation.merging import merged_dynamics
from simstudy.simulation.rates import refuse_stuck_chain
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import MAX_REPLICAS, Backend, Job, Slurm, Target
from simstudy.study.source import CHAIN_DEFAULTS, Source


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    """The validated config of `run` or `paper`. conf/run.yaml and its includes explain the keys."""

    jobs: tuple[Job, ...]
    backend: Backend
    out: Path
    figures: bool
    progress: bool
    replay: str | None


def read_study(composed: list[ComposedJob], stages: Stages, command: str) -> StudyRequest:
    """Validate every job's config, so that no job starts before all are known to be good."""
    for key in composed[0].swept:
        if is_under(key, STUDY_KEYS):
            raise InputError(
                f"{key} cannot be swept: a sweep has one folder and one pool of workers."
            )
    jobs = []
    for composed_job in composed:
        try:
            jobs.append(_read_job(composed_job, stages))
        except InputError as error:
            raise InputError(_message_in_job(error, composed_job)) from error.__cause__
    root = Section(composed[0].config)
    replay = root.get("replay")
    return StudyRequest(
        jobs=tuple(jobs),
        backend=read_backend(root),
        out=read_out(root, command),
        figures=root.read("figures", checks.boolean),
        progress=root.read("progress", checks.boolean),
        replay=None if replay is None else str(replay),
    )


def read_backend(root: Section) -> Backend:
    """Read `n_jobs` and the section `backend`, which say where replicas run."""
    section = root.section("backend")
    name = section.read("name", checks.choice, ("local", "dask", "slurm"))
    address = section.get("address")
    backend = Backend(
        name=name,
        n_jobs=root.read("n_jobs", checks.workers),
        address=None if address is None else str(address),
        slurm=Slurm(**section.read_declared(Slurm)) if name == "slurm" else None,
        **section.read_declared(Backend),
    )
    section.refuse_unread()
    return backend


def _message_in_job(error: InputError, job: ComposedJob) -> str:
    """Return the error's message, and in which job of a sweep it arose."""
    message = f"{job.row.where}: {error}" if job.row else str(error)
    if job.swept:
        labels = " ".join(f"{key}={value}" for key, value in job.swept.items() if value is not None)
        message += f" (In the job {labels}.)"
    if job.point is not None and "integer" in str(error):
        message += ' For whole numbers, write "key=int(interval(low,high))".'
    return message


def _read_job(composed: ComposedJob, stages: Stages) -> Job:
    root = Section(composed.config)
    experiments = read_experiments(root, stages, composed.point)
    refuse_clashes(composed.swept, experiments[0].measures)
    control_variates = root.read("control_variates", checks.boolean)
    if control_variates:
        experiments = tuple(
            replace(one, has_controls=not one.source.why_no_controls) for one in experiments
        )
    experiments = tuple(tuning.with_candidates(root, stages, one) for one in experiments)
    job = Job(
        experiments=experiments,
        lengths=read_lengths(root, experiments[0].source),
        epsilons=simulation.read_epsilons(root),
        replicas=root.read("replicas", checks.integer, high=MAX_REPLICAS),
        target=_read_target(root, experiments[0]),
        swept=composed.swept,
        settings=_values_to_keep(composed.config, experiments),
        control_variates=control_variates,
        tune_by=tuning.read_tune_by(root, experiments[0]),
    )
    simulation.refuse_too_few_bins(experiments[0].source, min(job.lengths))
    root.skip(*STUDY_KEYS)
    root.refuse_unread()
    return job


def read_experiments(
    root: Section, stages: Stages, point: int | None = None
) -> tuple[Experiment, ...]:
    """Read a job's experiments, one per scenario. `point` is the job's, in an exploration."""
    model = root.section("model")
    fit = root.section("fit")
    dynamics = simulation.read_dynamics(model)
    fit_dynamics = simulation.read_dynamics(model, fit)
    if fit_dynamics.memory > dynamics.memory + BURN_IN:
        raise InputError(f"fit.memory may exceed model.memory by at most {BURN_IN}. Lower it.")
    bin_ms = model.read("bin_ms", checks.number, low=0)
    refit = fit.read("refit", checks.boolean)

    generator = simulation.read_generator(root, stages, bin_ms)
    estimators = stages.plugins(root, "estimator")
    selectors = stages.plugins(root, "selector")
    methods = pair_methods(estimators, selectors, refit)
    measures = read_measures(root, stages)
    # Epsilon decides a replica's numbers only where a user's measure sees the paper's rule.
    epsilons: tuple[float, ...] = ()
    if measures and any(method.by_epsilon for method in methods):
        epsilons = simulation.read_epsilons(root)
    seed = root.read("seed", checks.integer, low=0)
    faults = simulation.read_faults(root)  # observe.missed and the rest of `observe`
    n_merged = simulation.read_merging(root, bin_ms, fit_dynamics.memory)
    chain_keys = simulation.read_chain_keys(model, bin_ms)

    experiments = []
    for key, entry in entries(root, "scenario").items():
        scenario = simulation.read_scenario(Section(entry, entry_key("scenario", key)), stages)
        source = Source(
            scenario=scenario,
            seed=seed,
            dynamics=dynamics,
            baseline=model.read("baseline", checked_baseline, scenario.size),
            hidden=simulation.read_hidden(fit, scenario.size),
            memory=fit_dynamics.memory,
            generator=generator,
            faults=faults,
            bin_ms=bin_ms,
            point=point,
            n_merged=n_merged,
            **({} if generator else chain_keys),
        )
        refuse_stuck_chain(source.rate, source.baseline, "model.")
        fit_baseline = fit.read("baseline", checks.boolean, default=source.needs_intercept)
        experiment = Experiment(
            source=source,
            analysis=Analysis(merged_dynamics(fit_dynamics, n_merged), fit_baseline, refit),
            estimators=estimators,
            selectors=selectors,
            methods=methods,
            measures=measures,
            epsilons=epsilons,
        )
        experiments.append(experiment)
    if len({experiment.source.scenario.name for experiment in experiments}) < len(experiments):
        raise InputError("Two scenarios have the same name. Give each its own.")
    model.refuse_unread()
    fit.refuse_unread()
    return tuple(experiments)


def _read_target(root: Section, experiment: Experiment) -> Target | None:
    """Read the precision up to which replicas are added, or return None if none is asked for."""
    measure = root.read("target_measure", checked_measure, experiment.measures)
    max_replicas = root.read("max_replicas", checks.integer, high=MAX_REPLICAS)
    mcse = root.read_optional("target_mcse", checks.number, low=0)
    if mcse is None:
        return None
    return Target(mcse=mcse, measure=measure, max_replicas=max_replicas)


def _values_to_keep(config: Config, experiments: tuple[Experiment, ...]) -> Config:
    """Return, by dotted key, the values that a later run in the same folder must keep.

    Keys that are switched off are left out, as they are from what format 1 stored.
    """
    values = dict(flatten({key: value for key, value in config.items() if key not in FREE_KEYS}))
    for key, experiment in zip(entries(Section(config), "scenario"), experiments, strict=True):
        prefix = entry_key("scenario", key)
        scenario = experiment.source.scenario
        values[f"{prefix}.name"] = scenario.name
        # A matrix is known by its content, wherever it came from.
        for matrix_key in (f"{prefix}.path", f"{prefix}.weights"):
            if matrix_key in values and isinstance(scenario, Scenario):
                values[matrix_key] = f"the matrix {scenario.digest[:8]}"
        if values.get(f"{prefix}.distribution") == "constant":
            del values[f"{prefix}.distribution"]
            values.pop(f"{prefix}.spread", None)
    return {
        key: value
        for key, value in values.items()
        if not _is_switched_off(key, value) and TOKEN not in key
    }


def _is_switched_off(key: str, value: object) -> bool:
    if key in CHAIN_DEFAULTS:
        return value == CHAIN_DEFAULTS[key]
    if key.startswith("observe.") or key.endswith(".redraw"):
        return not value
    return key == "generator.name" and value == "chain"


def inert_keys(composer: Composer, jobs: tuple[Job, ...], stages: Stages) -> list[str]:
    """Return the keys with intervals whose value changes nothing, and the chain's unused keys.

    Each interval is tried at both ends and in the middle. This is done in every job of
    the first point, and so with every combination of the listed values.
    """
    first_point_jobs = [
        number for number, job in enumerate(jobs) if job.experiments[0].source.point == 0
    ]
    inert = simulation.unused_chain_keys(jobs)
    for key, interval in composer.intervals.items():
        values = [interval.rounded(value) for value in interval.at(np.linspace(0, 1, 3)).tolist()]
        if not any(_matters(composer, stages, number, key, values) for number in first_point_jobs):
            inert.append(key)
    return inert


def _matters(
    composer: Composer, stages: Stages, job_number: int, key: str, values: list[float]
) -> bool:
    """Return whether a job computes different things at these values of the key."""
    outcomes: set[object] = set()
    for value in values:
        try:
            job = _read_job(composer.variant(job_number, key, value), stages)
        except InputError:
            outcomes.add(value)  # a value that is refused is unlike any other
            continue
        experiment_keys = tuple(experiment.key for experiment in job.experiments)
        uses_epsilon = any(method.by_epsilon for method in job.experiments[0].methods)
        epsilons = job.epsilons if uses_epsilon else None
        outcomes.add((experiment_keys, job.lengths, job.replicas, epsilons))
    return len(outcomes) > 1
