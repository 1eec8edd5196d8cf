"""A digest of a user's object, which changes when the object is edited.

It covers the object's attributes, the bytecode of its class, and all that this code names among
the user's own functions, classes, variables and modules. Libraries count by name alone. Comments,
layout and unrelated code in the same file leave it as it is.

It makes no guess at which variables matter: when in doubt, it changes. What it cannot see, such
as a file that the code reads, is found by `study.runner.recheck`.
"""

import dis
import functools
import hashlib
import importlib.util
import itertools
import secrets
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes, range, slice, np.generic)
_READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LIBRARY_FOLDERS = frozenset({"site-packages", "dist-packages"})


class Fingerprint(NamedTuple):
    digest: str
    modules: tuple[str, ...]  # the user's own modules, in which the object's code was found


def fingerprint(root: object, with_data: bool = True) -> Fingerprint:
    """Return the digest of `root`. Without data it covers code alone, the same in any process."""
    hasher = _Hasher(root, with_data)
    try:
        hasher.visit(root)
    except RecursionError:
        hasher.add(secrets.token_hex())  # too deep to see whole, so it counts as edited
    return Fingerprint(hasher.hash.hexdigest()[:16], tuple(sorted(hasher.modules)))


def definition_of(instance: object) -> object:
    """Return the function or the class that holds an object's code."""
    while isinstance(instance, functools.partial):
        instance = instance.func
    if isinstance(instance, MethodType):
        return instance.__func__
    return instance if isinstance(instance, FunctionType | type) else type(instance)


class _Hasher:
    """Walks over all that can be reached from an object, and adds it to a hash."""

    def __init__(self, root: object, with_data: bool) -> None:
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self._with_data = with_data
        self._root_package = str(getattr(definition_of(root), "__module__", "")).partition(".")[0]
        # By id, each object's place in the walk. Holding the object keeps its id taken.
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, *words: object) -> None:
        self.hash.update(repr(words).encode(errors="backslashreplace"))

    def visit(self, value: object) -> None:
        if isinstance(value, _PLAIN_TYPES):
            if self._with_data:
                self.add(value)
        elif id(value) in self._seen:
            self.add("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = (len(self._seen), value)
            self._visit_new(value)

    def _visit_all(self, values: Iterable[object]) -> None:
        for value in values:
            self.visit(value)
        self.add("end")

    def _visit_new(self, value: object) -> None:
        if isinstance(value, FunctionType | type | BuiltinFunctionType):
            self._visit_definition(value)
        elif isinstance(value, ModuleType):
            self._visit_module(value)
        elif isinstance(value, MethodType):
            self._visit_all([value.__func__, value.__self__])
        elif isinstance(value, property):
            self._visit_all([value.fget, value.fset])
        elif (wrapped := _wrapped_function(value)) and not self._is_users(type(value).__module__):
            self.visit(wrapped)
        elif self._with_data:
            self._visit_data(value)

    def _visit_definition(self, definition: FunctionType | type | BuiltinFunctionType) -> None:
        is_compiled = isinstance(definition, BuiltinFunctionType)
        if is_compiled or not self._is_users(definition.__module__):
            self.add(definition.__qualname__)
            self._visit_all(_bound_values(definition))
        elif isinstance(definition, type):
            self._visit_class(definition)
        elif isinstance(definition, FunctionType):
            self._visit_function(definition)

    def _visit_data(self, value: object) -> None:
        self.visit(type(value))
        if _is_container(value):
            self._visit_container(value)
        elif (state := _pickled_state(value)) is not None:
            self._visit_all(state)

    def _visit_container(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self.add(value.dtype.str, value.shape)
            self.hash.update(value.tobytes())
        elif isinstance(value, dict):
            self._visit_all(list(itertools.chain.from_iterable(value.items())))
        elif isinstance(value, set | frozenset):
            self._visit_all(sorted(value, key=repr))
        else:
            self._visit_all(value)
        if attributes := getattr(value, "__dict__", None):  # a subclass may have some
            self.visit(attributes)

    def _visit_class(self, kind: type) -> None:
        self._visit_all(kind.__bases__)
        for name, value in sorted(vars(kind).items()):
            if isinstance(value, FunctionType) or not name.startswith("__"):
                self.add(name)
                self.visit(value)

    def _visit_function(self, function: FunctionType) -> None:
        names: dict[str, None] = {}  # of the globals and attributes that it mentions, in order
        global_names: set[str] = set()
        imported: list[ModuleType] = []
        for code in _with_nested(function.__code__):
            self.add(code.co_code, code.co_names, _constants(code))
            names |= dict.fromkeys(code.co_names)
            global_names |= _global_names(code)
            imported += self._import_users_modules(code, function.__globals__)
        self._visit_all([function.__defaults__, function.__kwdefaults__])

        variables = _named(function.__globals__, [name for name in names if name in global_names])
        variables |= _closure(function)
        self._visit_variables([*variables.values(), *imported], names, opened=set())
        if self._with_data and vars(function):
            self.visit(vars(function))  # attributes, as in `measure.limit = 3`

    def _visit_variables(
        self, values: Iterable[object], names: Iterable[str], opened: set[str]
    ) -> None:
        """Visit a function's variables and, in the user's modules, the attributes it `names`."""
        for value in values:
            if isinstance(value, ModuleType) and self._counts_in_part(value):
                if value.__name__ not in opened:
                    attributes = _named(vars(value), names).values()
                    self._visit_variables(attributes, names, opened | {value.__name__})
            else:
                self.visit(value)

    def _visit_module(self, module: ModuleType) -> None:
        self.add(module.__name__)
        if self._counts_whole(module):
            for name, value in sorted(vars(module).items()):
                if not name.startswith("__"):
                    self.add(name)
                    self.visit(value)

    def _counts_whole(self, module: ModuleType) -> bool:
        """Whether it is a module that the user edits, any part of which the code might read."""
        return (
            self._with_data and not _is_library(module.__name__) and self._is_users(module.__name__)
        )

    def _counts_in_part(self, module: ModuleType) -> bool:
        """Whether it is the user's, but only those of its attributes count that the code names."""
        return self._is_users(module.__name__) and not self._counts_whole(module)

    def _is_users(self, module: str | None) -> bool:
        """Whether a module is the user's, which is noted. So is the package of the root object."""
        name = module or "__main__"
        package = name.partition(".")[0]
        is_roots = package == self._root_package and package not in sys.stdlib_module_names
        if package == "simstudy" or (_is_library(name) and not is_roots):
            return False
        self.modules.add(name)
        return True

    def _import_users_modules(self, code: CodeType, namespace: dict[str, Any]) -> list[ModuleType]:
        """Run those `import` statements inside a function that name the user's modules."""
        modules = []
        for name, members, level in _import_statements(code):
            with suppress(Exception):  # an import that fails will fail in the replicas too
                if level > 0 or self._may_be_users(name.partition(".")[0]):
                    modules.append(__import__(name, namespace, None, members, level))
        return modules

    def _may_be_users(self, package: str) -> bool:
        """Whether a package that may not be loaded yet lies outside the libraries."""
        if package == "simstudy" or package in sys.stdlib_module_names:
            return False
        if package == self._root_package:
            return True
        if package in sys.modules:
            return not _is_library(package)
        spec = importlib.util.find_spec(package)
        if spec is None:
            return False
        places = spec.submodule_search_locations or [str(spec.origin)]
        return not any(map(_is_installed, places))


def _is_container(value: object) -> bool:
    """Whether it is an array of numbers, or one of Python's own containers."""
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    return isinstance(value, dict | set | frozenset | list | tuple)


def _is_library(module: str) -> bool:
    """Whether a loaded module belongs to Python or to an installed package."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return _is_installed(file) if file else module.partition(".")[0] in sys.stdlib_module_names


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    in_site_packages = not _LIBRARY_FOLDERS.isdisjoint(path.parts)
    return in_site_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def _named(namespace: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _constants(code: CodeType) -> list[object]:
    """Return the code's constants. Sets are sorted, as their order differs between processes."""
    return [
        sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
        for constant in code.co_consts
        if not isinstance(constant, CodeType)
    ]


def _global_names(code: CodeType) -> set[str]:
    """Return the names of the global variables that the code reads."""
    steps = dis.get_instructions(code)
    return {step.argval for step in steps if step.opname in _READS_A_GLOBAL}


def _import_statements(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """Yield the module, the members and the number of leading dots of each import."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield step.argval, members.argval or (), level.argval


def _bound_values(function: object) -> list[object]:
    """Return what a library's function holds: its closure, or the object of a built-in method."""
    if isinstance(function, FunctionType):
        return list(_closure(function).values())
    if isinstance(function, BuiltinFunctionType) and not isinstance(
        function.__self__, ModuleType | None
    ):
        return [function.__self__]  # as in `look_up = TABLE.get`
    return []


def _closure(function: FunctionType) -> dict[str, object]:
    """Return the variables that a function has taken from an enclosing one."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            variables[name] = cell.cell_contents
    return variables


def _wrapped_function(value: object) -> object | None:
    """Return the function under a decorator such as `staticmethod`, a cache or numba's."""
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    return getattr(value, "__dict__", {}).get("__wrapped__") if callable(value) else None


def _pickled_state(value: object) -> list[object] | None:
    """Return what pickle would store of an object, or None for a lock, a file or the like."""
    try:
        parts = value.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in parts]
    except Exception:
        return None
