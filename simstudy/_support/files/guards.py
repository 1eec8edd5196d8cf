"""Short messages for a user's file that is missing, is damaged or needs an optional package."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simstudy._support.errors import InputError

MAX_CAUSE_CHARACTERS = 200
_OF_DAMAGE = (EOFError, struct.error, zlib.error)  # other errors may mean another kind of file
_COPY_AGAIN = "It is damaged or cut short: copy or export it again."


def check_file(path: Path) -> int:
    """Refuse `path` unless it is an ordinary file that is not empty. Return its size in bytes."""
    with reading(path, "file"):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            kind = "a folder" if path.is_dir() else "a pipe or device"
            raise InputError(f"{path} is {kind}. Give the path of a file.")
        size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    return size


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged `kind` of file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Check its rights.") from None
    # zipfile, zlib, numpy, scipy and h5py raise a dozen unrelated types between them.
    except Exception as error:
        cause = " ".join(str(error).split())[:MAX_CAUSE_CHARACTERS] or type(error).__name__
        is_damaged = isinstance(error, _OF_DAMAGE) or "truncated" in cause
        remedy = _COPY_AGAIN if is_damaged else "Check that it is one, and is not cut short."
        raise InputError(f"{path} is not a readable {kind} ({cause}). {remedy}") from error


@contextmanager
def needing(package: str, extra: str, path: Path) -> Iterator[None]:
    """Turn a failed import of `package` into an InputError that names the `extra` to install."""
    try:
        yield
    except ImportError:
        raise InputError(
            f'Reading {path} needs {package}. Install it with: pip install ".[{extra}]"'
        ) from None
