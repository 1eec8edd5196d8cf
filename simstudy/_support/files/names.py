"""Names of units and of columns: how they are spelled, ordered and checked."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from simstudy._support.errors import InputError
from simstudy._support.files import numerals

MAX_UNITS = 10_000


def words(name: str) -> list[str]:
    """Return the words of 'Spike time (ms)', 'spike_time_ms' or 'spikeTimeMs', in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def natural_key(name: str) -> tuple[object, ...]:
    """Return a key that sorts unit 2 before unit 10, and -1 before 0."""
    if re.fullmatch(r"-[0-9]{1,30}", name):
        return ["", int(name)], name
    # Text and numbers alternate, so the parts at odd places are the numbers.
    parts = re.split(r"([0-9]{1,30})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def spell(ids: Iterable[object]) -> list[str]:
    """Return ids as names. Where all are whole numbers, 15.0 and 1.5e+01 become 15."""
    names = [_as_text(unit_id).strip() for unit_id in ids]
    values = [_as_number(name) for name in names]
    if not all(value is not None and value.is_integer() for value in values):
        return names
    return [
        name if name.isdecimal() else f"{value:.0f}"
        for name, value in zip(names, values, strict=True)
    ]


def _as_text(unit_id: object) -> str:
    if isinstance(unit_id, bytes):
        return unit_id.decode(errors="backslashreplace")
    return str(unit_id)


def _as_number(name: str) -> float | None:
    """Return the number that `name` spells, or None if it may not be meant as one."""
    # 1e2 alone is as likely a name (shank 1, electrode 2) as a number.
    if re.fullmatch(r"[+-]?\d+(?:[.,]\d+(?:[eE][+-]\d+)?|\.)?", name) is None:
        return None
    return numerals.parse(name.replace(",", "."), ".")


def is_missing(name: str) -> bool:
    """Return whether `name` is empty or marks a missing value, as NaN does."""
    return not name or numerals.MISSING.fullmatch(name) is not None


def check_count(source: str, n_units: int) -> None:
    """Refuse more than `MAX_UNITS` units."""
    if n_units > MAX_UNITS:
        raise InputError(
            f"{source} has {n_units:,} units, and the limit is {MAX_UNITS:,}. Check that times "
            "and units are not swapped, or save fewer units."
        )


def check_distinct(source: str, names: Sequence[str]) -> None:
    """Refuse two units of the same name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{source} calls two units {repeated[0]!r}. Give each its own name.")
