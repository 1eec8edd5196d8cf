"""Numbers as people write them: decimal points or commas, with or without digit groups."""

import re
from collections.abc import Iterable

# For each decimal mark, the characters that may stand between groups of three digits.
_GROUP_SEPARATORS = {".": ", '", ",": ". '"}


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Return the pattern of a number whose decimal mark is `mark`."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUP_SEPARATORS[mark]}]\d{{3}})+"
    mantissa = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    exponent = r"[eEdD][+-]?\d+"  # Fortran writes 1d3
    return re.compile(rf"[+-]?(?:{mantissa})(?:{exponent})?", re.ASCII)


_NUMBER_PATTERNS = {mark: _number_pattern(mark) for mark in _GROUP_SEPARATORS}
# What programs and spreadsheets write where a calculation failed, and where they have no number.
FAILED = re.compile(r"[+-]?(?:inf|infinity)|#(?:value|div/0|num|ref)!|#name\?", re.I)
MISSING = re.compile(rf"[+-]?nan|na|n/a|<na>|null|none|#n/a|{FAILED.pattern}", re.I)


def is_number(cell: str) -> bool:
    """Return whether `cell` is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER_PATTERNS.values())


def is_value(cell: str) -> bool:
    """Return whether `cell` is a number or stands for one, as NaN does. Anything else is text."""
    return is_number(cell) or MISSING.fullmatch(cell) is not None


def parse(cell: str, decimal: str) -> float | None:
    """Return the value of `cell` under the decimal mark `decimal`, or None if it is no number."""
    if not _NUMBER_PATTERNS[decimal].fullmatch(cell):
        return None
    for separator in _GROUP_SEPARATORS[decimal]:
        cell = cell.replace(separator, "")
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that has only one reading: 0,5 but not 1,234."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None
