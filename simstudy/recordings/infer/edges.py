"""The table of edges, which has a row per ordered pair, sorted by pre and then by post."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support import intervals
from simstudy.methods.evidence import Evidence
from simstudy.recordings.artefacts.ruling import POSSIBLE_SPLIT
from simstudy.recordings.infer.halves import Half
from simstudy.recordings.reading.binning import Binned

MIN_P_VALUE = 1e-300  # a smaller one may have underflowed, and is shown as this bound
# Why a pair has each status, as its figure and the page say it.
REASONS = {
    "counted_twice": "the peak at lag 0 is sharper than biology, so spikes are counted twice",
    "split_unit": "the pair has the refractory gap of its units, so one cell is split in two",
    "split_burst": "a peak at burst intervals follows a refractory gap, so bursts are split",
    "possible_split": "it is timed like the units' own bursts or gaps, so they may share a cell",
    "dead_time": "the gap at lag 0 is the sorter's dead time, not inhibition",
    "possible_duplicate": "another unit of the same cell has this connection too",
    "sign_conflict": "the correlogram's first clear effect and the weight have opposite signs",
    "few_coincidences": "very few pairs of spikes lie behind it",
    "separated": "no finite weight fits best, as when post never fires after pre, or always does",
    "on_bound": "an estimate lies on the limit that the fit allows, so its size means little",
    "not_identifiable": "an input is silent or repeats others, so the weights are not determined",
    "not_converged": "the solver stopped before it found the best fit",
    "not_fitted": "no model was fitted to post",
    "too_few_lags": "the correlogram has too few pairs of spikes to be tested",
    "capped": "the weight was clipped by the key cap",
    "undecided": "the selector calls the pair neither present nor absent",
    "not_observed_together": "the two units were never observed at the same time",
    "silent": "a unit has no spike, and is left out",
    "too_few_spikes": "a unit has fewer spikes than min_spikes, and is left out",
    "always_firing": "a unit fires in nearly every bin, and is left out",
    "identical": "a unit has the same spikes as another, and the first of them stands for all",
}


def edges_table(
    whole: Evidence, halves: list[Half], screened: list[str], binned: Binned, cap: float | None
) -> pd.DataFrame:
    """Return the table of edges.

    Parameters
    ----------
    whole, halves
        The evidence of the whole recording, and the graphs of its two halves.
    screened
        Each unit's status before the fit.
    binned
        The recording.
    cap
        The size to which larger weights are cut, if any.
    """
    pre, post = np.nonzero(~np.eye(len(binned.units), dtype=bool))

    def column(matrix: ndarray | None) -> ndarray:
        return np.full(len(pre), np.nan) if matrix is None else matrix[pre, post]

    names = pd.Index(binned.units)
    weight = column(whole.weights)
    table = {"pre": names[pre], "post": names[post], "weight": weight}
    # The selector's columns. Those that have a fixed place are taken out, and the rest follow.
    others = dict(whole.columns)
    status = column(others.pop("status")) if "status" in others else np.full(len(pre), "ok", object)
    dead_time_ms = column(others.pop("dead_time_ms", None))
    for name in ("se", "sensitivity", "p_value"):
        table[name] = column(others.pop(name, None))
    table["score"] = column(whole.score)
    table["selected"] = column(whole.selected)
    undecided = column(whole.undecided) == 1
    table["undecided"] = undecided
    for name, matrix in others.items():
        table[name] = column(matrix)

    for name, half in zip(("first_half", "second_half"), halves, strict=True):
        signs_differ = column(half.weights) * weight <= 0  # false where a weight is NaN
        table[name] = column(half.selected) & ~signs_differ
    table["both_halves"] = table["first_half"] & table["second_half"]

    status = np.where(undecided & (status == "ok"), "undecided", status).astype(object)
    if cap is not None:
        status[(np.abs(weight) > cap) & (status == "ok")] = "capped"
        table["weight"] = np.clip(weight, -cap, cap)
    if binned.observed is not None:
        apart = column(_never_together(binned.observed))
        status = np.where(apart, "not_observed_together", status)
        table["weight"] = np.where(apart, np.nan, table["weight"])
        table["selected"] &= ~apart
    # A unit's flag replaces the pair's own status, and that of pre comes last.
    unit_status = np.array(screened, object)
    unit_is_ok = unit_status == "ok"
    for unit in (post, pre):
        status = np.where(unit_is_ok[unit], status, unit_status[unit])

    table |= {"status": status, "flagged": status != "ok", "dead_time_ms": dead_time_ms}
    return pd.DataFrame(table).astype({"status": str})


def _never_together(observed: Sequence[ndarray]) -> ndarray:
    """Return (units, units) bool: the pairs whose observed intervals have nothing in common."""
    # Many units have the same intervals, so only the distinct sets are compared.
    sets, set_of_unit = intervals.distinct(observed)
    disjoint = np.zeros((len(sets), len(sets)), bool)
    for row, first in enumerate(sets):
        disjoint[row] = [len(intervals.intersect(first, second)) == 0 for second in sets]
    return disjoint[np.ix_(set_of_unit, set_of_unit)]


def row_of(pre: Any, post: Any, n_units: int) -> Any:
    """Return the row of a pair of units that count from 0, or the rows of arrays of them."""
    # Each pre has n_units - 1 rows, since the one with post == pre is left out.
    return pre * (n_units - 1) + np.where(post > pre, post - 1, post)


def units_of(rows: pd.DataFrame, n_units: int) -> tuple[ndarray, ndarray]:
    """Return the pre and the post of some rows of the table: the inverse of `row_of`."""
    pre, place = np.divmod(rows.index.to_numpy(), n_units - 1)
    return pre, np.where(place >= pre, place + 1, place)


def describe_edge(edge: Mapping[str, Any]) -> str:
    """Put a row in words: the decision on the pair, and the numbers behind it."""
    decision = "Selected" if edge["selected"] else "Not selected"
    phrases = [decision if edge["status"] == "ok" else f"{decision}, {edge['status']}"]
    if edge["selected"] or edge["status"] in ("ok", "undecided", POSSIBLE_SPLIT):
        phrases += _describe_estimates(edge)
    if edge["selected"]:
        phrases.append("in both halves" if edge["both_halves"] else "not in both halves")
    if edge["dead_time_ms"] > 0:
        phrases.append(f"dead time {edge['dead_time_ms']:g} ms")
    return "; ".join(phrases)


def _describe_estimates(edge: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each of the weight, the delay and the p-value that a row has."""
    phrases = []
    if math.isfinite(edge["weight"]):
        error = f" ± {edge['se']:.2g}" if math.isfinite(edge["se"]) else ""
        phrases.append(f"weight {edge['weight']:.3g}{error}")
    if math.isfinite(edge.get("delay_ms", math.nan)):
        phrases.append(f"delay {edge['delay_ms']:g} ms")
    p_value = edge["p_value"]
    if math.isfinite(p_value):
        phrases.append(f"p = {p_value:.2g}" if p_value > MIN_P_VALUE else f"p < {MIN_P_VALUE:g}")
    return phrases
