"""The binary files of acquisition systems, which neo reads."""

from pathlib import Path

from simstudy._support.files.text import file_size, needing, reading
from simstudy.recordings.reading import names
from simstudy.recordings.reading.containers.arrays import Budget
from simstudy.recordings.reading.containers.objects import of_segments
from simstudy.recordings.reading.contents import Contents

# Named one by one: left to choose, neo also unpickles files and downloads libraries.
READERS = {
    ".plx": "PlexonRawIO",
    ".nex": "NeuroExplorerRawIO",
    ".nev": "BlackrockRawIO",
    ".smr": "Spike2RawIO",
    **dict.fromkeys((".nse", ".nst", ".ntt"), "NeuralynxRawIO"),
}


def read(path: Path) -> Contents:
    file_size(path)
    with needing("neo", "neo", path):
        from neo import rawio
    kind, budget = READERS[path.suffix.lower()], Budget(path)
    with reading(path, f"{kind.removesuffix('RawIO')} file"):
        if kind == "NeuralynxRawIO":
            reader = rawio.NeuralynxRawIO(str(path.parent), include_filenames=[path.name])
        else:
            reader = getattr(rawio, kind)(filename=str(path))
        reader.parse_header()
        units = names.spell(reader.header["spike_channels"]["name"])
        names.check_count(str(path), len(units))
        trains: list[list] = []
        for block in range(reader.block_count()):
            for segment in range(reader.segment_count(block)):
                trains.append([])
                for unit in range(len(units)):
                    budget.spend(8 * int(reader.spike_count(block, segment, unit)))
                    ticks = reader.get_spike_timestamps(block, segment, unit, None, None)
                    trains[-1].append(reader.rescale_spike_timestamp(ticks, "float64"))
    contents = of_segments(str(path), units, trains, [], "s")
    contents.notes.append(
        "neo read the file. Any unsorted spikes are units too: choose with units."
    )
    return contents
