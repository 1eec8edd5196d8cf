"""NumPy's .npy and .npz files and Parquet tables, read without ever unpickling."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from simstudy import checks
from simstudy.errors import InputError
from simstudy.files.contents import Array, of_array
from simstudy.files.text import file_size, reading

if TYPE_CHECKING:
    import pandas as pd

MAX_ARRAY_BYTES = 4 * 10**9
PARQUET_ROWS = 4096


def check_array_size(n_bytes: float, what: str) -> None:
    """Refuse an array by the size that its file declares, before any of it is read."""
    remedy = "Save a shorter stretch or fewer units."
    if n_bytes > MAX_ARRAY_BYTES:
        raise InputError(
            f"{what} holds {n_bytes / 1e9:,.1f} GB, and the limit is "
            f"{MAX_ARRAY_BYTES / 1e9:g} GB. {remedy}"
        )
    checks.fits_in_memory(2 * n_bytes, f"Reading {what}", remedy)


class Budget:
    """The limit on size, for all that is loaded from one file."""

    def __init__(self, path: Path) -> None:
        self._path, self._spent = path, 0.0

    def spend(self, n_bytes: float) -> None:
        self._spent += n_bytes
        check_array_size(self._spent, str(self._path))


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


def npz_arrays(path: Path) -> list[Array]:
    """The arrays of the archive. One that is pickled is refused only if it is needed."""
    file_size(path)
    budget, arrays = Budget(path), []

    def load(name: str) -> np.ndarray:
        with (
            reading(path, ".npz file"),
            zipfile.ZipFile(path) as archive,
            archive.open(name) as file,
        ):
            budget.spend(_check_header(file, f"{name.removesuffix('.npy')} in {path}"))
            file.seek(0)
            return np.lib.format.read_array(file, allow_pickle=False)

    with reading(path, ".npz file"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    shape, dtype = _header(file)
                one = Array((name.removesuffix(".npy"),), shape, partial(load, name))
                one.is_readable = not dtype.hasobject
                arrays += (
                    of_array(one.path, one.values) if dtype.names and one.is_readable else [one]
                )
    return arrays


def read_parquet(path: Path) -> "pd.DataFrame":
    import pyarrow as pa
    from pyarrow import parquet

    file_size(path)
    budget, batches = Budget(path), []
    with reading(path, "Parquet file"), parquet.ParquetFile(path) as file:
        # A run of equal values takes a few bytes in the file, and its full size in memory.
        for group in map(file.metadata.row_group, range(file.num_row_groups)):
            for column in map(group.column, range(group.num_columns)):
                budget.spend(max(column.total_uncompressed_size, 8 * column.num_values))
        budget = Budget(path)
        for batch in file.iter_batches(PARQUET_ROWS):
            budget.spend(batch.nbytes)
            batches.append(batch)
        return pa.Table.from_batches(batches, file.schema_arrow).to_pandas()


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _check_header(file: IO[bytes], what: str) -> int:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which are never loaded because they can run "
            "code. Save plain arrays, or load it in Python and give the spikes to simstudy.infer."
        )
    check_array_size(n_bytes := math.prod(shape) * dtype.itemsize, what)
    return n_bytes
