"""Word one row of the table `effects` or `answers`. A sentence says nothing that its row lacks."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from simstudy.measures.known import measure_info
from simstudy.measures.means import SUFFIXES
from simstudy.reporting.names import Names
from simstudy.reporting.tables import capitalise, with_error
from simstudy.study.analysis.effects import FALLS, IDENTICAL, MIXED, RISES, TURNS
from simstudy.study.design import value_text

Row = Mapping[Any, Any]
_COURSES = {
    RISES: "rises with {key}",
    FALLS: "falls with {key}",
    TURNS: "both rises and falls along {key}",
    MIXED: "depends on {key}, in ways that differ between settings",
}


def sentence(row: Row) -> str:
    """Return what a row says of a measure along a key, followed by its note."""
    subject = Names().subject(row["measure"])
    if scope := _scope(row):
        subject += f" ({scope})"
    note = f" {capitalise(row['note'])}." if row["note"] not in ("", IDENTICAL) else ""
    if pd.isna(row["share"]) and row["n_replicas"] < 2:
        return f"{subject} cannot be compared by {row['key']}: {row['note']}."
    if pd.notna(row.get("against")):
        return f"{subject} {_against(row)}.{note}"
    if not row["stands_out"]:
        return f"{subject}: no effect of {row['key']} stands out from the noise{_range(row)}.{note}"
    course = _COURSES.get(row["direction"], "depends on {key}").replace("{key}", row["key"])
    return f"{subject} {course}{_extremes(row)}.{note}"


def mean_text(row: Row, name: str, digits: int = 2) -> str:
    """Return one of a row's means, with so many digits of its error."""
    value, mcse, low, high = (row[name + suffix] for suffix in SUFFIXES)
    return with_error(value, mcse, low, high, digits)


def _value_of(row: Row, end: str) -> str:
    """Return a row's "best" or "worst" value of its key, with a method's own keys at their best."""
    return value_text(row[end]) + (f" ({row[f'{end}_at']})" if row[f"{end}_at"] else "")


def _scope(row: Row) -> str:
    """Say which results a row is about, unless that is all."""
    method = [
        row[key] for key in ("estimator", "selector") if pd.notna(row[key]) and key not in row["at"]
    ]
    averaged = f"averaged over {row['averaged_over']}" if row["averaged_over"] else ""
    return "; ".join(filter(None, [*method, row["at"], averaged]))


def _extremes(row: Row) -> str:
    if pd.isna(row["best"]):
        return "" if row["direction"] == MIXED else _range(row)
    first, last = (
        ("best", "worst") if measure_info(row["measure"]).better else ("highest", "lowest")
    )
    joint = "for" if row["key"] in ("selector", "estimator") else "at"
    text = f": {first} {mean_text(row, 'best_mean')} {joint} {_value_of(row, 'best')}"
    if row["tied"]:
        text += f", not told apart from {row['tied']}"
    text += f"; {last} {mean_text(row, 'worst_mean')} {joint} {_value_of(row, 'worst')}"
    if row["best_at"] or row["worst_at"]:
        text += f". Each method has its own keys at their {first}, in hindsight"
    return text


def _range(row: Row) -> str:
    """Give the extreme means of an effect, where they are not told apart."""
    if pd.isna(row["best_mean"]):
        return ""
    ends = sorted(["best_mean", "worst_mean"], key=lambda name: row[name])
    low, high = (mean_text(row, name) for name in ends)
    return f", at {low} throughout" if low == high else f", between {low} and {high}"


def _against(row: Row) -> str:
    sides = [f"{side} at {row[side]}" for side in ("higher", "lower") if row[side]]
    text = f"is {mean_text(row, 'against_mean')} at {row['key']} = {value_text(row['against'])}"
    if not sides:
        return f"{text}, and no other value is told apart from it"
    farthest = max(["best", "worst"], key=lambda end: abs(row[f"{end}_mean"] - row["against_mean"]))
    if pd.notna(row[farthest]):
        sides.append(
            f"it reaches {mean_text(row, farthest + '_mean')} at {_value_of(row, farthest)}"
        )
    return f"{text}; {'; '.join(sides)}"
