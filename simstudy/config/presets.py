"""Which groups and presets each command takes, as its config files say."""

import functools
from pathlib import Path

import yaml

from simstudy._support.plugins.catalogue import CONF, Config
from simstudy.config.arguments import COMMANDS


@functools.cache
def _load(file: Path) -> Config:
    return yaml.safe_load(file.read_text("utf-8")) or {}


def _groups(config: Config) -> list[str]:
    keys = (key for one in config.get("defaults", ()) if isinstance(one, dict) for key in one)
    return [key.split()[-1].strip("/").partition("@")[0] for key in keys]


def files(command: str) -> list[Path]:
    """The command's primary config, and those that it includes."""
    file = CONF / f"{command}.yaml"
    included = [one for one in _load(file).get("defaults", ()) if isinstance(one, str)]
    return [file, *(path for name in included if name != "_self_" for path in files(name))]


def groups(command: str) -> list[str]:
    return sorted({group for file in files(command) for group in _groups(_load(file))})


def offers(command: str, group: str, option: str) -> bool:
    """A built-in preset belongs to each command that has all the keys that it sets."""
    file = CONF / group / f"{option}.yaml"
    if not file.is_file():
        return True
    if group not in groups(command):
        return False
    if group != "experiment":
        return True
    preset = _load(file)
    usual = {key: value for one in files(command) for key, value in _load(one).items()}
    # Only a command that has `points` sweeps, and only a key whose default is a list takes one.
    needed = {*preset, *_groups(preset), *["points"] * ("hydra" in preset)} - {"hydra"}
    lists = [key for key, value in preset.items() if isinstance(value, list) and key != "defaults"]
    offered = needed <= {*usual, *groups(command)}
    return offered and all(isinstance(usual.get(key), list) for key in lists)


def owners(group: str, option: str) -> list[str]:
    commands = [one for one in COMMANDS if (CONF / f"{one}.yaml").is_file() and one != "paper"]
    return [command for command in commands if offers(command, group, option)]
