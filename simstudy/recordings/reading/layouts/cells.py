"""A vector of times per unit, or per unit and trial: cells, or an array of structs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simstudy._support import intervals
from simstudy._support.wording import first_few
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.contents import Array, Cells
from simstudy.recordings.reading.layouts import labels, trials
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    Found,
    about,
    is_named,
)
from simstudy.recordings.reading.recording import as_times

MIN_TRIALS = 10  # nested lists of one length may be units by trials if they are this long
QUALITIES = frozenset({"good", "mua", "noise", "unsorted"})


def hold_times(cells: Cells) -> bool:
    items = [one for one in cells.items.values() if one.size]
    if not all(one.is_vector for one in items) or not any(one.size > 1 for one in items):
        return False
    return all(one.values.dtype.kind in "iuf" for one in items)


def from_cells(context: Context, cells: Cells) -> Found:
    context.use(cells)
    if cells.names is None:
        context.layout = f"Times were read from the vectors of {cells}."
    of_train, of_spike = _companions(context, cells)
    axes = _axes(cells)
    everything = [*of_train, *of_spike, *axes]
    said = context.chosen("unit_from", everything)
    by_trial = context.chosen("trial_from", everything) or about(everything, vocabulary.TRIAL)
    if not by_trial and len(said) == 1 and said[0] in axes:
        by_trial = [one for one in axes if one not in said]
    elif not by_trial and not said and cells.names is None:
        _check_not_trials(context, cells)
    if set(by_trial) & set(axes):
        said = said or [one for one in axes if one not in by_trial]
    own = _own_names(context, cells, of_train, [x for x in said if x not in of_spike], by_trial)
    _check_pairs(context, own, [one for one in by_trial if one in of_train])
    ticks = [
        as_times(one.values, f"Unit {name} in {context.source}")
        for name, one in zip(own, cells.items.values(), strict=True)
    ]
    stated = context.stated(cells, ticks, vocabulary.is_time(cells.name))
    if stated.unit is None and about(context.beside(cells), vocabulary.TRIAL_BOUNDS):
        stated = replace(stated, unit="s")
    spans, sizes = _observed(context, cells), [len(train) for train in ticks]
    observed = {name: span for name, span in zip(own, spans, strict=False) if len(span)}
    facts = {one.name: dict(zip(own, names.spell(one.values), strict=True)) for one in of_train}

    # What varies between trials or within a vector is judged spike by spike.
    listed = [
        one for one in (*by_trial, *about(of_train, vocabulary.SESSION)) if one not in of_spike
    ]
    if not (listed or of_spike):
        names.check_distinct(context.source, own)
        found = Found(dict(zip(own, ticks, strict=True)), stated, observed, facts)
        trials.check_one_pass(context, found.trains)
    else:
        unit = Array.of(("vector",), np.repeat(np.array(own), sizes))
        inner = [one for one in said if one in of_spike] or _units_within(unit, of_spike)
        others = [*of_spike, *(Array.of(one.path, one.values.repeat(sizes)) for one in listed)]
        bounds = None
        if spans and len(by_trial) == 1 and by_trial[0] in of_train:
            keys = zip(names.spell(by_trial[0].values), spans, strict=True)
            bounds = {key: span[[0, -1], [0, 1]] for key, span in keys if len(span)}
        joined = np.concatenate([train for train in ticks if train.size] or ticks)
        trial = [one for one in others if one.path in [x.path for x in by_trial]]
        found = labels.split(context, joined, stated, [unit, *inner], trial, others, bounds)
        if not found.trains.keys() <= set(own):
            context.notes.append("Some vectors hold several units, which are named like 2-1.")
            return found
        shared = next(iter(found.observed.values()), None)
        found.trains = {name: found.trains.get(name, np.empty(0)) for name in own}
        found.observed = observed if shared is None else dict.fromkeys(own, shared)
        found.facts |= facts
    if cells.is_field and (silent := [name for name, x in found.trains.items() if not x.size]):
        found.trains = {name: train for name, train in found.trains.items() if train.size}
        context.notes.insert(
            0, f"Left out silent units, whose struct has no spike times: {first_few(silent)}."
        )
    return found


def _axes(cells: Cells) -> list[Array]:
    if {len(place) for place in cells.items} != {2}:
        return []
    return list(map(Array.of, [(ROWS,), (COLUMNS,)], zip(*cells.items, strict=True)))


def _units_within(vector: Array, of_spike: Sequence[Array]) -> list[Array]:
    """The label that sorts the spikes of a vector, such as a tetrode's, into units."""
    for array in about(of_spike, vocabulary.UNIT):
        label, outer = labels.category(array), labels.Label.of(vector)
        if label and label.by(outer) is None and not label.counts_within(outer):
            return [array]
    return []


def _companions(context: Context, cells: Cells) -> tuple[list[Array], list[Array]]:
    """What stands beside the cells with a value for each of them, and with one for each spike."""
    of_train, of_spike = [], []
    sizes = [one.size for one in cells.items.values()]
    for array in context.beside(cells):
        if type(array) is Array and array.is_vector and array.size == len(sizes):
            of_train.append(Array.of(array.path, array.values.reshape(-1)))
        if not isinstance(array, Cells) or array.items.keys() - cells.items.keys():
            continue
        items = [array.items.get(place) or Array.of((), []) for place in cells.items]
        if vocabulary.is_time(array.name) or vocabulary.is_measurement(array.name):
            continue
        if all(one.size <= 1 for one in items):
            values = [one.values.item() if one.size else "" for one in items]
            of_train.append(Array.of(array.path, np.array(values, object)))
        elif [one.size for one in items] == sizes:
            parts = [one.values.reshape(-1) for one in items if one.size]
            of_spike.append(Array.of(array.path, np.concatenate(parts)))
    return of_train, of_spike


def _own_names(
    context: Context,
    cells: Cells,
    of_train: Sequence[Array],
    said: Sequence[Array],
    by_trial: Sequence[Array],
) -> list[str]:
    """The stored names or ids, or else the places. Only trials may repeat a name."""

    def joined(arrays: Sequence[Array]) -> list[str]:
        return list(map("-".join, zip(*(names.spell(one.values) for one in arrays), strict=True)))

    if said or cells.names is not None:
        context.use(*said)
        return joined(said) or list(cells.names or ())
    repeats, stored = [one for one in by_trial if one in of_train], about(of_train, vocabulary.NAME)
    for outer in ([], about(of_train, vocabulary.PREPARATION + vocabulary.SITE)):
        for array in stored:
            own = joined([array])
            if any(names.is_missing(name) or name.lower() in QUALITIES for name in own):
                continue
            if len(set(joined([*repeats, *outer, array]))) == len(own):
                context.use(array, *outer)
                return joined([*outer, array])
    if about(stored, ("id",)):
        context.notes.append("The stored ids repeat, so units are named by their place, from 1.")
    if any(len(place) > 1 for place in cells.items):
        context.notes.append("Units are named by their place in the nested cells: 2-5 is {2}{5}.")
    # Not 2.10 or 2_10, which other programs would read as numbers.
    return ["-".join(map(str, place)) for place in cells.items]


def _check_pairs(context: Context, own: Sequence[str], by_trial: Sequence[Array]) -> None:
    """With a vector per unit and trial, the names must show which are of the same unit."""
    n_trials = len(set(zip(*(names.spell(one.values) for one in by_trial), strict=True)))
    if n_trials > 1 and len(set(own)) == len(own):
        raise context.refusal(
            f"{context.source} has vectors of more than one {by_trial[0].name}, and nothing says "
            "which are of the same unit. Name that with unit_from.",
            (
                "If each vector is a unit, and all share one clock",
                {**context.ignoring(*by_trial), "trial_from": ()},
            ),
        )
    if n_trials * len(set(own)) > len(own):
        context.notes.append(
            f"A unit without a vector for a {by_trial[0].name} counts as silent in it."
        )


def _observed(context: Context, cells: Cells) -> list[np.ndarray]:
    for array in about(context.beside(cells), vocabulary.OBSERVED):
        # Only NWB prescribes seconds for these, whatever the times are in.
        in_seconds = is_named(array, ["obs_intervals"]) or not (
            context.options.time_unit not in (None, "s") or context.options.sampling_rate
        )
        rows: list[object] = []
        if isinstance(array, Cells):
            rows = [array.items[at].values if at in array.items else [] for at in cells.items]
        elif array.shape == (len(cells.items), 2):
            rows = list(array.values)
        if rows and in_seconds:
            context.use(array)
            what = f"Unless named in ignore, {array} in {context.source}"
            return [intervals.checked(one, what) for one in rows]
    return []


def _check_not_trials(context: Context, cells: Cells) -> None:
    source, places = f"{cells} in {context.source}", list(cells.items)
    each = ("If each vector is a unit, and all share one clock", {"unit_from": (ROWS, COLUMNS)})
    if {ROWS, COLUMNS} <= set(context.options.unit_from):
        return
    shape = np.max(places, axis=0) if len({len(place) for place in places}) == 1 else np.ones(1)
    full = len(shape) == 2 and shape.prod() == len(places) and shape.max() >= MIN_TRIALS
    if cells.is_grid or (full and shape.min() > 1):
        axes = (COLUMNS, ROWS) if len(shape) == 2 else ()
        raise context.refusal(
            f"{source} is a {' × '.join(map(str, shape))} array of vectors, which may be units by "
            "trials.",
            *((f"If its {axis} are trials", {"trial_from": (axis,)}) for axis in axes),
            each,
        )
    if any(vocabulary.is_about(name, vocabulary.TRIAL) for name in cells.path[-2:]):
        raise context.refusal(f"{source} seems to have a vector per trial, not per unit.", each)
