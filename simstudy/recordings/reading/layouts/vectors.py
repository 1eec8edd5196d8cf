"""The layout of vectors whose names say little: each is a unit, or they are times and labels."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names, numerals
from simstudy._support.wording import first_few
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts import spike_list
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    FoundSpikes,
    Remedy,
    about,
    about_time,
)
from simstudy.recordings.reading.layouts.labels import as_category, is_integer
from simstudy.recordings.reading.layouts.stated import stated_clock
from simstudy.recordings.reading.recording import as_times

SAMPLE_ROWS = 2000  # about so many values of a vector are looked at to judge what it holds
MIN_AXIS = 50  # as many evenly spaced values are an axis, not spikes
AXIS_TOLERANCE = 1e-6  # by which the steps of an axis may differ, relative to the first
MAX_REMEDIES = 3
EACH_IS_A_UNIT = Remedy("If each is the times of one unit", {"unit_from": (COLUMNS,)})


def from_vectors(context: Context, vectors: Sequence[Array]) -> FoundSpikes:
    """Read the vectors as a train each, or as one vector of times and its labels."""
    options = context.options
    chosen_times = [array for array in vectors if options.time_from in (array.name, str(array))]
    if options.time_from and not chosen_times:
        raise InputError(f"time_from is {options.time_from!r}, which {context.source} lacks.")
    if {ROWS, COLUMNS} & set(options.unit_from):
        return _as_train_each(context, vectors, user_says_so=True)
    named_times = chosen_times or about_time(vectors)
    if not named_times and not options.unit_from and _differ_in_length(vectors):
        return _as_train_each(context, vectors, user_says_so=False)
    return _as_times_and_labels(context, vectors, named_times[0] if named_times else None)


def split_matrix(context: Context, matrix: Array) -> list[Array]:
    """Return the matrix's columns, or its rows if those are longer, as vectors named 1, 2, ..."""
    unit_from = context.options.unit_from
    n_rows, n_columns = matrix.shape
    by_row = ROWS in unit_from or (COLUMNS not in unit_from and n_rows < n_columns)
    lines = matrix.values if by_row else matrix.values.T
    names.check_count(f"{matrix} in {context.source}", len(lines))
    time_unit = matrix.unit or None
    if time_unit is None and vocabulary.is_time(matrix.name):
        time_unit = vocabulary.time_unit(matrix.name)
    context.mark_used(matrix)
    return [
        Array.of((*matrix.path, str(number)), line, time_unit)
        for number, line in enumerate(lines, 1)
    ]


def unpadded(values: np.ndarray) -> np.ndarray:
    """Return `values` without the NaN, zeros or -1 that fill up the end of a short train."""
    values = values.reshape(-1)
    if values.dtype.kind not in "iuf" or not values.size:
        return values
    is_spike = np.isfinite(values)
    if values[-1] in (0, -1):
        is_spike &= values != values[-1]
    if not is_spike.any():
        return values[:0]
    return values[: np.flatnonzero(is_spike)[-1] + 1]


def is_train(values: np.ndarray) -> bool:
    """Return whether `values` could be spike times: in order, mostly distinct, and not an axis."""
    if values.dtype.kind not in "iuf":
        return not values.size
    if is_axis(values):
        return False
    steps = np.diff(values.reshape(-1).astype(np.float64))
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= len(steps) / 2)


def is_axis(values: np.ndarray) -> bool:
    """Return whether `values` are many evenly spaced numbers, as the times of a signal are."""
    if values.dtype.kind not in "iuf" or values.size <= MIN_AXIS:
        return False
    steps = np.diff(values.reshape(-1).astype(np.float64))
    return bool(np.ptp(steps) <= AXIS_TOLERANCE * abs(steps[0]))


def _sample(array: Array) -> list[str]:
    """Return evenly spaced entries of `array`, as text."""
    stride = max(1, array.size // SAMPLE_ROWS)
    return names.spell(array.values.reshape(-1)[::stride])


def _is_numeric(array: Array) -> bool:
    """Return whether at least half of the entries are numbers or empty."""
    entries = _sample(array)
    return sum(numerals.is_value(entry) or not entry for entry in entries) >= len(entries) / 2


def _differ_in_length(vectors: Sequence[Array]) -> bool:
    """Return whether the vectors, without padding, differ in length as trains do."""
    if len({array.size for array in vectors}) > 1:
        return True
    if not any(map(_ends_like_padding, vectors)) or not all(map(_is_numeric, vectors)):
        return False
    trains = [unpadded(array.numbers(padded=True)) for array in vectors]
    return len(set(map(len, trains))) > 1 and 2 * sum(map(is_train, trains)) > len(trains)


def _ends_like_padding(array: Array) -> bool:
    last = names.spell(array.values.reshape(-1)[-1:])[0]
    return names.is_missing(last) or last in ("0", "-1")


def _as_times_and_labels(
    context: Context, vectors: Sequence[Array], named_times: Array | None
) -> FoundSpikes:
    """Read a list of spikes, if names or a choice between two show the times and the units."""
    eligible = _eligible_vectors(vectors)
    times = named_times or _likely_times(context, eligible)
    others = _parallel_to(times, vectors)
    named_units = spike_list.find_unit_arrays(context, others)
    units = named_units or _possible_units(others, eligible)

    remedies = []
    if times is not None and units:
        if (named_times and named_units) or len(eligible) == 2:
            return spike_list.from_list(context, times, units, others)
        remedies = [_times_and_unit_remedy(times, unit) for unit in units[:MAX_REMEDIES]]
    if (named_times and not remedies) or len(vectors) < 2:
        raise context.refusal(f"In {context.source}, nothing says which unit fired each spike.")
    raise context.refusal(
        f"{context.source} does not show which column or array holds the times, and which the "
        "units. Give it the header time,unit, or set time_from and unit_from.",
        *(remedies or [EACH_IS_A_UNIT]),
    )


def _parallel_to(times: Array | None, vectors: Sequence[Array]) -> list[Array]:
    """Return the other vectors that are as long as `times`."""
    if times is None:
        return []
    return [array for array in vectors if array is not times and array.size == times.size]


def _times_and_unit_remedy(times: Array, unit: Array) -> Remedy:
    return Remedy(
        f"If {times.name} has the times and {unit.name} the units",
        {"time_from": times.name, "unit_from": (unit.name,)},
    )


def _eligible_vectors(vectors: Sequence[Array]) -> list[Array]:
    """Return the vectors that could be the times or the units, going by their names."""
    eligible = list(vectors)
    if len(vectors) != 2:
        eligible = [array for array in eligible if not vocabulary.is_measurement(array.name)]
    if about(eligible, vocabulary.UNIT):
        trials = about(eligible, vocabulary.TRIAL)
        eligible = [array for array in eligible if array not in trials]
    return eligible


def _possible_units(others: Sequence[Array], eligible: Sequence[Array]) -> list[Array]:
    """Return the vectors beside the times that could be the units, going by their values."""
    clocks = about(others, vocabulary.TRIAL + vocabulary.SESSION)
    possible = [array for array in others if array in eligible and array not in clocks]
    if len(others) == 1:
        return possible
    return [array for array in possible if as_category(array)]


class _Variety(NamedTuple):
    """How varied a sample of a vector's entries is."""

    n_sampled: int
    n_distinct: int
    is_whole: bool

    @classmethod
    def of(cls, array: Array) -> "_Variety":
        entries = _sample(array)
        return cls(len(entries), len(set(entries)), all(map(is_integer, entries)))

    def is_more_like_times(self, other: "_Variety") -> bool:
        """Return whether this has fractions and `other` has none, or far more distinct values."""
        if self.is_whole == other.is_whole:
            return self.n_distinct >= 2 * other.n_distinct
        return other.is_whole and self.n_distinct >= other.n_distinct


def _likely_times(context: Context, vectors: Sequence[Array]) -> Array | None:
    """Return the vector whose values look most like times, or None if none stands out."""
    units = context.named_by("unit_from", vectors) + about(vectors, vocabulary.UNIT)
    numeric = [array for array in vectors if array not in units and _is_numeric(array)]
    variety = {array: _Variety.of(array) for array in numeric}
    for array in numeric:
        rivals = [variety[other] for other in numeric if other is not array]
        if all(variety[array].is_more_like_times(rival) for rival in rivals):
            return array
    if len(vectors) == 2:
        return None
    # With more than two vectors the file is refused, and this only shapes the proposed command.
    return _guess_times(variety)


def _guess_times(variety: Mapping[Array, _Variety]) -> Array | None:
    """Return a vector of mostly distinct values, one that is in order if there is any."""
    varied = [
        array for array, sample in variety.items() if sample.n_distinct > sample.n_sampled / 2
    ]
    in_order = [array for array in varied if is_train(array.numbers(padded=True))]
    preferred = in_order or varied
    return preferred[0] if preferred else None


def _as_train_each(
    context: Context, vectors: Sequence[Array], *, user_says_so: bool
) -> FoundSpikes:
    """Read each vector as one unit's times. Unless the user says so, each must look like that."""
    kept = _possible_trains(vectors, keep_events=user_says_so)
    names.check_distinct(context.source, [array.name for array in kept])
    trains = {array.name: unpadded(array.numbers(padded=True)) for array in kept}
    misfits = []
    if not user_says_so:
        misfits = [unit for unit, train in trains.items() if not is_train(train)]
    if misfits or len(trains) < 2:
        raise _not_trains_error(context, misfits, n_trains=len(trains), n_vectors=len(vectors))

    context.mark_used(*kept)
    context.layout_note = "Each column, row or variable was read as the times of one unit."
    trains = {
        unit: as_times(train, f"Unit {unit} in {context.source}") for unit, train in trains.items()
    }
    # An empty array stands for all the trains, with their group and their unit of time.
    times = Array.of(kept[0].path, [], _shared_time_unit(context, kept))
    stated = stated_clock(context, times, trains.values(), trust_name=False)
    return FoundSpikes(trains=trains, stated=stated)


def _possible_trains(vectors: Sequence[Array], *, keep_events: bool) -> list[Array]:
    """Return the vectors of numbers, without parameters such as a sampling rate."""
    if not keep_events:
        vectors = [array for array in vectors if not vocabulary.is_event(array.name)]
    # A single number is a parameter, unless it is named like the trains.
    stems = {_stem(array.name) for array in vectors if array.size > 1}
    return [array for array in vectors if _stem(array.name) in stems and _is_numeric(array)]


def _stem(name: str) -> str:
    """Return a name without its numbering: sig for sig01a."""
    return re.sub(r"\d+[a-z]?$", "", name)


def _shared_time_unit(context: Context, trains: Sequence[Array]) -> str | None:
    """Return the unit of time that the trains state, and refuse them if they differ."""
    time_units = set()
    for array in trains:
        # Only brackets give a unit of time here: s_1 is a name.
        from_bracket_on = re.sub(r"^[^([]*", "", array.name)
        time_units.add(array.unit or vocabulary.time_unit(from_bracket_on))
    if len(time_units) > 1:
        raise InputError(f"The trains in {context.source} differ in their unit of time. Use one.")
    return time_units.pop()


def _not_trains_error(
    context: Context, misfits: Sequence[str], *, n_trains: int, n_vectors: int
) -> InputError:
    """Return the error for too few trains, or for `misfits` among them."""
    remedies = []
    if n_trains - len(misfits) > 1:
        remedies.append(Remedy("If the others are a unit each", context.ignoring(*misfits)))
    if n_vectors > 1:
        remedies.append(EACH_IS_A_UNIT)
    cause = f"{first_few(misfits)} cannot be spike times in order" if misfits else "too few fit"
    return context.refusal(
        f"{context.source} has no times with labels, and no vector of times per unit: {cause}.",
        *remedies,
    )
