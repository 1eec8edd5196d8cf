"""The layout of a vector of times per unit, or per unit and trial: cells, or structs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy._support import intervals
from simstudy._support.files import names
from simstudy._support.wording import first_few
from simstudy.recordings.reading import clock, vocabulary
from simstudy.recordings.reading.contents import Array, Cells
from simstudy.recordings.reading.layouts import restarts, separate, spike_list, structs
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    FoundSpikes,
    Remedy,
    about,
    is_named,
)
from simstudy.recordings.reading.layouts.labels import Label, as_category
from simstudy.recordings.reading.layouts.stated import stated_clock
from simstudy.recordings.reading.recording import as_times

MIN_TRIALS = 10  # nested lists of one length may be units by trials if they are this long
QUALITIES = frozenset({"good", "mua", "noise", "unsorted"})
IF_EACH_IS_A_UNIT = "If each vector is a unit, and all share one clock"


@dataclass(frozen=True, kw_only=True)
class _Companions:
    """The arrays that go with the cells. An axis of a grid of cells counts as an array."""

    per_vector: list[Array]  # beside the cells, with a value for each vector
    per_spike: list[Array]  # beside the cells, with a value for each spike
    units: list[Array]  # of these and the axes, those that the user's keys make the unit
    trials: list[Array]  # and those that give the trial

    @property
    def trials_per_vector(self) -> list[Array]:
        return [array for array in self.trials if array in self.per_vector]

    @property
    def clocks_of_vectors(self) -> list[Array]:
        """The trials and sessions that whole vectors belong to."""
        sessions = about(self.per_vector, vocabulary.SESSION)
        return [array for array in self.trials + sessions if array not in self.per_spike]


@dataclass(frozen=True, kw_only=True)
class _Vectors:
    """The vectors of the cells. Each list has an item per vector."""

    units: list[str]  # a name occurs once for each of the unit's trials
    ticks: list[np.ndarray]
    observed: list[np.ndarray]  # intervals in seconds; empty where the file gives none
    stated: clock.Stated


def hold_times(cells: Cells) -> bool:
    """Return whether the cells are vectors of numbers, and not all of a single number."""
    items = [item for item in cells.items.values() if item.size]
    if not all(item.is_vector for item in items) or not any(item.size > 1 for item in items):
        return False
    return all(item.values.dtype.kind in "iuf" for item in items)


def from_cells(context: Context, cells: Cells) -> FoundSpikes:
    """Read cells of spike times, with the names, trials and intervals that stand beside them."""
    separate.check_one_recording(context, cells)
    context.mark_used(cells)
    if cells.names is None:
        context.layout_note = f"Times were read from the vectors of {cells}."
    companions = _find_companions(context, cells)
    vectors = _read_vectors(context, cells, companions)

    # What varies between trials or within a vector has to be judged spike by spike.
    if companions.clocks_of_vectors or companions.per_spike:
        spikes = _as_spike_list(context, vectors, companions)
    else:
        spikes = _as_vector_per_unit(context, vectors, companions)

    if cells.is_field:
        _drop_empty_structs(context, spikes)
    return spikes


def _find_companions(context: Context, cells: Cells) -> _Companions:
    """Find the arrays that go with the cells, and which of them give the unit and the trial."""
    per_vector, per_spike = _matching_siblings(context, cells)
    axes = _axes(cells)
    arrays = per_vector + per_spike + axes
    units = context.named_by("unit_from", arrays)
    trials = context.trial_arrays(arrays)
    if not trials and not units and cells.names is None:
        _check_not_trials(context, cells)
    # If one axis of a grid is the unit, the other is the trial, and the other way round.
    if not trials and len(units) == 1 and units[0] in axes:
        trials = [axis for axis in axes if axis not in units]
    if not units and set(trials) & set(axes):
        units = [axis for axis in axes if axis not in trials]
    return _Companions(per_vector=per_vector, per_spike=per_spike, units=units, trials=trials)


def _matching_siblings(context: Context, cells: Cells) -> tuple[list[Array], list[Array]]:
    """Return the siblings with a value per vector, and those with one per spike, flattened."""
    per_vector = []
    per_spike = []
    sizes = [item.size for item in cells.items.values()]
    for array in context.siblings(cells):
        if type(array) is Array and array.is_vector and array.size == len(sizes):
            per_vector.append(Array.of(array.path, array.values.reshape(-1)))
        elif isinstance(array, Cells) and _may_label(array, cells):
            items = [array.items.get(place) or Array.of((), []) for place in cells.items]
            if all(item.size <= 1 for item in items):
                per_vector.append(Array.of(array.path, _single_values(items)))
            elif [item.size for item in items] == sizes:
                per_spike.append(Array.of(array.path, _concatenated(items)))
    return per_vector, per_spike


def _may_label(other: Cells, cells: Cells) -> bool:
    """Return whether the cells `other` could hold labels of the spike times in `cells`."""
    if vocabulary.is_time(other.name) or vocabulary.is_measurement(other.name):
        return False
    return other.items.keys() <= cells.items.keys()


def _single_values(items: Sequence[Array]) -> np.ndarray:
    return np.array([item.values.item() if item.size else "" for item in items], object)


def _concatenated(items: Sequence[Array]) -> np.ndarray:
    return np.concatenate([item.values.reshape(-1) for item in items if item.size])


def _axes(cells: Cells) -> list[Array]:
    """Return each vector's row and its column as two arrays, if the cells have two dimensions."""
    if {len(place) for place in cells.items} != {2}:
        return []
    rows, columns = zip(*cells.items, strict=True)
    return [Array.of((ROWS,), rows), Array.of((COLUMNS,), columns)]


def _check_not_trials(context: Context, cells: Cells) -> None:
    """Refuse cells without names whose shape or name suggests that they are trials."""
    if {ROWS, COLUMNS} <= set(context.options.unit_from):
        return
    source = f"{cells} in {context.source}"
    as_units = Remedy(IF_EACH_IS_A_UNIT, {"unit_from": (ROWS, COLUMNS)})
    places = list(cells.items)
    is_evenly_nested = len({len(place) for place in places}) == 1
    shape = np.max(places, axis=0) if is_evenly_nested else np.ones(1)
    is_full_table = len(shape) == 2 and shape.prod() == len(places) and shape.min() > 1
    if cells.is_grid or (is_full_table and shape.max() >= MIN_TRIALS):
        axes = (COLUMNS, ROWS) if len(shape) == 2 else ()
        as_trials = [Remedy(f"If its {axis} are trials", {"trial_from": (axis,)}) for axis in axes]
        as_recordings = structs.remedies_for_one([cells])
        raise context.refusal(
            f"{source} is a {' × '.join(map(str, shape))} array of vectors, which may be units by "
            f"trials{', or separate recordings' if as_recordings else ''}.",
            *as_recordings,
            *as_trials,
            as_units,
        )
    if any(vocabulary.is_about(name, vocabulary.TRIAL) for name in cells.path[-2:]):
        raise context.refusal(f"{source} seems to have a vector per trial, not per unit.", as_units)


def _read_vectors(context: Context, cells: Cells, companions: _Companions) -> _Vectors:
    """Read each vector's unit, times and observed intervals, and the clock that all share."""
    units = _unit_names(context, cells, companions)
    _check_units_recur(context, units, companions.trials_per_vector)
    ticks = [
        as_times(item.values, f"Unit {unit} in {context.source}")
        for unit, item in zip(units, cells.items.values(), strict=True)
    ]
    stated = stated_clock(context, cells, ticks, trust_name=vocabulary.is_time(cells.name))
    if stated.unit is None and about(context.siblings(cells), vocabulary.TRIAL_BOUNDS):
        stated = replace(stated, unit="s")  # as FieldTrip prescribes
    observed = _observed_intervals(context, cells)
    return _Vectors(units=units, ticks=ticks, observed=observed, stated=stated)


def _unit_names(context: Context, cells: Cells, companions: _Companions) -> list[str]:
    """Return each vector's unit: by the user's keys, by stored names or ids, or by its place."""
    chosen = [array for array in companions.units if array not in companions.per_spike]
    if chosen:
        context.mark_used(*chosen)
        return _joined_names(chosen)
    if cells.names is not None:
        return list(cells.names)
    stored = _stored_names(context, companions)
    if stored is not None:
        return stored

    name_arrays = about(companions.per_vector, vocabulary.NAME)
    if about(name_arrays, ("id",)):
        context.notes.append("The stored ids repeat, so units are named by their place, from 1.")
    if any(len(place) > 1 for place in cells.items):
        context.notes.append("Units are named by their place in the nested cells: 2-5 is {2}{5}.")
    # Not 2.10 or 2_10, which other programs would read as numbers.
    return ["-".join(map(str, place)) for place in cells.items]


def _stored_names(context: Context, companions: _Companions) -> list[str] | None:
    """Return names from an array beside the cells, if they tell the vectors of a trial apart.

    If no array does so alone, the names are prefixed with the animal, tetrode and the like.
    """
    locations = about(companions.per_vector, vocabulary.PREPARATION + vocabulary.SITE)
    for prefixes in ([], locations):
        for array in about(companions.per_vector, vocabulary.NAME):
            stored = names.spell(array.values)
            if any(names.is_missing(name) or name.lower() in QUALITIES for name in stored):
                continue
            with_trials = _joined_names([*companions.trials_per_vector, *prefixes, array])
            if len(set(with_trials)) == len(stored):
                context.mark_used(array, *prefixes)
                return _joined_names([*prefixes, array])
    return None


def _joined_names(arrays: Sequence[Array]) -> list[str]:
    """Return a name like 2-5 for each vector, from its value in each of `arrays`."""
    columns = [names.spell(array.values) for array in arrays]
    return ["-".join(parts) for parts in zip(*columns, strict=True)]


def _check_units_recur(context: Context, units: Sequence[str], trials: Sequence[Array]) -> None:
    """Refuse vectors of several trials unless their names show which are of the same unit."""
    columns = [names.spell(array.values) for array in trials]
    n_trials = len(set(zip(*columns, strict=True)))
    n_units = len(set(units))
    if n_trials > 1 and n_units == len(units):
        raise context.refusal(
            f"{context.source} has vectors of more than one {trials[0].name}, and nothing says "
            "which are of the same unit. Name that with unit_from.",
            Remedy(IF_EACH_IS_A_UNIT, {**context.ignoring(*trials), "trial_from": ()}),
        )
    if n_trials * n_units > len(units):
        context.notes.append(
            f"A unit without a vector for a {trials[0].name} counts as silent in it."
        )


def _observed_intervals(context: Context, cells: Cells) -> list[np.ndarray]:
    """Return each vector's observed intervals in seconds, which are empty if the file has none."""
    options = context.options
    times_are_seconds = options.time_unit in (None, "s") and not options.sampling_rate
    for array in about(context.siblings(cells), vocabulary.OBSERVED):
        rows = _rows_per_vector(array, cells)
        # Only NWB prescribes seconds for its intervals, whatever the times are in.
        if rows and (times_are_seconds or is_named(array, ["obs_intervals"])):
            context.mark_used(array)
            what = f"Unless named in ignore, {array} in {context.source}"
            return [intervals.from_pairs(row, what) for row in rows]
    return [np.empty((0, 2)) for _ in cells.items]


def _rows_per_vector(array: Array, cells: Cells) -> list[object]:
    """Return the starts and stops that `array` has for each vector; [] if it does not match."""
    if isinstance(array, Cells):
        return [array.items[place].values if place in array.items else [] for place in cells.items]
    if array.shape == (len(cells.items), 2):
        return list(array.values)
    return []


def _observed_by_unit(vectors: _Vectors) -> dict[str, np.ndarray]:
    by_vector = zip(vectors.units, vectors.observed, strict=True)
    return {unit: pairs for unit, pairs in by_vector if len(pairs)}


def _facts_by_unit(vectors: _Vectors, companions: _Companions) -> dict[str, dict[str, str]]:
    return {
        array.name: dict(zip(vectors.units, names.spell(array.values), strict=True))
        for array in companions.per_vector
    }


def _as_vector_per_unit(
    context: Context, vectors: _Vectors, companions: _Companions
) -> FoundSpikes:
    """Take each vector for the whole train of one unit."""
    names.check_distinct(context.source, vectors.units)
    trains = dict(zip(vectors.units, vectors.ticks, strict=True))
    restarts.check_one_pass(context, trains)
    return FoundSpikes(
        trains=trains,
        stated=vectors.stated,
        observed=_observed_by_unit(vectors),
        facts=_facts_by_unit(vectors, companions),
    )


def _as_spike_list(context: Context, vectors: _Vectors, companions: _Companions) -> FoundSpikes:
    """Join the vectors into one list of spikes with labels, and split that into units."""
    spikes = _join_and_split(context, vectors, companions)
    if not spikes.trains.keys() <= set(vectors.units):
        context.notes.append("Some vectors hold several units, which are named like 2-1.")
        return spikes

    # The list knows nothing of units without spikes, or of what stands beside the vectors.
    spikes.trains = {unit: spikes.trains.get(unit, np.empty(0)) for unit in vectors.units}
    if spikes.observed:
        trial_intervals = next(iter(spikes.observed.values()))  # the same for all units
        spikes.observed = dict.fromkeys(vectors.units, trial_intervals)
    else:
        spikes.observed = _observed_by_unit(vectors)
    spikes.facts |= _facts_by_unit(vectors, companions)
    return spikes


def _join_and_split(context: Context, vectors: _Vectors, companions: _Companions) -> FoundSpikes:
    """Give each spike the labels of its vector, and read the result as a list of spikes."""
    sizes = [len(train) for train in vectors.ticks]
    vector_of_spike = Array.of(("vector",), np.repeat(np.array(vectors.units), sizes))
    inner_units = [array for array in companions.units if array in companions.per_spike]
    if not inner_units:
        inner_units = _find_inner_units(vector_of_spike, companions.per_spike)

    labels = list(companions.per_spike)
    for array in companions.clocks_of_vectors:
        labels.append(Array.of(array.path, array.values.repeat(sizes)))
    trial_paths = [array.path for array in companions.trials]

    # An empty vector is float64, and would hide that the others are of a narrower type.
    with_spikes = [train for train in vectors.ticks if train.size]
    return spike_list.split_into_units(
        context,
        np.concatenate(with_spikes or vectors.ticks),
        vectors.stated,
        unit_arrays=[vector_of_spike, *inner_units],
        trial_arrays=[array for array in labels if array.path in trial_paths],
        others=labels,
        trial_bounds_s=_trial_bounds_s(vectors, companions),
    )


def _find_inner_units(vector_of_spike: Array, per_spike: Sequence[Array]) -> list[Array]:
    """Return the label that sorts the spikes of a vector, such as a tetrode's, into units."""
    for array in about(per_spike, vocabulary.UNIT):
        label = as_category(array)
        vector = Label.of(vector_of_spike)
        if label and label.varies_within(vector) and not label.is_serial_within(vector):
            return [array]
    return []


def _trial_bounds_s(vectors: _Vectors, companions: _Companions) -> dict[str, np.ndarray]:
    """Return each trial's start and stop, where its vectors have observed intervals."""
    if len(companions.trials) != 1 or not companions.trials_per_vector:
        return {}
    trials = names.spell(companions.trials[0].values)
    bounds = {}
    for trial, pairs in zip(trials, vectors.observed, strict=True):
        if len(pairs):
            bounds[trial] = np.array([pairs[0, 0], pairs[-1, 1]])
    return bounds


def _drop_empty_structs(context: Context, spikes: FoundSpikes) -> None:
    """Leave out the units whose struct has no spike times, and note them."""
    silent = [unit for unit, train in spikes.trains.items() if not train.size]
    if silent:
        spikes.trains = {unit: train for unit, train in spikes.trains.items() if train.size}
        context.notes.insert(
            0, f"Left out silent units, whose struct has no spike times: {first_few(silent)}."
        )
