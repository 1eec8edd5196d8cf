"""How a plug-in's object reaches a worker."""

import pickle
import sys
import threading
from typing import Generic, NamedTuple, TypeVar

import cloudpickle

from simstudy._support.caching import once
from simstudy._support.errors import InputError, RunError
from simstudy._support.plugins.catalogue import is_built_in
from simstudy._support.plugins.fingerprint import fingerprint

T = TypeVar("T")
_REGISTRY_LOCK = threading.Lock()  # cloudpickle has one list of by-value modules per process


class Packed(NamedTuple):
    content: bytes
    code_digest: str | None  # of a class that the worker has to import itself


class Parcel(Generic[T]):
    """An object that travels as bytes, and is unpacked inside a task, where errors can name it.

    With `by_value`, as for an object from Python, its code travels with it. A class that is named
    by `_target_` is imported by the worker.
    """

    def __init__(self, name: str, instance: T, *, by_value: bool) -> None:
        self.name = name
        self.by_value = by_value
        self.instance = instance

    def __getstate__(self) -> dict[str, object]:
        return {"name": self.name, "by_value": self.by_value, "packed": self.packed}

    @once
    def packed(self) -> Packed:
        """The object as it is sent."""
        modules = fingerprint(self.instance).modules if self.by_value else ()
        try:
            content = _pickled_with_code(self.instance, modules)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be sent to another process ({error}). Remove what cannot be "
                "pickled, or use backend.workers=threads."
            ) from None
        kind = type(self.instance)
        if self.by_value or is_built_in(self.instance) or kind.__module__ == "__main__":
            return Packed(content, None)
        return Packed(content, fingerprint(kind, with_data=False).digest)

    @once
    def instance(self) -> T:
        """The object, unpacked. This runs only on a worker, since `__init__` sets it otherwise."""
        content, code_digest = self.packed
        try:
            instance = pickle.loads(content)
        except Exception as error:
            raise RunError(
                f"A worker cannot load {self.name} ({type(error).__name__}: {error}). Install its "
                "package there."
            ) from None
        if code_digest and code_digest != fingerprint(type(instance), with_data=False).digest:
            raise RunError(
                f"A worker has another version of {self.name}. Give it the same code and Python "
                "version, or reload the module here."
            )
        return instance


def _pickled_with_code(instance: object, module_names: tuple[str, ...]) -> bytes:
    """Pickle an object, along with the code that it uses from these modules."""
    with _REGISTRY_LOCK:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            sys.modules[name]
            for name in module_names
            if name in sys.modules and name not in registered
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(instance)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
