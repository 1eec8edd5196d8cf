"""A recording's graph, checked on its two halves: each is fitted, and predicts the other."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from simstudy.errors import InputError
from simstudy.inference.recorded import goodness
from simstudy.inference.recorded.graph import Graph, Mapper
from simstudy.inference.recorded.network import fit_leaky
from simstudy.inference.recorded.paper import fit_paper
from simstudy.inference.recorded.screening import screen
from simstudy.inference.recorded.settings import LeakyModel, Model, PaperModel
from simstudy.recordings.binning import Binned
from simstudy.recordings.names import listing
from simstudy.recordings.spikes import Spikes

# Shares of the work, for the progress bar.
_WHOLE, _HALF, _PREDICTION = 0.42, 0.24, 0.05
_UNFITTED = {"score": 0.0, "selected": False, "status": "ok"}


@dataclass(frozen=True, eq=False)
class Connectivity:
    """What `simstudy.infer` returns.

    Attributes
    ----------
    edges, units
        A row per ordered pair and a row per unit, as in tables/edges.csv and tables/units.csv.
    warnings
        Reasons to doubt the result.
    notes
        What was assumed, merged or left out while reading and binning.
    folder
        Where the files are.
    """

    edges: pd.DataFrame = field(repr=False)
    units: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]
    _rescaled: np.ndarray = field(repr=False)  # (units, goodness.QUANTILES)
    notes: tuple[str, ...] = ()
    folder: Path | None = None

    @property
    def weights(self) -> pd.DataFrame:
        """[pre, post]: the weight of each selected connection, and 0 elsewhere."""
        names = self.units["unit"].tolist()
        matrix = np.zeros((len(names), len(names)))
        matrix[~np.eye(len(names), dtype=bool)] = self.edges["weight"].where(
            self.edges["selected"], 0
        )
        return pd.DataFrame(matrix, pd.Index(names, name="pre"), names)


class _Stretch(NamedTuple):
    spikes: Spikes
    status: list[str]
    fitted: list[int]
    graph: Graph | None

    def pairs(self, column: str) -> np.ndarray:
        """A column of the edges over all units, fitted or not."""
        n, blank = len(self.status), _UNFITTED.get(column, np.nan)
        matrix = np.full((n, n), blank, object if column == "status" else None)
        if self.graph:
            matrix[np.ix_(self.fitted, self.fitted)] = self.graph.pairs[column]
        return matrix[~np.eye(n, dtype=bool)]


def analyse(
    binned: Binned,
    model: Model,
    cap: float | None = None,
    threads: int = 1,
    advance: Callable[[float], object] = lambda share: None,
) -> Connectivity:
    """Fit `model`. `advance` receives shares of the work, which add up to 1."""
    names = binned.units
    with threadpool_limits(1):
        pool = ThreadPoolExecutor(threads)

        def mapper(function: Callable[[Any], Any], items: Any) -> list[Any]:
            return list(pool.map(function, items))

        def fit(part: Spikes, share: float) -> _Stretch:
            status, fitted = screen(part, model.min_spikes)
            if len(fitted) >= 2 and isinstance(model, LeakyModel):
                graph = fit_leaky(part.of(fitted), model, mapper, lambda one: advance(one * share))
                return _Stretch(part, status, fitted, graph)
            advance(share)
            if len(fitted) >= 2 and isinstance(model, PaperModel):
                return _Stretch(part, status, fitted, fit_paper(part.of(fitted), model, threads))
            return _Stretch(part, status, fitted, None)

        try:
            whole = fit(binned, _WHOLE)
            if whole.graph is None:
                raise InputError(
                    f"Fewer than 2 distinct units have {model.min_spikes} or more spikes in the "
                    "window. Use a longer window or other units, and check time_unit."
                )
            middle = binned.n_bins // 2
            halves = [
                fit(binned.between(*ends), _HALF) for ends in ((0, middle), (middle, binned.n_bins))
            ]
            parts = []
            for trained, unseen in (halves, halves[::-1]):
                parts.append(_predict(trained, unseen.spikes, mapper))
                advance(_PREDICTION)
        finally:
            pool.shutdown(cancel_futures=True)

    measured = [
        goodness.summarise([one[unit] for one in parts if unit in one])
        for unit in range(len(names))
    ]
    units = _units(whole, whole.graph, binned, [measures for measures, _ in measured])
    edges = _edges(whole, list(whole.graph.pairs), halves, names, cap)
    warnings = (*whole.graph.warnings, *_doubts(units, edges))
    return Connectivity(
        edges, units, warnings, np.array([curve for _, curve in measured]), binned.notes
    )


def _predict(trained: _Stretch, unseen: Spikes, mapper: Mapper) -> dict[int, goodness.HeldOut]:
    if (graph := trained.graph) is None:
        return {}
    spikes = unseen.of(trained.fitted)

    def score(k: int) -> goodness.HeldOut:
        p = graph.probability(k, spikes)
        train = spikes.of([k]).between(spikes.n_bins - len(p), spikes.n_bins).trains[0]
        rate = len(trained.spikes.trains[trained.fitted[k]]) / trained.spikes.n_bins
        return goodness.held_out(p, train, rate, np.random.default_rng(len(train)))

    return dict(zip(trained.fitted, mapper(score, range(len(trained.fitted))), strict=True))


def _units(
    whole: _Stretch, graph: Graph, binned: Binned, measures: list[goodness.Goodness]
) -> pd.DataFrame:
    counts = np.array([len(train) for train in whole.spikes.trains])
    status, baseline = list(whole.status), np.full((len(counts), 2), np.nan)
    baseline[whole.fitted] = graph.baseline
    for unit, of_fit in zip(whole.fitted, graph.unit_status, strict=True):
        status[unit] = of_fit if status[unit] == "ok" else status[unit]
    table = {
        "unit": list(binned.units),
        "n_spikes": binned.n_spikes,
        "n_duplicates": binned.n_duplicates,
        "n_shared": binned.n_shared,
        "rate_hz": counts / binned.duration_s,
        "status": status,
        "flagged": np.array(status) != "ok",
        "baseline": baseline[:, 0],
        "baseline_se": baseline[:, 1],
    }
    return pd.DataFrame(table).join(pd.DataFrame(measures))


def _edges(
    whole: _Stretch,
    columns: list[str],
    halves: list[_Stretch],
    names: Sequence[str],
    cap: float | None,
) -> pd.DataFrame:
    pre, post = np.nonzero(~np.eye(len(names), dtype=bool))
    table = {"pre": np.array(names)[pre], "post": np.array(names)[post]}
    table |= {column: whole.pairs(column) for column in columns}
    weight, status = table["weight"], table.pop("status")
    for label, half in zip(("first_half", "second_half"), halves, strict=True):
        table[label] = half.pairs("selected") & (half.pairs("weight") * weight > 0)
    table["both_halves"] = table["first_half"] & table["second_half"]
    if cap is not None:
        status[(np.abs(weight) > cap) & (status == "ok")] = "capped"
        table["weight"] = np.clip(weight, -cap, cap)
    of_unit = np.array(whole.status, object)
    for end in (post, pre):
        status = np.where(of_unit[end] == "ok", status, of_unit[end])
    return pd.DataFrame({**table, "status": status.astype(str), "flagged": status != "ok"})


def _doubts(units: pd.DataFrame, edges: pd.DataFrame) -> list[str]:
    doubts = [
        f"Flagged as {status}: unit{'s' * (len(group) > 1)} {listing(group['unit'])}."
        for status, group in units[units["flagged"]].groupby("status")
    ]
    if count := (edges["selected"] & edges["flagged"]).sum():
        doubts.append(
            f"{count} of {edges['selected'].sum()} selected connections are flagged: do not quote "
            "their weights. The column status of edges.csv says why."
        )
    worse = units[units["bits_per_spike"] < -3 * units["bits_per_spike_se"]]
    if len(worse) > units["bits_per_spike"].count() / 2:
        doubts.append(
            f"On held-out data the model is worse than a constant rate for {len(worse)} of "
            f"{len(units)} units. It does not describe this recording."
        )
    return doubts
