"""A label: a value for each spike that sorts the spikes into groups, such as units or trials."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from simstudy._support.files import names, numerals
from simstudy._support.files.text import without_formula_guard
from simstudy.recordings.reading.contents import Array

SPIKES_PER_VALUE = 4  # with fewer, the values are measurements or serial numbers
MAX_FRACTIONS = 100  # likewise with more values than this that are not whole
MAX_MISSING_SHARE = 0.5  # of the spikes
# A label is a serial number if its distinct pairs with the unit exceed this share of the spikes.
SERIAL_SHARE = 0.9


@dataclass(frozen=True)
class Label:
    """A categorical variable over the spikes: spike k has the value `values[codes[k]]`."""

    name: str
    codes: np.ndarray
    values: list[str]

    @classmethod
    def of(cls, array: Array) -> "Label":
        """Return the label whose values are in `array`."""
        distinct, codes = factorize(array)
        return cls.from_codes(array.name, distinct, codes)

    @classmethod
    def with_at_most(cls, array: Array, n_values: float) -> "Label | None":
        """Return the label of `array`, or None if it has more than `n_values` distinct values."""
        distinct, codes = factorize(array)
        if len(distinct) > n_values:
            return None
        return cls.from_codes(array.name, distinct, codes)

    @classmethod
    def from_codes(cls, name: str, distinct: Iterable[object], codes: np.ndarray) -> "Label":
        """Return the label of `factorize`'s result. Values that are spelled alike become one."""
        values, new_codes = _encode(map(without_formula_guard, names.spell(distinct)))
        return cls(name, new_codes[codes], values)

    def within(self, outer: "Label") -> "Label":
        """Return the label of the pairs of an `outer` value and one of these, named like 2-1."""
        pairs, codes = np.unique(self._pair_codes(outer), return_inverse=True)
        outer_codes, inner_codes = np.divmod(pairs, len(self.values))
        values = [
            f"{outer.values[outer_code]}-{self.values[inner_code]}"
            for outer_code, inner_code in zip(outer_codes, inner_codes, strict=True)
        ]
        return Label(f"{outer.name}-{self.name}", codes, values)

    def is_serial_within(self, unit: "Label") -> bool:
        """Return whether this label merely numbers each unit's spikes."""
        n_pairs = len(np.unique(self._pair_codes(unit)))
        return n_pairs > SERIAL_SHARE * len(self.codes)

    def value_per(self, group: "Label") -> dict[str, str] | None:
        """Return this label's value in each `group`, such as a unit; None if one has several."""
        group_codes = np.zeros(len(group.values), np.int64)
        group_codes[group.codes] = self.codes
        if (group_codes[group.codes] != self.codes).any():
            return None
        values = [self.values[code] for code in group_codes]
        return dict(zip(group.values, values, strict=True))

    def varies_within(self, group: "Label") -> bool:
        """Return whether some `group`, such as a unit, has several values of this label."""
        return self.value_per(group) is None

    def _pair_codes(self, outer: "Label") -> np.ndarray:
        """Return a number for each spike that stands for its values of both labels."""
        return outer.codes * len(self.values) + self.codes


def factorize(array: Array) -> tuple[Collection[object], np.ndarray]:
    """Return the distinct values of `array`, and the index of each entry among them."""
    entries = array.values.reshape(-1)
    if entries.dtype.kind == "O":
        return _encode(
            entry if isinstance(entry, str | bytes) else str(entry) for entry in entries.tolist()
        )
    distinct, codes = np.unique(entries, return_inverse=True)
    return distinct, codes


def _encode(texts: Iterable[str | bytes]) -> tuple[list, np.ndarray]:
    """Return the distinct texts in the order of their first use, and each text's index there."""
    code_of: dict[object, int] = {}
    codes = np.fromiter((code_of.setdefault(text, len(code_of)) for text in texts), np.int64)
    return list(code_of), codes


def as_category(array: Array) -> Label | None:
    """Return the label of `array` if it sorts the spikes into a few groups, or else None."""
    label = Label.with_at_most(array, array.size / SPIKES_PER_VALUE)
    if label is None or len(label.values) < 2:
        return None
    is_missing = np.array([names.is_missing(value) for value in label.values])
    if is_missing[label.codes].mean() > MAX_MISSING_SHARE:
        return None
    n_fractions = sum(numerals.is_number(value) and not is_integer(value) for value in label.values)
    return None if n_fractions > MAX_FRACTIONS else label


def is_integer(text: str) -> bool:
    """Return whether `text` is only digits, with or without a minus sign."""
    return text.lstrip("-").isdecimal()
