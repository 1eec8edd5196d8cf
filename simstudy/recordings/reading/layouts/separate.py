"""Tell whether structs that each hold several units are separate recordings, or parts of one."""

from collections.abc import Sequence

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Cells
from simstudy.recordings.reading.layouts import columns, restarts, structs
from simstudy.recordings.reading.layouts.context import (
    COLUMNS,
    ROWS,
    Context,
    Remedy,
    about,
    is_named,
)
from simstudy.recordings.reading.layouts.labels import Label, as_category

# A struct was not recorded with the others if it is silent, at one end, for both this share of
# the whole span and this many of its mean intervals between spikes.
SILENT_SHARE = 0.1
SILENT_INTERVALS = 20
SITES = (*vocabulary.SITE, "tt")


def check_one_recording(context: Context, times: Cells) -> None:
    """Refuse `times` if they are a field of structs that are, or may be, separate recordings."""
    options = context.options
    if times.structs is None or options.trial_from or ROWS in options.unit_from:
        return
    check_no_matrices(context, times)
    if _are_called(times, vocabulary.SORTED_UNIT) or _have_vector_per_trial(context, times):
        return
    if len(times.counted) > 1:  # each struct has several vectors
        _check_recorded_at_once(context, times, axes=(ROWS, COLUMNS))
        return

    train, beside = _fullest_struct(context, times)
    labels = _interleaved_labels(train, beside)
    known = about(labels, vocabulary.UNIT + vocabulary.SITE + vocabulary.PREPARATION)
    if known or any(is_named(label, options.unit_from) for label in labels):
        _check_recorded_at_once(context, times, axes=(ROWS,))
    elif labels:
        raise _unknown_label_error(context, times, labels)
    else:
        _check_no_matrix_of_ids(context, times, train, beside)


def check_no_matrices(context: Context, array: Array) -> None:
    """Refuse `array` if it is a field of structs, and has a matrix in some of them."""
    if not isinstance(array, Cells) or array.structs is None:
        return
    if not all(item.is_vector for item in array.items.values()):
        raise context.refusal(
            f"The structs of {array.structs} in {context.source} may be separate recordings: "
            f"{array.name} is a matrix in them, where a unit has a vector of times.",
            *structs.remedies_for_one([array]),
        )


def _are_called(times: Cells, topics: Sequence[str]) -> bool:
    """Return whether the array of structs is named after one of `topics`."""
    return vocabulary.is_about(times.counted[0][-1], topics)


def _have_vector_per_trial(context: Context, times: Cells) -> bool:
    has_trial_in_path = bool(vocabulary.find(times.path, vocabulary.TRIAL))
    return has_trial_in_path or bool(_varying_fields(context, times, vocabulary.TRIAL))


def _varying_fields(context: Context, times: Cells, topics: Sequence[str]) -> list[Cells]:
    """Return the structs' fields of single values that differ and are named after `topics`."""
    varying = []
    for field in about(structs.fields_of(times.structs, context.arrays), topics):
        filled = [item for item in field.items.values() if item.size]
        is_single = all(item.size == 1 for item in filled)
        if is_single and len(set(names.spell(item.values.item() for item in filled))) > 1:
            varying.append(field)
    return varying


def _fullest_struct(context: Context, times: Cells) -> tuple[Array, list[Array]]:
    """Return the longest vector of times, and the other fields of its struct."""
    place = max(times.items, key=lambda place: times.items[place].size)
    fields = structs.fields_of(times.structs, context.siblings(times))
    return times.items[place], [field.items[place] for field in fields if place in field.items]


def _interleaved_labels(train: Array, beside: Sequence[Array]) -> list[Array]:
    """Return the arrays that sort the spikes of `train` into groups that alternate, as units do."""
    per_spike = [array for array in beside if array.is_vector and array.size == train.size]
    clocks = [Label.of(array) for array in about(per_spike, vocabulary.TRIAL + vocabulary.SESSION)]
    labels = []
    for array in per_spike:
        if vocabulary.is_time(array.name) or vocabulary.is_measurement(array.name):
            continue
        label = as_category(array)
        if label is None or not all(label.varies_within(clock) for clock in clocks):
            continue  # it is no category, or it describes the trials
        if restarts.interleaved(train.values.reshape(-1), label.codes):
            labels.append(array)
    return labels


def _check_recorded_at_once(context: Context, times: Cells, axes: tuple[str, ...]) -> None:
    """Refuse structs of several units if something shows that they are separate, or add a note.

    `axes` in `unit_from` say that each vector of `times` has units of its own.
    """
    sessions = _varying_fields(context, times, vocabulary.RECORDING)
    sites = [field for field in _varying_fields(context, times, SITES) if len(field.counted) == 1]
    if sessions:
        evidence = f"they differ in {sessions[0].name}"
    elif _are_called(times, vocabulary.RECORDING):
        evidence = "their name says so"
    elif sites or _are_called(times, SITES):
        return
    elif _spans_differ(times):
        evidence = "their spikes span different times"
    else:
        context.notes.append(
            f"The structs of {times.structs} were taken to be recorded at once. If they are "
            f"separate recordings, read one at a time, as with variable={times.structs}.1."
        )
        return
    raise context.refusal(
        f"The structs of {times.structs} in {context.source} seem to be separate recordings: "
        f"{evidence}.",
        *structs.remedies_for_one([times]),
        _remedy_for_all(context, times, unit_from=(*axes, *context.options.unit_from)),
    )


def _remedy_for_all(context: Context, times: Cells, unit_from: tuple[str, ...]) -> Remedy:
    """Return the remedy that puts all the structs on one clock, and keeps their units apart."""
    sessions = _varying_fields(context, times, vocabulary.RECORDING)
    return Remedy(
        "If all were recorded at once, and each has units of its own",
        {"unit_from": unit_from, **context.ignoring(*sessions)},
    )


def _spans_differ(times: Cells) -> bool:
    """Return whether the spikes of some struct start much later, or end much earlier, than all."""
    trains = {
        place: item.values.reshape(-1)
        for place, item in times.items.items()
        if item.size and item.values.dtype.kind in "iuf" and np.isfinite(item.values).all()
    }
    if not trains:
        return False
    struct_of_spike = np.repeat([place[0] for place in trains], list(map(len, trains.values())))
    _, codes, counts = np.unique(struct_of_spike, return_inverse=True, return_counts=True)
    first, last = restarts.extents(np.concatenate(list(trains.values())), codes, len(counts)).T
    silence = np.maximum(first - first.min(), last.max() - last)
    is_long = silence > SILENT_SHARE * (last.max() - first.min())
    is_unlikely = silence * counts > SILENT_INTERVALS * (last - first)
    return bool((is_long & is_unlikely & (counts >= restarts.MIN_SPIKES)).any())


def _several_units_cause(context: Context, times: Cells, label: str) -> str:
    return (
        f"The structs of {times.structs} in {context.source} may be separate recordings: each "
        f"seems to hold several units, told apart by {label}."
    )


def _unknown_label_error(context: Context, times: Cells, labels: Sequence[Array]) -> InputError:
    """Return the error for structs whose spikes have a label that may be their unit."""
    likely = about(labels, vocabulary.MAYBE_UNIT)
    label = (likely or labels)[0].name
    remedies = [
        *structs.remedies_for_one([times], unit_from=(label,)),
        _remedy_for_all(context, times, unit_from=(ROWS, label)),
    ]
    if not likely:
        if_unit = "If each struct is a single unit"
        remedies += [
            Remedy(f"{if_unit}, and {label} gives the trial", {"trial_from": (label,)}),
            Remedy(f"{if_unit}, and {label} has no bearing on it", context.ignoring(label)),
        ]
    return context.refusal(_several_units_cause(context, times, label), *remedies)


def _check_no_matrix_of_ids(
    context: Context, times: Cells, train: Array, beside: Sequence[Array]
) -> None:
    """Refuse the structs if a matrix `beside` the `train` has the ids of each of its spikes."""
    for array in about(beside, vocabulary.UNIT):
        if id_columns := columns.id_columns(array, train.size):
            raise context.refusal(
                _several_units_cause(context, times, array.name),
                *structs.remedies_for_one([times], unit_from=id_columns),
            )
