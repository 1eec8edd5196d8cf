"""The data of the page's list of correlograms, which the browser draws a few at a time."""

import base64
from collections.abc import Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy._support.forks import call_all
from simstudy.methods.evidence import PairFit
from simstudy.recordings.infer.analysis import Connectivity
from simstudy.recordings.infer.correlograms import Histogram
from simstudy.recordings.report import pairs
from simstudy.reporting.page import Explorer

MAX_PAIRS = 40_000  # each adds about 600 bytes to the page
CHUNK = 200  # pairs, for one process at a time
TOP, UNKNOWN = 254, 255  # a height is one byte, which is finer than a pixel


def pair_list(result: Connectivity, rows: pd.DataFrame, n_jobs: int) -> Explorer:
    source, n = result._correlograms, len(result.units)
    pre, post = (side.tolist() for side in pairs.units_of(rows, n))
    own = _bars([source.binned(unit, unit) for unit in range(n)])

    def count(part: slice) -> list[tuple[Histogram, Histogram | None, PairFit | None]]:
        some = zip(pre[part], post[part], strict=True)
        return [(source.binned(*one), source.close(*one), source.fit(*one)) for one in some]

    parts = [partial(count, slice(k, k + CHUNK)) for k in range(0, len(rows), CHUNK)]
    cross, close, fits = zip(*chain.from_iterable(call_all(parts, n_jobs)), strict=True)
    grids = {fit.edges_ms.tobytes(): fit.edges_ms.tolist() for fit in fits if fit}
    curves = np.full((len(rows), 3, max(map(len, grids.values()), default=1) - 1), np.nan)
    for into, fit in zip(curves, fits, strict=True):
        if fit:
            into[:, : len(fit.spikes)] = pairs.per_step(fit, cross[0].step_ms)
    number = {key: k for k, key in enumerate(grids)}
    data = {
        "units": result.units["unit"].tolist(),
        "electrodes": result.units["electrode"].tolist(),
        "spikes": result.units["n_spikes"].tolist(),
        "pre": pre,
        "post": post,
        "selected": rows["selected"].astype(int).tolist(),
        "status": rows["status"].tolist(),
        "verdict": list(map(pairs.verdict, rows.to_dict("records"))),
        "reasons": pairs.REASONS,
        "dead": rows["dead_time_ms"].fillna(0).tolist(),
        "cross": _bars(cross),
        "close": _bars(close) if close[0] else None,
        "own": own,
        "grids": list(grids.values()),
        "grid": [number[fit.edges_ms.tobytes()] if fit else -1 for fit in fits],
        "fit": _packed(curves.reshape(len(rows), -1)),
    }
    return Explorer(data, [Path(__file__).with_suffix(".js").read_text("utf-8")])


def _bars(histograms: Sequence[Histogram]) -> dict[str, object]:
    counts = np.array([one.counts for one in histograms], float)
    return _packed(counts, least=1) | {"step": histograms[0].step_ms}


def _packed(values: np.ndarray, least: float = 1e-6) -> dict[str, object]:
    """Each row as bytes, with what one of its steps is worth."""
    scale = np.maximum(np.nanmax(values, axis=1, initial=0) / TOP, least).astype("<f4")
    steps = np.nan_to_num(np.rint(values / scale[:, None]), nan=UNKNOWN).astype(np.uint8)
    heights, scales = (base64.b64encode(one.tobytes()).decode() for one in (steps, scale))
    return {"heights": heights, "scales": scales, "length": values.shape[1]}
