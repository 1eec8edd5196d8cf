"""The intervals in which each unit was observed, by the word of the file and of the user."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy._support import intervals
from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.intervals import CLOSING_S
from simstudy._support.wording import first_few
from simstudy.recordings.reading import clock, vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts.context import ArrayPath, Context, read_side_table
from simstudy.recordings.reading.recording import Recording

# Names of a start and a stop among a recording's arrays.
EDGE_ARRAYS = (("start_time", "stop_time"), ("start", "end"), ("start", "stop"))
# Words in the header of the user's own table of intervals.
START_WORDS = frozenset({"start", "begin", "onset"})
STOP_WORDS = frozenset({"stop", "end", "offset"})
UNIT_TOPICS = ("unit", "cluster", "neuron", "cell")

NWB_TRIALS = ("intervals", "trials")
# If every spike is in a trial, and trials fill less of the time than this, only they were kept.
TRIALS_SHARE = 0.9
MIN_MISSED = 50  # spikes that the time between trials would have had
TRIAL_MARGIN_S = 1e-3  # a spike this close to a trial is in it

# The recording's own lists of intervals by their path: a start and a stop, or one array of both.
IntervalLists = Mapping[ArrayPath, Sequence[Array]]


class _UserIntervals(NamedTuple):
    """The user's `observed`: intervals that hold for all units, and those of single units."""

    shared: np.ndarray
    by_unit: dict[str, np.ndarray]


def observed_intervals(
    context: Context, recording: Recording, stated_by_unit: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Return each unit's observed intervals in seconds, or {} if nothing limits them.

    A time is observed if all sources agree: the unit's own intervals in the file
    (`stated_by_unit`), those that the file states for all units, the user's `observed`, and the
    times that the file does not mark as invalid.
    """
    lists = _find_interval_lists(context)
    stated = _pynapple_support(context, lists)
    limits = []
    limits_by_unit = {}
    if context.options.observed is not None:
        given = _user_intervals(context, lists)
        limits.append(given.shared)
        limits_by_unit = given.by_unit
    elif NWB_TRIALS in lists and not stated_by_unit:
        stated += _trials_if_nothing_else_kept(context, recording, lists)
    limits += _valid_times(context, lists)

    if unknown := limits_by_unit.keys() - set(recording.units):
        raise InputError(
            f"observed names units that {context.source} lacks: {first_few(sorted(unknown))}."
        )
    if not (stated_by_unit or stated or limits):
        return {}

    observed = {}
    for unit, times in zip(recording.units, recording.times, strict=True):
        from_file = _for_unit(unit, stated, stated_by_unit)
        if recording.n_rows is None:
            from_file = [_include_last_spikes(pairs, times) for pairs in from_file]
        observed[unit] = intervals.ALWAYS
        for pairs in from_file + _for_unit(unit, limits, limits_by_unit):
            observed[unit] = intervals.intersect(observed[unit], pairs)
    return observed


def _for_unit(
    unit: str, shared: list[np.ndarray], by_unit: Mapping[str, np.ndarray]
) -> list[np.ndarray]:
    """Return the sets of intervals that hold for `unit`: the shared ones, and its own if any."""
    return [*shared, by_unit[unit]] if unit in by_unit else shared


def _include_last_spikes(pairs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Move each stop that is the time of a spike to just after it.

    Programs end an interval with its last spike, which must not fall out of a half-open one.
    """
    if not times.size:
        return pairs
    stops = pairs[:, 1]
    last_spikes = times[(times.searchsorted(stops + CLOSING_S) - 1).clip(0)]
    ends_on_spike = np.abs(last_spikes - stops) <= 2 * clock.EDGE_TOLERANCE_S
    return pairs + np.outer(ends_on_spike, [0, CLOSING_S])


def _find_interval_lists(context: Context) -> IntervalLists:
    """Return the arrays of two columns, and the groups that have a start and a stop."""
    lists = {array.path: [array] for array in context.arrays if array.shape[1:] == (2,)}
    for path, group in context.groups.items():
        arrays = {array.name: array for array in group}
        for start, stop in EDGE_ARRAYS:
            if start in arrays and stop in arrays and arrays[start].shape == arrays[stop].shape:
                lists[path] = [arrays[start], arrays[stop]]
    return lists


def _read_list(context: Context, lists: IntervalLists, path: ArrayPath) -> np.ndarray:
    """Return the recording's list at `path` as a set of intervals."""
    context.mark_used(*lists[path])
    pairs = np.column_stack([array.values for array in lists[path]])
    return intervals.from_pairs(
        pairs, f"Unless named in ignore, {'.'.join(path)} in {context.source}"
    )


def _pynapple_support(context: Context, lists: IntervalLists) -> list[np.ndarray]:
    """Return the time support that pynapple saves beside the spikes of a group, if it is there."""
    top_level = ()
    has_type = any(array.name == "type" for array in context.groups.get(top_level, ()))
    if has_type and top_level in lists:
        return [_read_list(context, lists, top_level)]
    return []


def _valid_times(context: Context, lists: IntervalLists) -> list[np.ndarray]:
    """Return the complement of each list of invalid times."""
    valid = []
    for path in lists:
        if path[-1:] == (vocabulary.INVALID,):
            invalid = _read_list(context, lists, path)
            valid.append(intervals.complement(invalid))
            context.notes.append(
                f"{vocabulary.INVALID} leaves out {intervals.length(invalid):.6g} s."
            )
    return valid


def _trials_if_nothing_else_kept(
    context: Context, recording: Recording, lists: IntervalLists
) -> list[np.ndarray]:
    """Return NWB's trials if the spikes between them were evidently not saved."""
    trials = _read_list(context, lists, NWB_TRIALS)
    first, last = recording.span_s
    share = intervals.length(trials.clip(first, last)) / max(last - first, CLOSING_S)
    n_missed = recording.n_spikes * (1 - share)
    widened = intervals.from_pairs(trials + np.array([-TRIAL_MARGIN_S, TRIAL_MARGIN_S]), "trials")
    if (
        share > TRIALS_SHARE
        or n_missed < MIN_MISSED
        or any((intervals.locate(widened, times) < 0).any() for times in recording.times)
    ):
        context.used -= {path for path in context.used if path[:2] == NWB_TRIALS}
        return []
    context.notes.append("The file has spikes only in its trials, so only those count as observed.")
    return [trials]


def _user_intervals(context: Context, lists: IntervalLists) -> _UserIntervals:
    """Return the user's `observed`: pairs, the name of a list in the recording, or a file."""
    given = context.options.observed
    if not isinstance(given, str):
        return _UserIntervals(intervals.from_pairs(given, "observed"), {})
    name = given.replace("/", ".")
    for path in lists:
        if name == ".".join(path) or path[-1:] == (name,):
            return _UserIntervals(_read_list(context, lists, path), {})
    if list_names := first_few(".".join(path) for path in lists if path):
        advice = f"The recording's own lists are {list_names}."
    else:
        advice = "Or write [[0,20],[30,60]]."
    return _read_intervals(given, advice)


def _read_intervals(file_name: str, advice: str) -> _UserIntervals:
    """Read a table with the columns start and stop, and perhaps unit."""
    table = read_side_table("observed", file_name, advice)
    n_header_rows = table.count_text_rows()
    header = table.cells(n_header_rows - 1) if n_header_rows else []
    body = table[n_header_rows:]

    edge_columns = _columns_with(header, START_WORDS) + _columns_with(header, STOP_WORDS)
    if len(edge_columns) != 2:
        if body.common_width() != 2:
            raise InputError(f"{file_name} needs the columns start and stop, and may have unit.")
        edge_columns = [0, 1]
    per_second = [_ticks_per_second(file_name, header, column) for column in edge_columns]
    pairs = body.numbers(edge_columns) / per_second

    unit_columns = vocabulary.find(header, UNIT_TOPICS)
    if not unit_columns:
        return _UserIntervals(intervals.from_pairs(pairs, file_name), {})
    units = np.array(names.spell(body.column(unit_columns[0])))
    by_unit = {
        str(unit): intervals.from_pairs(pairs[units == unit], file_name) for unit in set(units)
    }
    return _UserIntervals(intervals.ALWAYS, by_unit)


def _columns_with(header: Sequence[str], words: frozenset[str]) -> list[int]:
    """Return the indices of the columns whose name has one of `words`."""
    return [index for index, name in enumerate(header) if words & set(vocabulary.words(name))]


def _ticks_per_second(file_name: str, header: Sequence[str], column: int) -> float:
    """Return the scale that a column's name states, as in start_ms. By default it is seconds."""
    unit = vocabulary.time_unit(header[column]) if column < len(header) else None
    if unit == "samples":
        raise InputError(f"{file_name} is in samples. Give its intervals in seconds.")
    return clock.TICKS_PER_SECOND[unit or "s"]
