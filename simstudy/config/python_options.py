"""Turn an object, a matrix or a path from Python into an option of a config group.

Each becomes an `Option`, with the entry that a config file would hold for it.
"""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.plugins import catalogue
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.parameters import parameters_of
from simstudy._support.plugins.plugin import OBJECT, is_built_in
from simstudy.config import formulas
from simstudy.config.hydra_bridge import ConfigFiles, literal, quoted
from simstudy.config.override import TOKEN, Option
from simstudy.methods.fit import name_of
from simstudy.simulation.networks.network_file import network_of

# The method that an object must have to stand in each group.
REQUIRED_METHODS = {
    "scenario": "draw",
    "generator": "generate",
    "estimator": "estimate",
    "selector": "select",
}
_SCALARS = (bool, int, float, str, np.bool_, np.integer, np.floating)
_MAX_SHOWN_ITEMS = 100  # of a list among an object's parameters


class OptionMaker:
    """Makes the options of one call, and keeps the objects that no config can hold.

    Attributes
    ----------
    objects
        The user's own objects. An entry refers to one under the key `TOKEN`.
    """

    def __init__(self, files: ConfigFiles, command: str) -> None:
        self.objects: list[object] = []
        self.files = files
        self._command = command

    def names_options(self, group: str, mapping: Mapping[str, Any]) -> bool:
        """Return whether a mapping gives names to options, and does not set the keys of one."""
        if any(fits_group(group, value) for key, value in mapping.items() if key != "weights"):
            return True
        if group not in REQUIRED_METHODS or not mapping:
            return False
        options = self.files.options(group)
        are_options = all(isinstance(value, str) and value in options for value in mapping.values())
        return are_options and mapping.keys().isdisjoint({"name", *catalogue.keys_of(group)})

    def options_by_name(self, group: str, values: Mapping[str, Any]) -> list[Option | str]:
        """Return an option for each value, under the name that the user gave it."""
        if len({str(name) for name in values}) < len(values):
            raise InputError(f"Two names in {group} are the same as text. Give each its own.")
        options: list[Option | str] = []
        for name, value in values.items():
            if not isinstance(value, str):
                options.append(self._option(group, value, taken_names=set(), name=str(name)))
            elif group in ("estimator", "selector"):
                method = catalogue.by_name(group, value)
                options.append(self._option(group, method, taken_names=set(), name=str(name)))
            else:
                options.append(value if value == name else self._renamed(group, value, str(name)))
        return options

    def _renamed(self, group: str, option: str, name: str) -> Option:
        """Return the network or the generator of a config file under another name."""
        word = f"+{group}@renamed={quoted(option)}"
        entry = self.files.compose(self._command, self._command, [word]).config["renamed"]
        if entry == {"name": "chain"}:  # the chain is known by its entry's name
            return Option(name, entry)
        return Option(name, entry | {"name": literal(name)})

    def choice(self, group: str, value: Any, taken_names: set[str]) -> Any:
        """Return an option's name as it is, anything else as an `Option`, and a list of either."""
        if isinstance(value, str):
            return value
        if isinstance(value, list | tuple) and not is_matrix(value):
            names_in_list = {item for item in value if isinstance(item, str)}
            return [self.choice(group, item, names_in_list) for item in value]
        return self._option(group, value, taken_names)

    def _option(
        self, group: str, value: Any, taken_names: set[str], name: str | None = None
    ) -> Option:
        """Return the value as an option, and add its name to `taken_names`."""
        default_name, entry = self._name_and_entry(group, value)
        name = name or _unused_name(default_name, taken_names)
        taken_names.add(name)
        is_built_in_method = group in ("estimator", "selector") and is_built_in(value)
        if is_built_in_method and name == default_name and name in catalogue.options(group):
            return Option(name, entry)  # like its file in conf/, which has no name
        return Option(name, {"name": literal(name)} | entry)

    def _name_and_entry(self, group: str, value: Any) -> tuple[str, Config]:
        """Return the default name and the entry of a path, a matrix, a mapping or an object."""
        if group == "scenario" and isinstance(value, os.PathLike):
            return "file", {"kind": "file", "scale": 1, "path": plain(group, value)}
        if group == "scenario" and is_matrix(value):
            return "matrix", {"scale": 1, "weights": network_of(value, group).weights.tolist()}
        if isinstance(value, Mapping) and "_target_" in value:
            entry = plain(group, value)
            name = entry.pop("name", None) or entry["_target_"].rpartition(".")[2]
            return name, entry
        _check_object(group, value)
        entry = _built_in_entry(group, value) if is_built_in(value) else self.keep_object(value)
        if group == "scenario":
            entry |= {"scale": 1, "redraw": True, "seed": 0}
        return name_of(value), entry

    def keep_object(self, instance: object) -> Config:
        """Add a user's object or function to `objects`, and return the entry that refers to it."""
        definition = instance if inspect.isroutine(instance) else type(instance)
        self.objects.append(instance)
        origin = f"{getattr(definition, '__module__', '')}:{definition.__qualname__}"
        parameters = {name: _shown(value) for name, value in parameters_of(instance).items()}
        return {OBJECT: origin, TOKEN: {"index": len(self.objects) - 1, "parameters": parameters}}


def _shown(value: object) -> Any:
    """Return the value of an object's parameter in plain types, or None if it is not so simple."""
    items = value if isinstance(value, list | tuple) else [value]
    is_plain = all(isinstance(item, _SCALARS) for item in items)
    return plain("a parameter", value) if is_plain and len(items) <= _MAX_SHOWN_ITEMS else None


def _built_in_entry(group: str, instance: object) -> Config:
    """Write a built-in object as its config file would: its public name and its arguments."""
    cls = type(instance)
    module = "networks" if group == "scenario" else f"{group}s"
    arguments = {
        name: plain(f"{group}.{name}", getattr(instance, name))
        for name in inspect.signature(cls).parameters
        if name != "name"  # it is the option's, and no argument
    }
    # A study applies the paper's rule at its own `epsilon`, so the default is left out.
    if cls.__name__ == "Sensitivity" and arguments == {"epsilon": vars(cls())["epsilon"]}:
        arguments = {}
    return {"_target_": f"simstudy.{module}.{cls.__name__}"} | arguments


def _unused_name(name: str, taken_names: set[str]) -> str:
    """Return the first of name, name_2, name_3 and so on that is not taken."""
    candidate = name
    number = 1
    while candidate in taken_names:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def is_matrix(value: Any) -> bool:
    """Return whether the value is an array, or a list whose first item is a row of scalars."""
    if not isinstance(value, list | tuple):
        return getattr(value, "ndim", 0) > 0
    if not value:
        return False
    first = value[0]
    is_row = isinstance(first, list | tuple) or getattr(first, "ndim", 0) == 1
    return is_row and all(np.isscalar(item) for item in first)


def fits_group(group: str, value: object) -> bool:
    """Return whether the value has the group's method or, for a scenario, is a matrix."""
    has_method = callable(getattr(value, REQUIRED_METHODS.get(group, ""), None))
    return has_method or (group == "scenario" and is_matrix(value))


def _check_object(group: str, value: object) -> None:
    """Refuse a value that cannot stand in the group, and a class in place of its object."""
    if not fits_group(group, value):
        accepted = "a name"
        if group == "scenario":
            accepted += ", a matrix"
        if group in REQUIRED_METHODS:
            accepted += f", or an object with a method `{REQUIRED_METHODS[group]}`"
        raise InputError(f"{group} must be {accepted}, not a {type(value).__name__}.")
    if isinstance(value, type):
        raise InputError(f"{group} takes an object, not a class. Write {value.__name__}().")


def plain(key: str, value: Any) -> Any:
    """Convert the value to the types that YAML holds."""
    if isinstance(value, np.generic) or getattr(value, "ndim", None) is not None:
        value = np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(key, item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(key, item) for item in value]
    if isinstance(value, str) and formulas.is_formula(value):
        return value
    if isinstance(value, str | os.PathLike):
        return literal(os.fspath(value))
    if value is None or isinstance(value, bool | int | float):
        return value
    raise InputError(f"{key} takes numbers, text and lists, not a {type(value).__name__}.")
