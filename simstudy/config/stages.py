"""A config's entries to the objects of the pipeline's stages."""

import inspect
import json
import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT, Plugin
from simstudy.config import hydra_bridge
from simstudy.config.keywords import METHODS
from simstudy.config.override import PLURALS, TOKEN
from simstudy.config.section import Section
from simstudy.methods.fit import name_of
from simstudy.simulation.networks.matrix import read_matrix

MAX_NAME = 100


def entries(config: Section, group: str) -> dict[str | None, Any]:
    """The one entry under `group` (by None), or else those under its plural (by their keys)."""
    one, several = config.get(group), config.get(PLURALS[group], {})
    if one is None and not (several and isinstance(several, dict)):
        raise InputError(f"The config has no {group}. Choose one with {group}=NAME.")
    return several if one is None else {None: one}


def place(group: str, key: str | None) -> str:
    return group if key is None else f"{PLURALS[group]}.{key}"


def checked_name(where: str, name: object) -> str:
    if not 0 < len(str(name)) <= MAX_NAME:
        raise InputError(f"{where}.name must have 1 to {MAX_NAME} characters.")
    return str(name)


@contextmanager
def _creating(group: str, what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, ImportError | AttributeError):
            remedy = "Check the name, and that its package is installed or on PYTHONPATH."
        else:
            remedy = f"With {group}=custom it gets only the keys that you add (+{group}.KEY=VALUE)."
        reason = (str(error) or type(error).__name__).splitlines()[0].rstrip(":.")
        raise InputError(f"Cannot create {what}: {reason}. {remedy}") from None


class Stages:
    """Makes each object, and reads each file, once for all the jobs of a sweep."""

    def __init__(self, objects: Sequence[object] = ()) -> None:
        self._objects = objects
        self._plugins: dict[str, Plugin[Any]] = {}
        self._matrices: dict[Path, ndarray] = {}

    def matrix(self, path: Path) -> ndarray:
        if path not in self._matrices:
            self._matrices[path] = read_matrix(path)
        return self._matrices[path]

    def plugin(self, group: str, where: str, entry: Any, name: str | None = None) -> Plugin[Any]:
        """Its name is the entry's own, or else `name`, or else the object's."""
        Section(entry, where)
        key = json.dumps([group, name, entry], sort_keys=True, default=str)
        if key not in self._plugins:
            instance = self._create(group, where, entry)
            method = METHODS.get(group, "__call__")
            if not callable(getattr(instance, method, None)):
                what = f"{where}._target_={entry['_target_']}" if "_target_" in entry else where
                need = f"needs a method `{method}`" if group in METHODS else "must be a function"
                raise InputError(f"{what} {need}.")
            name = checked_name(where, entry.get("name") or name or name_of(instance))
            settings = {k: v for k, v in entry.items() if k != TOKEN}
            self._plugins[key] = Plugin.of(name, settings, instance)
        return self._plugins[key]

    def _create(self, group: str, where: str, entry: Config) -> object:
        arguments = {key: value for key, value in entry.items() if key != "name"}
        if OBJECT in entry:
            if TOKEN not in entry:
                raise InputError(
                    f"{where} was an object in Python ({entry[OBJECT]}), which a config cannot "
                    f"hold. Pass it again, or name its class with {group}=custom."
                )
            if stray := arguments.keys() - {OBJECT, TOKEN}:
                raise InputError(
                    f"{where}.{min(stray)} cannot be set: give it to the object itself."
                )
            return self._objects[entry[TOKEN]]
        if not isinstance(target := entry.get("_target_"), str):
            raise InputError(f"{where}._target_ must name a class, such as my_package.MyClass.")
        with _creating(group, f"{where}._target_={target}"):
            if group == "measure" and not inspect.isclass(pkgutil.resolve_name(target)):
                partial = {"_partial_": True} if len(arguments) > 1 else None
                return (
                    hydra_bridge.instantiate(arguments | partial)
                    if partial
                    else pkgutil.resolve_name(target)
                )
            return hydra_bridge.instantiate(arguments)

    def several(self, config: Section, group: str) -> dict[str, Plugin[Any]]:
        found = entries(config, group)
        plugins = [self.plugin(group, place(group, key), one, key) for key, one in found.items()]
        if len({one.name for one in plugins}) < len(plugins):
            raise InputError(f"Two {PLURALS[group]} have the same name. Give each its own.")
        return {one.name: one for one in plugins}
