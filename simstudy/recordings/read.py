"""The way in: from a path or from arrays to a Recording."""

from collections.abc import Callable
from pathlib import Path

from simstudy import checks
from simstudy.errors import InputError
from simstudy.files.arrays import is_npy
from simstudy.files.table import read_table
from simstudy.files.text import reading
from simstudy.recordings.formats import (
    folder,
    klusters,
    matlab,
    npz,
    nwb,
    phy,
    raster,
    spike_table,
)
from simstudy.recordings.formats.raster import from_array
from simstudy.recordings.options import ReadOptions, check_options
from simstudy.recordings.recording import Recording, build_recording, group_by_unit

READERS: dict[str, Callable[[Path, ReadOptions], Recording]] = {
    "csv": spike_table.read,
    "raster": raster.read,
    "folder": folder.read,
    "npz": npz.read,
    "mat": matlab.read,
    "nwb": nwb.read,
    "phy": phy.read,
    "klusters": klusters.read,
}
# The formats that hold several variables, by suffix.
CONTAINERS = {".npz": "npz", ".mat": "mat", ".nwb": "nwb", ".h5": "nwb", ".hdf5": "nwb"}


def read_recording(
    path: str | Path,
    *,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
    bin_ms: float | None = None,
    variable: str | None = None,
    format: str | None = None,
) -> Recording:
    """Read the spikes in a file or folder.

    Parameters
    ----------
    path
        A file or folder in one of the formats of docs/formats.md.
    time_unit
        "s", "ms" or "samples", where the file does not say. Seconds are assumed if plausible.
    sampling_rate
        In Hz: of sample numbers, or of a raster's rows.
    bin_ms
        The length of a raster's rows, unless `sampling_rate` gives it.
    variable
        What to read from a .mat, .npz or NWB file that holds several candidates.
    format
        One of `READERS`. By default it is found from the path and the content.
    """
    options = check_options(time_unit, sampling_rate, bin_ms, variable)
    if format is not None:
        checks.choice("format", format, READERS)
    if not isinstance(path, str | Path) or path == "":
        raise InputError(f"data must be the path of a file or folder, not {path!r}.")
    path = Path(path)
    with reading(path, "file or folder"):
        path = path.expanduser()
        if not path.exists():
            raise InputError(f"{path} does not exist. Check data.")
        if format is None:
            path, format = _recognise(path)
    if format == "raster":
        format = CONTAINERS.get(path.suffix.lower(), format)
    if variable is not None and format not in CONTAINERS.values():
        raise InputError(
            f"variable applies to .mat, .npz and NWB files, and {path} is none of them. "
            "Leave variable out."
        )
    return READERS[format](path, options) if format else _read_text(path, options)


def recording_from_arrays(
    times: object, ids: object, *, time_unit: str | None = None, sampling_rate: float | None = None
) -> Recording:
    """A recording from one time and one unit id per spike."""
    options = check_options(time_unit, sampling_rate)
    return build_recording("the recording", group_by_unit("the recording", times, ids), options)


def recording_from_raster(
    raster: object, bin_ms: float, sampling_rate: float | None = None
) -> Recording:
    """A recording from (n_bins, N) of 0 and 1, with units named 1 to N."""
    return from_array("The raster", raster, check_options(None, sampling_rate, bin_ms))


def _recognise(path: Path) -> tuple[Path, str | None]:
    """What to read and in which format. Delimited text has none until it is opened."""
    if phy.recognises(path):
        return path, "phy"
    if path.suffix.lower() in CONTAINERS and not path.is_dir():
        return path, CONTAINERS[path.suffix.lower()]
    if klusters.recognises(path):
        return path, "klusters"
    if not path.is_dir():
        return path, "raster" if is_npy(path) else None
    inside = [file for file in folder.visible_files(path) if file.suffix.lower() in CONTAINERS]
    if len(inside) == 1 and not folder.unit_files(path):
        return _recognise(inside[0])
    return path, "folder"


def _read_text(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path)
    if spike_table.recognises(table):
        return spike_table.from_table(table, options)
    return raster.from_table(table, options)
