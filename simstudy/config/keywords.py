"""Turn the keywords of a Python call into overrides."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD
from simstudy._support.plugins.catalogue import Config
from simstudy.config import presets
from simstudy.config.conditions_python import plain_conditions
from simstudy.config.hydra_bridge import ConfigFiles
from simstudy.config.override import PLURALS, Option, Override, distinct, split_plus
from simstudy.config.python_options import REQUIRED_METHODS, OptionMaker, fits_group, plain
from simstudy.methods.fit import name_of

_SINGULARS = {plural: group for group, plural in PLURALS.items()}


class KeywordReader:
    """Turns a command's keywords into overrides.

    Attributes
    ----------
    objects
        The user's own objects among the keywords. A config holds only their indices in this list.
    """

    def __init__(self, files: ConfigFiles, command: str) -> None:
        self._files = files
        self._groups = presets.groups(command)
        self._options = OptionMaker(files, command)
        self.objects = self._options.objects

    def overrides(self, keywords: Mapping[str, Any]) -> list[Override]:
        """Return the overrides. Dotted keys come last, so the keywords' order does not matter."""
        overrides: list[Override] = []
        for key in sorted(keywords, key=lambda key: "." in key):
            value = keywords[key]
            if key == "sweep":
                overrides += self._sweeps(value)
            elif key == "conditions":
                overrides.append(Override(key, plain_conditions(value, self._options)))
            elif key == "measures":
                overrides.append(self._measures(value))
            elif key == ADD:
                overrides.append(Override(ADD, self._added(value)))
            elif key in _SINGULARS and isinstance(value, Mapping) and value:
                overrides.append(self._named_options(_SINGULARS[key], value))
            elif key not in self._groups:
                overrides += _value_overrides(key, value)
            elif isinstance(value, Mapping):
                overrides += self._group_mapping(key, dict(value))
            elif value is not None:  # None keeps the default option
                overrides.append(Override(key, self._options.choice(key, value, taken_names=set())))
        return overrides

    def _sweeps(self, sweep: object) -> Iterator[Override]:
        """Yield an override for each key of ``sweep={key: values}``."""
        if not isinstance(sweep, Mapping):
            raise InputError('sweep takes keys and their values: sweep={"model.memory": [2, 5]}.')
        for key, values in sweep.items():
            if isinstance(values, str):
                yield self._files.parse(f"{key}={values}")
                continue
            if key in REQUIRED_METHODS and isinstance(values, Mapping) and values:
                yield Override(key, sweep=tuple(self._options.options_by_name(key, values)))
                continue
            if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
                raise InputError(f'sweep["{key}"] must be a list, or text such as "interval(0,1)".')
            if key in self._groups:
                taken_names = {value for value in values if isinstance(value, str)}
                swept = [self._options.choice(key, value, taken_names) for value in values]
            else:
                swept = [plain(key, value) for value in values]
            yield Override(key, sweep=distinct(swept))

    def _measures(self, measures: Any) -> Override:
        """Return the override for one function, a list of them, or a mapping from names."""
        if not isinstance(measures, Mapping):
            measures = _by_function_name(measures)
        entries = {
            str(name): measure
            if isinstance(measure, str | dict)
            else self._options.keep_object(measure)
            for name, measure in measures.items()
        }
        return Override("measures", entries)

    def _added(self, given: Any, name: str | None = None) -> Any:
        """Return what `add` was given, with an entry in place of each object."""
        if isinstance(given, Mapping) and name is None and "_target_" not in given:
            return {str(key): self._added(value, str(key)) for key, value in given.items()}
        if isinstance(given, list | tuple):
            return [self._added(item) for item in given]
        if not fits_group("selector", given):
            return plain(ADD, given)
        (option,) = self._options.options_by_name("selector", {name or name_of(given): given})
        assert isinstance(option, Option)
        return {"name": name or option.name} | option.entry

    def _group_mapping(self, group: str, mapping: Config) -> Iterator[Override]:
        """Yield the overrides for a group that is given a mapping, which has one of three forms."""
        # Objects by name: selector={"mine": Mine()}.
        if self._options.names_options(group, mapping):
            yield self._named_options(group, mapping)
        # A whole entry: selector={"_target_": "mine.Mine", "size": 2}.
        elif "_target_" in mapping:
            entry = plain(group, mapping)
            name = str(entry.get("name") or entry["_target_"])
            yield Override(group, Option(name, entry))
        # Keys, of which `kind` or `name` may choose the option: scenario={"kind": "ring", ...}.
        else:
            for key in ("kind", "name"):
                if mapping.get(key) in self._files.options(group):
                    yield Override(group, mapping.pop(key))
                    break
            yield from _value_overrides(group, mapping)

    def _named_options(self, group: str, values: Mapping[str, Any]) -> Override:
        """Return the override that chooses each value under the name that the user gave it."""
        options = self._options.options_by_name(group, values)
        if group in PLURALS:
            return Override(group, options)
        if len(options) > 1:  # a job has one generator
            return Override(group, sweep=tuple(options))
        return Override(group, options[0])


def _by_function_name(measures: Any) -> dict[str, Any]:
    """Map the name of one function, or of each in a list, to the function."""
    functions = measures if isinstance(measures, list | tuple) else [measures]
    by_name = {name_of(function): function for function in functions if function is not None}
    n_functions = sum(callable(function) for function in functions)
    if "<lambda>" in by_name or len(by_name) < n_functions:
        raise InputError('Give each measure a name of its own: measures={"name": function}.')
    return by_name


def _value_overrides(key: str, value: object) -> Iterator[Override]:
    """Yield an override for each plain value: ``model={"memory": 5}`` is model.memory=5."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _value_overrides(f"{key}.{name}", item)
    else:
        prefix, key = split_plus(key)
        yield Override(key, plain(key, value), prefix)
