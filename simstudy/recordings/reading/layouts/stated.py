"""What a file states about its clock: the unit of its times, and its sampling rate."""

from collections.abc import Iterable

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy.recordings.reading import clock, vocabulary
from simstudy.recordings.reading.contents import Array, Cells
from simstudy.recordings.reading.layouts.context import Context, about


def stated_clock(
    context: Context, times: Array, trains: Iterable[np.ndarray], *, trust_name: bool = True
) -> clock.Stated:
    """Return what the file says of the clock of the array `times`, whose values are `trains`.

    With `trust_name`, a name such as time_ms also gives the unit.
    """
    spelled = _spelled_unit(context, times)
    unit = vocabulary.time_unit(spelled or "")
    if spelled and not unit and not context.options.time_unit:
        raise InputError(f"{context.source} gives its times in {spelled!r}. Set time_unit.")
    if not unit and trust_name:
        unit = vocabulary.time_unit(times.name)
    rate = context.contents.sampling_rate
    # A rate beside the times may be that of a signal, so it serves only for sample numbers.
    if rate is None and _needs_rate(context, unit, trains):
        rate = _nearby_rate(context, times)
    return clock.Stated(unit, rate)


def _spelled_unit(context: Context, times: Array) -> str | None:
    """Return the unit of time in the file's words, from an array such as time_unit or its own."""
    spelled = times.unit
    unit_names = (f"{times.name}_units", f"{times.name}_unit", "time_unit", "time_units")
    for array in context.siblings(times):
        if array.name not in unit_names:
            continue
        parts = array.items.values() if isinstance(array, Cells) else [array]
        spellings: set[str] = set()
        for part in parts:
            spellings.update(names.spell(np.unique(part.values)))
        if len(spellings) > 1:
            raise InputError(f"{array} in {context.source} has several values. Use one unit.")
        if spellings:
            spelled = spellings.pop()
        context.mark_used(array)
    return spelled


def _needs_rate(context: Context, file_unit: str | None, trains: Iterable[np.ndarray]) -> bool:
    """Return whether the times seem to be sample numbers whose rate the file has to give."""
    options = context.options
    if file_unit == "samples":
        return True
    if options.sampling_rate:
        return False
    if options.time_unit:
        return options.time_unit == "samples"
    return not file_unit and clock.are_whole(trains)


def _nearby_rate(context: Context, times: Array) -> float | None:
    """Return a number named like a sampling rate, from the group of `times` or one above it."""
    scalars = []
    for depth in reversed(range(len(times.path))):
        group = context.groups.get(times.path[:depth], ())
        scalars += [array for array in group if array.size == 1]
    rates = about(scalars, vocabulary.RATE)
    if not rates:
        return None
    rate = rates[0].values
    if rate.dtype.kind not in "iuf" or not 0 < rate.item() < np.inf:
        return None
    context.mark_used(rates[0])
    return float(rate.item())
