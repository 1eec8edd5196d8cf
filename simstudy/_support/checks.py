"""Checks on single values and on sizes. Each returns the value, or names the key in an error."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.memory import memory_limit

Seed = np.random.Generator | np.random.SeedSequence | int | None
REQUIRED = dataclasses.MISSING  # the default of a key that has none
_CHECK = "simstudy.check"  # the key in a field's metadata


def _finite(value: object) -> float | None:
    """Return a value as a finite float, or None. Text counts, as PyYAML reads 1e-5 as text."""
    if isinstance(value, bool) or not isinstance(value, (int, float, str, numbers.Real)):
        return None
    try:
        result = float(value)
    except (ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def integer(key: str, value: object, low: int = 1, high: int | None = None) -> int:
    """Return a whole number from `low` to `high`; 1e4 counts as one."""
    real = _finite(value)
    if real is None or real != int(real) or real < low:
        kind = "a positive integer" if low == 1 else f"an integer of at least {low}"
        raise InputError(f"{key} must be {kind}, not {value!r}.")
    if high is not None and real > high:
        raise InputError(f"{key} is {value!r}, but the limit is {high:,}. Use a smaller value.")
    return int(value) if isinstance(value, (int, numbers.Integral)) else int(real)


def number(
    key: str, value: object, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return a finite number between `low` and `high`, which are allowed only if `closed`."""
    real = _finite(value)
    if real is not None and (low <= real <= high if closed else low < real < high):
        return real
    if math.isfinite(high):
        where = f" in [{low:g}, {high:g}]" if closed else f" in ({low:g}, {high:g})"
    elif math.isfinite(low):
        where = f" of at least {low:g}" if closed else f" above {low:g}"
    else:
        where = ""
    raise InputError(f"{key} must be a finite number{where}, not {value!r}.")


def share(key: str, value: object) -> float:
    """Return a number from 0 to 1."""
    return number(key, value, 0, 1, closed=True)


def interval(key: str, value: object, low: float, high: float) -> tuple[float, float]:
    """Return (least, most), from one number or a pair of them."""
    given = value if isinstance(value, Sequence) and not isinstance(value, str) else [value, value]
    ends = [number(key, end, low, high, closed=True) for end in given]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{key} must be one number or [least, most], not {value!r}.")
    return ends[0], ends[1]


def choice(key: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{key} must be one of {', '.join(options)}, not {value!r}.")


def boolean(key: str, value: object) -> bool:
    if isinstance(value, bool):
        return value
    raise InputError(f"{key} must be true or false, not {value!r}.")


def seed(key: str, value: Seed) -> Seed:
    """Return a stream of numpy's, None, or a whole number that is not negative."""
    if value is None or isinstance(value, np.random.Generator | np.random.SeedSequence):
        return value
    return integer(key, value, 0)


def field(default: object, check: Callable[..., object], *limits: object, **options: object) -> Any:
    """Declare a key, as a dataclass's field, with its default or `REQUIRED`, and its check.

    If the default is None, that is allowed too.
    """

    def checked(key: str, value: object) -> object:
        if value is None and default is None:
            return None
        return check(key, value, *limits, **options)

    return dataclasses.field(default=default, metadata={_CHECK: checked})


def declared(cls: type) -> dict[str, tuple[Any, Callable[[str, object], object]]]:
    """Return the default and the check of each `field` of a dataclass, by name."""
    # Every base is read, so that a subclass which only gives another default keeps the check.
    return {
        key.name: (key.default, key.metadata[_CHECK])
        for base in filter(dataclasses.is_dataclass, reversed(cls.__mro__))
        for key in dataclasses.fields(base)
        if _CHECK in key.metadata
    }


def all_fields(instance: object, prefix: str) -> None:
    """Replace the value of each `field` by its checked one. `prefix` is that of the keys."""
    for name, (_, check) in declared(type(instance)).items():
        value = check(prefix + name, getattr(instance, name))
        object.__setattr__(instance, name, value)  # the dataclass may be frozen


def fits_in_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse `what` before it allocates more than the machine has."""
    # Asking the system costs more than a small fit does.
    if n_bytes > 2**27 and n_bytes > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {n_bytes / 1e9:,.1f} GB of memory, and this process may use "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )


def threads_that_fit(threads: int, n_bytes: Callable[[int], float]) -> int:
    """Return the most threads, from 1 to `threads`, whose `n_bytes` the machine has."""
    while threads > 1 and n_bytes(threads) > memory_limit():
        threads -= 1
    return threads


def workers(key: str, value: object) -> int:
    """Return a number of workers, counted as joblib does: -1 is every core, -2 all but one."""
    import joblib  # it takes 0.1 s, and a small fit has no use for it

    real = _finite(-1 if value is None else value)
    if real is None or real != int(real) or real == 0 or real > 1024:
        raise InputError(f"{key} must be 1 to 1024, or -1 for all cores, not {value!r}.")
    return int(real) if real > 0 else max(joblib.cpu_count() + 1 + int(real), 1)
