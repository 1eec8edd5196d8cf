"""What the verdicts on a sorter's mistakes do to a selector's evidence."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from simstudy.methods.evidence import Evidence
from simstudy.methods.observed import Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import artefacts
from simstudy.recordings.artefacts import verdicts as codes
from simstudy.recordings.artefacts.verdicts import Verdicts

ONE_CELL = {
    codes.COUNTED_TWICE: "counted_twice",
    codes.SPLIT_UNIT: "split_unit",
    codes.SPLIT_BURST: "split_burst",
}
POSSIBLE_SPLIT, DEAD_TIME, DUPLICATE = "possible_split", "dead_time", "possible_duplicate"
STATUSES = (*ONE_CELL.values(), POSSIBLE_SPLIT, DEAD_TIME, DUPLICATE)
# A dead time that reaches this far into a bin takes 3% of the next lag, which is worth keeping.
HARMLESS_BINS = 0.25


def left_out(spikes: SpikeTrains) -> tuple[ndarray, ndarray]:
    """The pairs that a selector must not test, and in ms the lags that it must not use."""
    found = spikes.verdicts or Verdicts.none(len(spikes))
    return found.one_cell, np.maximum(found.dead_ms - HARMLESS_BINS * spikes.bin_ms, 0)


def checked(
    spikes: SpikeTrains, wanted: bool, work: Work, assess: Callable[[SpikeTrains], Evidence]
) -> Evidence:
    """For a selector that uses `left_out`. If the spikes bring verdicts, their finder rules."""
    if spikes.verdicts is not None or not wanted:
        return assess(spikes)
    found = artefacts.find(spikes, work.map)
    return rule(assess(replace(spikes, verdicts=found)), found, True)


def rule(evidence: Evidence, found: Verdicts, aware: bool, flag_only: bool = False) -> Evidence:
    """Give artefacts their status and, unless `flag_only`, take them out of the graph.

    An `aware` selector has left out the dead time, and has not tested the pairs of one cell.
    """
    selected, one_cell, weights = evidence.selected, found.one_cell, evidence.weights
    sign = np.full(selected.shape, np.nan) if weights is None else np.sign(weights)
    doubt = np.maximum(found.kind * ~(sign < 0), found.trough * ~(sign > 0))
    doubted = selected & (doubt > codes.SOUND) & ~one_cell
    misled = selected & found.only_gap & ~(sign > 0) & (not aware)
    dropped = (one_cell | misled | (doubted & (doubt == codes.LIKELY_SPLIT))) & (not flag_only)
    selected = selected & ~dropped

    status = np.full(selected.shape, "ok", object)
    if "status" in evidence.columns:
        status[:] = evidence.columns["status"]
    status[_duplicates(selected, one_cell, evidence.score) & (status == "ok")] = DUPLICATE
    status[misled | (found.plain_gap & found.only_gap & ~selected)] = DEAD_TIME
    status[doubted] = POSSIBLE_SPLIT
    for code, name in ONE_CELL.items():
        status[found.kind == code] = name

    def tested(matrix: ndarray) -> ndarray:
        return np.where(one_cell, np.nan, matrix) if aware and matrix.dtype.kind == "f" else matrix

    columns = {name: tested(matrix) for name, matrix in evidence.columns.items()}
    score = evidence.score
    return replace(
        evidence,
        selected=selected,
        score=None if score is None else np.where(dropped, np.nanmin(score, initial=0), score),
        weights=None if weights is None else tested(weights),
        columns=columns | {"status": status, "dead_time_ms": found.dead_ms},
    )


def _duplicates(selected: ndarray, one_cell: ndarray, score: ndarray | None) -> ndarray:
    """Where two units of one cell have the same connection with a third, the less sure one."""
    score = np.zeros(selected.shape) if score is None else score
    again = np.zeros_like(selected)
    for unit in np.flatnonzero(one_cell.any(axis=1)):
        twins = np.flatnonzero(one_cell[unit])
        for out, chosen, sure in ((again, selected, score), (again.T, selected.T, score.T)):
            tied = (sure[twins] == sure[unit]) & (twins < unit)[:, None]
            out[unit] |= (chosen[twins] & ((sure[twins] > sure[unit]) | tied)).any(axis=0)
    return again & selected
