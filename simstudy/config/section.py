"""Reading a resolved config, so that a missing or a stray key is named."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.files.folder import fresh_folder
from simstudy._support.plugins.catalogue import Config

MAX_LIST = 1000


class Section:
    def __init__(self, values: object, name: str = "") -> None:
        if not isinstance(values, dict):
            raise InputError(f"{name} must be a section with keys of its own, not {values!r}.")
        self.name, self._values, self._prefix = name, values, f"{name}." if name else ""
        self._unread = set(values)

    def __call__(self, key: str) -> tuple[str, Any]:
        """The full key and its value, as the functions of `checks` take them."""
        if key not in self._values:
            raise InputError(f"The config lacks {self._prefix}{key}. Add it.")
        self._unread.discard(key)
        return f"{self._prefix}{key}", self._values[key]

    def get(self, key: str, default: Any = None) -> Any:
        self._unread.discard(key)
        return default if self._values.get(key) is None else self._values[key]

    def has(self, key: str) -> bool:
        return key in self._values

    def items(self) -> list[tuple[str, Any]]:
        return [(str(key), value) for key, value in self._values.items()]

    def rest(self) -> Config:
        """The keys that are not yet read, which this reads."""
        unread, self._unread = self._unread, set()
        return {key: value for key, value in self._values.items() if key in unread}

    def optional(self, key: str, check: Callable[..., Any], *limits: Any, **options: Any) -> Any:
        """None, or the value as a function of `checks` returns it."""
        return None if self.get(key) is None else check(*self(key), *limits, **options)

    def section(self, key: str) -> "Section":
        name, values = self(key)
        return Section(values, name)

    def several(self, key: str) -> list[tuple[str, Any]]:
        """A key that takes a list or one value."""
        name, value = self(key)
        values = value if isinstance(value, list) else [value]
        if not 0 < len(values) <= MAX_LIST:
            raise InputError(f"{name} must have 1 to {MAX_LIST:,} values, not {len(values):,}.")
        return [(name, one) for one in values]

    def path(self, key: str) -> Path:
        name, value = self(key)
        if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
            raise InputError(f"{name} needs a path: write {name}=PATH.")
        return user_path(str(value))

    def close(self) -> None:
        if self._unread:
            key = sorted(map(str, self._unread))[0]
            raise InputError(f"Unknown key {self._prefix}{key}. Remove it; --help lists the keys.")


def user_path(path: str | os.PathLike[str]) -> Path:
    """A leading tilde is a home folder only if there is no file of that name, and such a user."""
    return Path(path if os.path.exists(path) else os.path.expanduser(path))


def read_out(config: Section, command: str) -> Path:
    return fresh_folder(command) if config.get("out") is None else config.path("out")
