"""What a study is asked for, as validated values. A run is one job, and a sweep is many."""

import re
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.parameters import as_call
from simstudy._support.plugins.plugin import short_hash
from simstudy.study.experiment import Experiment

MAX_REPLICAS = 10_000_000
MAX_SLURM_JOBS = 1000
MAX_SLURM_CORES = 1024  # per job


@dataclass(frozen=True)
class Target:
    """Add replicas until `measure` has this Monte Carlo error, or there are `max_replicas`."""

    mcse: float
    measure: str
    max_replicas: int
    # The stopping rule, which `aggregator.precision` describes. A folder is read under the rule
    # that it ran under, or it would seem to have too few replicas or too many.
    rule: int = 2


@dataclass(frozen=True)
class Job:
    """One combination of swept values."""

    experiments: tuple[Experiment, ...]  # one per scenario
    lengths: tuple[int, ...]  # T
    epsilons: tuple[float, ...]
    replicas: int
    target: Target | None
    swept: Config  # this job's value of each swept key
    settings: Config  # by config key, what a later run in the folder must keep
    control_variates: bool = False  # whether they are asked for; some experiments can have none
    tune_by: str = "mcc"  # the measure by which candidates are chosen

    def describe(self) -> dict[str, Any]:
        """Return what the manifest stores."""
        return {
            "experiments": [experiment.describe() for experiment in self.experiments],
            "T": self.lengths,
            "epsilon": self.epsilons,
            "replicas": self.replicas,
            "target": self.target and asdict(self.target),
            "swept": self.swept,
            "settings": self.settings,
            "control_variates": self.control_variates,
            "tune_by": self.tune_by,
        }

    @classmethod
    def restore(cls, stored: dict[str, Any], matrices: dict[str, ndarray]) -> "Job":
        """Read back a description. `matrices` are the networks, by digest."""
        bin_ms = float(stored["settings"].get("model.bin_ms", 1))
        return cls(
            experiments=tuple(
                Experiment.restore(entry, matrices, bin_ms) for entry in stored["experiments"]
            ),
            lengths=tuple(stored["T"]),
            epsilons=tuple(stored["epsilon"]),
            replicas=stored["replicas"],
            target=stored["target"] and Target(**({"rule": 1} | stored["target"])),
            swept=stored["swept"],
            settings=stored["settings"],
            control_variates=stored.get("control_variates", False),
            tune_by=stored.get("tune_by", "mcc"),
        )


@dataclass(frozen=True)
class Cell:
    """One experiment at one T. Every mean in the tables is over the replicas of a cell."""

    job: Job
    experiment: Experiment
    n_bins: int

    @property
    def name(self) -> str:
        """The start of its files' names. Jobs that differ only in epsilon or replicas share it."""
        return cell_name(self.experiment, self.n_bins)

    @property
    def replay_name(self) -> str:
        """A name that stays when a plug-in's code is edited, as it is while it is debugged."""
        settings = [plugin.describe()[:2] for _, plugin in self.experiment.plugins()]
        key = short_hash([self.labels, self.experiment.source.seed, settings])
        return f"{key}-T{self.n_bins}"

    @property
    def labels(self) -> Config:
        """The columns that name it in every table."""
        scenario = self.experiment.source.scenario.name
        return {**self.job.swept, "scenario": scenario, "T": self.n_bins}


def cell_name(experiment: Experiment, n_bins: int) -> str:
    return f"{experiment.key}-T{n_bins}"


def cells_of(jobs: tuple[Job, ...]) -> list[Cell]:
    """Return the jobs' cells, in the order of the tables."""
    return [
        Cell(job, experiment, n_bins)
        for job in jobs
        for experiment in job.experiments
        for n_bins in job.lengths
    ]


def users_parameters(jobs: tuple[Job, ...]) -> dict[str, list[str]]:
    """Return how each of the user's objects was set, such as {"selector mine": ["Mine(c=1)"]}."""
    calls: dict[str, dict[str, None]] = defaultdict(dict)
    for job in jobs:
        for experiment in job.experiments:
            for stage, plugin in experiment.users_plugins():
                calls[f"{stage} {plugin.name}"][as_call(plugin.instance)] = None
    return {name: list(distinct) for name, distinct in calls.items()}


def _text_like(
    key: str, value: object, pattern: str = r"[\w.,@:-]+", example: str = "one name"
) -> str:
    """Return the value as text, which must match the pattern."""
    if not re.fullmatch(pattern, str(value)):
        raise InputError(f"{key} must look like {example}, not {value!r}.")
    return str(value)


def _lines(key: str, value: object) -> tuple[str, ...]:
    """Return one line, or a list of them, as a tuple of text."""
    lines = value if isinstance(value, list | tuple) else [value]
    return tuple(str(line) for line in lines)


@dataclass(frozen=True)
class Slurm:
    """The Slurm jobs to ask for. conf/backend/slurm.yaml explains each field."""

    jobs: int = checks.field(checks.REQUIRED, checks.integer, high=MAX_SLURM_JOBS)
    cores: int = checks.field(checks.REQUIRED, checks.integer, high=MAX_SLURM_CORES)
    memory: str = checks.field(
        checks.REQUIRED, _text_like, pattern=r"(?i)\d+(\.\d+)? ?[MGT](i?B)?", example="16GB"
    )
    walltime: str = checks.field(
        checks.REQUIRED,
        _text_like,
        pattern=r"(\d+-)?\d+(:\d\d){0,2}",
        example="01:00:00, or minutes",
    )
    queue: str | None = checks.field(None, _text_like)
    account: str | None = checks.field(None, _text_like)
    interface: str | None = checks.field(None, _text_like)
    directives: tuple[str, ...] = checks.field((), _lines)
    prologue: tuple[str, ...] = checks.field((), _lines)

    @property
    def bytes_per_worker(self) -> float:
        """A job's memory, shared among its cores. As in Dask, GB is 10**9 and GiB is 2**30."""
        number = self.memory.upper().rstrip("MGTIB ")
        unit = self.memory.upper().removeprefix(number).strip()
        base = 1024 if "I" in unit else 1000
        return float(number) * base ** (2 + "MGT".index(unit[0])) / self.cores


@dataclass(frozen=True)
class Backend:
    """Where replicas run."""

    name: str = "local"
    n_jobs: int = 1
    workers: str = checks.field("auto", checks.choice, options=("auto", "threads", "processes"))
    address: str | None = None
    timeout: float = checks.field(30.0, checks.number, low=0)
    slurm: Slurm | None = None

    @property
    def is_on_this_machine(self) -> bool:
        """Whether the replicas share this machine's memory and compiled kernels."""
        return not (self.address or self.slurm)
