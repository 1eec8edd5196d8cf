"""Numbers as people write them: decimal points or commas, with or without digit groups."""

import re
from collections.abc import Iterable

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"


def _style(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}", re.ASCII)


STYLES = {".": _style(".", ", '"), ",": _style(",", ". '")}
MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity)|na|n/a|<na>|null|none|#n/a|#(?:value|div/0|num|ref)!|#name\?", re.I
)


def is_number(cell: str) -> bool:
    return any(style.fullmatch(cell) for style in STYLES.values())


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or stands for one, as NaN does. Anything else is text."""
    return is_number(cell) or MISSING.fullmatch(cell) is not None


def parse(cell: str, decimal: str) -> float | None:
    """The value of `cell` where `decimal` is the decimal mark, or None if it has none."""
    if not STYLES[decimal].fullmatch(cell):
        return None
    for group in " '" + ("," if decimal == "." else "."):
        cell = cell.replace(group, "")
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the first cell that can be read in one way only: 0,5 but not 1,234."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, style in STYLES.items() if style.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None
