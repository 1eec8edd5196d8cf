"""One override or keyword, and setting it in a config of plain dicts."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.study.exploration.design import Interval

# `scenario=[s1,s2]` fills `scenarios`, and so on.
PLURALS = {"scenario": "scenarios", "estimator": "estimators", "selector": "selectors"}
OPEN_SECTIONS = ("measures", "target")  # their keys are the user's to name, and need no +
TOKEN = "_token_"  # an entry's place among the objects that came from Python


@dataclass(frozen=True, eq=False)
class Option:
    """A choice in a config group that comes from Python, and not from a file."""

    name: str
    entry: Config

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Override:
    key: str
    value: Any = None
    prefix: str = ""  # Hydra's +, ++ or ~
    package: str | None = None
    sweep: tuple[Any, ...] | Interval | None = None  # in place of `value`

    @property
    def target(self) -> str:
        return self.key + (f"@{self.package}" if self.package else "")


def distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    """Drop a sweep's repeated values. 1 and 1.0 are one value, but True and "1" are others."""
    firsts: dict[object, Any] = {}
    for value in values:
        firsts.setdefault(value if type(value) in (int, float) else repr(value), value)
    return tuple(firsts.values())


def copied(config: Config) -> Config:
    """Lists are shared, since `apply` replaces them and never changes one."""
    return {k: copied(v) if isinstance(v, dict) else v for k, v in config.items()}


def keys_of(config: Config, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


def look_up(config: Config, key: str) -> Any:
    """The value at a dotted key, or None."""
    node: Any = config
    for step in key.split("."):
        node = node.get(step) if isinstance(node, dict) else None
    return node


def apply(config: Config, setting: Override) -> None:
    """With several scenarios, scenario.scale reaches each one that has the key; and so on."""
    group, *rest = setting.key.split(".")
    adds = "+" in setting.prefix or (group in OPEN_SECTIONS and group in config)
    nodes = [(config, [group, *rest])]
    if rest and config.get(group) is None and (entries := config.get(PLURALS.get(group, ""))):
        nodes = [(entry, rest) for entry in entries.values() if adds or rest[0] in entry] or nodes
    for node, path in nodes:
        try:
            node[path[0]] = _changed(node, path, setting, adds)
        except (LookupError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            near = difflib.get_close_matches(setting.key, list(keys_of(config)), 1)
            hint = f"Did you mean {near[0]}?" if near else "--cfg job lists the keys."
            raise InputError(f"Unknown key {setting.key}. {hint}") from None
        if node[path[0]] is _DELETED:
            del node[path[0]]


_DELETED = object()


def _changed(node: Any, path: list[str], setting: Override, adds: bool) -> Any:
    """The new value of node[path[0]]."""
    step = int(path[0]) if isinstance(node, list) else path[0]
    old = node.get(step) if adds and isinstance(node, dict) else node[step]
    if len(path) > 1:
        new = {} if old is None and adds else old.copy() if isinstance(old, dict | list) else None
        inner = int(path[1]) if isinstance(new, list) else path[1]
        value = _changed(new, path[1:], setting, adds)
        container: Any = new
        container[inner] = value
        if value is _DELETED:
            del container[inner]
        return new
    if setting.prefix == "~":
        return _DELETED
    if setting.prefix == "+" and old is not None and not isinstance(setting.value, dict | list):
        raise InputError(f"{setting.key} is in the config already. Set it without the +.")
    return _merged(old, setting.value)


def _merged(old: object, new: object) -> object:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
