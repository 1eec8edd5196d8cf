"""Recognise the folder of an inference in a path that the user gave.

This imports nothing of `recordings`, which a command then loads only if it meets such a folder.
"""

from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.folder import MANIFEST, read_manifest


def inference_folder(path: Path) -> Path | None:
    """Return the folder of `infer` that `path` is, or whose tables hold it; otherwise None."""
    if path.is_dir():
        folder = path
    elif path.resolve().parent.name == "tables":
        folder = path.resolve().parent.parent
    else:
        return None
    is_inference = (folder / MANIFEST).is_file() and read_manifest(folder)["kind"] == "infer"
    return folder if is_inference else None


def matrix_file(path: Path) -> Path:
    """Return the file of a weight matrix: `path` itself or, in a folder, the inferred weights."""
    if not path.is_dir():
        return path
    weights = path / "tables" / "weights.csv"
    if not weights.is_file():
        raise InputError(
            f"{path} has no tables/weights.csv. Give a matrix file, or the folder that "
            "infer printed."
        )
    return weights
