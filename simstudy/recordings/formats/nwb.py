"""The units table of a Neurodata Without Borders (NWB 2) file."""

from pathlib import Path
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.files.arrays import check_array_size
from simstudy.files.text import file_size, reading
from simstudy.recordings import names
from simstudy.recordings.clock import Stated
from simstudy.recordings.options import ReadOptions
from simstudy.recordings.recording import Recording, build_recording, without_noise

# The standard has no column for a sorter's verdict. These are what common exporters write.
LABEL_COLUMNS = ("quality", "group", "KSLabel")


def read(path: Path, options: ReadOptions) -> Recording:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f'Reading {path} needs h5py. Install it with: pip install ".[nwb]"'
        ) from None

    file_size(path)
    # Locking fails on many network drives, and nothing is written.
    with reading(path, "NWB file"), h5py.File(path, "r", locking=False) as file:
        table = _find_table(path, file, options.variable)
        ids, times = _column(path, table, "id"), _column(path, table, "spike_times")
        ends = _column(path, table, "spike_times_index").astype(np.int64)
        names.check_count(str(path), len(ids))
        if len(ends) != len(ids) or (np.diff(ends, prepend=0) < 0).any() or ends[-1] != len(times):
            raise ValueError("spike_times_index does not match id and spike_times")
        units, notes = names.spell(ids), []
        if len(set(units)) < len(units):
            units = [str(row + 1) for row in range(len(units))]
            notes.append("The table's ids repeat, so units are named by their row, from 1.")
        noise = set()
        for column in LABEL_COLUMNS:
            if column in table and getattr(table[column], "shape", None) == (len(ids),):
                labels = zip(units, names.spell(_column(path, table, column)), strict=True)
                noise |= {unit for unit, label in labels if label.lower() == "noise"}
        if "obs_intervals" in table:
            intervals = _column(path, table, "obs_intervals")
            if len(np.unique(intervals, axis=0)) > 1:
                notes.append(
                    "The units were observed over several intervals (obs_intervals), and time "
                    "outside them counts as silence. Choose one with start_s and stop_s."
                )
        trains = dict(zip(units, np.split(times, ends[:-1]), strict=True))
    kept, on_noise = without_noise(trains, noise, "labelled noise")
    return build_recording(str(path), kept, options, Stated("s"), notes + on_noise)


def _find_table(path: Path, file: Any, variable: str | None) -> Any:
    def has_spikes(name: str) -> bool:
        return f"{name}/spike_times" in file and len(file[name].get("id", ())) > 0

    if has_spikes(variable or "units"):
        return file[variable or "units"]
    # Some pipelines keep their tables in a processing module.
    everything: list[str] = []
    file.visit(everything.append)
    suffix = "/spike_times"
    tables = [name.removesuffix(suffix) for name in everything if name.endswith(suffix)]
    tables = [name for name in tables if has_spikes(name)]
    if not tables:
        raise InputError(
            f"{path} has no units with spike times. Sort the spikes first, or set data to the "
            "NWB file that holds the sorted units."
        )
    if variable is not None or len(tables) > 1:
        raise InputError(
            f"{path} has units in {names.listing(tables)}. Choose one, as in variable={tables[0]}."
        )
    return file[tables[0]]


def _column(path: Path, table: Any, name: str) -> np.ndarray:
    dataset = table[name]
    check_array_size(dataset.size * dataset.dtype.itemsize, f"{name} in {path}")
    return np.asarray(dataset[()])
