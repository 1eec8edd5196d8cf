"""One key=value from the user, and how it is set in a config of plain dicts."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config, options_with_key
from simstudy._support.wording import first_few
from simstudy.study.exploration.design import Interval

# The groups that take a list of options: `scenario=[s1,s2]` fills `scenarios`, and so on.
PLURALS = {"scenario": "scenarios", "estimator": "estimators", "selector": "selectors"}
# The method that an object must have to stand in each group.
REQUIRED_METHODS = {
    "scenario": "draw",
    "generator": "generate",
    "estimator": "estimate",
    "selector": "select",
}
# The user names the keys of these sections, which therefore need no +.
OPEN_SECTIONS = ("measures", "target", "tune", "views")
# In the entry of an object from Python, this key has the object's `index` among those objects, and
# the values of its `parameters`. The entry's other keys replace those values.
TOKEN = "_token_"
# These keys belong to the whole study, and not to a job.
STUDY_KEYS = (
    "out",
    "n_jobs",
    "backend",
    "figures",
    "progress",
    "replay",
    "points",
    "conditions",
    "question",
    "views",
)


class UnknownKey(InputError):
    """An override has a key that the config lacks."""

    def __init__(self, message: str, override: "Override") -> None:
        super().__init__(message)
        self.override = override


@dataclass(frozen=True, eq=False)
class Option:
    """A choice in a config group under a name of its own: an object from Python, or a file."""

    name: str
    entry: Config  # what its file would hold
    file: str | None = None  # the option whose file holds the rest of the entry

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Override:
    """One key=value. In full, Hydra's form is ``[prefix]key[@package]=value``."""

    key: str
    value: Any = None
    prefix: str = ""  # + adds the key, ++ adds or changes it, and ~ deletes it
    package: str | None = None  # where in the config a group's option is put
    sweep: tuple[Any, ...] | Interval | None = None  # the values to sweep, in place of `value`

    @property
    def key_and_package(self) -> str:
        return f"{self.key}@{self.package}" if self.package else self.key

    @property
    def deletes(self) -> bool:
        return self.prefix == "~"


def split_plus(key: str) -> tuple[str, str]:
    """Split "+model.k" into the prefix "+" and the key "model.k"."""
    bare_key = key.lstrip("+")
    return key.removesuffix(bare_key), bare_key


def value_identity(value: Any) -> object:
    """Return what tells swept values apart: 1 and 1.0 are one value, but True and "1" others."""
    return value if type(value) in (int, float) else repr(value)


def distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    """Drop a sweep's repeated values."""
    first_values: dict[object, Any] = {}
    for value in values:
        first_values.setdefault(value_identity(value), value)
    return tuple(first_values.values())


def copy_config(config: Config) -> Config:
    """Copy the nested dicts. Lists are shared, since `apply` replaces and never changes them."""
    return {
        key: copy_config(value) if isinstance(value, dict) else value
        for key, value in config.items()
    }


def dotted_keys(config: Config, prefix: str = "") -> Iterator[str]:
    """Yield every key of the config, those of its sections included."""
    for key, value in with_parameters(config).items():
        if key == TOKEN:
            continue
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")


def with_parameters(section: Config) -> Config:
    """Return a section's keys and, if it stands for an object from Python, that object's too."""
    return section[TOKEN]["parameters"] | section if TOKEN in section else section


def look_up(config: Config, key: str) -> Any:
    """Return the value at a dotted key, or None."""
    node: Any = config
    for step in key.split("."):
        node = with_parameters(node).get(step) if isinstance(node, dict) else None
    return node


def apply(config: Config, override: Override) -> None:
    """Set the override's value in the config, in place."""
    path = override.key.split(".")
    may_add = "+" in override.prefix or (path[0] in OPEN_SECTIONS and path[0] in config)
    entries = _entries_reached(config, path, may_add)
    try:
        if entries:
            for entry in entries:
                _set(entry, path[1:], override, may_add)
        else:
            _set(config, path, override, may_add)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        message = f"Unknown key {override.key}. {_hint(config, override.key)}"
        raise UnknownKey(message, override) from None


def _hint(config: Config, key: str) -> str:
    """Return where an unknown key belongs, the parameters of its object, or a similar key."""
    if key == "conditions":
        return "Only run and paper take a table. Run this command once for each row."
    group, _, name = key.partition(".")
    entries = [config.get(group), *(config.get(PLURALS.get(group, "")) or {}).values()]
    hints = []
    for entry in entries:
        if isinstance(entry, dict) and TOKEN in entry:
            names = ", ".join(entry[TOKEN]["parameters"])
            has = f"the parameters {names}" if names else "no parameters"
            hints.append(f"{entry['name']} has {has}.")
    if hints:
        return " ".join(hints)
    if group in (*PLURALS, "generator") and (options := options_with_key(group, name)):
        return f"Choose an option that has it, such as {group}={first_few(options)}."
    similar = difflib.get_close_matches(key, list(dotted_keys(config)), 1)
    return f"Did you mean {similar[0]}?" if similar else "--cfg job lists the keys."


def _entries_reached(config: Config, path: list[str], may_add: bool) -> list[Config]:
    """Return the entries that a key such as scenario.scale reaches among several scenarios.

    These are all that have the key. Several estimators or selectors are reached likewise.
    """
    group = path[0]
    if len(path) == 1 or group not in PLURALS or config.get(group) is not None:
        return []
    entries = config.get(PLURALS[group]) or {}
    return [entry for entry in entries.values() if may_add or path[1] in with_parameters(entry)]


def _set(node: Any, path: list[str], override: Override, may_add: bool) -> None:
    """Set the value at `path` in a dict or list. The dicts and lists on the way are copied."""
    step: Any = int(path[0]) if isinstance(node, list) else path[0]
    if isinstance(node, dict):
        old = node.get(step) if may_add else with_parameters(node)[step]
    else:
        old = node[step]
    if len(path) > 1:
        if isinstance(old, dict | list):
            child = old.copy()
        elif old is None and may_add:
            child = {}
        else:
            raise KeyError(path[1])
        _set(child, path[1:], override, may_add)
        node[step] = child
    elif override.deletes:
        if isinstance(node, list) or step in node:
            del node[step]
    elif override.prefix == "+" and old is not None and not isinstance(override.value, dict | list):
        raise InputError(f"{override.key} is in the config already. Set it without the +.")
    elif isinstance(override.value, str) and type(old) in (int, float):
        # A formula may build on the value that it replaces.
        node[step] = override.value.replace(f"${{{override.key}}}", str(old))
    else:
        node[step] = _merged(old, override.value)


def _merged(old: object, new: object) -> object:
    """Return the new value. A dict keeps those keys of the old dict that it does not set."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
