"""NumPy's .npz files and Parquet tables, read without ever unpickling."""

import zipfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simstudy._support.files.npy import check_array_size, check_header, read_header
from simstudy._support.files.text import file_size, reading
from simstudy.recordings.reading.contents import Array, of_array

if TYPE_CHECKING:
    import pandas as pd

PARQUET_ROWS = 4096


class Budget:
    """The limit on size, for all that is loaded from one file."""

    def __init__(self, path: Path) -> None:
        self._path, self._spent = path, 0.0

    def spend(self, n_bytes: float) -> None:
        self._spent += n_bytes
        check_array_size(self._spent, str(self._path))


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
            budget.spend(check_header(file, f"{name.removesuffix('.npy')} in {path}"))
            file.seek(0)
            return np.lib.format.read_array(file, allow_pickle=False)

    with reading(path, ".npz file"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    shape, dtype = read_header(file)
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
