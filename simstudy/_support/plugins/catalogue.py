"""The built-in options. Their files in conf/ are the one list of names, for Python too."""

import functools
import pkgutil
from pathlib import Path
from typing import Any

import yaml

from simstudy._support import checks

# A config, or a section of one, in plain values as YAML holds them. It is not yet validated.
Config = dict[str, Any]

_PACKAGE = Path(__file__).parents[2]
# A wheel has the configs inside the package; a checkout has them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@functools.cache
def options(group: str) -> list[str]:
    """Return the names of a config group's built-in options."""
    return sorted(file.stem for file in (CONF / group).glob("*.yaml") if file.stem != "custom")


@functools.cache
def load(file: Path) -> Config:
    """Return what a file in conf/ holds. Do not change it."""
    return yaml.safe_load(file.read_text("utf-8")) or {}


@functools.cache
def _entry(group: str, name: str) -> Config:
    return load(CONF / group / f"{name}.yaml")


def keys_of(group: str) -> set[str]:
    """Return the keys that any of a group's built-in options has."""
    return {key for name in options(group) for key in _entry(group, name)}


def options_with_key(group: str, key: str) -> list[str]:
    """Return the built-in options of a group whose files set this key."""
    return [name for name in options(group) if key in _entry(group, name)]


@functools.cache
def _class_named(target: str) -> Any:
    return pkgutil.resolve_name(target)


def by_name(group: str, name: str) -> Any:
    """Create the estimator or selector that `group=name` chooses."""
    arguments = dict(_entry(group, checks.choice(group, name, options(group))))
    return _class_named(arguments.pop("_target_"))(**arguments)


def is_built_in(instance: object) -> bool:
    """Whether an object is of one of our own classes, and not a user's."""
    return type(instance).__module__.startswith("simstudy.")
