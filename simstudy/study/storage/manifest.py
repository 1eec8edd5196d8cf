"""What a study's folder says it holds."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files.folder import damaged_manifest, read_manifest, write_manifest
from simstudy._support.plugins.catalogue import Config
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.exploration.design import Interval
from simstudy.study.jobs import Job

KIND = "study"


@dataclass(kw_only=True)
class Manifest:
    """The content of manifest.json."""

    command: str  # "run" or "paper"
    command_line: str
    jobs: tuple[Job, ...]
    earlier: tuple[Experiment, ...] = ()  # of former commands, whose replicas are still stored
    intervals: dict[str, Interval] = field(default_factory=dict)
    inert: list[str] = field(default_factory=list)  # of those keys, the ones that change nothing
    timings: Config = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def current(self) -> tuple[Experiment, ...]:
        """The experiments of the latest command."""
        return tuple(experiment for job in self.jobs for experiment in job.experiments)

    @property
    def swept(self) -> list[str]:
        """The swept keys, each of which is a column of every table."""
        return list(self.jobs[0].swept)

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
        return cls(
            command=stored["command"],
            command_line=stored["command_line"],
            jobs=tuple(Job.restore(job, matrices) for job in stored["jobs"]),
            earlier=tuple(
                Experiment.restore(entry, matrices) for entry in stored.get("earlier", ())
            ),
            intervals={
                key: Interval(**entry) for key, entry in stored.get("intervals", {}).items()
            },
            inert=stored.get("inert", []),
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
