"""Replacing tables, figures and pages, some of which may be open in another program.

Windows neither replaces nor deletes an open file. Such a file stays, its new version is written
beside it, and the command fails only once all else is written.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from simstudy._support.errors import RunError
from simstudy._support.files.atomic import FileInUse, write_atomically


class _Writing(NamedTuple):
    """The state of the outermost `writing_outputs` block."""

    remedy: str
    stale: dict[Path, str]  # each file that is out of date, and why


_writing: ContextVar[_Writing | None] = ContextVar("writing", default=None)


@contextmanager
def writing_outputs(remedy: str) -> Iterator[None]:
    """Carry on past open files, and at the end raise one error that names them and the `remedy`.

    A block inside another leaves that to the outer one.
    """
    if _writing.get():
        yield
        return
    writing = _Writing(remedy=remedy, stale={})
    token = _writing.set(writing)
    try:
        yield
        sentences = stale_warnings()
    finally:
        _writing.reset(token)
    if sentences:
        raise RunError("\n".join(sentences))


def stale_warnings(folder: Path | None = None) -> list[str]:
    """Return a sentence on each file that is out of date, in `folder` if given, and the remedy."""
    writing = _writing.get()
    if writing is None:
        return []
    sentences = []
    for path, reason in writing.stale.items():
        if folder is None:
            sentences.append(f"{path} is out of date: {reason}.")
        elif path.is_relative_to(folder):
            sentences.append(f"{path.relative_to(folder).as_posix()} is out of date: {reason}.")
    if sentences:
        sentences.append(f"All else is written. Close what is open, then {writing.remedy}")
    return sentences


def is_stale(path: Path) -> bool:
    """Return whether `path` was marked as out of date in this `writing_outputs` block."""
    writing = _writing.get()
    return writing is not None and path in writing.stale


def mark_stale(path: Path, reason: str) -> None:
    """Note that `path` is out of date, or raise if no `writing_outputs` would report that."""
    writing = _writing.get()
    # A worker process has no such block. When it fails, `call_all` repeats its work here.
    if writing is None:
        raise RunError(f"{path} is out of date: {reason}.")
    writing.stale[path] = reason


def write_output(path: Path, content: bytes | str) -> None:
    """Replace `path` or, if it is open, write `NAME (new).SUFFIX` beside it."""
    if isinstance(content, str):
        content = content.encode()
    beside = _path_beside(path)
    try:
        write_atomically(path, content)
    except FileInUse:
        if not _has_content(path, content):
            mark_stale(path, f"it is open in another program. The new one is {beside.name}")
            write_output(beside, content)
            return
    if beside.exists():
        remove_output(beside)


def remove_output(path: Path) -> None:
    """Delete `path`, and any newer version that was written beside it."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        mark_stale(path, "it is open in another program, and could not be deleted")
    beside = _path_beside(path)
    if beside.exists():
        remove_output(beside)


def remove_outdated(old: Iterable[Path], new: Iterable[Path]) -> None:
    """Delete the `old` files that are not among the `new`, which are written by now."""
    # On Windows and macOS, two names that differ only in case are one file.
    by_name = {path.name.casefold(): path for path in new}
    for path in old:
        namesake = by_name.get(path.name.casefold())
        is_new = namesake is not None and path.exists() and path.samefile(namesake)
        if not is_new:
            remove_output(path)


def _path_beside(path: Path) -> Path:
    """Return where the new version of `path` goes while `path` is open."""
    return path.with_stem(f"{path.stem} (new)")


def _has_content(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.read_bytes() == content
    return False
