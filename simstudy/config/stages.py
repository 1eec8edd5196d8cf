"""Create the objects of the pipeline's stages from their entries in a config.

An *entry* is the section of one scenario, generator, estimator, selector or measure.
"""

import functools
import inspect
import json
import pkgutil
from collections.abc import Sequence
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.parameters import CannotRebuild, parameters_of, with_values
from simstudy._support.plugins.plugin import OBJECT, Plugin
from simstudy.config import hydra_bridge
from simstudy.config.override import PLURALS, REQUIRED_METHODS, TOKEN
from simstudy.config.section import Section
from simstudy.methods.fit import name_of
from simstudy.simulation.networks.network_file import read_network

MAX_NAME_LENGTH = 100


def entries(root: Section, group: str) -> dict[str | None, Any]:
    """Return the one entry under `group`, by None, or else those under its plural, by key."""
    single = root.get(group)
    several = root.get(PLURALS[group], {})
    if single is not None:
        return {None: single}
    if not several or not isinstance(several, dict):
        raise InputError(f"The config has no {group}. Choose one with {group}=NAME.")
    return several


def entry_key(group: str, key: str | None) -> str:
    """Return the full key of one of a group's `entries`: scenario, or scenarios.s1."""
    return group if key is None else f"{PLURALS[group]}.{key}"


def checked_name(full_key: str, name: object) -> str:
    """Return the name of the entry at `full_key` as text, if it has a fit length."""
    if not 0 < len(str(name)) <= MAX_NAME_LENGTH:
        raise InputError(f"{full_key}.name must have 1 to {MAX_NAME_LENGTH} characters.")
    return str(name)


class Stages:
    """Creates each object, and reads each matrix file, once for all the jobs of a sweep.

    Parameters
    ----------
    objects
        The objects that came from Python, to which entries refer by their indices.
    """

    def __init__(self, objects: Sequence[object] = ()) -> None:
        self._objects = objects
        self._plugins: dict[str, Plugin[Any]] = {}
        self._entries: dict[int, Config] = {}  # by the id of their plug-in
        self.read_network = functools.cache(read_network)

    def plugins(self, root: Section, group: str) -> dict[str, Plugin[Any]]:
        """Return the plug-in of each of a group's entries by its name, added selectors included."""
        plugins = [
            self.plugin(group, entry_key(group, key), entry, default_name=key)
            for key, entry in entries(root, group).items()
        ]
        if group == "selector":
            plugins += [
                self.plugin(group, f"{ADD}.{name}", entry, default_name=name)
                for name, entry in root.section(ADD, optional=True).items()
            ]
        by_name = {plugin.name: plugin for plugin in plugins}
        if len(by_name) < len(plugins):
            raise InputError(f"Two {PLURALS[group]} have the same name. Give each its own.")
        return by_name

    def plugin(
        self, group: str, full_key: str, entry: Any, default_name: str | None = None
    ) -> Plugin[Any]:
        """Return the plug-in of the entry at `full_key`.

        Its name is the entry's `name`, or else `default_name`, or else the object's.
        """
        Section(entry, full_key)  # refuses what is no dict
        cache_key = json.dumps([group, default_name, entry], sort_keys=True, default=str)
        if cache_key not in self._plugins:
            if OBJECT in entry:
                instance = self._python_object(group, full_key, entry)
            else:
                instance = _create_target(group, full_key, entry)
            _check_method(group, full_key, entry, instance)
            name = checked_name(full_key, entry.get("name") or default_name or name_of(instance))
            stored_entry = {key: value for key, value in entry.items() if key != TOKEN}
            self._plugins[cache_key] = Plugin.of(name, stored_entry, instance)
            self._entries[id(self._plugins[cache_key])] = entry
        return self._plugins[cache_key]

    def variant(self, selector: Plugin[Any], values: Config) -> Plugin[Any]:
        """Return a selector that was made here, with other values of some of its parameters."""
        entry = self._entries[id(selector)]
        known = {*entry, *parameters_of(selector.instance)} - {"name", "_target_", OBJECT, TOKEN}
        if unknown := values.keys() - known:
            has = f"only {', '.join(sorted(known))}" if known else "nor any other"
            raise InputError(f"{selector.name} has no parameter {min(unknown)}, {has}.")
        return self.plugin("selector", "selector", entry | values, default_name=selector.name)

    def _python_object(self, group: str, full_key: str, entry: Config) -> object:
        """Return the entry's object from Python, or a copy if the entry sets its parameters."""
        if TOKEN not in entry:  # the entry comes from a stored config
            raise InputError(
                f"{full_key} was an object in Python ({entry[OBJECT]}), which a config cannot "
                f"hold. Pass it again, or name its class with {group}=custom."
            )
        instance = self._objects[entry[TOKEN]["index"]]
        values = {key: value for key, value in entry.items() if key not in ("name", OBJECT, TOKEN)}
        return _changed_object(group, full_key, instance, values) if values else instance


def _changed_object(group: str, full_key: str, instance: object, values: Config) -> object:
    """Return a copy of a user's object with other values of its parameters."""
    name = name_of(instance)
    parameters = parameters_of(instance)
    if unknown := values.keys() - parameters.keys():
        has = f"the parameters {', '.join(parameters)}" if parameters else "no parameters"
        raise InputError(f"Unknown key {full_key}.{min(unknown)}. {name} has {has}.")
    settings = ", ".join(f"{full_key}.{key}={value}" for key, value in values.items())
    try:
        return with_values(instance, values)
    except CannotRebuild as error:
        raise InputError(
            f"Cannot make a {name} with {settings}: {error}. Make the objects yourself, and list "
            f'them: sweep={{"{group}": [...]}}.'
        ) from None
    except Exception as error:
        raise InputError(
            f"{name} with {settings} raised {type(error).__name__}: {error}"
        ) from error


def _create_target(group: str, full_key: str, entry: Config) -> object:
    """Create what the entry's `_target_` names, with its keys besides `name` as arguments."""
    target = entry.get("_target_")
    if not isinstance(target, str):
        raise InputError(f"{full_key}._target_ must name a class, such as my_package.MyClass.")
    call = {key: value for key, value in entry.items() if key != "name"}
    try:
        if group != "measure" or inspect.isclass(pkgutil.resolve_name(target)):
            return hydra_bridge.instantiate(call)
        # The measure is a function. It is not called here, but only given its arguments.
        if call.keys() == {"_target_"}:
            return pkgutil.resolve_name(target)
        return hydra_bridge.instantiate(call | {"_partial_": True})
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, ImportError | AttributeError):
            remedy = "Check the name, and that its package is installed or on PYTHONPATH."
        else:
            remedy = f"With {group}=custom it gets only the keys that you add (+{group}.KEY=VALUE)."
        reason = (str(error) or type(error).__name__).splitlines()[0].rstrip(":.")
        description = f"{full_key}._target_={target}"
        raise InputError(f"Cannot create {description}: {reason}. {remedy}") from None


def _check_method(group: str, full_key: str, entry: Config, instance: object) -> None:
    """Refuse an object that lacks its group's method, and a measure that cannot be called."""
    method = REQUIRED_METHODS.get(group, "__call__")
    if callable(getattr(instance, method, None)):
        return
    description = f"{full_key}._target_={entry['_target_']}" if "_target_" in entry else full_key
    if group in REQUIRED_METHODS:
        raise InputError(f"{description} needs a method `{method}`.")
    raise InputError(f"{description} must be a function.")
