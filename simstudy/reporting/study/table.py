"""A table of any measures, in the rows and columns that are asked for."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.outputs import write_output
from simstudy._support.wording import all_of
from simstudy.reporting.csv_files import write_csv
from simstudy.reporting.latex import PACKAGES, to_latex
from simstudy.reporting.names import MEASURE
from simstudy.reporting.page import to_html
from simstudy.reporting.pivot import Pivot, count_replicas, marked
from simstudy.reporting.table_files import safe_label
from simstudy.reporting.tables import MAX_LAID_OUT, Layout, to_markdown, to_terminal
from simstudy.reporting.view import View, listed
from simstudy.study.analysis import keys
from simstudy.study.design import POINT, TUNED

SUFFIXES = (".tex", ".md", ".html", ".csv")
CAPTION_WIDTH = 100  # characters, in a terminal
MAX_DIGITS = 12
MAX_LENGTHS = 8  # that make columns unless they are asked for


class Table:
    """A table from `Study.table`. It prints, shows in a notebook, and saves itself.

    Attributes
    ----------
    frame : pandas.DataFrame
        Its numbers, a row for each: the keys, `measure`, `value` with its `value_mcse`,
        `value_low` and `value_high`, `n_replicas` and `note`.
    """

    def __init__(self, layout: Layout, frame: pd.DataFrame) -> None:
        self._layout = layout
        self.frame = frame

    def __repr__(self) -> str:
        caption = textwrap.fill(self._layout.caption, CAPTION_WIDTH)
        return to_terminal(replace(self._layout, caption=caption))

    def _repr_html_(self) -> str:
        return to_html(self._layout)

    def save(self, path: str | os.PathLike[str], width_pt: float | None = None) -> None:
        """Write the table to a file.

        Parameters
        ----------
        path
            It ends in .tex, .md, .html or .csv. The CSV file has `frame`. In LaTeX, the label is
            "tab:" followed by the file's name.
        width_pt
            For LaTeX, the width that the table must fit, in points. Without it the table fits a
            page of one column or two.
        """
        file = checked_path(path, SUFFIXES)
        suffix = file.suffix.lower()
        if suffix == ".csv":
            write_csv(file, self.frame)
        elif suffix == ".tex":
            write_output(file, PACKAGES + to_latex(self._layout, safe_label(file.stem), width_pt))
        elif suffix == ".md":
            write_output(file, to_markdown(self._layout))
        else:
            write_output(file, f'<meta charset="utf-8">\n{to_html(self._layout)}')


def checked_path(path: object, suffixes: Sequence[str]) -> Path:
    """Return the path of a file to write, or refuse one whose ending names no known format."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path} names no format. Let it end in {', '.join(suffixes)}.")
    return Path(os.path.expanduser(path))


def tabulate(
    view: View,
    measure: object,
    *,
    rows: object = None,
    columns: object = None,
    digits: object = None,
    reference: object = None,
    average: object = None,
) -> tuple[Layout, pd.DataFrame]:
    """Return a table's layout under its caption, and its means in the order in which they stand."""
    measures = [view.results.checked(name) for name in listed(measure) or [None]]
    measures = list(dict.fromkeys(measures))
    if not isinstance(reference, Mapping | None):
        raise InputError('reference must name a key and its value, as in {"selector": "lrt"}.')
    averaged = [view.design[key].name for key in listed(average)]
    means = view.means(*measures, reference=reference, average=averaged)
    if TUNED in means and TUNED in (*listed(rows), *listed(columns)):
        means = keys.spread(means, TUNED)  # a method without candidates is the same in both
    if len(means) > MAX_LAID_OUT:
        raise InputError(f"A table holds {MAX_LAID_OUT:,} numbers, not {len(means):,}. Filter it.")

    pivot = placed(view, means, listed(rows), listed(columns), averaged)
    places = None if digits is None else checks.integer("digits", digits, 0, MAX_DIGITS)
    subject = view.names.subject(*measures)
    if reference:
        found = {key: view.results.design[key].find(value) for key, value in reference.items()}
        subject += f": paired difference from {view.names.setting(found)}"
    if averaged := [key for key in averaged if len(view.design[key].values) > 1]:
        subject += f", averaged over {all_of(map(view.names.key, averaged))}"
    order = keys.ordered_codes(means, [*pivot.rows, *pivot.columns], view.design).argsort()
    return captioned(view, pivot, means, subject, places), means.iloc[order]


def captioned(
    view: View,
    pivot: Pivot,
    means: pd.DataFrame,
    subject: str,
    digits: int | None,
    shown: Sequence[str] = (),
) -> Layout:
    """Lay out means under a caption that adds their replicas, the held keys and the marks."""
    texts = marked(means, pivot.columns, digits)
    (layout,) = pivot.layouts(means, texts.texts)
    held = view.held_note(means, besides=[*pivot.rows, *pivot.columns, *shown])
    held += view.controls_note(means[MEASURE])
    # An average over cells has the fewest replicas of any as `n`, and the most as `tried`.
    fewest = means[["n", "failed", "declined", "undefined"]].sum(axis=1).clip(upper=means["tried"])
    caption = f"{subject} ({count_replicas([*means['tried'], *fewest])}).{held}{texts.explain()}"
    return replace(layout, caption=caption)


def placed(
    view: View, means: pd.DataFrame, rows: list[str], columns: list[str], averaged: list[str]
) -> Pivot:
    """Check that each key that varies has a place. If none is given any, choose the places."""
    design, given = view.design, [*rows, *columns]
    for key in given:
        if given.count(key) + averaged.count(key) > 1:
            raise InputError(f"{key} has two places. Keep one of rows, columns and average.")
        if key != MEASURE and design[key].name not in means:
            measures = " and ".join(means[MEASURE].unique())
            raise InputError(f"{measures} does not depend on {key}. Take it out of the table.")
    if MEASURE not in given and means[MEASURE].nunique() > 1:
        columns = [MEASURE, *columns]
    if not given:
        has_lengths = "T" in design.free and 1 < len(design["T"].values) <= MAX_LENGTHS
        columns = columns or (["T"] if has_lengths and "T" in means else [])
        rows = keys.separating(means, columns, design)
        if POINT in rows:
            rows += [key for key in design.of_a_point if key != POINT and key in means]
    elif missing := keys.separating(means, [*rows, *columns], design):
        key, value = missing[0], means[missing[0]].dropna().iloc[0]
        raise InputError(
            f"This table has no place for {all_of(missing)}. Put a key that varies in rows or "
            f"columns, name it in average, or keep one value, as in {key}={value}."
        )
    if not rows:
        rows = [MEASURE] if MEASURE not in columns else list(keys.constant(means, design.keys))[-1:]
    return Pivot(design, view.names, rows, columns)
