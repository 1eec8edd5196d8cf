"""A recording's graph, checked on its two halves: each is fitted, and predicts the other."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from simstudy.errors import InputError
from simstudy.inference import goodness, sorting
from simstudy.inference.correlograms import Correlograms
from simstudy.inference.hazards import hazard_table
from simstudy.inference.regression import apply
from simstudy.inference.settings import Procedure
from simstudy.inference.stretches import TooShort
from simstudy.methods import artefacts
from simstudy.methods.artefacts import ruling
from simstudy.methods.evidence import Evidence
from simstudy.methods.observed import Work
from simstudy.methods.screening import on_screened, screen
from simstudy.methods.selectors.sensitivity import Sensitivity
from simstudy.recordings import intervals
from simstudy.recordings.binning import Binned
from simstudy.recordings.names import listing
from simstudy.recordings.spikes import Spikes
from simstudy.recordings.verdicts import Verdicts

# Shares of the work, for the progress bar.
_WHOLE, _HALF, _PREDICTION = 0.52, 0.2, 0.04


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
    _hazards: pd.DataFrame = field(repr=False)
    _correlograms: Correlograms = field(repr=False)
    notes: tuple[str, ...] = ()
    folder: Path | None = None

    @property
    def weights(self) -> pd.DataFrame:
        """[pre, post]: the weight of each selected connection, and 0 elsewhere.

        It is NaN for a connection that was selected without a weight.
        """
        names = self.units["unit"].tolist()
        matrix = np.zeros((len(names), len(names)))
        matrix[~np.eye(len(names), dtype=bool)] = self.edges["weight"].where(
            self.edges["selected"], 0
        )
        weights = pd.DataFrame(matrix, pd.Index(names, name="pre"), names)
        weights.attrs["folder"] = self.folder and str(self.folder)  # so that `plan` finds the rates
        return weights


def analyse(
    binned: Binned,
    procedure: Procedure,
    cap: float | None = None,
    threads: int = 1,
    advance: Callable[[float], object] = lambda share: None,
    check_sorting: bool = True,
) -> Connectivity:
    """`advance` receives shares of the work, which add up to at most 1."""
    screened, fitted = screen(binned, procedure.min_spikes)
    if len(fitted) < 2:
        raise InputError(
            f"Fewer than 2 distinct units have {procedure.min_spikes} or more spikes in the "
            "window. Use a longer window or other units, and check time_unit."
        )
    aware = getattr(procedure.selector, "knows_artefacts", False)
    flag_only = type(procedure.selector) is Sensitivity  # the paper's rule stays the paper's
    with threadpool_limits(1):
        pool = ThreadPoolExecutor(threads)

        def assess(part: Spikes, share: float) -> Evidence:
            work = Work(pool.map, lambda one: advance(one * share), brief=part is not binned)
            try:
                found = on_screened(
                    part, procedure.min_spikes, lambda own: apply(procedure, own, work)
                )
            except TooShort:
                if part is binned:
                    raise
                return Evidence(np.zeros((len(part), len(part)), bool))
            return ruling.rule(found, verdicts, aware, flag_only) if check_sorting else found

        try:
            verdicts = Verdicts.none(len(binned))
            if check_sorting:
                verdicts = artefacts.find(binned.of(fitted), pool.map).among(fitted, len(binned))
            binned, middle = replace(binned, verdicts=verdicts), _middle(binned)
            stretches = [binned.between(0, middle), binned.between(middle, binned.n_bins)]
            whole = assess(binned, _WHOLE)
            halves = [assess(stretch, _HALF) for stretch in stretches]
            parts = []
            for half, seen, unseen in zip(halves, stretches, stretches[::-1], strict=True):
                parts.append(goodness.predict(half, seen, unseen, pool.map))
                advance(_PREDICTION)
        finally:
            pool.shutdown(cancel_futures=True)

    measured = [
        goodness.summarise([one for part in parts if (one := part[unit]) is not None])
        for unit in range(len(binned))
    ]
    units = _units(whole, binned, [measures for measures, _ in measured])
    edges = _edges(whole, halves, screened, binned, cap)
    warnings = (*whole.warnings, *sorting.doubts(edges, flag_only), *_doubts(units, edges))
    notes = (*binned.notes, *(sorting.notes(binned) if check_sorting else ()))
    rescaled = np.array([curve for _, curve in measured])
    correlograms = Correlograms(binned, whole.pair_fit)
    return Connectivity(edges, units, warnings, rescaled, hazard_table(binned), correlograms, notes)


def _middle(binned: Binned) -> int:
    """The bin that halves the time in which any unit was observed."""
    if binned.observed is None:
        return binned.n_bins // 2
    stretches = intervals.checked(np.concatenate(binned.observed), "intervals")
    ends = np.cumsum(np.diff(stretches))
    at = ends.searchsorted(ends[-1] // 2)
    return int(stretches[at, 1] - ends[at] + ends[-1] // 2)


def _units(whole: Evidence, binned: Binned, measures: list[goodness.Goodness]) -> pd.DataFrame:
    assert whole.baseline is not None  # `on_screened` gives it
    table = {
        "unit": list(binned.units),
        "n_spikes": binned.n_spikes,
        "n_duplicates": binned.n_duplicates,
        "n_shared": binned.n_shared,
        "rate_hz": np.array([len(train) for train in binned.trains]) / binned.observed_s,
        "status": whole.unit_status,
        "flagged": np.array(whole.unit_status) != "ok",
        "baseline": whole.baseline[:, 0],
        "baseline_se": whole.baseline[:, 1],
    }
    where = {"observed_s": binned.observed_s, "electrode": binned.electrodes or ""}
    where["shares_cell_with"] = sorting.partners(binned)
    return pd.DataFrame(table).join(pd.DataFrame(measures)).assign(**where)


def _edges(
    whole: Evidence,
    halves: list[Evidence],
    screened: list[str],
    binned: Binned,
    cap: float | None,
) -> pd.DataFrame:
    names = binned.units
    pairs = pre, post = np.nonzero(~np.eye(len(names), dtype=bool))

    def column(matrix: np.ndarray | None) -> np.ndarray:
        return np.full(len(pre), np.nan) if matrix is None else matrix[pairs]

    more = dict(whole.columns)
    status = more.pop("status")[pairs] if "status" in more else np.full(len(pre), "ok", object)
    weight, dead_ms = column(whole.weights), column(more.pop("dead_time_ms", None))
    named = pd.Index(names)
    table = {"pre": named[pre], "post": named[post], "weight": weight}
    table |= {name: column(more.pop(name, None)) for name in ("se", "sensitivity", "p_value")}
    table |= {"score": column(whole.score), "selected": column(whole.selected)}
    table |= {name: column(matrix) for name, matrix in more.items()}
    for label, half in zip(("first_half", "second_half"), halves, strict=True):
        table[label] = half.selected[pairs] & ~(column(half.weights) * weight <= 0)
    table["both_halves"] = table["first_half"] & table["second_half"]
    if cap is not None:
        status[(np.abs(weight) > cap) & (status == "ok")] = "capped"
        table["weight"] = np.clip(weight, -cap, cap)
    if binned.observed is not None:
        kinds, kind = intervals.distinct(binned.observed)
        apart = np.array([[not len(intervals.intersect(a, b)) for a in kinds] for b in kinds])
        never = apart[kind[pre], kind[post]]
        status = np.where(never, "not_observed_together", status)
        table["weight"] = np.where(never, np.nan, table["weight"])
        table["selected"] &= ~never
    of_unit = np.array(screened, object)
    for end in (post, pre):
        status = np.where((of_unit == "ok")[end], status, of_unit[end])
    last = {"status": status, "flagged": status != "ok", "dead_time_ms": dead_ms}
    return pd.DataFrame(table | last).astype({"status": str})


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
