"""Which container a path is, and its contents."""

from contextlib import ExitStack
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.npy import is_npy, read_npy
from simstudy._support.files.table import read_table
from simstudy._support.files.text import file_size, reading
from simstudy.recordings.reading.containers import (
    folder,
    hdf5,
    klusters,
    matlab,
    objects,
    phy,
    programs,
    text,
    vendors,
)
from simstudy.recordings.reading.containers.arrays import npz_arrays, read_parquet
from simstudy.recordings.reading.containers.workbook import read_sheet
from simstudy.recordings.reading.contents import Contents, of_array
from simstudy.recordings.reading.options import ReadOptions

FORMATS = (
    "csv",
    "raster",
    "folder",
    "npz",
    "mat",
    "nwb",
    "phy",
    "klusters",
    "hdf5",
    "parquet",
    "xlsx",
)
BY_SUFFIX = {
    **{".npz": "npz", ".mat": "mat", ".nwb": "nwb", ".h5": "hdf5", ".hdf5": "hdf5"},
    **{".parquet": "parquet", ".pq": "parquet", ".xlsx": "xlsx", ".xlsm": "xlsx"},
    **dict.fromkeys(vendors.READERS, "neo"),
}
BY_MAGIC = {hdf5.MAGIC: "hdf5", b"PAR1": "parquet", b"MATL": "mat"}
SORTED = ("npz", "mat", "nwb", "hdf5")
PICKLES = (".pkl", ".pickle", ".p", ".joblib")


def open_contents(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    """A file that is loaded piece by piece stays open until `stack` is closed."""
    kind = options.format
    if kind in (None, "raster"):
        path, kind = _recognise(path)
    if options.variable is not None and kind in ("csv", "folder", "phy", "klusters"):
        raise InputError(
            f"variable applies to files with several variables or sheets, and {path} is none. "
            "Leave variable out; time_from and unit_from name columns."
        )
    match kind:
        case "phy":
            return phy.read(path, options)
        case "klusters":
            return klusters.read(path, options)
        case "folder":
            return folder.read(path)
        case "neo":
            return vendors.read(path)
        case "npz":
            return programs.join_segments(Contents(str(path), npz_arrays(path)))
        case "parquet":
            return objects.from_frame(str(path), read_parquet(path))
        case "xlsx":
            return text.from_table(read_sheet(path, options.variable), options)
        case "mat" if hdf5.MAGIC not in (_head(path)[:4], _head(path)[512:]):
            return programs.asdf(matlab.read_mat(path, options.variable))
        case "mat" | "nwb" | "hdf5":
            file = stack.enter_context(hdf5.open_hdf5(path))
            with reading(path, "HDF5 file"):
                is_matlab = kind == "mat" and _head(path).startswith(b"MATLAB")
                return (
                    programs.asdf(matlab.read_mat73(file))
                    if is_matlab
                    else programs.nwb(file, kind == "nwb")
                )
    if is_npy(path):
        return Contents(str(path), of_array((path.stem,), read_npy(path)))
    if path.suffix == ".gdf" and not options.time_from and (found := programs.nest(path, [path])):
        return found
    return text.from_table(read_table(path), options)


def _head(path: Path) -> bytes:
    file_size(path)
    with reading(path, "file"), path.open("rb") as file:
        return file.read(516)


def _recognise(path: Path) -> tuple[Path, str]:
    suffix = path.suffix.lower()
    if phy.recognises(path):
        return path, "phy"
    if suffix in BY_SUFFIX and not path.is_dir():
        return path, BY_SUFFIX[suffix]
    if klusters.recognises(path):
        return path, "klusters"
    if path.is_dir():
        files = folder.visible_files(path)
        inside = [file for file in files if file.suffix.lower() in BY_SUFFIX]
        # A workbook or a raw file often lies beside the sorted spikes.
        inside = [x for x in inside if BY_SUFFIX[x.suffix.lower()] in SORTED] or inside
        if len(inside) == 1 and not folder.unit_files(path) and not folder.has_program(files):
            return _recognise(inside[0])
        if (path / "spikes.csv").exists() and (path / "manifest.json").exists():
            return path / "spikes.csv", "csv"  # the folder that `lif` writes
        return path, "folder"
    if programs.ALF.fullmatch(path.name):
        return path.parent, "folder"
    if suffix in PICKLES:
        raise InputError(
            f"{path} is a pickle, which is never loaded because it can run code. If you trust it, "
            "load it in Python and give the spikes to simstudy.infer."
        )
    return path, BY_MAGIC.get(_head(path)[:4], "csv")
