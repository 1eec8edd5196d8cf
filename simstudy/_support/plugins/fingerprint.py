"""A digest of what a user's object would compute, to notice that it was edited.

It covers the object's attributes, the bytecode of its class, and whatever that code names among
the user's own functions, classes and variables. Libraries count by name alone. Comments, layout
and unrelated code in the same file leave it as it is.
"""

import dis
import functools
import hashlib
import importlib.util
import itertools
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import NamedTuple

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, np.generic)
_MUTATORS = frozenset({"add", "append", "clear", "extend", "insert", "setdefault", "update"})
_LIBRARY_FOLDERS = frozenset({"site-packages", "dist-packages"})


class Fingerprint(NamedTuple):
    digest: str
    modules: tuple[str, ...]  # the user's own, in which its code was found


def fingerprint(thing: object, with_data: bool = True) -> Fingerprint:
    """Without data it covers code alone, which is the same in every process."""
    # A variable that the code itself changes, such as a cache or a counter, is not a setting.
    first = _Walk(thing, with_data, frozenset())
    walk = _Walk(thing, with_data, frozenset(first.written)) if first.written else first
    return Fingerprint(walk.hash.hexdigest()[:16], tuple(sorted(walk.modules)))


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    in_library = not _LIBRARY_FOLDERS.isdisjoint(path.parts)
    return in_library or path.is_relative_to(sysconfig.get_path("stdlib"))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written(code: CodeType) -> Iterator[str]:
    """The outer variables and attributes that `code` assigns to or grows."""
    steps = list(dis.get_instructions(code))
    for step, after, last in itertools.zip_longest(steps, steps[1:], steps[2:]):
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"):
            if step.argval not in code.co_cellvars and not code.co_name.endswith("init__"):
                yield step.argval
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR") and last:
            grown = after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval in _MUTATORS
            indexed = last.opname == "STORE_SUBSCR" or (last.opname, last.arg) == ("COPY", 2)
            if grown or (indexed and after.opname.startswith("LOAD_")):
                yield step.argval


class _Walk:
    def __init__(self, root: object, with_data: bool, skipped: frozenset[str]) -> None:
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.written: set[str] = set()
        self._with_data, self._skipped = with_data, skipped
        self._seen: dict[int, tuple[int, object]] = {}  # holding an object keeps its id taken
        self._home = str(getattr(root, "__module__", "")).partition(".")[0]
        self._visit(root)

    def _add(self, *words: object) -> None:
        self.hash.update(repr(words).encode(errors="backslashreplace"))

    def _is_users(self, module: str | None) -> bool:
        """An installed package counts only if the object itself comes from it."""
        package = (module or "__main__").partition(".")[0]
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        installed = _is_installed(file) if file else package in sys.stdlib_module_names
        own = package == self._home and package not in sys.stdlib_module_names
        if package == "simstudy" or (installed and not own):
            return False
        self.modules.add(module or "__main__")
        return True

    def _each(self, things: Iterable[object]) -> None:
        for thing in things:
            self._visit(thing)
        self._add("end")

    def _visit(self, thing: object) -> None:
        if isinstance(thing, _PLAIN):
            if self._with_data:
                self._add(thing)
        elif id(thing) in self._seen:
            self._add("again", self._seen[id(thing)][0])
        else:
            self._seen[id(thing)] = (len(self._seen), thing)
            self._open(thing)

    def _open(self, thing: object) -> None:
        if isinstance(thing, FunctionType | type | BuiltinFunctionType):
            if isinstance(thing, BuiltinFunctionType) or not self._is_users(thing.__module__):
                self._add(thing.__qualname__)
                self._each(_closure(thing).values() if isinstance(thing, FunctionType) else ())
            elif isinstance(thing, type):
                self._class(thing)
            else:
                self._function(thing)
        elif isinstance(thing, ModuleType):
            self._add(thing.__name__)
        elif isinstance(thing, MethodType):
            self._each([thing.__func__, thing.__self__])
        elif isinstance(thing, property):
            self._each([thing.fget, thing.fset])
        elif isinstance(thing, functools.cached_property):
            self._visit(thing.func)
        elif isinstance(thing, staticmethod | classmethod):
            self._visit(thing.__func__)
        elif callable(thing) and "__wrapped__" in getattr(thing, "__dict__", ()):
            self._visit(vars(thing)["__wrapped__"])  # under a cache, or compiled by numba
        elif self._with_data:
            self._data(thing)
        elif self._is_users(type(thing).__module__):
            self._visit(type(thing))

    def _data(self, thing: object) -> None:
        self._visit(type(thing))
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self._add(thing.dtype.str, thing.shape)
            self.hash.update(thing.tobytes())
        elif isinstance(thing, dict):
            self._each(itertools.chain.from_iterable(thing.items()))
        elif isinstance(thing, set | frozenset):
            self._each(sorted(thing, key=repr))
        elif isinstance(thing, list | tuple):
            self._each(thing)
        else:
            # What pickle would store. A lock or an open file has nothing, and counts by its type.
            with suppress(Exception):
                parts = thing.__reduce_ex__(4)
                self._each(list(one) if isinstance(one, Iterator) else one for one in parts)

    def _class(self, kind: type) -> None:
        self._each(kind.__bases__)
        for name, value in sorted(vars(kind).items()):
            is_code = isinstance(value, FunctionType)
            if is_code or not (name.startswith("__") or name in self._skipped):
                self._add(name)
                self._visit(value)

    def _function(self, function: FunctionType) -> None:
        names: dict[str, None] = {}
        for code in _nested(function.__code__):
            constants = [one for one in code.co_consts if not isinstance(one, CodeType)]
            stable = [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in constants]
            self._add(code.co_code, code.co_names, stable)
            self.written.update(_written(code))
            for step in dis.get_instructions(code):
                if step.opname == "IMPORT_NAME":
                    self._imported(step.argval)
            names |= dict.fromkeys(code.co_names)
        self._each([function.__defaults__, function.__kwdefaults__])
        outer = {name: function.__globals__[name] for name in names if name in function.__globals__}
        self._variables(outer | _closure(function), list(names), set())

    def _variables(self, values: dict[str, object], names: list[str], opened: set[str]) -> None:
        """Of a user's module, only the attributes among `names` count."""
        for name, value in values.items():
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                if value.__name__ not in opened:
                    used = {one: vars(value)[one] for one in names if one in vars(value)}
                    self._variables(used, names, opened | {value.__name__})
            elif callable(value) or name not in self._skipped:
                self._visit(value)

    def _imported(self, module: str) -> None:
        """A module that a function imports may not be loaded yet, so its whole file counts."""
        with suppress(ImportError, ValueError, OSError):
            package = module.partition(".")[0]
            top = importlib.util.find_spec(package) if package != "simstudy" else None
            if top and top.origin and (package == self._home or not _is_installed(top.origin)):
                found = importlib.util.find_spec(module)
                self.hash.update(Path(str(found and found.origin)).read_bytes())


def _closure(function: FunctionType) -> dict[str, object]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    return found
