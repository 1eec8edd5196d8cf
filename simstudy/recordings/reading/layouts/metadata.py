"""When and where each unit was observed, and whether it is noise: the last step to a Recording."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from simstudy._support import intervals
from simstudy._support.errors import InputError
from simstudy._support.files.table import Table, read_table
from simstudy._support.intervals import CLOSING_S
from simstudy._support.wording import counted, first_few
from simstudy.recordings.reading import clock, names, vocabulary
from simstudy.recordings.reading.contents import Array
from simstudy.recordings.reading.layouts.context import Context, Found
from simstudy.recordings.reading.recording import Recording, build_recording

AXION_ELECTRODE = re.compile(r"[A-H]\d{1,2}_\d\d")
EDGES = (("start_time", "stop_time"), ("start", "end"), ("start", "stop"))
# If every spike is in a trial, and trials fill less of the time than this, only they were kept.
TRIALS_SHARE = 0.9
MIN_MISSED = 50  # spikes that the time between trials would have had


def complete(context: Context, found: Found) -> Recording:
    facts = {**context.contents.facts, **found.facts}
    trains = _without_noise(context, found.trains, facts)
    recording = build_recording(
        context.source, trains, context.options, found.stated, context.notes, found.n_rows
    )
    context.notes = list(recording.notes)
    observed = _observed(context, recording, found.observed)
    electrodes = _electrodes(context, recording.units, facts, found.trains)
    _note_preparations(context, recording.units, facts)
    return replace(recording, observed=observed, electrodes=electrodes, notes=tuple(context.notes))


def _columns(context: Context, facts: Mapping[str, object], topics: tuple[str, ...]) -> list[str]:
    held = [name for name in facts if name not in context.options.ignore]
    return [held[at] for at in vocabulary.find(held, topics)]


def _mark_used(context: Context, name: str) -> None:
    groups = {path[:-1] for path in context.used}
    context.used.update((*group, name) for group in groups)


def _without_noise(
    context: Context, trains: Mapping[str, np.ndarray], facts: Mapping[str, Mapping[str, str]]
) -> dict[str, np.ndarray]:
    def labelled(verdict: str) -> list[str]:
        found = set()
        for name in _columns(context, facts, vocabulary.QUALITY):
            if own := {unit for unit, label in facts[name].items() if label.lower() == verdict}:
                found |= own & trains.keys()
                _mark_used(context, name)
        return sorted(found, key=names.natural_key)

    if noise := labelled("noise"):
        spikes = counted(sum(len(trains[name]) for name in noise), "spike")
        clusters = counted(len(noise), "noise cluster")
        context.notes.insert(0, f"Left out {clusters} with {spikes}: {first_few(noise)}.")
    if multi := [unit for unit in labelled("mua") if unit not in noise]:
        context.notes.append(
            f"Kept {counted(len(multi), 'cluster')} labelled as multi-unit activity: "
            f"{first_few(multi)}."
        )
    return {name: trains[name] for name in trains.keys() - set(noise)}


def _note_preparations(
    context: Context, units: tuple[str, ...], facts: Mapping[str, Mapping[str, str]]
) -> None:
    if all(map(AXION_ELECTRODE.fullmatch, units)):
        facts = {"well": {unit: unit.partition("_")[0] for unit in units}}
    for name in _columns(context, facts, vocabulary.PREPARATION):
        if len({facts[name].get(unit) for unit in units}) > 1:
            context.notes.append(
                f"The units are from more than one {name}, between which there are no synapses. "
                "Choose those of one with units."
            )


def _tables(context: Context) -> dict[tuple[str, ...], list[Array]]:
    """The file's lists of intervals by their path: a start and a stop, or two columns."""
    tables: dict = {one.path: [one] for one in context.arrays if one.shape[1:] == (2,)}
    for path, group in context.groups.items():
        held = {one.name: one for one in group}
        for start, stop in EDGES:
            if start in held and stop in held and held[start].shape == held[stop].shape:
                tables[path] = [held[start], held[stop]]
    return tables


def _observed(
    context: Context, recording: Recording, own: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    tables, given = _tables(context), context.options.observed

    def table(path: tuple[str, ...]) -> np.ndarray:
        context.use(*tables[path])
        pairs = np.column_stack([one.values for one in tables[path]])
        return intervals.checked(
            pairs, f"Unless named in ignore, {'.'.join(path)} in {context.source}"
        )

    # pynapple saves the time support of a group beside its spikes.
    top = {one.name: one for one in context.groups.get((), ())}
    stated = [table(())] if () in tables and "type" in top else []
    limits: list[np.ndarray] = []
    by_unit: dict[str, np.ndarray] = {}
    if isinstance(given, str):
        paths = [path for path in tables if given.replace("/", ".") in (*path[-1:], ".".join(path))]
        limits.append(table(paths[0]) if paths else _from_file(context, given, tables, by_unit))
    elif given is not None:
        limits.append(intervals.checked(given, "observed"))
    elif ("intervals", "trials") in tables and not own:
        stated += _if_only_trials(context, recording, table(("intervals", "trials")))
    for path in tables:
        if path[-1:] == (vocabulary.INVALID,):
            limits.append(intervals.complement(invalid := table(path)))
            context.notes.append(
                f"{vocabulary.INVALID} leaves out {intervals.length(invalid):.6g} s."
            )
    if unknown := by_unit.keys() - set(recording.units):
        raise InputError(
            f"observed names units that {context.source} lacks: {first_few(sorted(unknown))}."
        )
    if not (own or stated or limits):
        return {}
    observed = {}
    for unit, times in zip(recording.units, recording.times, strict=True):
        pairs = intervals.ALWAYS
        # Programs end an interval with its last spike, which must not fall out of it.
        for one in [*stated, *([own[unit]] if unit in own else [])]:
            last = (
                times[(times.searchsorted(one[:, 1] + CLOSING_S) - 1).clip(0)]
                if times.size
                else np.inf
            )
            closed = np.abs(last - one[:, 1]) <= 2 * clock.EDGE_TOLERANCE_S
            closed &= recording.n_rows is None
            pairs = intervals.intersect(pairs, one + np.outer(closed, [0, CLOSING_S]))
        for one in [*limits, *([by_unit[unit]] if unit in by_unit else [])]:
            pairs = intervals.intersect(pairs, one)
        observed[unit] = pairs
    return observed


def _if_only_trials(context: Context, recording: Recording, trials: np.ndarray) -> list[np.ndarray]:
    first, last = recording.span_s
    share = intervals.length(trials.clip(first, last)) / max(last - first, CLOSING_S)
    missed = recording.n_spikes * (1 - share)
    wider = intervals.checked(trials + np.array([-1e-3, 1e-3]), "trials")
    if (
        share > TRIALS_SHARE
        or missed < MIN_MISSED
        or any((intervals.locate(wider, times) < 0).any() for times in recording.times)
    ):
        context.used -= {path for path in context.used if path[:2] == ("intervals", "trials")}
        return []
    context.notes.append("The file has spikes only in its trials, so only those count as observed.")
    return [trials]


def _side_table(key: str, name: str, alternative: str) -> tuple[list[str], Table]:
    path = Path(name)
    if not path.exists():
        raise InputError(f"{key} is {name!r}, which is not a file. {alternative}")
    table = read_table(path)
    if not len(table):
        raise InputError(f"{path} has no rows. Check {key}.")
    return table.cells(0), table


def _from_file(
    context: Context, name: str, tables: Mapping, by_unit: dict[str, np.ndarray]
) -> np.ndarray:
    """Rows of start and stop. Those with a column of units go into `by_unit`."""
    held = first_few(".".join(path) for path in tables if path)
    other = f"The recording's own lists are {held}." if held else "Or write [[0,20],[30,60]]."
    _, table = _side_table("observed", name, other)
    start = table.count_text_rows()
    header, body = table.cells(start - 1) if start else [], table[start:]
    edges = [
        at
        for topic in (("start", "begin", "onset"), ("stop", "end", "offset"))
        for at, cell in enumerate(header)
        if set(vocabulary.words(cell)) & set(topic)
    ]
    units = vocabulary.find(header, ("unit", "cluster", "neuron", "cell"))[:1]
    if len(edges) != 2 and body.common_width() != 2:
        raise InputError(f"{name} needs the columns start and stop, and may have unit.")
    edges = edges if len(edges) == 2 else [0, 1]
    scales = [vocabulary.time_unit(header[at]) if at < len(header) else None for at in edges]
    if "samples" in scales:
        raise InputError(f"{name} is in samples. Give its intervals in seconds.")
    pairs = body.numbers(edges) / [clock.TICKS_PER_SECOND[unit or "s"] for unit in scales]
    if not units:
        return intervals.checked(pairs, name)
    owners = np.array(names.spell(body.column(units[0])))
    by_unit.update({str(x): intervals.checked(pairs[owners == x], name) for x in set(owners)})
    return intervals.ALWAYS


def _electrodes(
    context: Context,
    units: tuple[str, ...],
    facts: Mapping[str, Mapping[str, str]],
    known: Mapping[str, object],
) -> dict[str, str]:
    given = context.options.electrodes
    if isinstance(given, str):
        header, table = _side_table(
            "electrodes", given, "Give one with the columns unit,electrode."
        )
        at = (
            vocabulary.find(header, vocabulary.UNIT[:7])[:1]
            + vocabulary.find(header, (*vocabulary.ELECTRODE, "group"))[:1]
        )
        if len(at) != 2:
            raise InputError(f"{given} needs the header unit,electrode.")
        given = dict(zip(*(names.spell(table[1:].column(k)) for k in at), strict=True))
    if given is not None:
        if isinstance(given, list) and all(np.shape(pair) == (2,) for pair in given):
            given = dict(given)
        if not isinstance(given, Mapping):
            raise InputError("electrodes must be a file, or a group by unit: {3:a,7:a,12:b}.")
        if unknown := [str(unit) for unit in given if str(unit) not in known]:
            raise InputError(
                f"electrodes names units that {context.source} lacks: {first_few(unknown)}."
            )
        return {str(unit): str(group) for unit, group in given.items() if str(unit) in units}
    columns = list(context.options.electrode_from)
    if missing := [name for name in columns if name not in facts]:
        raise InputError(
            f"electrode_from is {missing[0]!r}, but {context.source} has nothing of that name with "
            f"one value per unit. {context.holds()}"
        )
    if not columns and (sites := _columns(context, facts, vocabulary.ELECTRODE)[:1]):
        # Electrodes are numbered anew on each probe and in each well.
        columns = [*_columns(context, facts, (*vocabulary.PREPARATION, "probe")), *sites]
    for name in columns:
        _mark_used(context, name)
    groups = {unit: [facts[name].get(unit, "") for name in columns] for unit in units}
    return {unit: "-".join(x) for unit, x in groups.items() if x and not names.is_missing(x[-1])}
