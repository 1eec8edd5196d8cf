"""Compose a call's overrides and keywords into one plain, resolved config per job."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import hydra_bridge, presets, resolution
from simstudy.config.arguments import Invocation
from simstudy.config.columns import labels_of, shown_keys
from simstudy.config.conditions import Row
from simstudy.config.hydra_bridge import Composition
from simstudy.config.job_config import JobComposer, config_files
from simstudy.config.job_errors import explaining
from simstudy.config.keywords import KeywordReader
from simstudy.config.override import Override, value_identity
from simstudy.config.resolution import STUDY_COMMANDS, ResolvedJob
from simstudy.config.sweep import check_job_count, expand_sweep
from simstudy.study.storage.manifest import Tied


class ComposedJob(NamedTuple):
    """One job's resolved config, which is not yet validated."""

    config: Config
    swept: Config  # its value of each swept key, as the tables show it
    point: int | None = None  # its number among the points that fill the intervals
    row: Row | None = None  # its row of conditions


class Composer:
    """The jobs that a call asks for, and their configs.

    Parameters
    ----------
    invocation
        The call.
    implied
        Overrides that come before the call's own, which therefore replace them.

    Attributes
    ----------
    overrides
        The implied overrides, then those of the words, then those of the keywords.
    objects
        The keywords' Python objects. A config holds only their indices in this list.
    intervals
        The interval of each key that has one.
    tied
        The keys that vary together with others. It is complete once `jobs` has been called.
    """

    def __init__(self, invocation: Invocation, implied: Sequence[Override] = ()) -> None:
        self._command = invocation.command
        files = config_files(invocation)
        keyword_reader = KeywordReader(files, self._command)
        with hydra_bridge.isolated_state():  # once, and not for each override
            from_words = [files.parse(word) for word in invocation.overrides]
        self.overrides = [*implied, *from_words, *keyword_reader.overrides(invocation.keywords)]
        self.objects = keyword_reader.objects
        for override in self.overrides:
            _check_options(self._command, override)

        self._composer = JobComposer(invocation, files)
        self._jobs, self.intervals, self._columns = expand_sweep(
            self.overrides, invocation, self._composer
        )
        first_config = self._composer.compose_choices(self._jobs[0].overrides).config
        self.tied = Tied.restore(first_config.get("tied")).joined(columns=self._columns)

    def jobs(self) -> list[ComposedJob]:
        """Return every job's resolved config. Jobs that repeat an earlier one are left out."""
        resolved: list[ResolvedJob] = []
        with hydra_bridge.isolated_state():  # once, and not for each job
            for job in self._jobs:
                with explaining(job, self._jobs, self._composer):
                    resolved += resolution.resolved_by_length(self._composer, job, len(resolved))
                check_job_count(len(resolved))
        self.tied = self.tied.joined(derived=[key for job in resolved for key in job.derived_keys])

        keys = shown_keys(resolved, self._columns, is_study=self._command in STUDY_COMMANDS)
        composed = [
            ComposedJob(job.config, labels_of(job, keys), job.overrides.point, job.overrides.row)
            for job in resolved
        ]
        numbers = _numbers_of_distinct(composed)
        self._jobs = [resolved[number].overrides for number in numbers]  # for `variant`
        return [composed[number] for number in numbers]

    def only_job(self) -> Config:
        """Return the resolved config of a command that does not sweep."""
        if len(self._jobs) > 1:
            key = next(iter(self._jobs[0].swept))
            raise InputError(f"{self._command} does not sweep. Give {key} one value.")
        return self.jobs()[0].config

    def variant(self, number: int, key: str, value: object) -> ComposedJob:
        """Return job `number` of `jobs` with another value of one key."""
        job = self._jobs[number].with_value(key, value)
        config = resolution.resolved(self._composer, job, number).config
        return ComposedJob(config, swept={}, point=job.point)

    def first_unresolved(self) -> Composition:
        """Return the first job's config with its interpolations left in, as --cfg shows it."""
        job = self._jobs[0]
        with suppress(InputError):  # a config that cannot be resolved can still be shown
            job = resolution.resolved_by_length(self._composer, job, 0)[0].overrides
        with explaining(job, self._jobs, self._composer):
            return resolution.unresolved(self._composer, job)


def _numbers_of_distinct(jobs: list[ComposedJob]) -> list[int]:
    """Return the numbers of the jobs that repeat no earlier one. A repeated row is refused."""
    first_jobs: dict[object, ComposedJob] = {}
    numbers = []
    for number, job in enumerate(jobs):
        labels = tuple(map(value_identity, job.swept.values()))
        first = first_jobs.setdefault((labels, job.point), job)
        if first is job or first.config != job.config:
            numbers.append(number)
        elif job.row and first.row and job.row is not first.row:
            raise InputError(f"{job.row.where} repeats {first.row.where}. Remove one of them.")
    return numbers


def _check_options(command: str, override: Override) -> None:
    """Refuse Hydra's launchers and sweepers, and the options of another command."""
    key = override.key
    values = override.sweep if isinstance(override.sweep, tuple) else (override.value,)
    for value in values:
        hydra_bridge.check_plugin(key, value)
        if isinstance(value, str) and not presets.offers(command, key, value):
            owner = presets.owners(key, value)[0]
            raise InputError(f"{key}={value} belongs to simstudy {owner}. Use that command.")
