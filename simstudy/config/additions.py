"""The key `add`: selectors that run beside those that a preset or a command has already.

They stay in a section of their own, so that no key of the other selectors reaches them, and the
others keep the entries under which their results are stored.
"""

from collections.abc import Iterable

from simstudy._support.errors import InputError
from simstudy._support.keys import ADD
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT
from simstudy.config.hydra_bridge import ConfigFiles, quoted
from simstudy.config.override import Override, copy_config


class Additions:
    """Turns what a user adds into the entries of selectors, by name."""

    def __init__(self, files: ConfigFiles, command: str) -> None:
        self._files = files
        self._command = command
        self._options: dict[str, Config] = {}

    def apply(self, config: Config, overrides: Iterable[Override]) -> list[Override]:
        """Put the entries of add=X and add.NAME=X in the config, and return the other overrides."""
        if ADD not in config:
            return list(overrides)
        config[ADD] = self._entries(config[ADD])
        others = []
        for override in overrides:
            section, _, name = override.key.partition(".")
            if section != ADD or "." in name or override.deletes:
                others.append(override)
            else:
                added = self._entries({name: override.value} if name else override.value)
                config[ADD] |= copy_config(added)
        return others

    def _entries(self, given: object) -> dict[str, Config]:
        """Return the entries of one selector, of a list of them, or of a dict by their names."""
        if isinstance(given, dict) and not _is_entry(given):
            return {str(name): self._named_entry(value, str(name)) for name, value in given.items()}
        if given is None:
            return {}
        values = given if isinstance(given, list) and not _is_command(given) else [given]
        by_name = dict(map(self._name_and_entry, values))
        if len(by_name) < len(values):
            raise InputError(f"Two added selectors have the same name. Write {ADD}.NAME for each.")
        return by_name

    def _named_entry(self, value: object, name: str) -> Config:
        """Return a value's entry. The `name` that the user gave replaces that in a file."""
        _, entry = self._name_and_entry(value)
        if entry.get("name") and not _is_entry(value):
            return entry | {"name": name}
        return entry

    def _name_and_entry(self, value: object) -> tuple[str, Config]:
        """Return the default name and the entry of an option, a class, a command or an entry."""
        if _is_command(value):
            return "program", self._option("program") | {"command": value}
        if isinstance(value, dict) and _is_entry(value):
            return value.get("name") or str(value.get("_target_")).rpartition(".")[2], value
        if isinstance(value, str) and value in self._files.options("selector"):
            return value, self._option(value)
        if isinstance(value, str) and "." in value:
            return value.rpartition(".")[2], {"_target_": value}
        raise InputError(
            f"{ADD} cannot take {value!r}. Give a selector such as wald, a class such as "
            f'mine.MyClass, or a command, as in "{ADD}.mine=Rscript mine.R {{spikes}} {{graph}}".'
        )

    def _option(self, name: str) -> Config:
        """Return the entry in a selector's file."""
        if name not in self._options:
            word = f"+selector@added={quoted(name)}"
            composition = self._files.compose(self._command, self._command, [word])
            self._options[name] = composition.config["added"]
        return copy_config(self._options[name])


def _is_entry(value: object) -> bool:
    return isinstance(value, dict) and ("_target_" in value or OBJECT in value)


def _is_command(value: object) -> bool:
    """Return whether it is text of several words, or a list of words with a placeholder."""
    if isinstance(value, list):
        is_flat = not any(isinstance(word, dict | list) for word in value)
        return is_flat and any("{" in str(word) for word in value)
    return isinstance(value, str) and " " in value.strip()
