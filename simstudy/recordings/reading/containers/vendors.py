"""The binary files of acquisition systems, which neo reads."""

from pathlib import Path
from typing import Any

import numpy as np

from simstudy._support.files.guards import check_file, needing, reading
from simstudy.recordings.reading import names
from simstudy.recordings.reading.containers.budget import BYTES_PER_NUMBER, Budget
from simstudy.recordings.reading.contents import Contents

# neo's reader for each suffix. Left to choose, neo also unpickles files and downloads libraries.
READERS = {
    ".plx": "PlexonRawIO",
    ".nex": "NeuroExplorerRawIO",
    ".nev": "BlackrockRawIO",
    ".smr": "Spike2RawIO",
    ".nse": "NeuralynxRawIO",
    ".nst": "NeuralynxRawIO",
    ".ntt": "NeuralynxRawIO",
}


def read(path: Path) -> Contents:
    """Return the train of each spike channel in each segment, in seconds."""
    check_file(path)
    with needing("neo", "neo", path):
        from neo import rawio
    reader_name = READERS[path.suffix.lower()]
    with reading(path, f"{reader_name.removesuffix('RawIO')} file"):
        if reader_name == "NeuralynxRawIO":  # it takes a folder
            reader = rawio.NeuralynxRawIO(str(path.parent), include_filenames=[path.name])
        else:
            reader = getattr(rawio, reader_name)(filename=str(path))
        reader.parse_header()
        units = names.spell(reader.header["spike_channels"]["name"])
        names.check_count(str(path), len(units))
        trains = _read_trains(reader, len(units), Budget(path))
    contents = Contents.of_segments(str(path), units=units, trains=trains, time_unit="s")
    contents.notes.append(
        "neo read the file. Any unsorted spikes are units too: choose with units."
    )
    return contents


def _read_trains(reader: Any, n_units: int, budget: Budget) -> list[list[np.ndarray]]:
    """Return the spike times `trains[segment][unit]` in seconds, for the segments of all blocks."""
    trains = []
    for block in range(reader.block_count()):
        for segment in range(reader.segment_count(block)):
            segment_trains = []
            for unit in range(n_units):
                budget.spend(BYTES_PER_NUMBER * int(reader.spike_count(block, segment, unit)))
                ticks = reader.get_spike_timestamps(block, segment, unit, t_start=None, t_stop=None)
                segment_trains.append(reader.rescale_spike_timestamp(ticks, "float64"))
            trains.append(segment_trains)
    return trains
