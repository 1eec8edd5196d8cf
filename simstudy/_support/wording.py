"""Lists and counts, as they stand in a sentence."""

from collections.abc import Iterable

MAX_LISTED = 12


def first_few(names: Iterable[str]) -> str:
    """Join the first few names with commas, and say how many more there are."""
    names = list(names)
    more = len(names) - MAX_LISTED
    return ", ".join(names[:MAX_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return "1 unit", "2 units" and so on."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
