"""An ALF folder, with the times in spikes.times.npy and the units in spikes.clusters.npy."""

import re
from collections.abc import Sequence
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.npy import read_npy
from simstudy._support.wording import first_few
from simstudy.recordings.reading.contents import Array, Contents

# A name may have a namespace and an extra part, as in _ibl_spikes.times.probe00.npy.
FILE_NAME = re.compile(r"(?:_\w+_)?spikes\.(?P<kind>times|clusters)(?:\.[\w-]+)?\.npy")


def is_spike_file(path: Path) -> bool:
    return FILE_NAME.fullmatch(path.name) is not None


def read(folder: Path, files: Sequence[Path]) -> Contents:
    """Read the times and clusters among `files`, which are those of `folder`."""
    kinds = {}
    for file in files:
        if match := FILE_NAME.fullmatch(file.name):
            kinds[file] = match["kind"]
    if sorted(kinds.values()) != ["clusters", "times"]:
        raise InputError(
            f"{folder} has {first_few(file.name for file in kinds)}, but an ALF folder "
            "needs one spikes.times.npy and one spikes.clusters.npy. Add or move the others."
        )
    arrays = [Array.of(("spikes", kind), read_npy(file), "s") for file, kind in kinds.items()]
    return Contents(str(folder), arrays, notes=["Every cluster was kept, whatever its quality."])
