"""Lay out the paper's Tables 1 to 8 with our numbers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from simstudy._support.wording import format_percent
from simstudy.reporting.decimals import MISSING
from simstudy.reporting.pivot import Pivot, count_replicas, marked
from simstudy.reporting.tables import Layout, capitalise
from simstudy.reporting.view import View
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.aggregator.published import SMALL_SCENARIOS
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import table_of
from simstudy.study.design import CONDITION

SCENARIOS = (*SMALL_SCENARIOS, "s4")
N_TABLES = 8
PAPER_DECIMALS = 4
MAX_SETTINGS = 12  # combinations of methods and swept values in one table
MAX_WEIGHTS = 30  # a scenario with more has the distance in place of each weight's MSE
DIFFERS = "*"
_PAPERS_METHOD = {"estimator": "mle", "selector": "sensitivity"}


class Panel(NamedTuple):
    """One measure at one setting. The caption of `ours` is its title, which may be empty."""

    ours: Layout
    published: Layout | None  # in the same rows and columns


class PaperTable(NamedTuple):
    """A table with the paper's number. Its first panel is in the paper's layout."""

    number: int
    caption: str
    panels: list[Panel]


def has_paper_tables(aggregate: Aggregate) -> bool:
    """Return whether this is the paper's study on a grid. Points of intervals share no columns."""
    return aggregate.manifest.command == "paper" and not aggregate.manifest.intervals


def paper_tables(view: View) -> list[PaperTable]:
    """Return the tables for which the study has replicas. Other scenarios get two each, from 9."""
    if not has_paper_tables(view.aggregate):
        return []
    numbers = {name: (k, k + len(SCENARIOS)) for k, name in enumerate(SCENARIOS, start=1)}
    for name in view.design["scenario"].values:
        numbers.setdefault(name, (2 * len(numbers) + 1, 2 * len(numbers) + 2))

    tables = []
    for scenario in view.design["scenario"].values:
        own = replace(view, where={"scenario": [scenario]})
        of_weights, of_graph = numbers[scenario]
        if own.results.means("distance").where(own.where).rows["n"].any():
            tables.append(_weights_table(own, of_weights))
        if own.results.means("correct").where(own.where).rows["n"].any():
            tables.append(_selection_table(own, of_graph))
    return sorted(tables, key=lambda table: table.number)


def _weights_table(view: View, number: int) -> PaperTable:
    """Return the MSE of each weight or, for a large or a redrawn network, the distance."""
    means = view.pair_means("mse")
    if (
        keys.count_levels(means, ["pre", "post"]) > MAX_WEIGHTS
        or (means["true value"] == MISSING).any()
    ):
        subject = "Mean Euclidean distance between the estimated and the true weight matrix"
        details = (
            "Its square follows. The weights of a separated fit lie on the estimator's bound, so "
            "the distance depends on that bound."
        )
        if view.where["scenario"] == ["s4"]:
            details += " The paper's own matrix is not published."
        measures = [view.means("distance"), view.means("squared_distance")]
        return _table(view, number, measures, ["measure"], None, subject, details)
    # The paper's decimals, or more if the smallest MSE needs them for two digits.
    smallest = means["value"][means["value"] > 0].min()
    digits = max(PAPER_DECIMALS, 1 - math.floor(math.log10(smallest)) if smallest > 0 else 0)
    subject = "Mean squared error of each estimated synaptic weight"
    return _table(view, number, [means], ["weight", "true value"], digits, subject)


def _selection_table(view: View, number: int) -> PaperTable:
    # Selecting nothing already gets every absent pair right, so the proportion alone can mislead.
    measures = [
        view.means(one) for one in ("correct", "false_positive_rate", "false_negative_rate")
    ]
    rows = ["epsilon" if view.design["epsilon"].values else "selector"]
    subject = "Proportion of correctly identified connections"
    details = "The false positive and false negative rates follow."
    return _table(view, number, measures, rows, PAPER_DECIMALS, subject, details)


def _table(
    view: View,
    number: int,
    measures: list[pd.DataFrame],
    rows: list[str],
    digits: int | None,
    subject: str,
    details: str = "",
) -> PaperTable:
    """Lay out each measure's means with a column per T, in a panel for each setting."""
    first = measures[0]
    of_columns = {"T", *view.design["T"].follows} - {CONDITION}
    methods = [key for key, usual in _PAPERS_METHOD.items() if {*first.get(key, ())} - {usual}]
    varied = dict.fromkeys([*keys.varying(first, view.design.free), *sorted(methods)])
    parts = [key for key in varied if key not in (*rows, *of_columns)]
    if (n_settings := keys.count_levels(first, parts)) > MAX_SETTINGS:
        details += f" Of {n_settings:,} settings, these are the first {MAX_SETTINGS}."
    pivot = Pivot(view.design, view.names, rows, ["T"], parts)

    panels: list[Panel] = []
    for means in measures:
        shown = means[keys.ordered_codes(means, parts, view.design) < MAX_SETTINGS]
        is_named = means is first or "measure" in rows
        title = "" if is_named else view.names.subject(means["measure"].iloc[0])
        panels += _panels(view, pivot, shown, digits, title)

    fits = keys.matching(view.results.distinct_fits(), view.where)
    n_flagged, n_fits = fits["n_flagged"].sum(), fits["n_fits"].sum()
    flagged = f"{n_flagged:,} of the {n_fits:,} fits are flagged." if n_fits else ""
    replicas = count_replicas(view.means("correct")["tried"])
    heading = f"{view.names.value('scenario', *view.where['scenario'])}. {subject} ({replicas})."
    heading += view.controls_note(first["measure"])
    explained = marked(pd.concat(measures), []).explain().strip()
    caption = " ".join(filter(None, [heading, details.strip(), flagged, explained]))
    return PaperTable(number, caption, panels)


def _panels(
    view: View, pivot: Pivot, means: pd.DataFrame, digits: int | None, title: str
) -> Iterator[Panel]:
    """Yield one measure's panel for each setting."""
    # The rows of a column share their flagged fits, unless each row is one weight's.
    in_header = "weight" not in pivot.rows
    texts = marked(means.assign(flagged=0.0) if in_header else means, [*pivot.parts, "T"], digits)
    ours = pivot.layouts(means, texts.texts)
    theirs = pivot.layouts(means, _published_texts(view, means))
    for layout, published, places in zip(ours, theirs, pivot.split(means), strict=True):
        shares = means.iloc[places].groupby("T")["flagged"].max()
        for column, share in enumerate(shares, start=layout.n_labels):
            if in_header and share > 0:
                layout.header[column] += f" †{format_percent(share)}"
        caption = ". ".join(filter(None, [title, capitalise(layout.caption)]))
        has_published = any({*row[layout.n_labels :]} - {MISSING} for row in published.rows)
        yield Panel(replace(layout, caption=caption), published if has_published else None)


def _published_texts(view: View, means: pd.DataFrame) -> list[str]:
    """Return the paper's value for each of our means, marked if it differs, or else a dash."""
    measure = means["measure"].iloc[0]
    comparison = view.aggregate.tables["comparison"].query("measure == @measure")
    by = ["epsilon", "pre", "post"]
    published = view.labelled(comparison, table_of(measure), by)
    shared = [
        key for key in (*view.design.keys, "pre", "post") if key in means and key in published
    ]
    found = means[shared].astype(object).merge(published.astype(object), how="left", on=shared)
    style = ".7g" if measure == "distance" else f".{PAPER_DECIMALS}f"  # as the paper prints it
    return [
        MISSING if pd.isna(value) else format(value, style) + f" {DIFFERS}" * (verdict == "differs")
        for value, verdict in zip(found["published"], found["verdict"], strict=True)
    ]
