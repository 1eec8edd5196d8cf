"""The data of the page's list of correlograms, which the browser draws a few at a time."""

import base64
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.methods.evidence import PairFit
from simstudy.recordings.infer.correlograms import Histogram
from simstudy.recordings.infer.edges import REASONS, describe_edge, units_of
from simstudy.recordings.infer.pair_figure import fit_curves
from simstudy.recordings.infer.result import Inference
from simstudy.reporting.notation import in_notation
from simstudy.reporting.page import MAX_ROWS, Explorer
from simstudy.reporting.tables import Layout

MAX_PAIRS = 40_000  # each adds about 600 bytes to the page
# A height is stored in one byte, which is finer than a pixel.
TOP_HEIGHT = 254
UNKNOWN_HEIGHT = 255


def pair_list(result: Inference, rows: pd.DataFrame, table: Layout) -> Explorer:
    """Return the data and the script that list these `rows` of the table of edges.

    `table` lays out the selected ones, which come first.
    """
    correlograms = result._correlograms
    n_units = len(result.units)
    pre, post = units_of(rows, n_units)
    autocorrelograms = [correlograms.binned(unit, unit) for unit in range(n_units)]

    pairs = list(zip(pre.tolist(), post.tolist(), strict=True))
    cross = [correlograms.binned(*pair) for pair in pairs]
    # Either all pairs have a close view, or none.
    close = [view for pair in pairs if (view := correlograms.close(*pair))]
    fits = [correlograms.fit(*pair) for pair in pairs]
    sortable = rows.assign(pre=pre, post=post)[table.header][: len(table.rows)]
    table = in_notation(table)

    # pair_list.js reads these keys.
    data = {
        "units": result.units["unit"].tolist(),
        "electrodes": result.units["electrode"].tolist(),
        "spikes": result.units["n_spikes"].tolist(),
        "pre": pre.tolist(),
        "post": post.tolist(),
        "selected": rows["selected"].astype(int).tolist(),
        "sign": np.sign(rows["weight"].where(rows["selected"]).fillna(0)).tolist(),
        "header": table.header,
        "cells": table.rows,
        "ranks": sortable.rank(method="dense").fillna(0).astype(int).to_numpy().tolist(),
        "max_rows": MAX_ROWS,
        "is_complete": len(rows) < MAX_PAIRS,
        "status": rows["status"].tolist(),
        "verdict": [describe_edge(edge) for edge in rows.to_dict("records")],
        "reasons": REASONS,
        "dead": rows["dead_time_ms"].fillna(0).tolist(),
        "cross": _pack_histograms(cross),
        "close": _pack_histograms(close) if close else None,
        "own": _pack_histograms(autocorrelograms),
        **_pack_fits(fits, cross[0].step_ms),
    }
    return Explorer(data, [Path(__file__).with_suffix(".js").read_text("utf-8")])


def _pack_fits(fits: list[PairFit | None], step_ms: float) -> dict[str, object]:
    """Return the distinct grids of lags, each pair's grid (or -1), and its three curves."""
    grids: list[list[float]] = []
    grid_numbers: dict[bytes, int] = {}
    grid_of_pair = [-1] * len(fits)
    most_cells = max((len(fit.spikes) for fit in fits if fit), default=0)
    curves = np.full((len(fits), 3, most_cells), np.nan)
    for row, fit in enumerate(fits):
        if fit is None:
            continue
        grid = fit.edges_ms.tobytes()
        if grid not in grid_numbers:
            grid_numbers[grid] = len(grids)
            grids.append(fit.edges_ms.tolist())
        grid_of_pair[row] = grid_numbers[grid]
        curves[row, :, : len(fit.spikes)] = fit_curves(fit, step_ms)
    return {"grids": grids, "grid": grid_of_pair, "fit": _pack(curves.reshape(len(fits), -1))}


def _pack_histograms(histograms: Sequence[Histogram]) -> dict[str, object]:
    """Pack histograms of one length and step. Counts up to TOP_HEIGHT stay exact."""
    counts = np.array([histogram.counts for histogram in histograms], float)
    return _pack(counts, least_scale=1) | {"step": histograms[0].step_ms}


def _pack(values: np.ndarray, least_scale: float = 1e-6) -> dict[str, object]:
    """Return a matrix as a byte per value and a scale per row, whose product is about the value."""
    largest = np.nanmax(values, axis=1, initial=0)
    scales = np.maximum(largest / TOP_HEIGHT, least_scale).astype("<f4")
    heights = np.nan_to_num(np.rint(values / scales[:, None]), nan=UNKNOWN_HEIGHT).astype(np.uint8)
    return {"heights": _base64(heights), "scales": _base64(scales), "length": values.shape[1]}


def _base64(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
