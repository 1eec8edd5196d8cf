"""What a file says of each unit: whether it is noise, its electrode, and its animal or well."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names, numerals
from simstudy._support.wording import counted, first_few
from simstudy.recordings.electrodes import NEAR_UM
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.layouts.context import Context, read_side_table

AXION_ELECTRODE = re.compile(r"[A-H]\d{1,2}_\d\d")  # the well, then the electrode in it: B2_14

# By the name of a column, such as quality or tetrode, each unit's value.
Facts = Mapping[str, Mapping[str, str]]


def drop_noise(
    context: Context, trains: Mapping[str, np.ndarray], facts: Facts
) -> dict[str, np.ndarray]:
    """Return the trains not labelled as noise, and note any of multi-unit activity."""
    noise = units_of_quality(context, trains.keys(), facts, "noise")
    if noise:
        spikes = counted(sum(len(trains[unit]) for unit in noise), "spike")
        clusters = counted(len(noise), "noise cluster")
        context.notes.insert(0, f"Left out {clusters} with {spikes}: {first_few(noise)}.")
    dropped = set(noise)
    kept = {unit: train for unit, train in trains.items() if unit not in dropped}
    if multi_units := units_of_quality(context, kept.keys(), facts, "mua"):
        context.notes.append(
            f"Kept {counted(len(multi_units), 'cluster')} labelled as multi-unit activity: "
            f"{first_few(multi_units)}."
        )
    return kept


def units_of_quality(
    context: Context, units: Collection[str], facts: Facts, quality: str
) -> list[str]:
    """Return those of `units` that any column of qualities labels as `quality`."""
    labelled: set[str] = set()
    for column in _columns_about(context, facts, vocabulary.QUALITY):
        matching = {unit for unit, label in facts[column].items() if label.lower() == quality}
        if matching:
            labelled |= matching
            _mark_column_used(context, column)
    return sorted(labelled.intersection(units), key=names.natural_key)


def note_preparations(context: Context, units: Sequence[str], facts: Facts) -> None:
    """Add a note if the units are from more than one animal, well or the like."""
    if all(map(AXION_ELECTRODE.fullmatch, units)):
        facts = {"well": {unit: unit.partition("_")[0] for unit in units}}
    for column in _columns_about(context, facts, vocabulary.PREPARATION):
        if len({facts[column].get(unit) for unit in units}) > 1:
            context.notes.append(
                f"The units are from more than one {column}, between which there are no synapses. "
                "Choose those of one with units."
            )


def electrode_groups(
    context: Context, units: Sequence[str], facts: Facts, file_units: Collection[str]
) -> dict[str, str]:
    """Return the electrode group of those `units` for which the user or the file gives one.

    `file_units` also has the units that were left out as noise, which the user may still list.
    """
    given = context.options.electrodes
    if given is None:
        return _electrodes_from_facts(context, units, facts)
    groups = _as_mapping(given)
    if unknown := [str(unit) for unit in groups if str(unit) not in file_units]:
        raise InputError(
            f"electrodes names units that {context.source} lacks: {first_few(unknown)}."
        )
    return {str(unit): str(group) for unit, group in groups.items() if str(unit) in units}


def _as_mapping(electrodes: object) -> Mapping:
    """Return the user's `electrodes`, which are a file, pairs or a mapping, as a group by unit."""
    if isinstance(electrodes, str):
        return _read_electrodes(electrodes)
    if isinstance(electrodes, list) and all(np.shape(pair) == (2,) for pair in electrodes):
        return dict(electrodes)
    if not isinstance(electrodes, Mapping):
        raise InputError("electrodes must be a file, or a group by unit: {3:a,7:a,12:b}.")
    return electrodes


def _read_electrodes(file_name: str) -> dict[str, str]:
    """Read a table with a column of units and a column of their electrode groups."""
    table = read_side_table("electrodes", file_name, "Give one with the columns unit,electrode.")
    header = table.cells(0)
    unit_columns = vocabulary.find(header, vocabulary.SORTED_UNIT)
    group_columns = vocabulary.find(header, (*vocabulary.ELECTRODE, "group"))
    if not unit_columns or not group_columns:
        raise InputError(f"{file_name} needs the header unit,electrode.")
    body = table[1:]
    units = names.spell(body.column(unit_columns[0]))
    groups = names.spell(body.column(group_columns[0]))
    return dict(zip(units, groups, strict=True))


def _electrodes_from_facts(context: Context, units: Sequence[str], facts: Facts) -> dict[str, str]:
    """Return each unit's electrode group from the recording's own columns, named like 2-14."""
    columns = _electrode_columns(context, facts)
    if not columns:
        return {}
    for column in columns:
        _mark_column_used(context, column)
    groups = {}
    for unit in units:
        parts = [facts[column].get(unit, "") for column in columns]
        if not names.is_missing(parts[-1]):
            groups[unit] = "-".join(parts)
    return (
        groups if context.options.electrode_from else _with_depths(groups, _depths(context, facts))
    )


def _depths(context: Context, facts: Facts) -> dict[str, float]:
    """Return the depth in µm of the units that have one."""
    for column in _columns_about(context, facts, ["depth"])[:1]:
        _mark_column_used(context, column)
        depths = {unit: numerals.parse(text, ".") for unit, text in facts[column].items()}
        return {unit: depth for unit, depth in depths.items() if depth is not None}
    return {}


def _with_depths(groups: dict[str, str], depths: dict[str, float]) -> dict[str, str]:
    """Add its depth to each unit of a shank that is too long to be one electrode, as in 0@600."""
    by_group = defaultdict(list)
    for unit in groups.keys() & depths.keys():
        by_group[groups[unit]].append(depths[unit])
    return {
        unit: f"{group}@{depths[unit]:.0f}"
        if unit in depths and np.ptp(by_group[group]) > NEAR_UM
        else group
        for unit, group in groups.items()
    }


def _electrode_columns(context: Context, facts: Facts) -> list[str]:
    """Return the columns that together name an electrode: `electrode_from`, or those so named."""
    if chosen := list(context.options.electrode_from):
        if missing := [column for column in chosen if column not in facts]:
            raise InputError(
                f"electrode_from is {missing[0]!r}, but {context.source} has nothing of that name "
                f"with one value per unit. {context.inventory()}"
            )
        return chosen
    electrodes = _columns_about(context, facts, vocabulary.ELECTRODE)
    if not electrodes:
        return []
    # A probe's only shank says nothing of which units are close, but their channels do.
    is_one_shank = len(set(facts[electrodes[0]].values())) == 1
    is_tetrode = vocabulary.is_about(electrodes[0], ["tetrode"])
    if is_one_shank and not is_tetrode and len(set(_depths(context, facts).values())) < 2:
        electrodes = electrodes[1:] or electrodes
    # Electrodes are numbered anew on each probe and in each well.
    outer = _columns_about(context, facts, (*vocabulary.PREPARATION, "probe"))
    return [*outer, electrodes[0]]


def _columns_about(context: Context, facts: Facts, topics: Sequence[str]) -> list[str]:
    """Return the columns of `facts` that are named after one of `topics` and are not ignored."""
    columns = [column for column in facts if column not in context.options.ignore]
    return [columns[index] for index in vocabulary.find(columns, topics)]


def _mark_column_used(context: Context, column: str) -> None:
    """Mark the array called `column` as used, in each group that the spikes were read from."""
    context.used.update((*group, column) for group in context.used_groups())
