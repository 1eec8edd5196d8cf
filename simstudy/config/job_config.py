"""Compose one job's config: its options through Hydra, and then its other values.

Composing takes Hydra about 80 ms, so it is done once for each combination of options. The other
values of a job are set on a copy.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import hydra_bridge
from simstudy.config.additions import apply_additions
from simstudy.config.arguments import Invocation
from simstudy.config.conditions import Row
from simstudy.config.hydra_bridge import Composition, ConfigFiles, NotInDefaults, quoted
from simstudy.config.override import PLURALS, Option, Override, apply, copy_config

# How Hydra's default hydra.run.dir and hydra.sweep.dir start.
_HYDRA_DEFAULT_FOLDERS = {"run": "outputs/${now:", "sweep": "multirun/${now:"}
# Hydra puts one option of a group under the group's key. Options that must go elsewhere are
# composed in this temporary section, and moved from there.
_STAGING = "chosen"


@dataclass(frozen=True, kw_only=True)
class JobOverrides:
    """All that sets one job apart from the config files."""

    overrides: tuple[Override, ...]  # each with one value
    swept: Config  # its value of each swept key, as the tables show it
    point: int | None  # its number among the points that fill the intervals
    stored_changes: Config  # the sections that its item in a stored config's `sweep` replaces
    row: Row | None = None  # its row of conditions, whose overrides are among `overrides`

    def with_value(self, key: str, value: object) -> "JobOverrides":
        """Return the job with another value of one key, which then labels it."""
        overrides = (*self.overrides, Override(key, value, prefix="++"))
        return replace(self, overrides=overrides, swept=self.swept | {key: value})


def config_files(invocation: Invocation) -> ConfigFiles:
    """Return the built-in config files together with the folders that the call's flags name."""
    return ConfigFiles(
        before=_flag_folders("--config-path", invocation.config_path),
        after=_flag_folders("--config-dir", invocation.config_dir),
    )


def _flag_folders(flag: str, path: str | None) -> list[Path]:
    if path is None:
        return []
    if not Path(path).is_dir():
        raise InputError(f"{flag} {path} is not a folder.")
    return [Path(path).resolve()]


class JobComposer:
    """Composes the configs of a call's jobs, and remembers what Hydra has composed.

    An override is either a *choice* of an option, such as scenario=s2, which Hydra must compose,
    or a plain value, such as scenario.scale=2, which is set afterwards.
    """

    def __init__(self, invocation: Invocation, files: ConfigFiles) -> None:
        self.files = files
        self.command = invocation.command
        self._primary_name = (invocation.config_name or self.command).removesuffix(".yaml")
        self._is_built_in = self._primary_name == self.command and not invocation.config_path
        self._compositions: dict[str, Composition] = {}

    def is_choice(self, override: Override) -> bool:
        """Return whether the override takes part in Hydra's composition."""
        if override.key.startswith(("hydra.", "hydra/")):
            return True
        if "." in override.key or isinstance(override.value, dict):
            return False
        return bool(self.files.options(override.key))

    def compose_job(self, job: JobOverrides) -> Composition:
        """Return the job's config, which is not yet resolved."""
        base = self.compose_choices(job.overrides)
        config = copy_config(base.config | job.stored_changes)
        # A stored config describes its sweep under these keys, which belong to no job.
        for key in ("sweep", "intervals", "tied"):
            config.pop(key, None)
        if "conditions" in config:
            config["conditions"] = None  # its row is among the job's overrides
        for override in apply_additions(config, job.overrides, self.files):
            if not self.is_choice(override):
                apply(config, override)
            elif override.key in job.stored_changes:  # a choice made now beats the stored job's
                config |= _sections_of_group(base.config, override.key)
        if config.get("out") is None:
            folder = _hydra_folder(base.hydra, is_swept=bool(job.swept))
            if folder is not None:
                config["out"] = folder
        return replace(base, config=config)

    def compose_choices(self, overrides: Sequence[Override]) -> Composition:
        """Return what Hydra composes from the choices among the overrides. Do not change it."""
        choices = [override for override in overrides if self.is_choice(override)]
        cache_key = repr(choices)
        if cache_key not in self._compositions:
            try:
                composition = self._compose(choices, has_defaults=True)
            except NotInDefaults:  # a stored config has no defaults list
                composition = self._compose(choices, has_defaults=False)
            chosen_options = composition.hydra["runtime"]["choices"]
            for group in ("hydra/launcher", "hydra/sweeper"):
                hydra_bridge.check_plugin(group, chosen_options.get(group, "basic"))
            if not self._is_built_in:
                _add_missing_keys(composition.config, self.command)
            self._compositions[cache_key] = composition
        return self._compositions[cache_key]

    def _compose(self, choices: list[Override], has_defaults: bool) -> Composition:
        """Have Hydra compose the choices, and move the staged options to their places."""
        words: list[str] = []
        staged_choices: dict[str, Override] = {}
        for choice in choices:
            if _needs_staging(choice, has_defaults):
                words += _staging_words(choice)
                staged_choices[choice.key] = choice
            else:
                words += _choice_words(choice)
        # Options from Python add no words, so any number of them share one composition.
        composition = self.files.compose(self.command, self._primary_name, words)

        config = copy_config(composition.config)
        staging = config.pop(_STAGING, {})
        for choice in staged_choices.values():
            config |= _staged_sections(choice, staging.get(choice.key, {}))
        for group, plural in PLURALS.items():
            if config.get(group) is not None and plural in config:
                config[plural] = {}  # one chosen option replaces a preset's several
        return replace(composition, config=config)


@functools.cache
def defaults(command: str) -> Config:
    """Return the command's built-in config, without any override. Do not change it."""
    return ConfigFiles().compose(command, command, []).config


def _add_missing_keys(config: Config, command: str) -> None:
    """Add the defaults that a user's primary config, or an earlier release's, lacks."""
    for key, value in defaults(command).items():
        has_several = key in PLURALS and config.get(PLURALS[key])
        if not has_several and key not in PLURALS.values():
            config.setdefault(key, value)


def _is_passed_as_typed(choice: Override) -> bool:
    return choice.key.startswith("hydra") or bool(choice.package) or choice.deletes


def _needs_staging(choice: Override, has_defaults: bool) -> bool:
    """Return whether the choice is a list, comes from Python, or is made over a stored config."""
    if _is_passed_as_typed(choice):
        return False
    if isinstance(choice.value, list | Option):
        return True
    return not has_defaults and choice.key != "experiment"


def _choice_words(choice: Override) -> list[str]:
    """Write a choice that needs no staging in Hydra's grammar."""
    group = choice.key
    if choice.deletes:
        return [f"~{choice.key_and_package}"]
    if _is_passed_as_typed(choice):
        return [f"{choice.prefix}{choice.key_and_package}={hydra_bridge.as_word(choice.value)}"]
    if group == "experiment":
        # The prefix is dropped, so that +experiment=NAME works as users of Hydra expect.
        return [] if choice.value is None else [f"experiment={quoted(choice.value)}"]
    if choice.value is None:
        return [f"~{group}"]
    return [f"{choice.prefix}{group}={quoted(choice.value)}"]


def _options_of(choice: Override) -> list[Option]:
    """Return the distinct options of a choice. A bare name stands for its file."""
    is_list = isinstance(choice.value, list)
    if is_list and not (choice.value and choice.key in PLURALS):
        raise InputError(f"{choice.key} takes one option. To run several, sweep them with -m.")
    by_name = {str(value): value for value in (choice.value if is_list else [choice.value])}
    return [
        value if isinstance(value, Option) else Option(name, {}, file=name)
        for name, value in by_name.items()
    ]


def _staging_words(choice: Override) -> list[str]:
    """Write the words that have Hydra put each option's file in the staging section."""
    return [
        f"+{choice.key}@{_STAGING}.{choice.key}.option{index}={quoted(option.file)}"
        for index, option in enumerate(_options_of(choice))
        if option.file is not None
    ]


def _staged_sections(choice: Override, staged_files: Config) -> Config:
    """Return one option's entry under its group, and a list's entries under the plural."""
    entries = {}
    for index, option in enumerate(_options_of(choice)):
        in_file = staged_files.get(f"option{index}", {})
        is_chain = in_file == {"name": "chain"}  # which is known by that name
        entries[option.name] = in_file if is_chain else in_file | option.entry
    if isinstance(choice.value, list):
        return {choice.key: None, PLURALS[choice.key]: _under_plain_keys(entries)}
    return {choice.key: entries[str(choice.value)]}


def _under_plain_keys(entries_by_name: dict[str, Config]) -> dict[str, Config]:
    """Put each named entry under a key of its own, made of letters, digits and _ only."""
    entries: dict[str, Config] = {}
    for name, entry in entries_by_name.items():
        plain_name = re.sub(r"\W", "_", name)
        key = plain_name
        while key in entries or (key != name and key in entries_by_name):
            key += "_"
        # An entry without a name goes by its key. Stored studies know my-rule.yaml as my_rule.
        goes_by_key = key == plain_name and "." not in name
        if not entry.get("name") and not goes_by_key:
            entry = entry | {"name": name}
        entries[key] = entry
    return entries


def _sections_of_group(config: Config, group: str) -> Config:
    """Return a copy of what the config has under the group and under its plural."""
    keys = (group, PLURALS.get(group))
    return copy_config({key: value for key, value in config.items() if key in keys})


def _hydra_folder(hydra_config: Config, is_swept: bool) -> str | None:
    """Return the user's hydra.run.dir or hydra.sweep.dir, or None if both are Hydra's defaults."""
    modes = ("sweep", "run") if is_swept else ("run", "sweep")
    for mode in modes:
        folder = str(hydra_config[mode]["dir"])
        if not folder.startswith(_HYDRA_DEFAULT_FOLDERS[mode]):
            return folder
    return None
