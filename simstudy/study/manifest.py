"""What a study's folder says it holds, and whether a new command agrees with that."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.errors import InputError
from simstudy.files import folder as folders
from simstudy.study.spec import Job

KIND = "study"
# These decide how much is computed, or where, but never a replica's numbers.
FREE_KEYS = (
    "T",
    "epsilon",
    "replicas",
    "target_mcse",
    "target_measure",
    "max_replicas",
    "n_jobs",
    "backend",
    "out",
    "figures",
    "progress",
    "replay",
)


@dataclass
class Manifest:
    command: str  # "run" or "paper"
    command_line: str
    jobs: tuple[Job, ...]
    timings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        scenarios = {
            one.scenario.digest: one.scenario for job in self.jobs for one in job.experiments
        }
        folders.write_manifest(
            folder,
            KIND,
            command=self.command,
            command_line=self.command_line,
            timings=self.timings,
            experiment_keys=self._keys(),
            jobs=[job.describe() for job in self.jobs],
            networks={digest: one.matrix.tolist() for digest, one in scenarios.items()},
        )

    def _keys(self) -> list[list[str]]:
        return [[one.key, one.scenario.digest] for job in self.jobs for one in job.experiments]

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        stored = folders.read_manifest(folder)
        if stored["kind"] != KIND:
            raise InputError(
                f"{folder} holds {stored['kind']} results. Give a folder from run or paper."
            )
        try:
            jobs = tuple(Job.restore(job, stored["networks"]) for job in stored["jobs"])
            manifest = cls(
                stored["command"],
                stored["command_line"],
                jobs,
                stored["timings"],
                stored["versions"],
            )
            intact = jobs and manifest._keys() == stored["experiment_keys"]
        except (KeyError, TypeError, ValueError):
            intact = False
        if not intact:
            raise folders.damaged_manifest(folder)
        return manifest


def flatten(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def is_under(key: str, parents: Any) -> bool:
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)


def refuse_conflict(held: tuple[Job, ...], jobs: tuple[Job, ...], folder: Path) -> None:
    """A sweep may gain or lose values of its keys. Any other setting must stay as it is."""

    def point(job: Job) -> dict[str, Any]:
        return {key: value for key, value in job.swept.items() if not is_under(key, FREE_KEYS)}

    def varying(among: tuple[Job, ...]) -> set[str]:
        return {key for job in among for key in _differences(job, among[0])}

    remedy = "Nothing was changed. Use the same value, or another out."
    if changed := point(held[0]).keys() ^ point(jobs[0]).keys():
        raise InputError(
            f"out={folder} and this command differ in whether they sweep "
            f"{', '.join(sorted(changed))}. Nothing was changed. Choose another out."
        )
    by_point = {repr(sorted(point(job).items())): job for job in held}
    swept = {*point(jobs[0]), *varying(held), *varying(jobs)}
    for job in jobs:
        twin = by_point.get(repr(sorted(point(job).items())))
        if twin and [one.key for one in twin.experiments] == [one.key for one in job.experiments]:
            continue
        old = twin or held[0]
        keys = [key for key in _differences(job, old) if twin or not is_under(key, swept)]
        if keys:
            shown = "; ".join(
                f"{key} is {old.settings.get(key, 'unset')} there and "
                f"{job.settings.get(key, 'unset')} here"
                for key in keys[:3]
            )
            raise InputError(f"out={folder} holds a run with another config: {shown}. {remedy}")


def _differences(job: Job, other: Job) -> list[str]:
    keys = {**job.settings, **other.settings}
    return [key for key in keys if job.settings.get(key) != other.settings.get(key)]
