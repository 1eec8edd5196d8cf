"""Neurodata Without Borders (NWB): an HDF5 file with tables of units and of intervals.

A table is a group with a dataset per column. A ragged column, such as `spike_times`, holds the
values of all rows end to end, and `spike_times_index` says where each row's values end.
"""

from collections.abc import Mapping

import numpy as np

from simstudy._support.errors import InputError
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.containers.hdf5 import Hdf5
from simstudy.recordings.reading.contents import Array, Contents

# Large groups that hold no sorted spikes.
SKIPPED_GROUPS = ("acquisition", "stimulus", "specifications")
ELECTRODES = ("general", "extracellular_ephys", "electrodes")
# The columns that a unit takes from its first electrode, and their names in the table ELECTRODES.
OF_ELECTRODE = {"electrode_group": "group_name", "depth": "rel_y"}

_ArraysByPath = Mapping[tuple[str, ...], Array]


def read(file: Hdf5, *, must_be_nwb: bool) -> Contents:
    """Return the tables of units and of intervals, or every array if the file is plain HDF5."""
    is_nwb = must_be_nwb or "nwb_version" in file.root.attrs
    arrays = file.arrays(skip=SKIPPED_GROUPS if is_nwb else ())
    by_path = {array.path: array for array in arrays}
    tables = _find_units_tables(by_path)
    if not tables:
        if is_nwb:
            raise InputError(
                f"{file.path} has no units with spike times. Sort the spikes first, or set data to "
                "the NWB file that holds the sorted units."
            )
        return Contents(str(file.path), arrays)

    columns = [
        array for array in arrays if array.path[:-1] in tables or array.path[0] == "intervals"
    ]
    for table in tables:
        if (*table, "spike_times") in by_path:
            by_path[*table, "spike_times"].unit = "s"
        columns += filter(None, (_look_up(table, name, by_path) for name in OF_ELECTRODE))
    return Contents(str(file.path), [column for column in columns if _is_needed(column, by_path)])


def _find_units_tables(by_path: _ArraysByPath) -> list[tuple[str, ...]]:
    """Return the path of each table that has ids and the spike times of at least one unit."""
    tables = []
    for path, array in by_path.items():
        table = path[:-1]
        if array.name == "spike_times_index" and array.size and (*table, "id") in by_path:
            tables.append(table)
    return tables


def _look_up(table: tuple[str, ...], name: str, by_path: _ArraysByPath) -> Array | None:
    """Return a new column for `table`: the value of each unit's first electrode.

    Return None if the table has such a column already, or if some unit's value is unknown.
    """
    path = (*table, name)
    electrodes = by_path.get((*table, "electrodes"))
    column = by_path.get((*ELECTRODES, OF_ELECTRODE[name]))
    if path in by_path or electrodes is None or column is None:
        return None
    ends = by_path.get((*table, "electrodes_index"))
    if ends is None:
        starts = np.arange(electrodes.size)  # one electrode per unit
    else:
        starts = np.r_[0, ends.values[:-1]].astype(int)
        if not (ends.values > starts).all():
            return None
    return Array.of(path, column.values[electrodes.values[starts]])


def _is_needed(column: Array, by_path: _ArraysByPath) -> bool:
    """Return whether `column` can bear on how the spikes are read."""
    name = column.name.removesuffix("_index")
    if column.path[0] == "intervals":
        return name in ("start_time", "stop_time")
    is_ragged = (*column.path[:-1], f"{name}_index") in by_path
    if is_ragged or name == "electrodes":
        return name in ("spike_times", "obs_intervals")
    # NWB puts all times on one clock and gives each unit a row, whatever other columns say.
    return not vocabulary.is_about(name, vocabulary.TRIAL + vocabulary.SESSION)
