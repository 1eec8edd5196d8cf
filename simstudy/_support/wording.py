"""Lists and counts, as they stand in a sentence."""

from collections.abc import Iterable

MAX_LISTED = 12


def first_few(names: Iterable[str], limit: int = MAX_LISTED) -> str:
    """Join the first few names with commas, and say how many more there are."""
    names = list(names)
    more = len(names) - limit
    return ", ".join(names[:limit]) + (f" and {more:,} more" if more > 0 else "")


def all_of(names: Iterable[str]) -> str:
    """Join names as "a, b and c"."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    """Return "1 unit", "2 units" and so on."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_percent(share: float) -> str:
    """Return a share as a percentage with two digits, which is never rounded up to 100%."""
    if share < 0.995:
        return f"{100 * share:.2g}%"
    return "100%" if share == 1 else ">99%"
