"""What a study computes, as validated values. A run is one job, and a sweep is many."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy.model.settings import BURN_IN, Dynamics
from simstudy.scenario.network import Scenario

MAX_REPLICAS = 10_000_000
TARGET_MEASURES = (
    "correct",
    "false_positive_rate",
    "false_negative_rate",
    "mcc",
    "distance",
    "squared_distance",
    "mse",
    "bias",
    "coverage",
)


@dataclass(frozen=True)
class Plugin:
    """An estimator or a selector. One read back from a folder has no instance, and needs none."""

    name: str
    settings: dict[str, Any]
    instance: Any = field(default=None, compare=False)


@dataclass(frozen=True)
class Method:
    estimator: str
    selector: str
    by_epsilon: bool  # the paper's rule, which is applied to the stored d when tables are made


@dataclass(frozen=True)
class Analysis:
    """How samples are fitted, which may differ from how they were simulated."""

    dynamics: Dynamics
    baseline: bool
    refit: bool


@dataclass(frozen=True)
class Target:
    mcse: float
    measure: str
    max_replicas: int


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides a replica's numbers, besides T and the replica's index."""

    scenario: Scenario
    seed: int
    dynamics: Dynamics
    baseline: tuple[float, ...]
    hidden: tuple[int, ...]  # counting from 0
    analysis: Analysis
    estimators: tuple[Plugin, ...]
    selectors: tuple[Plugin, ...]
    methods: tuple[Method, ...]

    def describe(self) -> dict[str, Any]:
        """Stored in the manifest and hashed into file names: a change here needs a migration."""
        return {
            "name": self.scenario.name,
            "network": self.scenario.digest,
            "scale": self.scenario.scale,
            "seed": self.seed,
            "dynamics": asdict(self.dynamics),
            "baseline": self.baseline,
            "hidden": self.hidden,
            "analysis": asdict(self.analysis),
            "estimators": [[one.name, one.settings] for one in self.estimators],
            "selectors": [[one.name, one.settings] for one in self.selectors],
            "methods": [asdict(method) for method in self.methods],
        }

    @classmethod
    def restore(cls, stored: dict[str, Any], networks: dict[str, Any]) -> "Experiment":
        analysis = stored["analysis"]
        return cls(
            Scenario(stored["name"], np.array(networks[stored["network"]], float), stored["scale"]),
            stored["seed"],
            Dynamics(**stored["dynamics"]),
            tuple(stored["baseline"]),
            tuple(stored["hidden"]),
            Analysis(Dynamics(**analysis["dynamics"]), analysis["baseline"], analysis["refit"]),
            tuple(Plugin(*one) for one in stored["estimators"]),
            tuple(Plugin(*one) for one in stored["selectors"]),
            tuple(Method(**method) for method in stored["methods"]),
        )

    @cached_property
    def key(self) -> str:
        text = json.dumps(self.describe(), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def lead(self) -> int:
        """Bins simulated before the scored ones: the burn-in and the past."""
        return BURN_IN + self.dynamics.memory

    @cached_property
    def observed(self) -> ndarray:
        return np.delete(np.arange(len(self.scenario.matrix)), list(self.hidden))

    @cached_property
    def pairs(self) -> tuple[ndarray, ndarray]:
        """(pre, post) as positions among the observed neurons, in the paper's order."""
        post, pre = np.nonzero(~np.eye(len(self.observed), dtype=bool))
        return pre, post

    @cached_property
    def pair_columns(self) -> dict[str, ndarray]:
        """Each pair's neurons, numbered from 1 in the whole network, and its true weight."""
        pre, post = (self.observed[side] for side in self.pairs)
        return {"pre": pre + 1, "post": post + 1, "weight": self.scenario.weights[pre, post]}

    @property
    def well_specified(self) -> bool:
        same_baseline = self.analysis.baseline or not any(self.baseline)
        return self.analysis.dynamics == self.dynamics and same_baseline and not self.hidden


@dataclass(frozen=True)
class Job:
    experiments: tuple[Experiment, ...]  # one per scenario
    lengths: tuple[int, ...]  # T
    epsilons: tuple[float, ...]
    replicas: int
    target: Target | None
    swept: dict[str, Any]  # this job's value of each swept key
    settings: dict[str, Any]  # by config key, what a later run in the folder must keep

    def describe(self) -> dict[str, Any]:
        return {
            "experiments": [experiment.describe() for experiment in self.experiments],
            "T": self.lengths,
            "epsilon": self.epsilons,
            "replicas": self.replicas,
            "target": self.target and asdict(self.target),
            "swept": self.swept,
            "settings": self.settings,
        }

    @classmethod
    def restore(cls, stored: dict[str, Any], networks: dict[str, Any]) -> "Job":
        return cls(
            tuple(Experiment.restore(one, networks) for one in stored["experiments"]),
            tuple(stored["T"]),
            tuple(stored["epsilon"]),
            stored["replicas"],
            stored["target"] and Target(**stored["target"]),
            stored["swept"],
            stored["settings"],
        )


@dataclass(frozen=True)
class Cell:
    """One scenario at one T: the unit over which replicas are averaged."""

    job: Job
    experiment: Experiment
    n_bins: int

    @property
    def name(self) -> str:
        """Jobs that differ only in epsilon or replicas have equal names, and share replicas."""
        return cell_name(self.experiment, self.n_bins)


def cell_name(experiment: Experiment, n_bins: int) -> str:
    return f"{experiment.key}-T{n_bins}"


def cells_of(jobs: tuple[Job, ...]) -> list[Cell]:
    return [
        Cell(job, experiment, n_bins)
        for job in jobs
        for experiment in job.experiments
        for n_bins in job.lengths
    ]


@dataclass(frozen=True)
class Backend:
    name: str = "local"
    n_jobs: int = 1
    workers: str = "auto"  # of the local back end: threads, processes or auto
    address: str | None = None
    timeout: float = 30.0
