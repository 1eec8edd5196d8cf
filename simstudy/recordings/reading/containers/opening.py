"""Recognise the format of a file or folder, and pass it to that format's reader."""

from contextlib import ExitStack
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.guards import check_file, reading
from simstudy._support.files.npy import is_npy, read_npy
from simstudy._support.files.table import read_table
from simstudy._support.wording import first_few
from simstudy.recordings.reading.containers import (
    alf,
    folder,
    hdf5,
    klusters,
    matlab,
    nest,
    npz,
    nwb,
    parquet,
    phy,
    spike_packets,
    spikeinterface,
    text,
    vendors,
    workbook,
)
from simstudy.recordings.reading.contents import Contents, split_fields
from simstudy.recordings.reading.options import ReadOptions

# The values of the key `format`.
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
FORMAT_BY_SUFFIX = {
    ".npz": "npz",
    ".mat": "mat",
    ".nwb": "nwb",
    ".h5": "hdf5",
    ".hdf5": "hdf5",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    **dict.fromkeys(vendors.VENDOR_BY_SUFFIX, "vendor"),
}
BY_MAGIC = {hdf5.MAGIC: "hdf5", b"PAR1": "parquet", b"MATL": "mat"}
MAGIC_BYTES = 4
MATLAB_73_HEADER_BYTES = 512  # HDF5 follows them
FORMATS_WITHOUT_VARIABLES = ("csv", "folder", "phy", "klusters")
FORMATS_OF_SORTED_SPIKES = ("npz", "mat", "nwb", "hdf5")
PICKLE_SUFFIXES = (".pkl", ".pickle", ".p", ".joblib")


def open_contents(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    """Return the named arrays in the file or folder `path`.

    A file that is loaded piece by piece stays open until `stack` is closed.
    """
    is_folder = path.is_dir()
    if options.format is None or options.format == "raster":  # any container can hold a raster
        path, file_format = _recognise(path)
    else:
        file_format = options.format
    if options.variable is not None and file_format in FORMATS_WITHOUT_VARIABLES:
        raise InputError(
            f"variable applies to files with several variables or sheets, and {path} is none. "
            "Leave variable out; time_from and unit_from name columns."
        )
    readers = {
        "csv": lambda: _read_text_or_npy(path, options),
        "folder": lambda: _read_folder(path),
        "npz": lambda: spikeinterface.join_segments(npz.read(path)),
        "mat": lambda: _read_mat(path, options, stack),
        "nwb": lambda: _read_hdf5(path, stack, must_be_nwb=True),
        "hdf5": lambda: _read_hdf5(path, stack, must_be_nwb=False),
        "phy": lambda: phy.read(path, options),
        "klusters": lambda: klusters.read(path, options),
        "parquet": lambda: parquet.read(path),
        "xlsx": lambda: text.from_table(workbook.read_sheet(path, options.variable), options),
        "vendor": lambda: vendors.read(path),
    }
    contents = readers[file_format]()
    contents.is_from_folder = is_folder
    return contents


def _read_folder(path: Path) -> Contents:
    """Read a folder as one recording. If it is none, name the recordings that it holds."""
    try:
        return folder.read(path)
    except InputError as error:
        if not path.is_dir():
            raise
        files = [
            file for file in folder.visible_files(path) if file.suffix.lower() in FORMAT_BY_SUFFIX
        ]
        if any(file.suffix.lower() in spike_packets.WIRES_BY_SUFFIX for file in files):
            files = [file for file in files if file.suffix.lower() != ".nev"]  # Neuralynx's events
        with reading(path, "folder"):
            files += [one for one in sorted(path.iterdir()) if one.is_dir() and phy.recognises(one)]
        if not files:
            raise
        readable = first_few(file.name for file in files)
        raise InputError(
            f"{path} holds recordings that are read one at a time: {readable}. Set data to one of "
            f"them. As a whole: {error}"
        ) from None


def _read_text_or_npy(path: Path, options: ReadOptions) -> Contents:
    if is_npy(path):
        return Contents(str(path), split_fields((path.stem,), read_npy(path)))
    if path.suffix == ".gdf" and not options.time_from:
        contents = nest.read(path, [path])
        if contents is not None:
            return contents
    return text.from_table(read_table(path), options)


def _read_mat(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    """Read a .mat file: MATLAB's own format, its HDF5 of version 7.3, or plain HDF5."""
    head = _first_bytes(path)
    if hdf5.MAGIC not in (head[:MAGIC_BYTES], head[MATLAB_73_HEADER_BYTES:]):
        return matlab.read(path, options)
    if not head.startswith(b"MATLAB"):
        return _read_hdf5(path, stack, must_be_nwb=False)
    file = stack.enter_context(hdf5.open_hdf5(path))
    with reading(path, "HDF5 file"):
        return matlab.read_version_73(file)


def _read_hdf5(path: Path, stack: ExitStack, *, must_be_nwb: bool) -> Contents:
    file = stack.enter_context(hdf5.open_hdf5(path))
    with reading(path, "HDF5 file"):
        return nwb.read(file, must_be_nwb=must_be_nwb)


def _first_bytes(path: Path) -> bytes:
    """Return enough of the start of `path` to tell its format."""
    check_file(path)
    with reading(path, "file"), path.open("rb") as file:
        return file.read(MATLAB_73_HEADER_BYTES + MAGIC_BYTES)


def _recognise(path: Path) -> tuple[Path, str]:
    """Return the path to read and its format. That may be a file in `path`, or its folder."""
    suffix = path.suffix.lower()
    if phy.recognises(path):
        return path, "phy"
    if suffix in FORMAT_BY_SUFFIX and not path.is_dir():
        return path, FORMAT_BY_SUFFIX[suffix]
    if klusters.recognises(path):
        return path, "klusters"
    if path.is_dir():
        return _recognise_folder(path)
    if alf.is_spike_file(path):
        return path.parent, "folder"
    if suffix in PICKLE_SUFFIXES:
        raise InputError(
            f"{path} is a pickle, which is never loaded because it can run code. If you trust it, "
            "load it in Python and give the spikes to simstudy.infer."
        )
    return path, BY_MAGIC.get(_first_bytes(path)[:MAGIC_BYTES], "csv")


def _recognise_folder(path: Path) -> tuple[Path, str]:
    """Return the one recording that the folder `path` wraps, or else the folder itself."""
    if (path / "sorting" / spikeinterface.INFO_FILE).exists():  # an analyzer or a sorter's run
        return path / "sorting", "folder"
    files = folder.visible_files(path)
    recordings = [file for file in files if file.suffix.lower() in FORMAT_BY_SUFFIX]
    # A workbook or a raw file often lies beside the sorted spikes.
    sorted_spikes = [
        file
        for file in recordings
        if FORMAT_BY_SUFFIX[file.suffix.lower()] in FORMATS_OF_SORTED_SPIKES
    ]
    recordings = sorted_spikes or recordings
    has_other_spikes = any(
        folder.may_be_unit_file(file) or folder.is_sorter_file(file) for file in files
    )
    if len(recordings) == 1 and not has_other_spikes:
        return _recognise(recordings[0])
    if (path / "spikes.csv").exists() and (path / "manifest.json").exists():
        return path / "spikes.csv", "csv"  # the folder that `lif` writes
    return path, "folder"
