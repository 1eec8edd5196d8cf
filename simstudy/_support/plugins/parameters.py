"""The parameters of a user's object, and copies of it that have other values of them."""

import copy
import inspect
import reprlib
from types import MemberDescriptorType
from typing import Any

import numpy as np

from simstudy._support.plugins.fingerprint import fingerprint

_SCALARS = (bool, int, float, str, np.generic)
_UNKNOWN = object()  # the value of an argument that the object does not keep


class CannotRebuild(Exception):
    """An object's attributes do not tell how to make another like it. The message says why."""


def parameters_of(instance: object) -> dict[str, Any]:
    """Return the arguments of the object's constructor, and its public numbers and texts.

    An argument that the object does not keep has the value None.
    """
    if inspect.isroutine(instance):
        return {}
    arguments = {
        name: None if value is _UNKNOWN else value for name, value in _arguments(instance).items()
    }
    settable = {
        name: value for name, value in _attributes(instance).items() if _is_settable(name, value)
    }
    return arguments | settable


def as_call(instance: object) -> str:
    """Return an object's class with its parameters, as in "Mine(c=1)", or a function's name."""
    if inspect.isroutine(instance):
        return instance.__name__
    values = [f"{name}={_shown(value)}" for name, value in parameters_of(instance).items()]
    return f"{type(instance).__name__}({', '.join(values)})"


def _shown(value: object) -> str:
    """Return a number or a text in full, a collection in short, and any other object by name."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, _SCALARS):
        return repr(value)
    if isinstance(value, list | tuple | dict):
        return reprlib.repr(value)
    return getattr(value, "__name__", None) or f"{type(value).__name__}(...)"


def with_values(instance: object, values: dict[str, Any]) -> object:
    """Return a new object with these values of its parameters. `instance` is left as it is.

    The constructor is called again, so that whatever it derives from an argument follows it.
    """
    arguments = _arguments(instance)
    new_arguments = {
        name: _like(arguments[name], value) for name, value in values.items() if name in arguments
    }
    changed = _rebuilt(instance, arguments, new_arguments) if new_arguments else copy.copy(instance)
    for name in values.keys() - arguments.keys():
        object.__setattr__(changed, name, values[name])  # a frozen dataclass has no other way
    return changed


def _rebuilt(instance: object, arguments: dict[str, Any], new_arguments: dict[str, Any]) -> object:
    """Call the constructor with some new arguments, and carry over what was set after it."""
    for name, value in (arguments | new_arguments).items():
        if value is _UNKNOWN:
            raise CannotRebuild(f"it does not keep its argument {name} in an attribute {name}")
    changed = type(instance)(**arguments | new_arguments)

    # A twin from the old arguments shows in what the object differs from a new one.
    has_twin = all(value is not _UNKNOWN for value in arguments.values())
    twin = _attributes(type(instance)(**arguments) if has_twin else changed)
    new = _attributes(changed)
    for name, value in _attributes(instance).items():
        old = twin.get(name, _UNKNOWN)
        if name in new_arguments or _same(value, old) or (name in twin and not has_twin):
            continue
        follows_arguments = name in arguments or not _same(old, new.get(name, _UNKNOWN))
        if follows_arguments or not _is_settable(name, value):
            raise CannotRebuild(f"its attribute {name} does not follow from its arguments")
        object.__setattr__(changed, name, value)
    return changed


def _arguments(instance: object) -> dict[str, Any]:
    """Return the value of each named argument of the constructor, from the object's attributes."""
    try:
        parameters = inspect.signature(type(instance)).parameters
    except ValueError:  # a compiled class may have no signature
        return {}
    return {
        name: getattr(instance, name, getattr(instance, f"_{name}", _UNKNOWN))
        for name, parameter in parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def _attributes(instance: object) -> dict[str, Any]:
    """Return the data in the object and in its class, without methods and properties."""
    attributes = {}
    for name in dir(instance):
        in_class = inspect.getattr_static(type(instance), name, None)
        is_slot = isinstance(in_class, MemberDescriptorType)
        is_data = is_slot or not hasattr(in_class, "__get__")
        if is_data and not name.startswith("__") and hasattr(instance, name):
            attributes[name] = getattr(instance, name)
    return attributes


def _is_settable(name: str, value: object) -> bool:
    return not name.startswith("_") and isinstance(value, _SCALARS)


def _same(first: object, second: object) -> bool:
    return first is second or fingerprint(first).digest == fingerprint(second).digest


def _like(old: object, new: Any) -> Any:
    """Return a config's list as the tuple or the array that the object had in its place."""
    if isinstance(new, list) and isinstance(old, tuple):
        return tuple(new)
    if isinstance(new, list) and isinstance(old, np.ndarray):
        return np.array(new)
    return new
