"""The way in: a container yields named arrays, and the interpreter finds the spikes in them."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.text import reading
from simstudy.recordings.reading.containers import objects
from simstudy.recordings.reading.containers.opening import BY_SUFFIX, FORMATS, open_contents
from simstudy.recordings.reading.contents import Array, Contents
from simstudy.recordings.reading.layouts.choice import interpret
from simstudy.recordings.reading.options import check_options
from simstudy.recordings.reading.recording import Recording


def read_recording(path: str | Path, **settings: object) -> Recording:
    """Read the spikes in a file or folder of docs/formats.md. `settings` are `ReadOptions`."""
    if not isinstance(path, str | Path) or path == "":
        raise InputError(f"data must be the path of a file or folder, not {path!r}.")
    options, path = check_options({**settings, "data": path}), Path(path)
    if options.format is not None:
        checks.choice("format", options.format, FORMATS)
    with reading(path, "file or folder"):
        if not path.exists() and str(path).startswith(("~/", "~\\")):
            path = path.expanduser()
        if not path.exists():
            raise InputError(f"{path} does not exist. Check data.")
    with ExitStack() as stack:
        contents = open_contents(path, options, stack)
        if "xlsx" in (options.format, BY_SUFFIX.get(path.suffix.lower())):
            return interpret(contents, options, None)  # `variable` has chosen the sheet
        return interpret(contents, options, options.variable)


def recording_from_object(data: object, **settings: object) -> Recording:
    """A recording from arrays, a DataFrame, spike trains, or an object of another package."""
    options = check_options(settings)
    return interpret(objects.from_object(data), options, options.variable)


def recording_from_arrays(times: object, ids: object, **settings: object) -> Recording:
    """A recording from one time and one unit id per spike."""
    return recording_from_object((times, ids), **settings)


def recording_from_raster(
    raster: object, bin_ms: float, sampling_rate: float | None = None
) -> Recording:
    """A recording from (n_bins, N) of 0 and 1, with units named 1 to N."""
    options = check_options({"bin_ms": bin_ms, "sampling_rate": sampling_rate})
    try:
        contents = Contents(objects.SOURCE, [Array.of(("data",), raster)])
    except ValueError:
        raise InputError("The raster has rows of different lengths. Give (bins, units).") from None
    return interpret(contents, replace(options, format="raster"), "data")
