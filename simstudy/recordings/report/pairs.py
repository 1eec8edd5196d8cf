"""Which pairs the report shows, and what it says of each."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simstudy.methods.evidence import PairFit
from simstudy.recordings.artefacts.ruling import POSSIBLE_SPLIT, STATUSES
from simstudy.recordings.infer.analysis import Connectivity

REASONS = {
    "counted_twice": "the peak at lag 0 is sharper than biology, so spikes are counted twice",
    "split_unit": "the pair has the refractory gap of its units, so one cell is split in two",
    "split_burst": "a peak at burst intervals follows a refractory gap, so bursts are split",
    "possible_split": "it is timed like the units' own bursts or gaps, so they may share a cell",
    "dead_time": "the gap at lag 0 is the sorter's dead time, not inhibition",
    "possible_duplicate": "another unit of the same cell has this connection too",
}


def suspects(result: Connectivity) -> pd.DataFrame:
    """The rows that are not selected and have an artefact, the gravest first.

    A pair whose two rows agree is given once, with the unit that tends to fire first as pre.
    """
    edges, n = result.edges, len(result.units)
    rows = edges[edges["flagged"] & ~edges["selected"]]
    rows = rows[rows["status"].isin(STATUSES)]
    pre, post = units_of(rows, n)
    status, selected = edges["status"].to_numpy(), edges["selected"].to_numpy()
    back = row_of(post, pre, n)
    twice = (status[back] == status[rows.index]) & ~selected[back]
    twice &= status[back] != POSSIBLE_SPLIT  # each direction has a fit of its own
    keep = ~twice | (pre < post)
    for k in np.flatnonzero(twice & (rows["status"] == "split_burst")):
        counts = result._correlograms.binned(pre[k], post[k]).counts
        lead = (np.sign(np.arange(len(counts)) - len(counts) // 2) * counts).sum()
        keep[k] = lead > 0 if lead else keep[k]
    rows = rows[keep]
    return rows.iloc[np.argsort(rows["status"].map(STATUSES.index).to_numpy(), kind="stable")]


def surest_first(result: Connectivity) -> pd.DataFrame:
    selected = result.edges[result.edges["selected"]]
    return selected.sort_values("score", ascending=False, kind="stable")


def row_of(pre: Any, post: Any, n_units: int) -> Any:
    return pre * (n_units - 1) + post - (post > pre)


def units_of(rows: pd.DataFrame, n_units: int) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `row_of`, for rows of the table of edges."""
    pre, rest = np.divmod(rows.index.to_numpy(), n_units - 1)
    return pre, rest + (rest >= pre)


def verdict(row: Mapping[str, Any]) -> str:
    """The decision, and the numbers behind it."""
    parts = ["Selected" if row["selected"] else "Not selected"]
    if row["status"] != "ok":
        parts[0] += f", {row['status']}"
    if row["selected"] or row["status"] in ("ok", POSSIBLE_SPLIT):
        if math.isfinite(row["weight"]):
            error = f" ± {row['se']:.2g}" if math.isfinite(row["se"]) else ""
            parts.append(f"weight {row['weight']:.3g}{error}")
        if math.isfinite(row.get("delay_ms", math.nan)):
            parts.append(f"delay {row['delay_ms']:g} ms")
        if math.isfinite(p_value := row["p_value"]):
            parts.append(f"p = {p_value:.2g}" if p_value > 1e-300 else "p < 1e-300")
    if row["selected"]:
        parts.append("in both halves" if row["both_halves"] else "not in both halves")
    if row["dead_time_ms"] > 0:
        parts.append(f"dead time {row['dead_time_ms']:g} ms")
    return "; ".join(parts)


def per_step(fit: PairFit, step_ms: float) -> np.ndarray:
    """(3, cells): counted, background and fitted, on the scale of bars `step_ms` wide.

    Cells that the model left out are NaN.
    """
    curves = np.array(fit[1:], float) * step_ms / np.diff(fit.edges_ms)
    return np.where(curves.any(axis=0), curves, np.nan)
