"""A stage's object with its name and identity, and how it reaches a worker."""

import copy
import hashlib
import json
import pickle
import pkgutil
import sys
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import cloudpickle

from simstudy._support.caching import once
from simstudy._support.errors import InputError, RunError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.fingerprint import fingerprint

T = TypeVar("T")
OBJECT = "_object_"  # in place of `_target_`, for an object that came from Python


def short_hash(description: object) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:12]


def is_built_in(thing: object) -> bool:
    return type(thing).__module__.startswith("simstudy.")


class _Held(Generic[T]):
    """Crosses to a worker as bytes, which are opened inside the task so that it can fail by name.

    An object from Python carries its code along. A class named by `_target_` is imported there.
    """

    def __init__(self, name: str, instance: T, by_value: bool) -> None:
        self.name, self.by_value, self.instance = name, by_value, instance

    @once
    def instance(self) -> T:
        content, code = self.packed
        try:
            instance = pickle.loads(content)
        except Exception as error:
            raise RunError(
                f"A worker cannot load {self.name} ({type(error).__name__}: {error}). Install its "
                "package there."
            ) from None
        if code is not None and code != fingerprint(type(instance), with_data=False).digest:
            raise RunError(
                f"A worker has another version of {self.name}. Give it the same code and Python "
                "version, or reload the module here."
            )
        return instance

    @once
    def packed(self) -> tuple[bytes, str | None]:
        names = fingerprint(self.instance).modules if self.by_value else ()
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[one] for one in names if one in sys.modules.keys() - registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            content = cloudpickle.dumps(self.instance)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be sent to another process ({error}). Remove what cannot be "
                "pickled, or use backend.workers=threads."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        kind = type(self.instance)
        imported = not (
            self.by_value or is_built_in(self.instance) or kind.__module__ == "__main__"
        )
        return content, fingerprint(kind, with_data=False).digest if imported else None

    def __getstate__(self) -> dict[str, object]:
        return {"name": self.name, "by_value": self.by_value, "packed": self.packed}


@dataclass(frozen=True)
class Plugin(Generic[T]):
    """One read back from a folder holds no object, and needs none to be measured."""

    name: str
    settings: Config
    code: str | None = None  # the fingerprint of a user's object
    _held: _Held[T] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, name: str, settings: Config, instance: T) -> "Plugin[T]":
        # 50 and 50.0 are one setting, and must not name different files.
        settings = json.loads(json.dumps(settings), parse_int=float)
        code = None if is_built_in(instance) else fingerprint(instance).digest
        return cls(name, settings, code, _Held(name, instance, OBJECT in settings))

    def describe(self) -> list[Any]:
        """Stored in the manifest and hashed into file names. `Plugin(*that)` reads it back."""
        return [self.name, self.settings, *filter(None, [self.code])]

    @property
    def is_loaded(self) -> bool:
        return self._held is not None

    @property
    def instance(self) -> T:
        assert self._held is not None, f"{self.name} was read from a folder"
        return self._held.instance

    def fresh(self) -> T:
        """The object for one replica. What a user's keeps in itself reaches no other replica."""
        instance = self.instance
        try:
            return copy.deepcopy(instance) if self.code else instance
        except (TypeError, pickle.PicklingError):  # it holds a lock, a module or the like
            return copy.copy(instance)

    def pack(self) -> None:
        """Refuse now what could not be sent to a worker."""
        if self._held is not None:
            _ = self._held.packed

    def loaded(self, key: str, method: str, given: T | None = None) -> "Plugin[T]":
        """With its object: `given`, or one made from the settings. It must be as it was.

        A folder may come from anyone, so only a class that has `method` is called.
        """
        if given is None and self.is_loaded:
            return self
        instance = given
        if given is None:
            arguments = {k: v for k, v in self.settings.items() if k != "name"}
            try:
                kind = pkgutil.resolve_name(
                    arguments.pop("_target_", None) or arguments.pop(OBJECT)
                )
                if isinstance(kind, type) and callable(getattr(kind, method, None)):
                    candidates = (kind(**form) for form in (_whole(arguments), arguments))
                    instance = next((one for one in candidates if self.matches(one)), None)
            except Exception:
                instance = None
        if instance is None or not self.matches(instance):
            raise InputError(
                f"The {key} {self.name} is not at hand as it was when the study ran. Pass that "
                f"object as {key}=..., or run the study again."
            )
        return replace(self, _held=_Held(self.name, instance, True))

    def matches(self, instance: object) -> bool:
        """Whether it has the code and the attributes that this one's object had."""
        return self.code == (None if is_built_in(instance) else fingerprint(instance).digest)


def _whole(settings: Config) -> Config:
    """Whole numbers as int again."""
    return json.loads(
        json.dumps(settings), parse_float=lambda x: int(float(x)) if x.endswith(".0") else float(x)
    )
