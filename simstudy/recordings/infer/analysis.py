"""A recording's graph, checked on its two halves: each is fitted, and predicts the other."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy._support import forks, intervals
from simstudy._support.errors import InputError
from simstudy._support.threads import one_blas_thread, threaded_map
from simstudy._support.wording import first_few
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.evidence import Evidence
from simstudy.methods.observed import Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import artefacts
from simstudy.recordings.artefacts import ruling
from simstudy.recordings.artefacts.verdicts import Verdicts
from simstudy.recordings.infer import artefact_notes, goodness
from simstudy.recordings.infer.correlograms import Correlograms
from simstudy.recordings.infer.halves import Half, analyse_halves
from simstudy.recordings.infer.hazards import hazard_table
from simstudy.recordings.infer.procedure import Procedure
from simstudy.recordings.infer.regression import apply
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.screening import on_screened, screen

_WHOLE = 0.6  # of the work, for the progress bar; the halves are the rest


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
    aware = capabilities_of(procedure.selector).knows_artefacts
    flag_only = capabilities_of(procedure.selector).by_epsilon  # the paper's rule stays the paper's

    def assess(part: SpikeTrains, work: Work) -> Evidence:
        found = on_screened(part, procedure.min_spikes, lambda own: apply(procedure, own, work))
        return ruling.rule(found, verdicts, aware, flag_only) if check_sorting else found

    def of_whole() -> Evidence:
        with threaded_map(threads - aside) as mapper:
            return assess(binned, Work(mapper, lambda one: advance(one * (1 if aside else _WHOLE))))

    def of_halves() -> list[Half]:
        with threaded_map(aside or threads) as mapper:
            share = (1 - _WHOLE) / 2
            work = Work(mapper, brief=True)
            work = work if aside else replace(work, advance=lambda one: advance(one * share))
            return analyse_halves(binned, lambda part: assess(part, work), mapper)

    with one_blas_thread():
        verdicts = Verdicts.none(len(binned))
        if check_sorting:
            with threaded_map(threads) as mapper:
                verdicts = artefacts.find(binned.of(fitted), mapper).among(fitted, len(binned))
        binned = replace(binned, verdicts=verdicts)
        # Threads spend much of a fit waiting for the GIL, so the halves get a process of their own.
        aside = threads // 2 if forks.can_fork() else 0
        tasks: list[Callable[[], Any]] = [of_whole, of_halves]
        whole, halves = forks.call_all(tasks, 2 if aside else 1)

    measured = [
        goodness.summarise([one for half in halves if (one := half.held_out[unit]) is not None])
        for unit in range(len(binned))
    ]
    units = _units(whole, binned, [measures for measures, _ in measured])
    edges = _edges(whole, halves, screened, binned, cap)
    warnings = (*whole.warnings, *artefact_notes.doubts(edges, flag_only), *_doubts(units, edges))
    notes = (*binned.notes, *(artefact_notes.notes(binned) if check_sorting else ()))
    rescaled = np.array([curve for _, curve in measured])
    correlograms = Correlograms(binned, whole.pair_fit)
    return Connectivity(edges, units, warnings, rescaled, hazard_table(binned), correlograms, notes)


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
    where["shares_cell_with"] = artefact_notes.partners(binned)
    return pd.DataFrame(table).join(pd.DataFrame(measures)).assign(**where)


def _edges(
    whole: Evidence,
    halves: list[Half],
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
        f"Flagged as {status}: unit{'s' * (len(group) > 1)} {first_few(group['unit'])}."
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
