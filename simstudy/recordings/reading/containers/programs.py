"""Files and folders in which a program spreads the spikes over several arrays."""

import json
import re
from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.npy import read_npy
from simstudy._support.files.table import read_table
from simstudy._support.files.text import read_text, reading
from simstudy._support.wording import first_few
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.containers.hdf5 import Hdf5
from simstudy.recordings.reading.contents import Array, Cells, Contents, of_array

ALF = re.compile(r"(?:_\w+_)?spikes\.(times|clusters)(?:\.[\w-]+)?\.npy")
NEST = re.compile(r".+-\d+-\d+\.(?:dat|gdf|spikes)|.+\.gdf")
SORTING_INFO = "numpysorting_info.json"
NWB_BULK = ("acquisition", "stimulus", "specifications")


def nwb(file: Hdf5, required: bool) -> Contents:
    """Its units tables and its tables of intervals; or everything, if it is plain HDF5."""
    required = required or "nwb_version" in file.file.attrs
    arrays = file.arrays(NWB_BULK if required else ())
    by_path = {one.path: one for one in arrays}
    tables = [
        path[:-1]
        for path, one in by_path.items()
        if path[-1] == "spike_times_index" and one.size and (*path[:-1], "id") in by_path
    ]
    if not tables and required:
        raise InputError(
            f"{file.path} has no units with spike times. Sort the spikes first, or set data to the "
            "NWB file that holds the sorted units."
        )
    if not tables:
        return Contents(str(file.path), arrays)
    kept = [one for one in arrays if one.path[:-1] in tables or one.path[0] == "intervals"]
    groups = by_path.get(("general", "extracellular_ephys", "electrodes", "group_name"))
    for table in tables:
        by_path.get((*table, "spike_times"), by_path[*table, "id"]).unit = "s"
        rows, ends = (by_path.get((*table, name)) for name in ("electrodes", "electrodes_index"))
        if rows and groups and (*table, "electrode_group") not in by_path:
            firsts = np.r_[0, ends.values[:-1]].astype(int) if ends else np.arange(rows.size)
            if not ends or (ends.values > firsts).all():
                kept.append(
                    Array.of((*table, "electrode_group"), groups.values[rows.values[firsts]])
                )
    return Contents(str(file.path), [one for one in kept if not _is_extra(one, by_path)])


def _is_extra(column: Array, held: Container[tuple[str, ...]]) -> bool:
    """NWB puts all times on one clock and gives each unit a row, whatever other columns say."""
    name = column.name.removesuffix("_index")
    is_ragged = (*column.path[:-1], f"{name}_index") in held
    if column.path[0] == "intervals":
        return name not in ("start_time", "stop_time")
    if is_ragged or name == "electrodes":
        return name not in ("spike_times", "obs_intervals")
    return vocabulary.is_about(name, vocabulary.TRIAL + vocabulary.SESSION)


def join_segments(contents: Contents) -> Contents:
    """SpikeInterface's archive has a pair of arrays for each segment."""
    held = {str(one): one for one in contents.arrays}
    count = sum(name.startswith("spike_indexes_seg") for name in held)
    pairs = [[f"spike_{kind}_seg{k}" for k in range(count)] for kind in ("indexes", "labels")]
    if count and {*pairs[0], *pairs[1]} <= held.keys():
        times, labels = ([held.pop(name).values.ravel() for name in part] for part in pairs)
        contents.arrays = [
            Array.of(("spike_samples",), np.concatenate(times)),
            Array.of(("spike_units",), np.concatenate([x for x in labels if x.size] or labels)),
            Array.of(("segment",), np.arange(count).repeat([len(x) for x in times])),
            *held.values(),
        ]
    return contents


def asdf(contents: Contents) -> Contents:
    """ASDF has a cell of bin numbers per unit, then a bin's ms, then [units, bins]."""
    for at, cells in enumerate(contents.arrays):
        if isinstance(cells, Cells) and "asdf" in cells.name.casefold() and cells.size > 2:
            *trains, bin_ms, sizes = cells.items.values()
            if (bin_ms.size, sizes.size) == (1, 2) and sizes.values.flat[0] == len(trains):
                times = [one.values * float(bin_ms.values.item()) for one in trains]
                contents.arrays[at] = replace(Cells.listing(cells.path, times), unit="ms")
    return contents


def sorting_folder(folder: Path) -> Contents:
    """SpikeInterface's folder: records of a sample, a unit's position and a segment."""
    with reading(folder, "SpikeInterface folder"):
        info, spikes = (
            json.loads(read_text(folder / SORTING_INFO)[0]),
            read_npy(folder / "spikes.npy"),
        )
        ids = np.array(info["unit_ids"])
        arrays = [one for one in of_array((), spikes) if one.name != "unit_index"]
        arrays += [Array.of(("unit",), ids[spikes["unit_index"]]), Array.of(("unit_ids",), ids)]
        rate = checks.number(f"sampling_frequency in {folder}", info["sampling_frequency"], 0)
    contents = Contents(str(folder), arrays, sampling_rate=rate)
    for name, key in (("group", "electrode_group"), ("quality", "quality")):
        if (path := folder / "properties" / f"{name}.npy").exists():
            contents.facts[key] = dict(
                zip(names.spell(ids), names.spell(read_npy(path)), strict=False)
            )
    return contents


def alf(folder: Path, files: Sequence[Path]) -> Contents:
    found = [(match[1], file) for file in files if (match := ALF.fullmatch(file.name))]
    if sorted(kind for kind, _ in found) != ["clusters", "times"]:
        raise InputError(
            f"{folder} has {first_few(file.name for _, file in found)}, but an ALF folder "
            "needs one spikes.times.npy and one spikes.clusters.npy. Add or move the others."
        )
    arrays = [Array.of(("spikes", kind), read_npy(file), "s") for kind, file in found]
    return Contents(str(folder), arrays, ["Every cluster was kept, whatever its quality."])


def nest(source: Path, files: Sequence[Path]) -> Contents | None:
    """A file for each thread, with a sender and a time in ms. None if they are something else."""
    parts, others = [], []
    for file in files:
        table = read_table(file) if file.stat().st_size else None
        if table is None or not len(table):
            continue
        named = table.cells(0) == ["sender", "time_ms"]
        bare = file.suffix != ".dat" and not vocabulary.find_times(table.cells(0))
        body = table[int(named) :]
        if (named or bare) and len(body) and body.common_width() == 2:
            parts.append(body.numbers([0, 1]))
        elif not named:
            others.append(file.name)
    if not parts or (np.concatenate(parts)[:, 0] % 1).any():
        return None
    senders, times = np.concatenate(parts).T
    notes = [f"These files are not of a spike recorder: {first_few(others)}."] * bool(others)
    arrays = [Array.of(("sender",), senders), Array.of(("time_ms",), times)]
    return Contents(str(source), arrays, notes)
