"""Read a resolved config key by key, so that a missing or an unknown key is named."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.folder import fresh_folder
from simstudy._support.plugins.catalogue import Config

MAX_LIST_LENGTH = 1000

Checked = TypeVar("Checked")


class Section:
    """A config, or one section of it, that remembers which of its keys were read.

    Once all known keys are read, `refuse_unread` names any other. A `check` is a function of
    `checks`: it takes the full key, the value and any limits, and returns the value or raises.

    Parameters
    ----------
    values
        The section's dict.
    name
        Its key, such as "model", for messages. The whole config, called the root, has none.
    """

    def __init__(self, values: object, name: str = "") -> None:
        if not isinstance(values, dict):
            raise InputError(f"{name} must be a section with keys of its own, not {values!r}.")
        self.name = name
        self._values = values
        self._unread = set(values)

    def full_key(self, key: str) -> str:
        """Return the key as the user writes it, such as model.memory."""
        return f"{self.name}.{key}" if self.name else key

    def has(self, key: str) -> bool:
        """Return whether the key is there, without marking it as read."""
        return key in self._values

    def items(self) -> list[tuple[str, Any]]:
        """Return all keys and values, without marking them as read."""
        return [(str(key), value) for key, value in self._values.items()]

    def get(self, key: str, default: Any = None) -> Any:
        """Return the key's value, or `default` if the key is missing or null."""
        self._unread.discard(key)
        value = self._values.get(key)
        return default if value is None else value

    def required(self, key: str) -> Any:
        """Return the value of a key that must be there."""
        if key not in self._values:
            raise InputError(f"The config lacks {self.full_key(key)}. Add it.")
        return self.get(key)

    def read(
        self,
        key: str,
        check: Callable[..., Checked],
        *args: Any,
        default: Any = checks.REQUIRED,
        **limits: Any,
    ) -> Checked:
        """Return the checked value of a key, which must be there unless it has a `default`."""
        value = self.required(key) if default is checks.REQUIRED else self.get(key, default)
        return check(self.full_key(key), value, *args, **limits)

    def read_optional(
        self, key: str, check: Callable[..., Checked], **limits: Any
    ) -> Checked | None:
        """Return the key's checked value, or None if the key is missing or null."""
        return None if self.get(key) is None else self.read(key, check, **limits)

    def read_declared(self, cls: type) -> Config:
        """Return the checked value of each key that a dataclass declares with `checks.field`."""
        declared = checks.declared(cls).items()
        return {key: self.read(key, check, default=default) for key, (default, check) in declared}

    def read_list(self, key: str, check: Callable[..., Checked], **limits: Any) -> list[Checked]:
        """Return the checked values of a key that takes a list or one value."""
        full_key = self.full_key(key)
        given = self.required(key)
        values = given if isinstance(given, list) else [given]
        if not 0 < len(values) <= MAX_LIST_LENGTH:
            raise InputError(
                f"{full_key} must have 1 to {MAX_LIST_LENGTH:,} values, not {len(values):,}."
            )
        return [check(full_key, value, **limits) for value in values]

    def section(self, key: str, optional: bool = False) -> "Section":
        """Return the section under a key. An `optional` one that is missing or null is empty."""
        return Section(self.get(key, {}) if optional else self.required(key), self.full_key(key))

    def path(self, key: str) -> Path:
        """Return the path under a key that must be there."""
        full_key = self.full_key(key)
        value = self.required(key)
        if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
            raise InputError(f"{full_key} needs a path: write {full_key}=PATH.")
        return user_path(str(value))

    def take_unread(self) -> Config:
        """Return the keys and values that are not yet read, and mark them as read."""
        unread = {key: value for key, value in self._values.items() if key in self._unread}
        self._unread.clear()
        return unread

    def skip(self, *keys: str) -> None:
        """Mark keys as read that are read elsewhere."""
        self._unread.difference_update(keys)

    def refuse_unread(self) -> None:
        """Refuse a key that was never read, and so is unknown."""
        if self._unread:
            full_key = self.full_key(min(str(key) for key in self._unread))
            raise InputError(f"Unknown key {full_key}. Remove it; --help lists the keys.")


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return the path with a leading ~ as a home folder, unless a file has that very name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give one path, as text or a Path, and not a {type(path).__name__}.")
    return Path(path if os.path.exists(path) else os.path.expanduser(path))


def read_out(root: Section, command: str) -> Path:
    """Return the folder `out`, or by default a new one under outputs/."""
    return fresh_folder(command) if root.get("out") is None else root.path("out")
