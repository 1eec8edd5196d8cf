"""The layout of a list of spikes: a vector of times, and labels such as unit and trial.

A label that could change the meaning of a time is either used or is cause to refuse the file.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.wording import first_few
from simstudy.recordings.reading import clock, vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts import restarts, trials
from simstudy.recordings.reading.layouts.context import ORDER, Context, FoundSpikes, Remedy, about
from simstudy.recordings.reading.layouts.labels import Label, as_category, factorize
from simstudy.recordings.reading.layouts.stated import stated_clock
from simstudy.recordings.reading.recording import as_times, split_by_code

# Names of the times and the units that need no note on where the spikes were found.
USUAL_NAMES = (("times", "ids"), ("time", "unit"))


def find_unit_arrays(context: Context, others: Sequence[Array]) -> list[Array]:
    """Return the arrays that say which unit fired: those in `unit_from`, or the best-named one."""
    if chosen := context.named_by("unit_from", others):
        return chosen
    named = [array for array in others if array.name == "ids"] or about(others, vocabulary.UNIT)
    if named:
        return named[:1]
    maybe_named = about(others, vocabulary.MAYBE_UNIT)
    repeating = [array for array in maybe_named if Label.with_at_most(array, array.size - 1)]
    return repeating[:1]


def from_list(
    context: Context, times: Array, unit_arrays: Sequence[Array], others: Sequence[Array]
) -> FoundSpikes:
    """Read the spikes at `times`. `others` are all the vectors that run parallel to them."""
    column_names = [array.name.casefold() for array in (times, *others)]
    for array in (times, *unit_arrays):
        if column_names.count(array.name.casefold()) > 1:
            raise InputError(
                f"{context.source} has two columns called {array.name!r}. Keep only one."
            )
    ticks = as_times(times.numbers(), f"{times} in {context.source}")
    ticks = _undo_overflow(context, ticks)
    context.mark_used(times)
    if (str(times), str(unit_arrays[0])) not in USUAL_NAMES:
        context.layout_note = (
            f"Times were read from {times} and units from {first_few(map(str, unit_arrays))}."
        )
    trial_arrays = [array for array in context.trial_arrays(others) if array not in unit_arrays]
    spikes = split_into_units(
        context,
        ticks,
        stated_clock(context, times, [ticks]),
        unit_arrays=unit_arrays,
        trial_arrays=trial_arrays,
        others=others,
    )
    _add_silent_units(context, spikes, times, unit_arrays)
    return spikes


def _undo_overflow(context: Context, ticks: np.ndarray) -> np.ndarray:
    """Return `ticks`, unwrapped if they are sample numbers in order but for falling by 2^32."""
    full_range = clock.RANGE_32_BITS
    steps = np.diff(ticks.astype(np.float64, copy=False))
    falls = steps < 0
    if not falls.any() or steps[falls].max() > -clock.MIN_WRAP or steps.min() < -full_range:
        return ticks
    if (ticks % 1).any() or ticks.max() >= full_range or steps.max() > full_range / 2:
        return ticks
    context.notes.append(
        f"The sample numbers overflowed 32 bits at spike {falls.argmax() + 2:,}. They were "
        "unwrapped."
    )
    return ticks + float(full_range) * restarts.run_numbers(steps)


def _add_silent_units(
    context: Context, spikes: FoundSpikes, times: Array, unit_arrays: Sequence[Array]
) -> None:
    """Add an empty train for each unit without spikes, if the file lists all its units."""
    for array in context.siblings(times):
        is_roster = array.name in vocabulary.ROSTER and array not in unit_arrays
        if not is_roster or array.size > names.MAX_UNITS:
            continue
        roster = names.spell(array.values.reshape(-1))
        if spikes.trains.keys() <= set(roster):
            spikes.trains = {unit: spikes.trains.get(unit, np.empty(0)) for unit in roster}
            context.mark_used(array)


def split_into_units(
    context: Context,
    ticks: np.ndarray,
    stated: clock.Stated,
    *,
    unit_arrays: Sequence[Array],
    trial_arrays: Sequence[Array],
    others: Sequence[Array],
    trial_bounds_s: Mapping[str, np.ndarray] | None = None,
) -> FoundSpikes:
    """Return each unit's times on one clock.

    Parameters
    ----------
    ticks
        The time of each spike. All the arrays have a value for each of these.
    stated
        What the file says of its clock.
    unit_arrays, trial_arrays
        The arrays that together give a spike's unit, and its trial.
    others
        Any further labels. Those among the two lists above are skipped.
    trial_bounds_s
        By trial, its start and stop in seconds, where those are known.
    """
    if not ticks.size:
        return FoundSpikes(trains={}, stated=stated)
    others = [array for array in others if array not in (*unit_arrays, *trial_arrays)]
    locations = _location_arrays(context, others)
    unit = _unit_label(context, unit_arrays, locations)
    facts = _unit_facts(context, unit, unit_arrays, locations, others)
    trial = _trial_label(context, ticks, trial_arrays)

    # A label that marks stretches of time may explain why the rows are not in order.
    stretches = []
    for array in others:
        if array not in locations:
            stretch = _stretch_label(context, array, ticks, unit, trial, unit_arrays)
            if stretch is not None:
                stretches.append(stretch)

    observed = {}
    if trial is not None:
        stretches.append(trial)
        per_second = clock.presumed_per_second(ticks, stated, context.options)
        ticks, trial_intervals = trials.lay_out(context, ticks, per_second, trial, trial_bounds_s)
        if trial_intervals is not None:
            observed = dict.fromkeys(unit.values, trial_intervals)

    trains = dict(zip(unit.values, split_by_code(ticks, unit.codes, len(unit.values)), strict=True))
    if not any(_explains_order(stretch, ticks, unit) for stretch in stretches):
        restarts.check_one_pass(context, trains, file_order=ticks if trial is None else None)
    return FoundSpikes(trains=trains, stated=stated, observed=observed, facts=facts)


def _location_arrays(context: Context, others: Sequence[Array]) -> list[Array]:
    """Return the labels of where a spike was recorded, from the animal down to the channel."""
    locations = about(others, vocabulary.PREPARATION + vocabulary.SITE)
    for array in others:
        if array.name in context.options.electrode_from and array not in locations:
            locations.append(array)
    return locations


def _unit_label(
    context: Context, unit_arrays: Sequence[Array], locations: Sequence[Array]
) -> Label:
    """Return each spike's unit. Its name includes a location under which the numbers repeat."""
    unit = _combined_label(context, unit_arrays, "unit")
    for array in reversed(locations):
        location = Label.of(array)
        if location.varies_within(unit):
            context.notes.append(
                f"The same {unit.name} occurs under more than one {location.name}, so units are "
                f"named {location.name}-{unit.name}."
            )
            unit = unit.within(location)
    context.mark_used(*locations)
    names.check_distinct(context.source, unit.values)
    names.check_count(context.source, len(unit.values))
    return unit


def _unit_facts(
    context: Context,
    unit: Label,
    unit_arrays: Sequence[Array],
    locations: Sequence[Array],
    others: Sequence[Array],
) -> dict[str, dict[str, str]]:
    """Return each unit's location and quality, from the labels that have one value per unit."""
    arrays = [array for array in unit_arrays if array.name in context.options.electrode_from]
    arrays += about(unit_arrays, vocabulary.PREPARATION + vocabulary.SITE)
    arrays += locations
    arrays += about(others, vocabulary.QUALITY + vocabulary.ELECTRODE)
    facts = {}
    for array in arrays:
        if value_by_unit := Label.of(array).value_per(unit):
            facts[array.name] = value_by_unit
    return facts


def _trial_label(
    context: Context, ticks: np.ndarray, trial_arrays: Sequence[Array]
) -> Label | None:
    """Return each spike's trial, or None if there are no trials."""
    if trial_arrays:
        return _combined_label(context, trial_arrays, "trial")
    if ORDER in context.options.trial_from:
        runs = restarts.run_numbers(np.diff(ticks))
        return Label("restart", runs, [str(run + 1) for run in range(runs[-1] + 1)])
    return None


def _combined_label(context: Context, arrays: Sequence[Array], what: str) -> Label:
    """Join `arrays`, outermost first, into the label of each spike's unit or trial (`what`)."""
    labels = []
    for array in arrays:
        distinct, codes = factorize(array)
        if what == "unit":
            names.check_count(context.source, len(distinct))
        label = Label.from_codes(array.name, distinct, codes)
        for code, value in enumerate(label.values):
            if names.is_missing(value):
                where = array.where(int(np.argmax(label.codes == code)), context.source)
                raise InputError(
                    f"{where} has no {what} (under {array}). Fill it in, or remove it."
                )
        labels.append(label)
    context.mark_used(*arrays)
    combined = labels[0]
    for inner in labels[1:]:
        combined = inner.within(combined)
    return combined


def _stretch_label(
    context: Context,
    array: Array,
    ticks: np.ndarray,
    unit: Label,
    trial: Label | None,
    unit_arrays: Sequence[Array],
) -> Label | None:
    """Return the label of `array` if it marks stretches of one clock, such as blocks.

    Return None if it has no bearing on the times. Refuse the file if the label may stand for
    separate clocks or separate units.
    """
    if vocabulary.is_measurement(array.name) or vocabulary.is_time(array.name):
        return None

    if vocabulary.is_about(array.name, vocabulary.SESSION):
        session = Label.with_at_most(array, array.size - 1)
        if session is None or len(session.values) < 2:
            return None
        if restarts.overlap(restarts.extents(ticks, session.codes, len(session.values))):
            raise _overlap_error(context, array, trial, unit_arrays)
        return session

    label = as_category(array)
    if label is None or label.is_serial_within(unit):
        return None
    if trial is not None and not label.varies_within(trial):
        return None  # it describes the trials, as their stimulus does
    if not restarts.interleaved(ticks, label.codes):
        return label
    if label.varies_within(unit):
        raise _overlap_error(context, array, trial, unit_arrays)
    return None  # it describes the units, as their region does


def _overlap_error(
    context: Context, array: Array, trial: Label | None, unit_arrays: Sequence[Array]
) -> InputError:
    """Return the error for a label whose values overlap in time, with a command per meaning."""
    trial_from = context.options.trial_from
    if not trial_from and trial is not None:
        trial_from = (trial.name,)
    as_trials = {"trial_from": (array.name, *trial_from)}
    remedies = [Remedy("If the clock starts again with each, for the same units", as_trials)]
    # Where the units are the vectors of cells, they have no array that unit_from could name.
    units_are_vectors = unit_arrays[0] not in context.arrays and len(unit_arrays[0].path) == 1
    if not units_are_vectors:
        unit_from = (array.name, *(unit_array.name for unit_array in unit_arrays))
        remedies.append(Remedy("If each has units of its own", {"unit_from": unit_from}))
    remedies.append(Remedy("If it has no bearing on clock or units", context.ignoring(array.name)))
    return context.refusal(
        f"In {context.source}, the times under one {array.name} overlap those under another, "
        "so they may not be on one clock, or not of the same units.",
        *remedies,
    )


def _explains_order(stretch: Label, ticks: np.ndarray, unit: Label) -> bool:
    """Return whether no time starts again once the label's stretches are put one after another."""
    extents = restarts.extents(ticks, stretch.codes, len(stretch.values))
    shifts = np.cumsum(np.diff(extents)) - extents[:, 1]
    shifted = ticks + shifts[stretch.codes]
    order = np.argsort(stretch.codes, kind="stable")
    trains = split_by_code(shifted[order], unit.codes[order], len(unit.values))
    return not restarts.count_restarts(trains)
