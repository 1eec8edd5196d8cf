"""Read a recording from a file, a folder or an object in memory.

Reading has two steps. A module of `containers` opens the data and lists its named arrays. Then
`layouts` finds the spikes among those arrays.
"""

from contextlib import ExitStack
from pathlib import Path

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.guards import reading
from simstudy.recordings.reading.containers import objects
from simstudy.recordings.reading.containers.opening import FORMAT_BY_SUFFIX, FORMATS, open_contents
from simstudy.recordings.reading.layouts.choice import interpret
from simstudy.recordings.reading.options import check_options
from simstudy.recordings.reading.recording import Recording


def read_recording(path: str | Path, **keys: object) -> Recording:
    """Read the spikes in a file or folder (docs/reference/formats.md). `keys` are `ReadOptions`."""
    if not isinstance(path, str | Path) or path == "":
        raise InputError(f"data must be the path of a file or folder, not {path!r}.")
    options = check_options({**keys, "data": path})
    path = Path(path)
    if options.format is not None:
        checks.choice("format", options.format, FORMATS)
    with reading(path, "file or folder"):
        if not path.exists() and str(path).startswith(("~/", "~\\")):
            path = path.expanduser()
        if not path.exists():
            raise InputError(f"{path} does not exist. Check data.")
    with ExitStack() as stack:
        contents = open_contents(path, options, stack)
        if "xlsx" in (options.format, FORMAT_BY_SUFFIX.get(path.suffix.lower())):
            # In a workbook, `variable` names a sheet, and the container has chosen that.
            return interpret(contents, options, variable=None)
        return interpret(contents, options, options.variable)


def recording_from_object(data: object, **keys: object) -> Recording:
    """Return the recording in arrays, a DataFrame, spike trains, or another package's object."""
    options = check_options(keys)
    return interpret(objects.from_object(data), options, options.variable)
