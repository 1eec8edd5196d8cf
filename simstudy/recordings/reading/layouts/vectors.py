"""Vectors whose names say little: each is a unit, or they are times and their labels."""

import re
from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.wording import first_few
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts import labels
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    Found,
    Remedy,
    about,
    timed,
)
from simstudy.recordings.reading.recording import as_times

SAMPLE_ROWS = 2000
MIN_AXIS = 50  # as many evenly spaced values are an axis, not spikes


def of_matrix(context: Context, matrix: Array) -> list[Array]:
    """Its columns, or its rows if those are the longer."""
    said = context.options.unit_from
    by_row = ROWS in said or (COLUMNS not in said and matrix.shape[0] < matrix.shape[1])
    values = matrix.values if by_row else matrix.values.T
    names.check_count(f"{matrix} in {context.source}", len(values))
    unit = matrix.unit or (
        vocabulary.time_unit(matrix.name) if vocabulary.is_time(matrix.name) else None
    )
    context.use(matrix)
    return [Array.of((*matrix.path, str(k)), one, unit) for k, one in enumerate(values, 1)]


def unpadded(values: np.ndarray) -> np.ndarray:
    """Without the NaN, zeros or -1 that fill a short train up."""
    values = values.reshape(-1)
    if values.dtype.kind not in "iuf" or not values.size:
        return values
    filled = np.isfinite(values) & ((values != values[-1]) | (values[-1] not in (0, -1)))
    return values[: np.flatnonzero(filled)[-1] + 1] if filled.any() else values[:0]


def is_train(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf":
        return not values.size
    steps = np.diff(values.astype(np.float64))
    if len(steps) >= MIN_AXIS and np.ptp(steps) <= 1e-6 * abs(steps[0]):
        return False
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= len(steps) / 2)


def _sample(array: Array) -> list[str]:
    return names.spell(array.values.reshape(-1)[:: max(1, array.size // SAMPLE_ROWS)])


def _is_numeric(array: Array) -> bool:
    cells = _sample(array)
    return sum(numerals.is_value(cell) or not cell for cell in cells) >= len(cells) / 2


def from_vectors(context: Context, vectors: Sequence[Array]) -> Found:
    options = context.options
    named = [one for one in vectors if options.time_from in (one.name, str(one))]
    if options.time_from and not named:
        raise InputError(f"time_from is {options.time_from!r}, which {context.source} lacks.")
    if {ROWS, COLUMNS} & set(options.unit_from):
        return _each_a_unit(context, vectors, True)
    named = named or timed(vectors)
    if not named and not options.unit_from and _differ_in_length(vectors):
        return _each_a_unit(context, vectors, False)

    plain = [one for one in vectors if not vocabulary.is_measurement(one.name) or len(vectors) == 2]
    if about(plain, vocabulary.UNIT):
        plain = [one for one in plain if not vocabulary.is_about(one.name, vocabulary.TRIAL)]
    times = named[:1] or _likely_times(context, plain)
    others = [one for one in vectors if times and one is not times[0] and one.size == times[0].size]
    units = labels.unit_arrays(context, others)
    clocks = about(others, vocabulary.TRIAL + vocabulary.SESSION)
    maybe = [one for one in others if one in plain and one not in clocks]
    maybe = [one for one in maybe if len(others) == 1 or labels.category(one)]
    if (named and units) or (len(plain) == 2 and (units or maybe)):
        return labels.from_list(context, times[0], units or maybe, others)
    remedies: list[Remedy] = [
        (
            f"If {times[0].name} has the times and {one.name} the units",
            {"time_from": times[0].name, "unit_from": (one.name,)},
        )
        for one in (units or maybe)[:3]
    ]
    if (named and not remedies) or len(vectors) < 2:
        raise context.refusal(f"In {context.source}, nothing says which unit fired each spike.")
    raise context.refusal(
        f"{context.source} does not show which column or array holds the times, and which the "
        "units. Give it the header time,unit, or set time_from and unit_from.",
        *remedies or [("If each is the times of one unit", {"unit_from": (COLUMNS,)})],
    )


def _differ_in_length(vectors: Sequence[Array]) -> bool:
    """As trains do, and labels do not. What pads a matrix does not count."""
    if len({one.size for one in vectors}) > 1:
        return True
    ends = (names.spell(one.values.reshape(-1)[-1:])[0] for one in vectors)
    if not any(names.is_missing(end) or end in ("0", "-1") for end in ends):
        return False
    if not all(map(_is_numeric, vectors)):
        return False
    trains = [unpadded(one.numbers(padded=True)) for one in vectors]
    return len(set(map(len, trains))) > 1 and 2 * sum(map(is_train, trains)) > len(trains)


def _likely_times(context: Context, vectors: Sequence[Array]) -> list[Array]:
    """Times are numbers, with fractions or with far more distinct values than labels have."""
    labelled = [*context.chosen("unit_from", vectors), *about(vectors, vocabulary.UNIT)]
    numeric = [one for one in vectors if one not in labelled and _is_numeric(one)]
    if len(numeric) < 2:
        return numeric
    samples = {one: _sample(one) for one in numeric}
    distinct = {one: len(set(cells)) for one, cells in samples.items()}
    whole = {one: all(x.lstrip("-").isdecimal() for x in cells) for one, cells in samples.items()}

    def beats(one: Array, other: Array) -> bool:
        if whole[one] == whole[other]:
            return distinct[one] >= 2 * distinct[other]
        return whole[other] and distinct[one] >= distinct[other]

    best = [x for x in numeric if all(beats(x, other) for other in numeric if other is not x)]
    if best or len(vectors) == 2:
        return best
    # Only for the command that a refusal proposes.
    varied = [one for one in numeric if distinct[one] > len(samples[one]) / 2]
    return sorted(varied, key=lambda one: not is_train(one.numbers(padded=True)))[:1]


def _each_a_unit(context: Context, vectors: Sequence[Array], said: bool) -> Found:
    def family(name: str) -> str:
        return re.sub(r"\d+[a-z]?$", "", name)

    kept = [one for one in vectors if said or not vocabulary.is_event(one.name)]
    # A single number is a setting, unless it is named like the trains.
    families = {family(one.name) for one in kept if one.size > 1}
    kept = [x for x in kept if (x.size > 1 or family(x.name) in families) and _is_numeric(x)]
    names.check_distinct(context.source, [one.name for one in kept])
    trains = {one.name: unpadded(one.numbers(padded=True)) for one in kept}
    odd = [name for name, train in trains.items() if not said and not is_train(train)]
    if odd or len(trains) < 2:
        remedies: list[Remedy] = [("If each is the times of one unit", {"unit_from": (COLUMNS,)})]
        if len(trains) - len(odd) > 1:
            remedies.insert(0, ("If the others are a unit each", context.ignoring(*odd)))
        cause = f"{first_few(odd)} cannot be spike times in order" if odd else "too few fit"
        raise context.refusal(
            f"{context.source} has no times with labels, and no vector of times per unit: {cause}.",
            *remedies * (len(vectors) > 1),
        )
    context.use(*kept)
    context.layout = "Each column, row or variable was read as the times of one unit."
    trains = {name: as_times(x, f"Unit {name} in {context.source}") for name, x in trains.items()}
    # Only brackets give a unit of time here: s_1 is a name.
    units = {one.unit or vocabulary.time_unit(re.sub(r"^[^([]*", "", one.name)) for one in kept}
    if len(units) > 1:
        raise InputError(f"The trains in {context.source} differ in their unit of time. Use one.")
    clock = Array.of(kept[0].path, [], units.pop())
    return Found(trains, context.stated(clock, trains.values(), named=False))
