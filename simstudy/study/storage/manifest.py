"""What a study's folder says it holds."""

import os
import sys
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from simstudy._support import shell
from simstudy._support.errors import InputError
from simstudy._support.files.folder import (
    damaged_manifest,
    installed_versions,
    read_manifest,
    write_manifest,
)
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT
from simstudy.measures.known import MEASURES
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.design import Design
from simstudy.study.experiment import Experiment
from simstudy.study.exploration.design import Interval
from simstudy.study.jobs import Job
from simstudy.study.question import Question

KIND = "study"


@dataclass(frozen=True)
class Tied:
    """The keys that vary together with others, and so are not crossed with them."""

    columns: tuple[str, ...] = ()  # of the table of conditions
    derived: tuple[str, ...] = ()  # by a formula, or as T is from duration_s

    def joined(self, columns: Iterable[str] = (), derived: Iterable[str] = ()) -> "Tied":
        """Return these keys together with more."""
        return Tied(
            tuple(dict.fromkeys([*self.columns, *columns])),
            tuple(dict.fromkeys([*self.derived, *derived])),
        )

    @classmethod
    def restore(cls, stored: Config | None) -> "Tied":
        """Read back what a manifest or a stored config has, if anything."""
        try:
            return cls().joined(**stored or {})
        except TypeError:
            raise InputError("The key tied is simstudy's own, and is damaged. Remove it.") from None


@dataclass(kw_only=True)
class Manifest:
    """The content of manifest.json."""

    command: str  # "run" or "paper"
    command_line: str
    jobs: tuple[Job, ...]
    earlier: tuple[Experiment, ...] = ()  # of former commands, whose replicas are still stored
    intervals: dict[str, Interval] = field(default_factory=dict)
    inert: list[str] = field(default_factory=list)  # of those keys, the ones that change nothing
    tied: Tied = Tied()
    design: Design
    parameters: dict[str, list[str]] = field(default_factory=dict)  # of users' objects, by name
    views: dict[str, Config] = field(default_factory=dict)  # the user's tables and figures, by name
    questions: tuple[Question, ...] = ()  # which the report answers first
    timings: Config = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=installed_versions)

    @property
    def current(self) -> tuple[Experiment, ...]:
        """The experiments of the latest command."""
        return tuple(experiment for job in self.jobs for experiment in job.experiments)

    @property
    def swept(self) -> list[str]:
        """The swept keys, each of which is a column of every table."""
        return list(self.jobs[0].swept)

    @property
    def rank_by(self) -> str | None:
        """The measure by which a question asks to rank the methods in each setting, if any."""
        return next((question.rank_by for question in self.questions if question.rank_by), None)

    @property
    def tuned_rank_by(self) -> str:
        """The measure by which tuned methods are ranked. A user's has no known direction."""
        tune_by = self.jobs[0].tune_by
        return self.rank_by or (tune_by if tune_by in MEASURES else "mcc")

    def keep_earlier(self, stored: tuple[Experiment, ...]) -> None:
        """Remember the stored experiments that the latest command does not have."""
        current_keys = {experiment.key for experiment in self.current}
        self.earlier = tuple(
            experiment for experiment in stored if experiment.key not in current_keys
        )

    def write(self, folder: Path) -> None:
        scenarios = [experiment.source.scenario for experiment in self.current + self.earlier]
        fixed = {
            scenario.digest: scenario for scenario in scenarios if isinstance(scenario, Scenario)
        }
        write_manifest(
            folder,
            KIND,
            command=self.command,
            command_line=self.command_line,
            timings=self.timings,
            experiment_keys=self._checksums(),
            jobs=[job.describe() for job in self.jobs],
            earlier=[experiment.describe() for experiment in self.earlier],
            intervals={key: asdict(interval) for key, interval in self.intervals.items()},
            inert=self.inert,
            tied=asdict(self.tied),
            design=asdict(self.design),
            parameters=self.parameters,
            views=self.views,
            questions=[asdict(question) for question in self.questions],
            networks={digest: scenario.matrix.tolist() for digest, scenario in fixed.items()},
        )

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read a study's manifest, and refuse one that is damaged."""
        stored = read_manifest(folder)
        if stored["kind"] != KIND:
            raise InputError(
                f"{folder} holds {stored['kind']} results. Give a folder from run or paper."
            )
        try:
            manifest = cls._restore(stored)
            intact = manifest.jobs and manifest._checksums() == stored["experiment_keys"]
        except (AttributeError, LookupError, TypeError, ValueError):
            intact = False
        if not intact:
            raise damaged_manifest(folder)
        return manifest

    @classmethod
    def _restore(cls, stored: dict[str, Any]) -> "Manifest":
        matrices = {digest: np.array(rows, float) for digest, rows in stored["networks"].items()}
        jobs = tuple(Job.restore(job, matrices) for job in stored["jobs"])
        tied, intervals = Tied.restore(stored.get("tied")), stored.get("intervals", {})
        if "design" in stored:
            design = Design.restore(stored["design"])
        else:  # an earlier release wrote this manifest
            design = Design.of(jobs, tied.columns, tied.derived, intervals)
        return cls(
            command=stored["command"],
            command_line=stored["command_line"],
            jobs=jobs,
            earlier=tuple(
                Experiment.restore(entry, matrices) for entry in stored.get("earlier", ())
            ),
            intervals={key: Interval(**entry) for key, entry in intervals.items()},
            inert=stored.get("inert", []),
            tied=tied,
            design=design,
            parameters=dict(stored.get("parameters", {})),
            views=dict(stored.get("views", {})),
            questions=tuple(Question.restore(entry) for entry in stored.get("questions", ())),
            timings=stored["timings"],
            versions=stored["versions"],
        )

    def _checksums(self) -> list[list[str | None]]:
        """Return the hashes of each experiment and its matrix, by which damage is noticed."""
        checksums: list[list[str | None]] = []
        for experiment in self.current + self.earlier:
            scenario = experiment.source.scenario
            digest = scenario.digest if isinstance(scenario, Scenario) else None
            checksums.append([experiment.key, digest])
        return checksums


def command_for(command: str, folder: Path, experiments: Iterable[Experiment]) -> str | None:
    """Return the command line that runs a folder's config, or None if it takes Python objects."""
    plugins = [plugin for experiment in experiments for _, plugin in experiment.plugins()]
    if any(OBJECT in plugin.settings for plugin in plugins):
        return None
    # Only `python -m` finds a module in the current folder, or one that is nowhere to be seen here.
    elsewhere = [path for path in sys.path if os.path.abspath(path) != os.getcwd()]
    targets = {str(plugin.settings.get("_target_")) for plugin in plugins if plugin.is_users}
    modules = {target.partition(".")[0] for target in targets} - {"simstudy"}
    is_installed = all(PathFinder.find_spec(module, elsewhere) for module in modules)
    program = "simstudy" if is_installed else "python -m simstudy"
    return f"{program} {command} --config-dir {shell.quote(str(folder))} --config-name config"
