"""NumPy's .npy and .npz files, read without ever unpickling."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from simstudy import checks
from simstudy.errors import InputError
from simstudy.files.text import file_size, reading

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
    file_size(path)
    with reading(path, "file"), path.open("rb") as file:
        return file.read(6) == np.lib.format.MAGIC_PREFIX or path.suffix.lower() == ".npy"


def read_npy(path: Path) -> np.ndarray:
    """The array in `path`, mapped read-only so that its shape can be refused at no cost."""
    file_size(path)
    with reading(path, ".npy file"):
        with path.open("rb") as file:
            _check_header(file, str(path))
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def npz_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The name and shape of each array in the archive."""
    file_size(path)
    shapes = {}
    with reading(path, ".npz file"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    shapes[name.removesuffix(".npy")] = _header(file)[0]
    return shapes


def read_npz(path: Path, name: str) -> np.ndarray:
    """One array of the archive."""
    with (
        reading(path, ".npz file"),
        zipfile.ZipFile(path) as archive,
        archive.open(f"{name}.npy") as file,
    ):
        _check_header(file, f"{name} in {path}")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _check_header(file: IO[bytes], what: str) -> None:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which are never loaded because they can run "
            "code. Save a plain array of numbers or text."
        )
    check_array_size(math.prod(shape) * dtype.itemsize, what)
