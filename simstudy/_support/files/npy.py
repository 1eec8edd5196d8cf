"""NumPy's .npy files, read without ever unpickling, and the limit on the size of any array."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.guards import check_file, reading

MAX_ARRAY_BYTES = 4 * 10**9


def check_array_size(n_bytes: float, what: str) -> None:
    """Refuse an array by the size that its file declares, before any of it is read."""
    remedy = "Save a shorter stretch or fewer units."
    if n_bytes > MAX_ARRAY_BYTES:
        raise InputError(
            f"{what} holds {n_bytes / 1e9:,.1f} GB, and the limit is "
            f"{MAX_ARRAY_BYTES / 1e9:g} GB. {remedy}"
        )
    checks.fits_in_memory(2 * n_bytes, f"Reading {what}", remedy)


def is_npy(path: Path) -> bool:
    """Return whether `path` begins like a .npy file, or is named like one."""
    check_file(path)
    with reading(path, "file"), path.open("rb") as file:
        magic = np.lib.format.MAGIC_PREFIX
        return file.read(len(magic)) == magic or path.suffix.lower() == ".npy"


def read_npy(path: Path) -> np.ndarray:
    """Return the array in `path`, mapped read-only so that a wrong shape is refused unread."""
    check_file(path)
    with reading(path, ".npy file"):
        with path.open("rb") as file:
            check_header(file, str(path))
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and dtype that an open .npy file declares."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def check_header(file: IO[bytes], what: str) -> int:
    """Refuse an open .npy file that is pickled or too large. Return its array's size in bytes."""
    shape, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which are never loaded because they can run "
            "code. Save plain arrays, or load it in Python and give the spikes to simstudy.infer."
        )
    n_bytes = math.prod(shape) * dtype.itemsize
    check_array_size(n_bytes, what)
    return n_bytes
