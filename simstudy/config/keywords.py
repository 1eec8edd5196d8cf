"""Python's keywords as settings. Where the config names a choice, they may hold an object."""

import inspect
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config, by_name, options
from simstudy._support.plugins.plugin import OBJECT, is_built_in
from simstudy.config import presets
from simstudy.config.hydra_bridge import ConfigFiles, literal
from simstudy.config.override import PLURALS, TOKEN, Option, Override, distinct
from simstudy.methods.fit import name_of
from simstudy.simulation.networks.matrix import check_weights

# The method that each stage's object must have, and where the built-in ones are public.
METHODS = {
    "scenario": "draw",
    "generator": "generate",
    "estimator": "estimate",
    "selector": "select",
}
_MODULES = {"scenario": "networks"}
_SINGULARS = {plural: group for group, plural in PLURALS.items()}


class Keywords:
    def __init__(self, configs: ConfigFiles, command: str) -> None:
        self.objects: list[object] = []
        self._configs, self._groups = configs, presets.groups(command)

    def settings(self, keywords: Mapping[str, Any]) -> Iterator[Override]:
        """Choices come first, so that the order of keywords does not matter."""
        for key, value in sorted(keywords.items(), key=lambda item: "." in item[0]):
            if key == "sweep":
                yield from self._sweeps(value)
            elif key == "measures":
                yield from self._measures(value)
            elif key in _SINGULARS and isinstance(value, Mapping) and value:
                yield self._named(_SINGULARS[key], value)
            elif key in self._groups and isinstance(value, Mapping):
                yield from self._section(key, dict(value))
            elif key in self._groups:
                yield from [Override(key, self._choice(key, value, set()))] * (value is not None)
            else:
                yield from _values(key, value)

    def _sweeps(self, sweep: object) -> Iterator[Override]:
        if not isinstance(sweep, Mapping):
            raise InputError('sweep takes keys and their values: sweep={"model.memory": [2, 5]}.')
        for key, values in sweep.items():
            if isinstance(values, str):
                yield self._configs.parse(f"{key}={values}")
                continue
            if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
                raise InputError(f'sweep["{key}"] must be a list, or text such as "interval(0,1)".')
            taken = {one for one in values if isinstance(one, str)}
            each = (
                self._choice(key, one, taken) if key in self._groups else _plain(key, one)
                for one in values
            )
            yield Override(key, sweep=distinct(each))

    def _measures(self, measures: Any) -> Iterator[Override]:
        if not isinstance(measures, Mapping):
            functions = measures if isinstance(measures, list | tuple) else [measures]
            measures = {name_of(one): one for one in functions if one is not None}
            if "<lambda>" in measures or len(measures) < sum(map(callable, functions)):
                raise InputError(
                    'Give each measure a name of its own: measures={"name": function}.'
                )
        entries = {
            str(name): one if isinstance(one, str | dict) else self._entry(one)
            for name, one in measures.items()
        }
        yield Override("measures", entries)

    def _section(self, group: str, values: Config) -> Iterator[Override]:
        """Objects by name, a whole entry, or keys of the option that `name` chooses."""
        if any(_is_object(group, one) for key, one in values.items() if key != "weights"):
            yield self._named(group, values)
        elif "_target_" in values:
            entry = _plain(group, values)
            yield Override(group, Option(str(entry.get("name") or entry["_target_"]), entry))
        else:
            for key in ("kind", "name"):
                if values.get(key) in self._configs.options(group):
                    yield Override(group, values.pop(key))
                    break
            yield from _values(group, values)

    def _named(self, group: str, values: Mapping[str, Any]) -> Override:
        if len(set(map(str, values))) < len(values):
            raise InputError(f"Two names in {group} are the same as text. Give each its own.")
        found: list[Option | str] = []
        for name, one in values.items():
            if isinstance(one, str) and group != "scenario":
                one = by_name(group, one)
            elif isinstance(one, str) and one == name:
                found.append(one)
                continue
            found.append(self._option(group, one, set(), str(name)))
        return Override(group, found if group in PLURALS or len(found) > 1 else found[0])

    def _choice(self, group: str, value: Any, taken: set[str]) -> Any:
        if isinstance(value, list | tuple) and not _is_matrix(value):
            names = {one for one in value if isinstance(one, str)}
            return [self._choice(group, one, names) for one in value]
        return value if isinstance(value, str) else self._option(group, value, taken)

    def _option(self, group: str, value: Any, taken: set[str], name: str | None = None) -> Option:
        entry: Config
        if group == "scenario" and isinstance(value, os.PathLike):
            entry, default = {"kind": "file", "scale": 1, "path": _plain(group, value)}, "file"
        elif group == "scenario" and _is_matrix(value):
            entry, default = {"scale": 1, "weights": check_weights(value, group).tolist()}, "matrix"
        elif isinstance(value, Mapping) and "_target_" in value:
            entry = _plain(group, value)
            default = entry.pop("name", None) or entry["_target_"].rpartition(".")[2]
        else:
            _check_object(group, value)
            entry, default = self._entry(value, group), name_of(value)
            if group == "scenario":
                entry |= {"scale": 1, "redraw": True, "seed": 0}
        numbered = (f"{default}_{k}" if k > 1 else default for k in range(1, len(taken) + 2))
        name = name or next(one for one in numbered if one not in taken)
        taken.add(name)
        if group in ("estimator", "selector") and is_built_in(value) and name in options(group):
            return Option(name, entry if name == default else {"name": name} | entry)
        return Option(name, {"name": literal(name)} | entry)

    def _entry(self, thing: object, group: str = "") -> Config:
        """A built-in object is written as its config would be. Any other is kept aside."""
        kind = thing if inspect.isroutine(thing) else type(thing)
        if group and is_built_in(thing):
            keys = inspect.signature(type(thing)).parameters
            entry = {key: _plain(f"{group}.{key}", getattr(thing, key)) for key in keys}
            target = f"simstudy.{_MODULES.get(group, f'{group}s')}.{type(thing).__name__}"
            if target.endswith(".Sensitivity") and entry == {
                "epsilon": vars(type(thing)())["epsilon"]
            }:
                entry = {}
            return {"_target_": target} | entry
        self.objects.append(thing)
        where = f"{getattr(kind, '__module__', '')}:{kind.__qualname__}"
        return {OBJECT: where, TOKEN: len(self.objects) - 1}


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        row = value[0] if value else None
        is_row = isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1
        return is_row and all(np.isscalar(one) for one in value[0])
    return getattr(value, "ndim", 0) > 0


def _is_object(group: str, value: object) -> bool:
    has_method = callable(getattr(value, METHODS.get(group, ""), None))
    return has_method or (group == "scenario" and _is_matrix(value))


def _check_object(group: str, value: object) -> None:
    if isinstance(value, type) and _is_object(group, value):
        raise InputError(f"{group} takes an object, not a class. Write {value.__name__}().")
    if not _is_object(group, value):
        what = f", or an object with a method `{METHODS[group]}`" if group in METHODS else ""
        matrix = ", a matrix" * (group == "scenario")
        raise InputError(f"{group} must be a name{matrix}{what}, not a {type(value).__name__}.")


def _values(key: str, value: object) -> Iterator[Override]:
    if isinstance(value, Mapping):
        for name, one in value.items():
            yield from _values(f"{key}.{name}", one)
    else:
        name = key.lstrip("+")
        yield Override(name, _plain(name, value), key.removesuffix(name))


def _plain(key: str, value: Any) -> Any:
    """As YAML could hold it."""
    if isinstance(value, np.generic) or getattr(value, "ndim", None) is not None:
        value = np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(key, one) for name, one in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(key, one) for one in value]
    if isinstance(value, str | os.PathLike):
        return literal(os.fspath(value))
    if value is None or isinstance(value, bool | int | float):
        return value
    raise InputError(f"{key} takes numbers, text and lists, not a {type(value).__name__}.")
