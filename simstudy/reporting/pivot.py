"""Lay out means in the rows and columns of a table, with marks for what they leave out.

Means are rows like those of `Means.rows`, with a column `measure`. Each step takes them all,
however many parts they are shown in: a sweep has thousands.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support.wording import counted, format_percent
from simstudy.measures.known import measure_info
from simstudy.reporting.decimals import MISSING, format_means, shared_decimals
from simstudy.reporting.names import MEASURE, Names
from simstudy.reporting.tables import Layout, means_of
from simstudy.study.analysis import omissions
from simstudy.study.analysis.keys import first_rows, level_codes, ordered_codes, positions_by_code
from simstudy.study.analysis.results import NUMBERS, flagged_share
from simstudy.study.design import Design

FOOTNOTE_MARKS = "ᵃᵇᶜᵈᵉᶠᵍ"  # the last one stands for all further notes
NOT_COMPARABLE = "too much is left out for a comparison with other means"
_BRACKETS = {
    "(": "Monte Carlo standard errors are in parentheses.",
    "[": "Where all replicas agree, square brackets hold a 95% interval.",
}


class Marked(NamedTuple):
    """Means as text, with the meaning of each mark that they may have."""

    texts: list[str]
    legend: dict[str, str]

    def explain(self, texts: Iterable[str] | None = None) -> str:
        """Return sentences on the marks that occur in some of the texts, each after a space."""
        joined = "".join(self.texts if texts is None else texts)
        return "".join(f" {meaning}" for mark, meaning in self.legend.items() if mark in joined)


def as_means(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return a table that has a row per pair, or another of its own, in the form of means."""
    numbers = dict(zip(NUMBERS, means_of(table, measure), strict=True))
    means = table.assign(**dict.fromkeys(omissions.AMOUNTS, 0), **numbers, measure=measure)
    return means.assign(
        failed=table.get("n_failed", 0),
        flagged=flagged_share(table) if "n_flagged" in table else 0,
        withheld="",
        caveat=table["note"].fillna("") if "note" in table else "",
        comparable=True,
    )


def marked(means: pd.DataFrame, columns: Sequence[str], digits: int | None = None) -> Marked:
    """Return each mean with its error and its marks.

    Unless `digits` are given, those of one measure that agree in `columns` share their decimals.
    """
    numbers = means[list(NUMBERS)].to_numpy(float).T
    if digits is None:
        decimals = shared_decimals(numbers, level_codes(means, [MEASURE, *columns]))
    texts = format_means(numbers, decimals if digits is None else np.full(len(means), digits))

    amounts = {
        "†": means["flagged"],
        "‡": means["failed"] + means["declined"] + means["undefined"],
        "?": means["undecided"],
        "!": means["warned"],
    }
    for mark, column in amounts.items():
        amount = column.to_numpy(float)
        for row in np.flatnonzero(amount > 0):
            size = {"‡": f"{amount[row]:.0f}", "!": ""}.get(mark, format_percent(amount[row]))
            texts[row] += f" {mark}{size}"
    is_doubtful = ~means["comparable"].astype(bool) & means["value"].notna()
    notes = means["caveat"].mask(is_doubtful, NOT_COMPARABLE)
    marks, footnotes = footnote_marks(notes.mask(means["withheld"] != "", means["withheld"]))
    legend = {
        "†": f"†: this share of the fits is flagged, and {treatment_of_flagged(means)}.",
        "‡": f"‡n: n replicas {_reasons(means)}.",
        "?": "?: this share of the pairs is undecided.",
        "!": "!: the method warned.",
    }
    texts = [f"{text} {mark}".rstrip() for text, mark in zip(texts, marks, strict=True)]
    return Marked(texts, _BRACKETS | legend | footnotes)


def treatment_of_flagged(means: pd.DataFrame) -> str:
    """Return "left out" or "included", by what the measures do with flagged fits."""
    measures = means.loc[means["flagged"] > 0, MEASURE].unique()
    leaves_out = {measure_info(measure).table == "accuracy" for measure in measures}
    if len(leaves_out) > 1:
        return "left out of the averages over weights only"
    return "left out" if True in leaves_out else "included"


def _reasons(means: pd.DataFrame) -> str:
    reasons = {"failed": "failed", "declined": "were declined", "undefined": "have no value"}
    return " or ".join(words for name, words in reasons.items() if means[name].any())


def footnote_marks(notes: pd.Series) -> tuple[list[str], dict[str, str]]:
    """Return each row's mark, such as ᵃ or nothing, and the footnote of each mark."""
    distinct = [note for note in notes.dropna().unique() if note]
    marks = dict.fromkeys(distinct, FOOTNOTE_MARKS[-1])
    marks |= zip(distinct, FOOTNOTE_MARKS[:-1], strict=False)
    footnotes = {mark: f"{mark} {note.rstrip('.')}." for note, mark in marks.items()}
    if FOOTNOTE_MARKS[-1] in footnotes:
        footnotes[FOOTNOTE_MARKS[-1]] = f"{FOOTNOTE_MARKS[-1]} See the note in the CSV file."
    return [marks.get(note, "") for note in notes.tolist()], footnotes


class Pivot(NamedTuple):
    """Which keys make a table's rows and columns, and which split it into parts."""

    design: Design
    names: Names
    rows: Sequence[str]
    columns: Sequence[str]
    parts: Sequence[str] = ()

    def split(self, means: pd.DataFrame) -> list[ndarray]:
        """Return the positions of each part's means."""
        return positions_by_code(ordered_codes(means, self.parts, self.design))

    def layouts(self, means: pd.DataFrame, texts: Sequence[str]) -> list[Layout]:
        """Return a layout of the means' `texts` for each part, with its title as its caption."""
        row_of = ordered_codes(means, self.rows, self.design)
        column_of = ordered_codes(means, self.columns, self.design)
        distinct_rows = means.iloc[first_rows(row_of)]
        labels = np.array(
            [self.names.of_column(key, distinct_rows[key]) for key in self.rows],
            object,
        ).reshape(len(self.rows), len(distinct_rows))
        headers = self._headers(means.iloc[first_rows(column_of)])
        parts, cells = self.split(means), np.array(texts, object)
        titles = means[list(self.parts)].to_numpy(object)[[places[0] for places in parts]]

        layouts = []
        for places, title in zip(parts, titles, strict=True):
            rows, row = np.unique(row_of[places], return_inverse=True)
            columns, column = np.unique(column_of[places], return_inverse=True)
            grid = np.full((len(rows), len(columns)), MISSING, object)
            grid[row, column] = cells[places]
            upper, lower = zip(*(headers[number] for number in columns), strict=True)
            spans = [(text, len(list(run))) for text, run in groupby(("",) * len(labels) + upper)]
            layouts.append(
                Layout(
                    caption=self.names.setting(dict(zip(self.parts, title, strict=True)), True),
                    header=[*map(self.names.key, self.rows), *lower],
                    rows=np.hstack([labels[:, rows].T, grid]).tolist(),
                    n_labels=len(labels),
                    in_notation=True,
                    spans=spans if any(upper) else (),
                )
            )
        return layouts

    def _headers(self, columns: pd.DataFrame) -> list[tuple[str, str]]:
        """Return each column's upper and lower header. The first of several keys goes above."""
        if not self.columns and MEASURE in self.rows:
            return [("", "mean")]
        keys = list(self.columns) or [MEASURE]
        upper = self.names.of_rows(columns, keys[:1] if len(keys) > 1 else [])
        lower = self.names.of_rows(columns, keys[1:] or keys)
        return [(above, below or MISSING) for above, below in zip(upper, lower, strict=True)]


def count_replicas(counts: Iterable[float]) -> str:
    """Return "100 replicas", or "20 to 100 replicas" if the counts differ."""
    fewest, *others = sorted({int(count) for count in counts})
    return f"{fewest:,} to {others[-1]:,} replicas" if others else counted(fewest, "replica")
