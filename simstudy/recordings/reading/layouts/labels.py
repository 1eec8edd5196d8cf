"""Times with labels. What could change the meaning of a time is used, or is cause to refuse."""

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import numerals
from simstudy._support.files.text import unguarded
from simstudy._support.wording import first_few
from simstudy.recordings.reading import clock, names, vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts import trials
from simstudy.recordings.reading.layouts.context import (
    ORDER,
    Context,
    Found,
    Remedy,
    about,
    is_plain,
)
from simstudy.recordings.reading.recording import as_times, split_by_code

SPIKES_PER_VALUE = 4  # with fewer, the values are measurements or serial numbers
MAX_FRACTIONS = 100  # likewise with more values than this that are not whole


@dataclass(frozen=True)
class Label:
    """Spike k has the value `values[codes[k]]`."""

    name: str
    codes: np.ndarray
    values: list[str]

    @classmethod
    def of(cls, array: Array) -> "Label":
        return cls.spelled(array.name, *_distinct(array))

    @classmethod
    def with_at_most(cls, array: Array, n_values: float) -> "Label | None":
        distinct, codes = _distinct(array)
        return cls.spelled(array.name, distinct, codes) if len(distinct) <= n_values else None

    @classmethod
    def spelled(cls, name: str, distinct: Iterable[object], codes: np.ndarray) -> "Label":
        values, merged = _encode(map(unguarded, names.spell(distinct)))
        return cls(name, merged[codes], values)

    def within(self, outer: "Label") -> "Label":
        """Each pair of values that occurs, named like 2-1."""
        pairs, codes = np.unique(outer.codes * len(self.values) + self.codes, return_inverse=True)
        parts = zip(*np.divmod(pairs, len(self.values)), strict=True)
        values = [f"{outer.values[a]}-{self.values[b]}" for a, b in parts]
        return Label(f"{outer.name}-{self.name}", codes, values)

    def counts_within(self, unit: "Label") -> bool:
        """Whether it merely numbers each unit's spikes."""
        n_pairs = len(np.unique(unit.codes * len(self.values) + self.codes))
        return n_pairs > 0.9 * len(self.codes)

    def by(self, unit: "Label") -> dict[str, str] | None:
        """Each unit's value, or None if a unit has several."""
        own = np.zeros(len(unit.values), np.int64)
        own[unit.codes] = self.codes
        if (own[unit.codes] != self.codes).any():
            return None
        return {name: self.values[code] for name, code in zip(unit.values, own, strict=True)}


def _distinct(array: Array) -> tuple[Collection[object], np.ndarray]:
    raw = array.values.reshape(-1)
    if raw.dtype.kind == "O":
        return _encode(x if isinstance(x, str | bytes) else str(x) for x in raw.tolist())
    distinct, codes = np.unique(raw, return_inverse=True)
    return distinct, codes


def _encode(cells: Iterable[str | bytes]) -> tuple[list, np.ndarray]:
    code: dict[object, int] = {}
    codes = np.fromiter((code.setdefault(cell, len(code)) for cell in cells), np.int64)
    return list(code), codes


def category(array: Array) -> Label | None:
    """The label, if it sorts the spikes into a few groups."""
    label = Label.with_at_most(array, array.size / SPIKES_PER_VALUE)
    if label is None or len(label.values) < 2:
        return None
    missing = np.array([names.is_missing(value) for value in label.values])
    fractions = sum(numerals.is_number(x) and not x.lstrip("-").isdecimal() for x in label.values)
    return None if missing[label.codes].mean() > 0.5 or fractions > MAX_FRACTIONS else label


def parallel(context: Context, times: Array) -> list[Array]:
    return [one for one in context.beside(times) if is_plain(one) and one.size == times.size]


def unit_arrays(context: Context, others: Sequence[Array]) -> list[Array]:
    """Those that say which unit fired, by the user's word or else by their name."""
    if chosen := context.chosen("unit_from", others):
        return chosen
    named = [one for one in others if one.name == "ids"] or about(others, vocabulary.UNIT)
    maybe = about(others, vocabulary.MAYBE_UNIT) if not named else []
    return (named or [one for one in maybe if Label.with_at_most(one, one.size - 1)])[:1]


def from_list(
    context: Context, times: Array, units: Sequence[Array], others: Sequence[Array]
) -> Found:
    source = context.source
    for one in (times, *units):
        if sum(x.name.casefold() == one.name.casefold() for x in (times, *others)) > 1:
            raise InputError(f"{source} has two columns called {one.name!r}. Keep only one.")
    ticks = _unwrapped(context, as_times(times.numbers(), f"{times} in {source}"))
    context.use(times)
    if (str(times), str(units[0])) not in (("times", "ids"), ("time", "unit")):
        context.layout = (
            f"Times were read from {times} and units from {first_few(map(str, units))}."
        )
    by_trial = context.chosen("trial_from", others) or about(others, vocabulary.TRIAL)
    by_trial = [one for one in by_trial if one not in units]
    found = split(context, ticks, context.stated(times, [ticks]), units, by_trial, others)
    for one in context.beside(times):
        if one.name in vocabulary.ROSTER and one not in units and one.size <= names.MAX_UNITS:
            listed = names.spell(one.values.reshape(-1))
            if found.trains.keys() <= set(listed):
                found.trains = {unit: found.trains.get(unit, np.empty(0)) for unit in listed}
                context.use(one)
    return found


def _unwrapped(context: Context, ticks: np.ndarray) -> np.ndarray:
    """Sample numbers that are in order but for falling back by 2^32."""
    steps = np.diff(ticks.astype(np.float64, copy=False))
    falls = steps < 0
    if not falls.any() or steps[falls].max() > -0.99 * 2**32 or steps.min() < -(2**32):
        return ticks
    if (ticks % 1).any() or ticks.max() >= 2**32 or steps.max() > 2**31:
        return ticks
    context.notes.append(
        f"The sample numbers overflowed 32 bits at spike {falls.argmax() + 2:,}. They were "
        "unwrapped."
    )
    return ticks + 2.0**32 * np.r_[0, np.cumsum(falls)]


def split(
    context: Context,
    ticks: np.ndarray,
    stated: clock.Stated,
    units: Sequence[Array],
    by_trial: Sequence[Array],
    others: Sequence[Array],
    bounds_s: Mapping[str, np.ndarray] | None = None,
) -> Found:
    """Each unit's times. All the arrays run parallel to them; `bounds_s` are by trial."""
    if not ticks.size:
        return Found({}, stated)
    unit = _joined(context, units, "unit")
    others = [one for one in others if one not in (*units, *by_trial)]
    places = about(others, vocabulary.PREPARATION + vocabulary.SITE)
    places += [x for x in others if x.name in context.options.electrode_from and x not in places]
    for label in map(Label.of, reversed(places)):
        if label.by(unit) is None:
            context.notes.append(
                f"The same {unit.name} occurs under more than one {label.name}, so units are "
                f"named {label.name}-{unit.name}."
            )
            unit = unit.within(label)
    context.use(*places)
    names.check_distinct(context.source, unit.values)
    names.check_count(context.source, len(unit.values))
    named = [one for one in units if one.name in context.options.electrode_from]
    described = [
        *named,
        *about(units, vocabulary.PREPARATION + vocabulary.SITE),
        *places,
        *about(others, vocabulary.QUALITY + vocabulary.ELECTRODE),
    ]
    facts = {one.name: own for one in described if (own := Label.of(one).by(unit))}

    trial = _joined(context, by_trial, "trial") if by_trial else None
    if ORDER in context.options.trial_from and trial is None:
        runs = np.r_[0, np.cumsum(np.diff(ticks) < 0)]
        trial = Label("restart", runs, [str(k + 1) for k in range(runs[-1] + 1)])
    rest = [one for one in others if one not in places]
    parts = [x for one in rest if (x := _parts_of_time(context, one, ticks, unit, trial, units))]
    observed = None
    if trial is not None:
        scale = clock.presumed_scale(ticks, stated, context.options)
        ticks, observed = trials.lay_out(
            context, ticks, scale, trial.name, trial.codes, trial.values, bounds_s
        )
    trains = dict(zip(unit.values, split_by_code(ticks, unit.codes, len(unit.values)), strict=True))

    def in_order(part: Label) -> bool:
        """Whether the order of the rows is explained: within each part, no time starts again."""
        order = np.argsort(part.codes, kind="stable")
        ends = trials.extents(ticks, part.codes, len(part.values))
        apart = ticks + (np.cumsum(np.diff(ends)) - ends[:, 1])[part.codes]
        return not trials.restarts(split_by_code(apart[order], unit.codes[order], len(unit.values)))

    if not any(map(in_order, [*parts, *filter(None, [trial])])):
        trials.check_one_pass(context, trains, None if trial else ticks)
    return Found(trains, stated, {} if observed is None else dict.fromkeys(trains, observed), facts)


def _joined(context: Context, arrays: Sequence[Array], what: str) -> Label:
    labels = []
    for array in arrays:
        distinct, codes = _distinct(array)
        if what == "unit":
            names.check_count(context.source, len(distinct))
        labels.append(label := Label.spelled(array.name, distinct, codes))
        for code, value in enumerate(label.values):
            if names.is_missing(value):
                where = array.where(int(np.argmax(label.codes == code)), context.source)
                raise InputError(
                    f"{where} has no {what} (under {array}). Fill it in, or remove it."
                )
    context.use(*arrays)
    return functools.reduce(lambda outer, inner: inner.within(outer), labels)


def _parts_of_time(
    context: Context,
    array: Array,
    ticks: np.ndarray,
    unit: Label,
    trial: Label | None,
    units: Sequence[Array],
) -> Label | None:
    """The label, if it marks parts of one clock. One that may split units or clocks is refused."""
    is_session = vocabulary.is_about(array.name, vocabulary.SESSION)
    if vocabulary.is_measurement(array.name) or vocabulary.is_time(array.name):
        return None
    label = Label.with_at_most(array, array.size - 1) if is_session else category(array)
    if label is None or len(label.values) < 2:
        return None
    if trial is not None and label.by(trial) is not None and not is_session:
        return None  # such as each trial's stimulus
    if not is_session and label.counts_within(unit):
        return None
    if is_session:
        mixed = trials.overlap(trials.extents(ticks, label.codes, len(label.values)))
    else:
        mixed = trials.interleaved(ticks, label.codes)
    if mixed and (is_session or label.by(unit) is None):
        by_trial = context.options.trial_from or ((trial.name,) if trial else ())
        remedies: list[Remedy] = [
            ("If the clock starts again with each", {"trial_from": (array.name, *by_trial)}),
            ("If each has units of its own", {"unit_from": (array.name, *(x.name for x in units))}),
            ("If it has no bearing on clock or units", context.ignoring(array.name)),
        ]
        if units[0] not in context.arrays and len(units[0].path) == 1:
            del remedies[1]  # the units are vectors, which have no array to name
        raise context.refusal(
            f"In {context.source}, the times under one {array.name} overlap those under another, "
            "so they may not be on one clock, or not of the same units.",
            *remedies,
        )
    return None if mixed else label
