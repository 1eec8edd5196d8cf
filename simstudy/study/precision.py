"""How many replicas a cell needs to reach `target_mcse`."""

import math

import numpy as np

from simstudy.study.batch import Batch
from simstudy.study.measures import measure_cell
from simstudy.study.spec import Cell, Target
from simstudy.study.store import Store

MARGIN = 1.1  # aim a little past the target, to save a round
MAX_GROWTH = 4
MIN_REPLICAS = 20  # fewer cannot tell how precise they are


def worst_mcse(cell: Cell, batch: Batch, target: Target) -> float:
    """The largest error among the cell's rows: over weights, epsilons and methods.

    A row that has a value but no error yet counts as infinite; one with no value is passed over.
    """
    tables = measure_cell(cell, batch, None)
    name = next(
        name for name in ("mse", "distance", "identification") if target.measure in tables[name][0]
    )
    errors = [
        np.where(np.isnan(rows[target.measure]), np.nan, np.nan_to_num(error, nan=np.inf))
        for rows in tables[name]
        for error in [rows[f"{target.measure}_mcse"]]
    ]
    return float(np.fmax.reduce(np.concatenate(errors, axis=None)))


def replicas_wanted(cell: Cell, store: Store) -> int:
    """Each round looks only at the replicas before it, so a resumed run stops at the same count."""
    target = cell.job.target
    if target is None:
        return cell.job.replicas
    wanted = min(max(cell.job.replicas, MIN_REPLICAS), target.max_replicas)
    while wanted < target.max_replicas:
        batch = store.batch(cell, wanted)
        if len(batch.replicas) + len(batch.failures) < wanted or not len(batch.replicas):
            break
        excess = worst_mcse(cell, batch, target) / target.mcse
        if not excess > 1:
            break
        growth = min(MARGIN * min(excess, MAX_GROWTH) ** 2, MAX_GROWTH)
        wanted = min(math.ceil(wanted * growth), target.max_replicas)
    return wanted
