"""Compose a call's overrides and keywords into one plain, resolved config per job."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import hydra_bridge, presets
from simstudy.config.arguments import Invocation
from simstudy.config.hydra_bridge import Composition, ConfigFiles
from simstudy.config.job_config import JobComposer, config_files
from simstudy.config.keywords import KeywordReader
from simstudy.config.override import Override, look_up
from simstudy.config.sweep import expand_sweep, table_cell


class ComposedJob(NamedTuple):
    """One job's resolved config, which is not yet validated."""

    config: Config
    swept: Config  # its value of each swept key, as the tables show it
    point: int | None = None  # its number among the points that fill the intervals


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
    """

    def __init__(self, invocation: Invocation, implied: Sequence[Override] = ()) -> None:
        self._command = invocation.command
        files = config_files(invocation)
        keyword_reader = KeywordReader(files, self._command)
        with hydra_bridge.isolated_state():  # once, and not for each override
            from_words = [files.parse(word) for word in invocation.overrides]
        from_keywords = keyword_reader.overrides(invocation.keywords)
        self.overrides = [*implied, *from_words, *from_keywords]
        self.objects = keyword_reader.objects
        for override in self.overrides:
            _check_options(self._command, override)

        self._job_composer = JobComposer(invocation, files)
        self._jobs, self.intervals = expand_sweep(self.overrides, invocation, self._job_composer)

    def jobs(self) -> list[ComposedJob]:
        """Return every job's resolved config."""
        swept_keys = list(dict.fromkeys(key for job in self._jobs for key in job.swept))
        composed = []
        with hydra_bridge.isolated_state():  # once, and not for each job
            for number, job in enumerate(self._jobs):
                config = self._resolved(number)
                # A key that only another preset sweeps shows the value that it has in this job.
                swept = {
                    key: job.swept[key] if key in job.swept else _unswept_label(config, key)
                    for key in swept_keys
                }
                composed.append(ComposedJob(config, swept, job.point))
        return composed

    def only_job(self) -> Config:
        """Return the resolved config of a command that does not sweep."""
        if len(self._jobs) > 1:
            key = next(iter(self._jobs[0].swept))
            raise InputError(f"{self._command} does not sweep. Give {key} one value.")
        return self.jobs()[0].config

    def variant(self, number: int, key: str, value: object) -> ComposedJob:
        """Return job `number` with another value of one key."""
        config = self._resolved(number, Override(key, value, prefix="++"))
        return ComposedJob(config, swept={}, point=self._jobs[number].point)

    def first_unresolved(self) -> Composition:
        """Return the first job's config with its interpolations left in, as --cfg shows it."""
        return self._job_composer.compose_job(self._jobs[0])

    def _resolved(self, number: int, *extra: Override) -> Config:
        composition = self._job_composer.compose_job(self._jobs[number], *extra)
        return hydra_bridge.resolve(composition, job_number=number)


def defaults(command: str) -> Config:
    """Return the command's built-in config, without any override."""
    return ConfigFiles().compose(command, command, []).config


def _check_options(command: str, override: Override) -> None:
    """Refuse Hydra's launchers and sweepers, and the options of another command."""
    key = override.key
    values = override.sweep if isinstance(override.sweep, tuple) else (override.value,)
    for value in values:
        hydra_bridge.check_plugin(key, value)
        if isinstance(value, str) and not presets.offers(command, key, value):
            owner = presets.owners(key, value)[0]
            raise InputError(f"{key}={value} belongs to simstudy {owner}. Use that command.")


def _unswept_label(config: Config, key: str) -> Any:
    """Return the config's value of a key as a table cell. An option is shown by its name."""
    value = look_up(config, key)
    return value.get("name") if isinstance(value, dict) else table_cell(value)
