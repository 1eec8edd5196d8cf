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
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from simstudy._support.errors import InputError

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels are written in vector instructions and run only "
        "when compiled. Unset it."
    )

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from simstudy\.([\w.]+) import", re.MULTILINE)
_CACHE_DIR_LOCK = threading.Lock()


@functools.cache
def _cache_root() -> Path | None:
    """Return the first writable place for compiled code, or None on a wholly read-only system."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and _writable(Path(chosen)):
        return Path(chosen)
    user_cache = platformdirs.user_cache_path("simstudy")
    if _writable(user_cache):
        return user_cache
    return _private_temporary_folder()


def _private_temporary_folder() -> Path | None:
    """Return a temporary folder that only this user can open, or None if there is none.

    The cache is executable code, so a folder that others can write to is not to be trusted.
    """
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"simstudy-{os.getuid()}"
    except OSError:
        return None
    if not _writable(folder):
        return None
    stat = folder.lstat()
    open_to_others = stat.st_mode & 0o077
    return folder if stat.st_uid == os.getuid() and not open_to_others else None


def _writable(folder: Path) -> bool:
    """Make the folder if it is missing, and return whether files can be made in it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _source_digest(path: Path) -> str:
    """Return a hash of a module's source, and of all of ours that it imports, however deeply."""
    sources: dict[Path, str] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in sources and file.is_file():
            sources[file] = file.read_text(encoding="utf-8")
            modules = _IMPORT.findall(sources[file])
            pending += [_PACKAGE / f"{module.replace('.', '/')}.py" for module in modules]
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:16]


@functools.cache
def _announce_compiling() -> None:
    """Say, once per process, why the first run pauses."""
    note = "once; later runs reuse them" if _cache_root() else "no writable cache folder"
    print(f"Compiling the numba kernels ({note}) ...", file=sys.stderr, flush=True)


class _ForgivingCache:
    """Wraps numba's cache of one kernel, so that a file that was cut off is made again.

    A full disk or a killed job leaves such a file, and numba has no public hook for it. Whatever
    else numba asks for, as it would after renaming these methods, goes to its own cache.
    """

    def __init__(self, cache: Any) -> None:
        self.cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cache, name)

    def load_overload(self, *arguments: object, **keywords: object) -> object:
        try:
            compiled = self.cache.load_overload(*arguments, **keywords)
        except Exception:
            compiled = None
            with suppress(Exception):
                self.cache.flush()
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, *arguments: object, **keywords: object) -> None:
        with suppress(Exception):  # the next process compiles it again
            self.cache.save_overload(*arguments, **keywords)


def _knows_option(name: str) -> bool:
    """Return whether `njit` has this option. numba refuses an unknown one only on compiling."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


def _jit(function: F, cache: bool = False, **hints: bool) -> Any:
    """Return numba's dispatcher. Hints are options that only save time, and may be private."""
    hints = {"no_cfunc_wrapper": True, **hints}
    known = {name: value for name, value in hints.items() if _knows_option(name)}
    return numba.njit(cache=cache, nogil=True, error_model="numpy", **known)(function)


def _jit_with_cache(function: F) -> Any | None:
    """Return a dispatcher that caches in its module's folder, or None if that cannot be had."""
    root = _cache_root()
    if root is None:
        return None
    # Two versions of numba in one folder would overwrite each other's files.
    digest = _source_digest(Path(function.__code__.co_filename))
    folder = root / f"{digest}-{numba.__version__}"
    # numba takes no folder as an argument, but reads this setting as it decorates a function.
    with _CACHE_DIR_LOCK, suppress(AttributeError, RuntimeError):
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            dispatcher = _jit(function, cache=True, _nrt=True)
        finally:
            numba.config.CACHE_DIR = previous
        if Path(dispatcher.stats.cache_path).is_relative_to(folder):  # elsewhere it could go stale
            return dispatcher
    return None


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, release the GIL and keep IEEE arithmetic."""
    dispatcher = _jit_with_cache(function) or _jit(function, _nrt=True)
    with suppress(AttributeError):  # numba's cache then works as it does for anyone
        dispatcher._cache = _ForgivingCache(dispatcher._cache)
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """Compile a function that only kernels call. It is cached as a part of each."""
    # _nrt is numba's counting of references to arrays. Unless set, it is as in the caller.
    return cast(F, _jit(function, _nrt=True, no_cpython_wrapper=True))


def borrowing(function: F) -> F:
    """Compile an inner function that uses only its caller's arrays, and counts no references.

    Counting makes some fits a third slower. An array that a callee returns to it is never freed.
    """
    return cast(F, _jit(function, _nrt=False, no_cpython_wrapper=True))


def inlined(function: F) -> F:
    """Compile a helper that allocates no array, and inline it into its callers."""
    return cast(F, _jit(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def spliced(function: F) -> F:
    """Paste a function into its one caller before either is compiled.

    numba optimises all that a function calls once more with it. So for a step that calls much
    else, this saves seconds of compiling.
    """
    return cast(F, numba.njit(inline="always")(function))
