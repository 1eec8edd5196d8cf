"""How long to record where theory cannot say: a study at each T that a search asks for."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy._support.errors import RunError
from simstudy.measures.known import measure_info
from simstudy.measures.means import Z_95, Rows
from simstudy.study.aggregator.cell import Blocks, MeasuredCell
from simstudy.study.aggregator.frames import stack
from simstudy.study.jobs import Cell, Job
from simstudy.study.plan import crossing
from simstudy.study.plan.crossing import length_at, place_of
from simstudy.study.plan.request import Goal, Plan, SearchRequest
from simstudy.study.runner.backends.workers import Workers
from simstudy.study.runner.costs import replica_seconds
from simstudy.study.runner.recheck import changed_plugins
from simstudy.study.runner.run import complete
from simstudy.study.storage.store import ReplicaStore

SHORTEST = 30  # observed bins
ROUND_SECONDS = 40.0  # of CPU time, for the five lengths around an answer
MIN_REPLICAS, MAX_REPLICAS = 12, 400  # at each of those lengths
PILOT_FACTOR = 4  # lengths on the way there get so many times fewer replicas
MIN_PILOT_REPLICAS = 4
LOOK_AHEAD = 64  # a target is checked up to so many times the T that reaches it
NOTABLE_FLAGGED = 0.05
_LABELS = ("estimator", "selector", "epsilon")


class _Studies:
    """Runs the experiment at any T on demand, and keeps the tables of each."""

    def __init__(
        self, search: SearchRequest, folder: Path, workers: Workers, progress: bool
    ) -> None:
        self.tables: dict[int, Blocks] = {}  # by T
        self._search = search
        self._workers = workers
        self._progress = progress
        self._n_replicas: dict[int, int] = {}  # by T
        self._store = self._rechecked_store(folder)

    def _rechecked_store(self, folder: Path) -> ReplicaStore:
        """Open an earlier search's replicas, or drop them if a user's code now gives others."""
        store = ReplicaStore(folder)
        cells = [self._cell(n_bins, count) for n_bins, count in store.replicas_by_length().items()]
        if not changed_plugins(cells, store, self._workers):
            return store
        shutil.rmtree(folder)
        return ReplicaStore(folder)

    def _cell(self, n_bins: int, n_replicas: int) -> Cell:
        # As a point of its own, each T has its own random numbers and redrawn networks.
        source = replace(self._search.experiment.source, point=n_bins)
        experiment = replace(self._search.experiment, source=source)
        job = Job(
            experiments=(experiment,),
            lengths=(n_bins,),
            epsilons=self._search.epsilons,
            replicas=n_replicas,
            target=None,
            swept={},
            settings={},
        )
        return Cell(job, experiment, n_bins)

    def _replicas_wanted(self, n_bins: int, precise: bool) -> int:
        affordable = ROUND_SECONDS / 5 / replica_seconds(self._search.experiment, n_bins)
        full = self._search.replicas or int(np.clip(affordable, MIN_REPLICAS, MAX_REPLICAS))
        return full if precise else min(full, max(full // PILOT_FACTOR, MIN_PILOT_REPLICAS))

    def at(self, places: Sequence[int], precise: bool = False) -> list[Blocks]:
        """Return the tables at these places on the grid of lengths."""
        lengths = [length_at(place) for place in places]
        cells = []
        for n_bins in lengths:
            n_replicas = self._replicas_wanted(n_bins, precise)
            if n_replicas > self._n_replicas.get(n_bins, 0):
                cells.append(self._cell(n_bins, n_replicas))
                self._n_replicas[n_bins] = n_replicas
        complete(cells, self._store, self._workers, self._progress)
        for cell in cells:
            measured = MeasuredCell(cell, self._store, cell.job.replicas)
            batch = measured.whole
            if not len(batch.complete_replicas(cell.experiment)):
                error = next(failure.error for failure in batch.failures if failure.error)
                raise RunError(f"Every replica at T={cell.n_bins} failed: {error}.")
            self.tables[cell.n_bins], _ = measured.measure()
        return [self.tables[n_bins] for n_bins in lengths]

    def rows(self, goal: Goal, rule: int, places: Sequence[int], precise: bool) -> list[Rows]:
        """Return one rule's row in the table of a goal's measure, at each of these places."""
        return [tables[_table_of(self._search, goal)][rule] for tables in self.at(places, precise)]


def plan_by_search(search: SearchRequest, folder: Path, workers: Workers, progress: bool) -> Plan:
    """Search for each goal's T. The replicas stay in `folder`, so a stopped search carries on."""
    studies = _Studies(search, folder, workers, progress)
    (first,) = studies.at([place_of(search.first_length)])
    rules = []
    for goal in search.goals:
        rows = first[_table_of(search, goal)]
        if not rows:
            raise RunError(
                f"target.{goal.measure} needs a fit, and no selector read one. Add sensitivity."
            )
        if any(goal.measure not in row for row in rows):
            raise RunError(
                f"target.{goal.measure} needs one number, and that measure returns several. Give "
                "the one to plan for a measure of its own."
            )
        rules += [(goal, rule) for rule in range(len(rows))]
    targets = [_target_row(studies, search, goal, rule) for goal, rule in rules]
    for (goal, rule), target in zip(rules, targets, strict=True):
        target |= _loss_columns(studies, search, goal, rule, target)

    curves, pairs = [], []
    for n_bins, tables in sorted(studies.tables.items()):
        for goal in search.goals:
            for row in tables[_table_of(search, goal)]:
                curves.append({"T": n_bins} | _curve_row(row, goal.measure))
        for by_pair in tables["identification_by_pair"]:
            pairs.append({"T": n_bins} | _pair_rows(by_pair, tables["mse"]))
    frames = {"targets": pd.DataFrame(targets), "search": stack(curves), "plan": stack(pairs)}
    return Plan(folder, frames, epsilon_limit=np.nan, warnings=())


def _table_of(search: SearchRequest, goal: Goal) -> str:
    if goal.measure in search.experiment.measures:
        return "measures"
    return measure_info(goal.measure).table


def _error(row: Rows, measure: str) -> float:
    """Return a mean's error. If all replicas agree, the width of its interval stands in for it."""
    if row[f"{measure}_mcse"] < 1e-12 and f"{measure}_low" in row:
        return float(row[f"{measure}_high"] - row[f"{measure}_low"]) / (2 * Z_95)
    return float(row[f"{measure}_mcse"])


def _probe(studies: _Studies, goal: Goal, rule: int) -> crossing.Probe:
    """Return the function that tells by how much one rule exceeds a goal, at any lengths."""

    def probe(places: Sequence[int], precise: bool) -> tuple[np.ndarray, np.ndarray]:
        rows = studies.rows(goal, rule, places, precise)
        excess = goal.side * (np.array([row[goal.measure] for row in rows], float) - goal.value)
        return excess, np.array([_error(row, goal.measure) for row in rows])

    return probe


def _length_columns(name: str, found: crossing.Crossing) -> Rows:
    """Return a length with its error and its 95% interval, which is even in log T."""
    factor = np.exp(Z_95 * found.error / found.length)
    return {
        name: found.length,
        f"{name}_mcse": found.error,
        f"{name}_low": found.length / factor,
        f"{name}_high": found.length * factor,
    }


def _loss_columns(
    studies: _Studies, search: SearchRequest, goal: Goal, rule: int, target: Rows
) -> Rows:
    """Return the T at which a target that was reached is lost again, and how far that was tried."""
    if not np.isfinite(target["T_needed"]):
        return _length_columns("T_until", crossing.Crossing(np.nan, np.nan, False))
    most = place_of(min(LOOK_AHEAD * target["T_needed"], search.max_length))
    side = 1 if target["direction"] == "at least" else -1
    probe = _probe(studies, goal._replace(side=side), rule)
    loss = crossing.find_loss(probe, place_of(target["T_needed"]), most)
    if loss.length == np.inf:
        return _length_columns("T_until", loss) | {"T_checked": length_at(most)}
    loss = loss._replace(length=max(loss.length, target["T_needed"]))
    columns = _length_columns("T_until", loss)
    if not loss.trusted:
        notes = [target["note"], "the T at which it is lost again is only rough"]
        columns["note"] = "; ".join(filter(None, notes))
    return columns


def _target_row(studies: _Studies, search: SearchRequest, goal: Goal, rule: int) -> Rows:
    """Find the T at which one rule, given by its row in the measure's table, reaches the goal."""
    table, measure = _table_of(search, goal), goal.measure
    start, most = place_of(search.first_length), place_of(search.max_length)

    (first,) = studies.rows(goal, rule, [start], precise=False)
    side = goal.side
    if not side:
        (later,) = studies.rows(goal, rule, [min(start + 2 * crossing.LADDER, most)], precise=False)
        error = np.hypot(_error(first, measure), _error(later, measure))
        falls_with_length = first[measure] - later[measure] > crossing.CLEAR_Z * error
        side = -1 if falls_with_length else 1

    probe = _probe(studies, goal._replace(side=side), rule)
    least = place_of(SHORTEST * search.experiment.source.n_merged)
    answer = crossing.find(probe, start, min(least, start), most)
    length = min(answer.length, search.max_length)
    nearest = min(studies.tables, key=lambda n_bins: abs(np.log(n_bins / length)))
    near_answer = studies.tables[nearest][table][rule]
    notes = [answer.note] if answer.note else []
    if answer.length == np.inf:
        notes.append(f"it is {_in_words(near_answer, measure)} at T = {nearest:,}")
    doubts, may_be_biased = _doubts(near_answer, table, measure)
    if table in ("accuracy", "distance") and (mismatch := search.experiment.scale_mismatch):
        doubts.append(f"the weights may be on another scale than the estimates, as {mismatch}")
    return {
        "target": measure,
        "value": goal.value,
        "epsilon": first.get("epsilon", np.nan),
        **_length_columns("T_needed", answer),
        "trusted": answer.trusted and not may_be_biased,
        "measure": measure,
        "by": "simulation",
        "direction": "at least" if side > 0 else "at most",
        "estimator": first.get("estimator"),
        "selector": first.get("selector"),
        "note": "; ".join(notes + doubts),
    }


def _in_words(row: Rows, measure: str) -> str:
    if not np.isfinite(row[measure]):
        return "undefined"
    return f"{row[measure]:.3g} ({_error(row, measure):.2g})"


def _doubts(row: Rows, table: str, measure: str) -> tuple[list[str], bool]:
    """Return notes on a row's flagged fits and failures, and whether they may bias its mean."""
    notes = []
    may_be_biased = False
    flagged = row.get("left_out_share", row["n_flagged"] / max(row["n_fits"], 1))
    if flagged > NOTABLE_FLAGGED:
        fate = "left out" if table == "accuracy" else "included"
        notes.append(f"{flagged:.0%} of fits are flagged there, and {fate}")
        may_be_biased = table != "identification"  # selection does not need the weights to exist
    if n_failed := row["n_failed"] + row.get(f"{measure}_n_failed", 0):
        notes.append(f"{n_failed} replicas failed there, and are left out")
        may_be_biased = True
    return notes, may_be_biased


def _curve_row(row: Rows, measure: str) -> Rows:
    """Return a row of search.csv: the measure at one T."""
    mean, error = row[measure], row[f"{measure}_mcse"]
    return {
        "measure": measure,
        **{key: row.get(key) for key in _LABELS},
        "mean": mean,
        "mean_mcse": error,
        "mean_low": row[f"{measure}_low"],
        "mean_high": row[f"{measure}_high"],
        **{key: row[key] for key in ("n_replicas", "n_fits", "n_flagged", "n_failed")},
    }


def _pair_rows(by_pair: Rows, mse_blocks: list[Rows]) -> Rows:
    """Return one rule's rows of plan.csv, with the columns that the theory's table has."""
    mse = next((rows for rows in mse_blocks if rows["estimator"] == by_pair["estimator"]), {})
    weight, correct = by_pair["weight"], by_pair["correct"]
    is_absent = weight == 0
    low, high = by_pair["correct_low"], by_pair["correct_high"]
    detection = {
        "": np.where(is_absent, 1 - correct, correct),
        "_mcse": by_pair["correct_mcse"],
        "_low": np.where(is_absent, 1 - high, low),
        "_high": np.where(is_absent, 1 - low, high),
    }
    is_redrawn = np.isnan(weight)  # the pair is then connected in only some replicas
    mse_columns = ("mse", "mse_mcse", "mse_low", "mse_high", "n_flagged", "same_scale")
    return {
        **{key: by_pair[key] for key in (*_LABELS, "pre", "post", "weight")},
        **{key: mse.get(key, np.nan) for key in mse_columns},
        **{
            f"detection_probability{suffix}": np.where(is_redrawn, np.nan, values)
            for suffix, values in detection.items()
        },
    }
