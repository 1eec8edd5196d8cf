"""What the page and the terminal say of a result's accuracy against the user's truth."""

import pandas as pd

from simstudy._support.wording import counted
from simstudy.recordings.infer.result import Inference
from simstudy.reporting.page import MAX_ROWS, Section
from simstudy.reporting.tables import Layout, format_value, listing

MISTAKES = ("wrong_sign", "false_positive", "false_negative")  # in the order of the page
MISTAKE_COLUMNS = ["pre", "post", "truth", "outcome", "weight", "score", "status"]
RATES = {
    "precision": "precision",
    "mcc": "MCC",
    "signed_mcc": "signed MCC",
    "average_precision": "average precision",
}
ABOUT = (
    "Pairs are counted as in a study: a connection is found whatever its sign, and an undecided "
    "pair is never right. In the signed measures, a wrong sign is both a false connection and a "
    "missed one. Unknown pairs are left out. The numbers describe this one recording."
)


def describe_accuracy(accuracy: pd.DataFrame) -> str:
    """Say in one line how the graph compares with the truth."""
    (row,) = accuracy.to_dict("records")
    found = f"{row['true_positive']:,} of {counted(row['connections'], 'connection')} found"
    if pd.notna(row["wrong_sign"]):
        found += f", {row['wrong_sign']:,} of them with the wrong sign"
    phrases = [found] if row["connections"] else []
    if row["absent"]:
        phrases.append(
            f"{row['false_positive']:,} of {counted(row['absent'], 'absent pair')} selected"
        )
    else:
        phrases.append("no pair is known to be absent, so there is no precision or MCC")
    for name in ("undecided", "unknown"):
        if row[name]:
            phrases.append(f"{counted(row[name], 'pair')} {name}")
    phrases += [f"{label} {row[name]:.2f}" for name, label in RATES.items() if pd.notna(row[name])]
    return f"Against the truth: {'; '.join(phrases)}."


def accuracy_layout(accuracy: pd.DataFrame) -> Layout:
    """Lay out the table's one row as a column."""
    (row,) = accuracy.to_dict("records")
    rows = [(name, format_value(value)) for name, value in row.items()]
    return Layout("Accuracy against the truth", ["measure", "value"], rows, 1)


def accuracy_section(result: Inference) -> Section:
    """Return the page's section, with the accuracy and the pairs that are wrong."""
    assert result.accuracy is not None
    tables = [accuracy_layout(result.accuracy)]
    edges = result.edges.sort_values("score", ascending=False, kind="stable")
    wrong = pd.concat([edges[edges["outcome"] == outcome] for outcome in MISTAKES])
    if len(wrong):
        caption = "The pairs that are wrong"
        if len(wrong) > MAX_ROWS:
            caption = f"The first {MAX_ROWS} of {len(wrong):,} pairs that are wrong"
        shown = wrong[:MAX_ROWS][MISTAKE_COLUMNS].dropna(axis="columns", how="all")
        tables.append(listing(shown, caption, 2))
    paragraphs = [describe_accuracy(result.accuracy), *result._truth_notes, ABOUT]
    return Section("Against the truth", paragraphs, tables=tables)
