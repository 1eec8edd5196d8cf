"""What a study's folder says it holds."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import folder as folders
from simstudy._support.plugins.catalogue import Config
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.exploration.design import Interval
from simstudy.study.jobs import Job

KIND = "study"


@dataclass
class Manifest:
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
        return tuple(one for job in self.jobs for one in job.experiments)

    @property
    def swept(self) -> list[str]:
        """The swept keys, each of which is a column of every table."""
        return list(self.jobs[0].swept)

    def write(self, folder: Path) -> None:
        scenarios = [one.source.scenario for one in self.current + self.earlier]
        fixed = {one.digest: one for one in scenarios if isinstance(one, Scenario)}
        folders.write_manifest(
            folder,
            KIND,
            command=self.command,
            command_line=self.command_line,
            timings=self.timings,
            experiment_keys=self._keys(),
            jobs=[job.describe() for job in self.jobs],
            earlier=[one.describe() for one in self.earlier],
            intervals={key: asdict(one) for key, one in self.intervals.items()},
            inert=self.inert,
            networks={digest: one.matrix.tolist() for digest, one in fixed.items()},
        )

    def _keys(self) -> list[list[str | None]]:
        """What the content must hash to."""
        return [
            [one.key, scenario.digest if isinstance(scenario, Scenario) else None]
            for one in self.current + self.earlier
            for scenario in [one.source.scenario]
        ]

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        stored = folders.read_manifest(folder)
        if stored["kind"] != KIND:
            raise InputError(
                f"{folder} holds {stored['kind']} results. Give a folder from run or paper."
            )
        try:
            matrices = {key: np.array(one, float) for key, one in stored["networks"].items()}
            manifest = cls(
                stored["command"],
                stored["command_line"],
                tuple(Job.restore(job, matrices) for job in stored["jobs"]),
                tuple(Experiment.restore(one, matrices) for one in stored.get("earlier", ())),
                {key: Interval(**one) for key, one in stored.get("intervals", {}).items()},
                stored.get("inert", []),
                stored["timings"],
                stored["versions"],
            )
            intact = manifest.jobs and manifest._keys() == stored["experiment_keys"]
        except (AttributeError, LookupError, TypeError, ValueError):
            intact = False
        if not intact:
            raise folders.damaged_manifest(folder)
        return manifest
