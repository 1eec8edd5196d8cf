"""The key `add`: selectors that run beside those that a preset or a command has already.

They stay in a section of their own, so that no key of the other selectors reaches them, and the
others keep the entries under which their results are stored.
"""

from collections.abc import Iterable
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT
from simstudy.config.hydra_bridge import ConfigFiles, quoted
from simstudy.config.override import Override, copy_config


def apply_additions(
    config: Config, overrides: Iterable[Override], files: ConfigFiles
) -> list[Override]:
    """Put the entries of add=X and add.NAME=X in the config, and return the other overrides."""
    if ADD not in config:
        return list(overrides)
    entries = _entries(config[ADD], files)
    others = []
    for override in overrides:
        section, _, name = override.key.partition(".")
        if section != ADD or "." in name or override.deletes:
            others.append(override)
        else:
            entries |= _entries({name: override.value} if name else override.value, files)
    config[ADD] = copy_config(entries)
    return others


def _entries(given: object, files: ConfigFiles) -> dict[str, Config]:
    """Return the entries of one selector, of a list of them, or of a dict by their names."""
    if isinstance(given, dict) and not _is_entry(given):
        return dict(_name_and_entry(value, files, str(name)) for name, value in given.items())
    if given is None:
        return {}
    values = given if isinstance(given, list) and not _is_command(given) else [given]
    by_name = dict(_name_and_entry(value, files) for value in values)
    if len(by_name) < len(values):
        raise InputError(f"Two added selectors have the same name. Write {ADD}.NAME for each.")
    return by_name


def _name_and_entry(value: Any, files: ConfigFiles, name: str = "") -> tuple[str, Config]:
    """Return the entry of an option, a class, a command or an entry, under `name` or its own."""
    if _is_entry(value):
        return name or value.get("name") or str(value.get("_target_")).rpartition(".")[2], value
    option = "program" if _is_command(value) else value
    if option in files.options("selector"):
        entry = files.compose("run", "run", [f"+selector@added={quoted(option)}"]).config["added"]
        if _is_command(value):
            entry = entry | {"command": value}
        if name and entry.get("name"):  # the user's replaces that in the file
            entry = entry | {"name": name}
        return name or option, entry
    if isinstance(value, str) and "." in value:
        return name or value.rpartition(".")[2], {"_target_": value}
    raise InputError(
        f"{ADD} cannot take {value!r}. Give a selector such as wald, a class such as "
        f'mine.MyClass, or a command, as in "{ADD}.mine=Rscript mine.R {{spikes}} {{graph}}".'
    )


def _is_entry(value: object) -> bool:
    return isinstance(value, dict) and ("_target_" in value or OBJECT in value)


def _is_command(value: object) -> bool:
    """Return whether it is text of several words, or a list of words with a placeholder."""
    if isinstance(value, list):
        is_flat = not any(isinstance(word, dict | list) for word in value)
        return is_flat and any("{" in str(word) for word in value)
    return isinstance(value, str) and " " in value.strip()
