"""Find which groups and presets each command takes, from the built-in config files."""

import functools
from pathlib import Path

from simstudy._support.plugins.catalogue import CONF, Config, load
from simstudy.config.arguments import COMMANDS

_TAKE_LISTS = ("defaults", "conditions", "duration_s")  # whatever their default is


def files(command: str) -> list[Path]:
    """Return the file of the command's primary config, and the files that it includes."""
    primary = CONF / f"{command}.yaml"
    paths = [primary]
    for item in load(primary).get("defaults", ()):
        if isinstance(item, str) and item != "_self_":
            paths += files(item)
    return paths


@functools.cache
def default_values(command: str) -> Config:
    """Return the keys that the command has outside its groups, with their defaults."""
    defaults: Config = {}
    for file in files(command):
        defaults |= load(file)
    return defaults


def groups(command: str) -> list[str]:
    """Return the command's config groups, such as scenario and backend."""
    return sorted({name for file in files(command) for name in _groups_in_defaults(load(file))})


@functools.cache
def top_keys(command: str) -> set[str]:
    """Return the command's keys that have no dot, its groups included."""
    return {*default_values(command), *groups(command)}


def offers(command: str, group: str, option: str) -> bool:
    """Return whether the command takes group=option. Only a built-in option is ever refused."""
    file = CONF / group / f"{option}.yaml"
    if not file.is_file():
        return True
    if group not in groups(command):
        return False
    return group != "experiment" or _takes_preset(command, load(file))


def owners(group: str, option: str) -> list[str]:
    """Return the commands that take group=option, without `paper`, which is a form of `run`."""
    commands = [name for name in COMMANDS if (CONF / f"{name}.yaml").is_file() and name != "paper"]
    return [command for command in commands if offers(command, group, option)]


def _takes_preset(command: str, preset: Config) -> bool:
    """Return whether the command has all the keys that the preset sets."""
    defaults = default_values(command)
    needed_keys = set(preset) | _groups_in_defaults(preset)
    if "hydra" in preset:  # it sweeps, as only a command that has `points` does
        needed_keys.remove("hydra")
        needed_keys.add("points")
    if not needed_keys <= top_keys(command):
        return False
    # Only a key whose default is a list takes a list.
    return all(
        isinstance(defaults.get(key), list)
        for key, value in preset.items()
        if isinstance(value, list) and key not in _TAKE_LISTS
    )


def _groups_in_defaults(config: Config) -> set[str]:
    """Return the groups in a config's defaults list."""
    names = set()
    for item in config.get("defaults", ()):
        if isinstance(item, dict):
            for key in item:  # such as "scenario" or "override /scenario@scenarios.s1"
                group_and_package = key.split()[-1].strip("/")
                names.add(group_and_package.partition("@")[0])
    return names
