"""Turn one value from Python into its plain form: YAML's types, or an `Option` of a config group.

An object, a matrix or a path becomes an `Option`, with the entry that a config file would hold.
"""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.plugins import catalogue
from simstudy._support.plugins.catalogue import Config, is_built_in
from simstudy._support.plugins.parameters import parameters_of
from simstudy._support.plugins.plugin import OBJECT
from simstudy.config import formulas
from simstudy.config.hydra_bridge import literal
from simstudy.config.override import REQUIRED_METHODS, TOKEN, Option
from simstudy.methods.fit import name_of
from simstudy.simulation.networks.network_file import network_of

_SCALARS = (bool, int, float, str, np.bool_, np.integer, np.floating)
_MAX_SHOWN_ITEMS = 100  # of a list among an object's parameters


def option_of(group: str, value: Any, objects: list[object], name: str | None = None) -> Option:
    """Return a path, a matrix, an entry or an object as an option, by default under its own name.

    A user's object, which no config can hold, is added to `objects`.
    """
    if group == "scenario" and isinstance(value, os.PathLike):
        own_name, entry = "file", {"kind": "file", "scale": 1, "path": plain(group, value)}
    elif group == "scenario" and is_matrix(value):
        weights = network_of(value, group).weights.tolist()
        own_name, entry = "matrix", {"scale": 1, "weights": weights}
    elif isinstance(value, Mapping) and "_target_" in value:
        entry = plain(group, value)
        own_name = entry.pop("name", None) or entry["_target_"].rpartition(".")[2]
    else:
        _check_object(group, value)
        own_name = name_of(value)
        entry = _built_in_entry(group, value) if is_built_in(value) else kept(value, objects)
        if group == "scenario":
            entry |= {"scale": 1, "redraw": True, "seed": 0}
    name = name or own_name
    is_built_in_method = group in ("estimator", "selector") and is_built_in(value)
    if is_built_in_method and name == own_name and name in catalogue.options(group):
        return Option(name, entry)  # like its file in conf/, which has no name
    return Option(name, {"name": literal(name)} | entry)


def kept(instance: object, objects: list[object]) -> Config:
    """Add a user's object or function to `objects`, and return the entry that refers to it."""
    definition = instance if inspect.isroutine(instance) else type(instance)
    objects.append(instance)
    origin = f"{getattr(definition, '__module__', '')}:{definition.__qualname__}"
    parameters = {name: _shown(value) for name, value in parameters_of(instance).items()}
    return {OBJECT: origin, TOKEN: {"index": len(objects) - 1, "parameters": parameters}}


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


def with_unused_name(option: Option, taken_names: set[str]) -> Option:
    """Name an option by the first of name, name_2 and so on that is not taken, and take that."""
    name, number = option.name, 1
    while name in taken_names:
        number += 1
        name = f"{option.name}_{number}"
    taken_names.add(name)
    if number == 1:
        return option
    return Option(name, option.entry | {"name": literal(name)})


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
