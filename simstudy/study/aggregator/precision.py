"""How many replicas a cell needs to reach `target_mcse`.

A few replicas that have not met a measure's long tail have both a low mean and a low error, so a
rule that looks early stops just the runs that are wrong. The manifest says which rule a job has:

1. The first look is at 20 replicas. Only stored folders have this rule.
2. The first look is at 100 replicas, unless the measure is a built-in one with a finite range.
"""

import math

import numpy as np

from simstudy.measures.intervals import Z_95
from simstudy.measures.known import measure_info, qualified_name
from simstudy.measures.means import Rows, is_binary
from simstudy.study.aggregator.cell import MeasuredCell
from simstudy.study.analysis.results import GRAPHS
from simstudy.study.jobs import Cell, Target
from simstudy.study.storage.store import ReplicaStore

MARGIN = 1.1  # aim a little past the target, to save a round
MAX_GROWTH = 4
MIN_REPLICAS = 20  # fewer cannot tell how precise they are
MIN_REPLICAS_WITH_TAIL = 100  # these miss a tail of 5% of the replicas once in 170 runs
_TABLES = ("mse", "distance", "identification", "accuracy", "measures")


def _has_finite_range(measure: str) -> bool:
    about = measure_info(measure)
    return math.isfinite(about.high - about.low)


def _first_look(target: Target) -> int:
    """Return the fewest replicas at which a cell may stop."""
    if target.rule == 1 or _has_finite_range(target.measure):
        return MIN_REPLICAS
    return MIN_REPLICAS_WITH_TAIL


def _errors(rows: Rows, name: str, is_proportion: bool) -> np.ndarray:
    """Return a measure's Monte Carlo errors.

    A proportion's error can be 0 by chance, so it goes by the longer arm of its interval.
    """
    value, error = rows[name], rows[f"{name}_mcse"]
    if is_proportion:
        arm = np.maximum(rows[f"{name}_high"] - value, value - rows[f"{name}_low"])
        error = np.maximum(error, arm / Z_95)
    return np.where(np.isnan(value), np.nan, np.nan_to_num(error, nan=np.inf))


def worst_mcse(measured: MeasuredCell, target: Target) -> float:
    """Return the largest error among the cell's rows: over weights, epsilons and methods.

    A row that has a value but no error yet counts as infinite. One with no value, or whose value
    is withheld, is passed over.
    """
    name = target.measure
    tables, outcomes = measured.measure(
        caveats=target.rule > 1
    )  # rule 1 knew of no withheld number
    errors = []
    if table := next((table for table in _TABLES if _has(tables[table], name)), None):
        for index, rows in enumerate(tables[table]):
            if name not in rows:  # a user's measure may not name this number under every method
                continue
            if table == "measures":
                is_proportion = is_binary(
                    outcomes[GRAPHS].of(qualified_name(name)).values[:, index]
                )
            else:
                is_proportion = _has_finite_range(name)
            errors.append(_errors(rows, name, is_proportion))
    return float(np.fmax.reduce(np.concatenate(errors, axis=None))) if errors else math.nan


def _has(blocks: list[Rows], measure: str) -> bool:
    return any(measure in rows for rows in blocks)


def replicas_wanted(cell: Cell, store: ReplicaStore) -> int:
    """Return how many replicas a cell should have, given those that are stored.

    With a target, the count grows in rounds. Each round looks only at the replicas before it, so
    that a resumed run stops at the same count as one that was never stopped.
    """
    target = cell.job.target
    if target is None:
        return cell.job.replicas
    wanted = min(max(cell.job.replicas, _first_look(target)), target.max_replicas)
    while wanted < target.max_replicas:
        measured = MeasuredCell(cell, store, wanted)
        if len(measured.whole.lacking(cell.experiment, range(wanted), failed_too=False)):
            break
        excess = worst_mcse(measured, target) / target.mcse
        if not excess > 1:
            break
        growth = min(MARGIN * min(excess, MAX_GROWTH) ** 2, MAX_GROWTH)
        wanted = min(math.ceil(wanted * growth), target.max_replicas)
    return wanted
