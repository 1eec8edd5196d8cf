"""What a user's truth states, before it is matched to the units that are analysed."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy._support.files.names import check_distinct, is_missing, spell
from simstudy._support.files.numerals import is_value
from simstudy._support.files.text import without_formula_guard
from simstudy._support.wording import first_few
from simstudy.simulation.networks.edge_list import Rows, find_header, read_edges
from simstudy.simulation.networks.matrix_labels import Labelled


@dataclass(frozen=True, eq=False, kw_only=True)
class Stated:
    """The pairs that a truth speaks of.

    Attributes
    ----------
    names
        The units, spelled as in the recording. Some may not be in it.
    pre, post
        For each pair, its units' places in `names`.
    signs
        For each pair, 1 or -1 if it is connected, 0 if it is not, and NaN if that is unknown.
    is_signed
        Whether 1 means that a connection excites, and not only that it exists.
    is_list
        Whether it was a list of edges, which may leave pairs out.
    notes
        What was assumed or left unread.
    """

    names: list[str]
    pre: ndarray
    post: ndarray
    signs: ndarray
    is_signed: bool
    is_list: bool
    notes: tuple[str, ...] = ()


def from_rows(source: str, rows: Rows, where: Callable[[int], str], units: Sequence[str]) -> Stated:
    """Return what a list of edges states. `where` names a row for a message."""
    listed = read_edges(rows, where, only_signs=True)
    known_names = set(units)
    name_of = cache(lambda label: unit_name(label, known_names))
    if not listed.edges:
        raise InputError(f"{source} lists no pair. Give a row to each known connection.")
    place_of_first, *first, _ = listed.edges[0]
    if not find_header(rows) and not any(name_of(one) in units or is_value(one) for one in first):
        raise InputError(
            f"{place_of_first} has {first_few(first)[:60]!r}, which is neither the header pre,post "
            f"nor two of the recording's units: {first_few(units)}. Correct it."
        )
    signs: dict[tuple[str, str], float] = {}
    for edge in listed.edges:
        pre, post, sign = name_of(edge.pre), name_of(edge.post), float(np.sign(edge.weight))
        if any(is_missing(name) and name not in known_names for name in (pre, post)):
            raise InputError(f"{edge.where} lacks a unit. Give each row its pre and its post.")
        if not np.array_equal(signs.setdefault((pre, post), sign), sign, equal_nan=True):
            raise InputError(
                f"{edge.where} contradicts an earlier row on {pre} → {post}. Keep one of them."
            )
    names = list(dict.fromkeys(name for pair in signs for name in pair))
    check_names(source, names, units)
    place = {name: index for index, name in enumerate(names)}
    notes = [f"The truth's columns {first_few(listed.unread)} are not read."]
    return Stated(
        names=names,
        pre=np.array([place[pre] for pre, _ in signs]),
        post=np.array([place[post] for _, post in signs]),
        signs=np.array(list(signs.values())),
        is_signed=listed.is_signed,
        is_list=True,
        notes=tuple(notes) if listed.unread else (),
    )


def from_matrix(source: str, labelled: Labelled, units: Sequence[str], is_signed: bool) -> Stated:
    """Return what a matrix states. `units` are all those of the recording."""
    matrix, notes = labelled.weights, [f"The truth is read as {labelled.form}.", labelled.doubt]
    if labelled.names is None:
        names = _names_by_place(source, len(matrix), units)
        notes.append(f"Its rows and columns are the units {first_few(names)}.")
    else:
        known_names = set(units)
        names = [unit_name(label, known_names) for label in labelled.names]
        check_distinct(source, names)
    check_names(source, names, units)
    pre, post = np.indices(matrix.shape).reshape(2, -1)
    return Stated(
        names=names,
        pre=pre,
        post=post,
        signs=np.sign(matrix).ravel(),
        is_signed=is_signed,
        is_list=False,
        notes=tuple(filter(None, notes)),
    )


def unit_name(label: object, units: Collection[str]) -> str:
    """Return a label as the recording spells it: 3.0 is the unit 3, unless one is called 3.0."""
    name = without_formula_guard(str(label).strip())
    return name if name in units else spell([name])[0]


def check_names(source: str, names: Sequence[str], units: Sequence[str]) -> None:
    """Refuse names that are not the recording's, or that count from another number."""
    known_names = set(units)
    strangers = [name for name in names if name not in known_names]
    if not strangers:
        return
    if all(name.isdecimal() for name in names):
        for shift in (-1, 1):
            if all(str(int(name) + shift) in known_names for name in names):
                raise InputError(
                    f"{source} has the unit {strangers[0]}, which the recording lacks, and its "
                    f"numbers seem to be off by one. Use the recording's: {first_few(units)}. If "
                    "they are right, remove that unit from the truth."
                )
    if len(names) - len(strangers) < 2:
        raise InputError(
            f"{source} names units that the recording lacks: {first_few(strangers)}. Use the "
            f"recording's names: {first_few(units)}."
        )


def _names_by_place(source: str, size: int, units: Sequence[str]) -> list[str]:
    """Return the units of a matrix without names."""
    if size == len(units):
        return list(units)
    # A list of spikes lacks the neurons that never fired, but its numbers still show their places.
    for first in (0, 1):
        names = [str(first + place) for place in range(size)]
        if (units[0], units[-1]) == (names[0], names[-1]) and set(units) <= set(names):
            return names
    raise InputError(
        f"{source} is a matrix of {size:,} units, and the recording has {len(units):,}. Give a row "
        "and a column to each, even to those that are not analysed, or add a header of their names."
    )
