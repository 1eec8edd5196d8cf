"""NumPy's .npz archives, read without ever unpickling."""

import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from simstudy._support.files.guards import check_file, reading
from simstudy._support.files.npy import check_header, read_header
from simstudy.recordings.reading.containers.budget import Budget
from simstudy.recordings.reading.contents import Array, Contents, split_fields


def read(path: Path) -> Contents:
    """Return the arrays of the archive. One that is pickled is refused only if it is needed."""
    check_file(path)
    budget = Budget(path)
    arrays = []
    with reading(path, ".npz file"), zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not member.endswith(".npy"):
                continue
            with archive.open(member) as file:
                shape, dtype = read_header(file)
            array = Array(
                path=(member.removesuffix(".npy"),),
                shape=shape,
                load=partial(_load, path, member, budget),
                is_readable=not dtype.hasobject,
            )
            if dtype.names and array.is_readable:
                arrays += split_fields(array.path, array.values)
            else:
                arrays.append(array)
    return Contents(str(path), arrays)


def _load(path: Path, member: str, budget: Budget) -> np.ndarray:
    """Load one array of the archive, after checking its header."""
    with reading(path, ".npz file"), zipfile.ZipFile(path) as archive, archive.open(member) as file:
        n_bytes = check_header(file, f"{member.removesuffix('.npy')} in {path}")
        budget.spend(n_bytes)
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)
