"""How long to record where theory cannot say: studies at the lengths that a search asks for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy._support.errors import RunError
from simstudy.measures.known import known
from simstudy.measures.means import Z_95, Rows
from simstudy.study.aggregator.cell import Blocks, MeasuredCell
from simstudy.study.aggregator.frames import stack
from simstudy.study.jobs import Cell, Job
from simstudy.study.plan import crossing
from simstudy.study.plan.crossing import length_at, place_of
from simstudy.study.plan.request import Goal, Plan, SearchRequest
from simstudy.study.runner.backends.workers import Workers
from simstudy.study.runner.costs import replica_seconds
from simstudy.study.runner.run import complete
from simstudy.study.storage.store import ReplicaStore

SHORTEST = 30
ROUND_SECONDS = 40.0  # of CPU time, for the five lengths around an answer
FEWEST, MOST, PILOT_SHARE = 12, 400, 4
NOTABLE_FLAGGED = 0.05
_LABELS = ("estimator", "selector", "epsilon")


class _Studies:
    def __init__(
        self, search: SearchRequest, folder: Path, workers: Workers, progress: bool
    ) -> None:
        self._search, self._workers, self._progress = search, workers, progress
        self._store, self._counts = ReplicaStore(folder), dict[int, int]()
        self.tables: dict[int, Blocks] = {}  # by T

    def _replicas(self, n_bins: int, precise: bool) -> int:
        affordable = ROUND_SECONDS / 5 / replica_seconds(self._search.experiment, n_bins)
        full = self._search.replicas or int(np.clip(affordable, FEWEST, MOST))
        return full if precise else min(full, max(full // PILOT_SHARE, FEWEST // 3))

    def at(self, lengths: Sequence[int], precise: bool) -> list[Blocks]:
        cells, experiment = [], self._search.experiment
        for n_bins in lengths:
            if (count := self._replicas(n_bins, precise)) > self._counts.get(n_bins, 0):
                # Each T has random numbers, and redrawn networks, of its own.
                own = replace(experiment, source=replace(experiment.source, point=n_bins))
                job = Job((own,), (n_bins,), self._search.epsilons, count, None, {}, {})
                cells.append(Cell(job, own, n_bins))
                self._counts[n_bins] = count
        complete(cells, self._store, self._workers, self._progress)
        for cell in cells:
            batch = self._store.batch(cell, range(cell.job.replicas))
            if not len(batch.having(batch.wanted(cell.experiment))):
                error = next(one.error for one in batch.failures if one.error)
                raise RunError(f"Every replica at T={cell.n_bins} failed: {error}.")
            self.tables[cell.n_bins] = MeasuredCell(cell, batch).tables()
        return [self.tables[n_bins] for n_bins in lengths]


def _table_of(search: SearchRequest, goal: Goal) -> str:
    return "measures" if goal.measure in search.experiment.measures else known(goal.measure).table


def _error(rows: Rows, measure: str) -> float:
    """Replicas that all agree still leave room for doubt."""
    if rows[f"{measure}_mcse"] < 1e-12 and f"{measure}_low" in rows:
        return float(rows[f"{measure}_high"] - rows[f"{measure}_low"]) / (2 * Z_95)
    return float(rows[f"{measure}_mcse"])


def _solve(studies: _Studies, search: SearchRequest, goal: Goal, number: int) -> Rows:
    """For the `number`-th method, or epsilon, that has the goal's measure."""
    table = _table_of(search, goal)
    start, most = place_of(search.first_length), place_of(search.max_length)
    first = studies.at([length_at(start)], False)[0][table][number]
    side = goal.side
    if not side:
        later = studies.at([length_at(min(start + 2 * crossing.LADDER, most))], False)[0][table][
            number
        ]
        error = np.hypot(_error(first, goal.measure), _error(later, goal.measure))
        side = -1 if first[goal.measure] - later[goal.measure] > crossing.CLEAR_Z * error else 1

    def probe(places: Sequence[int], precise: bool) -> tuple[np.ndarray, np.ndarray]:
        rows = [one[table][number] for one in studies.at(list(map(length_at, places)), precise)]
        excess = side * (np.array([one[goal.measure] for one in rows], float) - goal.value)
        return excess, np.array([_error(one, goal.measure) for one in rows])

    found = crossing.find(probe, start, min(place_of(SHORTEST), start), most)
    nearest = min(
        studies.tables, key=lambda n: abs(np.log(n / min(found.length, search.max_length)))
    )
    there, notes = studies.tables[nearest][table][number], [found.note]
    if found.length == np.inf:
        value = f"{there[goal.measure]:.3g} ({_error(there, goal.measure):.2g})"
        notes.append(
            f"it is {value if np.isfinite(there[goal.measure]) else 'undefined'} at T = {nearest:,}"
        )
    flagged = there.get("left_out_share", there["n_flagged"] / max(there["n_fits"], 1))
    if flagged > NOTABLE_FLAGGED:
        fate = "left out" if table == "accuracy" else "included"
        notes.append(f"{flagged:.0%} of fits are flagged there, and {fate}")
    if failed := there["n_failed"] + there.get(f"{goal.measure}_n_failed", 0):
        notes.append(f"{failed} replicas failed there, and are left out")
    biased = failed or (table != "identification" and flagged > NOTABLE_FLAGGED)
    return {
        "target": goal.measure,
        "value": goal.value,
        "epsilon": first.get("epsilon", np.nan),
        "T_needed": found.length,
        "T_needed_mcse": found.error,
        "trusted": found.trusted and not biased,
        "measure": goal.measure,
        "by": "simulation",
        "direction": "at least" if side > 0 else "at most",
        **{key: first.get(key) for key in _LABELS[:2]},
        "note": "; ".join(filter(None, notes)),
    }


def plan_by_search(search: SearchRequest, folder: Path, workers: Workers, progress: bool) -> Plan:
    """The replicas stay in `folder`, so a search that was stopped carries on."""
    studies, targets, curves, pairs = _Studies(search, folder, workers, progress), [], [], []
    first = studies.at([length_at(place_of(search.first_length))], False)[0]
    for goal in search.goals:
        if not (rows := first[_table_of(search, goal)]):
            raise RunError(
                f"target.{goal.measure} needs a fit, and no selector read one. Add sensitivity."
            )
        targets += [_solve(studies, search, goal, number) for number in range(len(rows))]
    for n_bins, tables in sorted(studies.tables.items()):
        for goal in search.goals:
            for one in tables[_table_of(search, goal)]:
                mean, error = one[goal.measure], one[f"{goal.measure}_mcse"]
                low, high = (
                    one.get(f"{goal.measure}_{end}", mean + k * Z_95 * error)
                    for k, end in ((-1, "low"), (1, "high"))
                )
                curves.append(
                    {"T": n_bins, "measure": goal.measure}
                    | {key: one.get(key) for key in _LABELS}
                    | {"mean": mean, "mean_mcse": error, "mean_low": low, "mean_high": high}
                    | {key: one[key] for key in ("n_replicas", "n_fits", "n_flagged", "n_failed")}
                )
        pairs += [
            {"T": n_bins} | _of_pairs(one, tables["mse"])
            for one in tables["identification_by_pair"]
        ]
    frames = {"targets": pd.DataFrame(targets), "search": stack(curves), "plan": stack(pairs)}
    return Plan(folder, frames, np.nan, ())


def _of_pairs(rule: Rows, fits: list[Rows]) -> Rows:
    """The columns of the theory's table, as simulated."""
    fit = next((one for one in fits if one["estimator"] == rule["estimator"]), {})
    weight, right = rule["weight"], rule["correct"]
    return (
        {key: rule[key] for key in (*_LABELS, "pre", "post", "weight")}
        | {key: fit.get(key, np.nan) for key in ("mse", "mse_mcse", "n_flagged")}
        | {"detection_probability": np.where(weight == 0, 1 - right, right + 0 * weight)}
        | {"detection_probability_mcse": rule["correct_mcse"] + 0 * weight}
    )
