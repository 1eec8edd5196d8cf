"""How kernels are compiled and cached.

numba keys its cache on a kernel's own file, so it goes stale when a callee elsewhere changes.
Here each module gets a cache folder named after its source and all that it imports from us.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

import simstudy.allocator  # noqa: F401
from simstudy.errors import InputError
from simstudy.linking import KernelCompiler, PartCompiler

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels are written in vector instructions and run only "
        "when compiled. Unset it."
    )

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from simstudy\.([\w.]+) import", re.MULTILINE)


@functools.cache
def _cache_root() -> Path | None:
    """The first writable place for compiled code, or None on a wholly read-only system."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in (*([Path(chosen)] if chosen else []), platformdirs.user_cache_path("simstudy")):
        if _writable(folder):
            return folder
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"simstudy-{os.getuid()}"
    except OSError:
        return None
    # The cache is executable code: in a shared folder, trust only what is private to this user.
    private = _writable(folder) and (stat := folder.lstat()).st_uid == os.getuid()
    return folder if private and not stat.st_mode & 0o077 else None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _source_digest(path: Path) -> str:
    sources: dict[Path, str] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in sources and file.is_file():
            sources[file] = file.read_text(encoding="utf-8")
            modules = _IMPORT.findall(sources[file])
            pending += [_PACKAGE / f"{module.replace('.', '/')}.py" for module in modules]
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:16]


class _ForgivingCache(FunctionCache):
    """A file that was cut off, as by a full disk or a killed job, is compiled and written again."""

    def load_overload(self, signature: object, context: object) -> object:
        # Machine code needs only numba's runtime. Its own method loads the whole compiler first.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # the next process compiles it again
            super().save_overload(signature, compiled)


_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART = _OPTIONS | {"pipeline_class": PartCompiler, "no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, release the GIL and keep IEEE arithmetic."""
    dispatcher = numba.njit(_nrt=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if (root := _cache_root()) is not None:
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _source_digest(Path(function.__code__.co_filename)))
        try:
            dispatcher._cache = _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """A function that only kernels call. It is compiled and cached as a part of each."""
    return cast(F, numba.njit(_nrt=True, **_PART)(function))


def borrowing(function: F) -> F:
    """An inner function that uses only its caller's arrays, and so counts no references."""
    return cast(F, numba.njit(_nrt=False, **_PART)(function))


def inlined(function: F) -> F:
    """A few borrowing lines that belong inside their caller's loop."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_PART)(function))


class _Notice(event.Listener):
    """Says, once per process, why the first run pauses."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("simstudy"):
            self.told = True
            kept = "once; later runs reuse them" if _cache_root() else "no writable cache folder"
            print(f"Compiling the numba kernels ({kept}) ...", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """numba requires both hooks."""


event.register("numba:compile", _Notice())
