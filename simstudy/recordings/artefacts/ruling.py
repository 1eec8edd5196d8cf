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

# The statuses that artefacts have in the table of edges.
ONE_CELL = {
    codes.COUNTED_TWICE: "counted_twice",
    codes.SPLIT_UNIT: "split_unit",
    codes.SPLIT_BURST: "split_burst",
}
POSSIBLE_SPLIT = "possible_split"
DEAD_TIME = "dead_time"
DUPLICATE = "possible_duplicate"
STATUSES = (*ONE_CELL.values(), POSSIBLE_SPLIT, DEAD_TIME, DUPLICATE)

# A dead time that reaches this far into a bin takes 3% of the next lag, which is worth keeping.
HARMLESS_BINS = 0.25


def left_out(spikes: SpikeTrains) -> tuple[ndarray, ndarray]:
    """Return the pairs that a selector must not test, and in ms the lags that it must not use."""
    verdicts = spikes.verdicts or Verdicts.none(len(spikes))
    return verdicts.one_cell, np.maximum(verdicts.dead_ms - HARMLESS_BINS * spikes.bin_ms, 0)


def assess_with_check(
    spikes: SpikeTrains, assess: Callable[[SpikeTrains], Evidence], work: Work, *, wanted: bool
) -> Evidence:
    """Run a selector that uses `left_out`. If `wanted`, find and set aside the artefacts.

    Spikes that already have verdicts are only assessed: the caller that found those applies them.
    """
    if spikes.verdicts is not None or not wanted:
        return assess(spikes)
    verdicts = artefacts.find(spikes, work.map)
    return apply_verdicts(assess(replace(spikes, verdicts=verdicts)), verdicts, aware=True)


def apply_verdicts(
    evidence: Evidence, verdicts: Verdicts, aware: bool, flag_only: bool = False
) -> Evidence:
    """Give artefacts their status and, unless `flag_only`, take them out of the graph.

    An `aware` selector has left out the dead time, and has not tested the pairs of one cell.
    """
    one_cell = verdicts.one_cell
    may_excite, may_inhibit = _possible_signs(evidence)
    doubt = np.maximum(
        np.where(may_excite, verdicts.kind, codes.SOUND),
        np.where(may_inhibit, verdicts.trough, codes.SOUND),
    )
    doubted = evidence.selected & (doubt > codes.SOUND) & ~one_cell

    misled = np.zeros_like(one_cell)  # by a dead time, which was taken for inhibition
    if not aware:
        misled = evidence.selected & verdicts.only_gap & may_inhibit
    dropped = np.zeros_like(one_cell)
    if not flag_only:
        dropped = one_cell | misled | (doubted & (doubt == codes.LIKELY_SPLIT))
    selected = evidence.selected & ~dropped

    # A later status replaces an earlier one.
    status = np.full(selected.shape, "ok", object)
    if "status" in evidence.columns:
        status[:] = evidence.columns["status"]
    status[_duplicates(selected, one_cell, evidence.score) & (status == "ok")] = DUPLICATE
    status[misled | (verdicts.plain_gap & verdicts.only_gap & ~selected)] = DEAD_TIME
    status[doubted] = POSSIBLE_SPLIT
    for code, name in ONE_CELL.items():
        status[verdicts.kind == code] = name

    if aware:
        evidence = _without_numbers(evidence, one_cell)
    score = evidence.score
    if score is not None:
        score = np.where(dropped, np.nanmin(score, initial=0), score)
    columns = {**evidence.columns, "status": status, "dead_time_ms": verdicts.dead_ms}
    return replace(evidence, selected=selected, score=score, columns=columns)


def _possible_signs(evidence: Evidence) -> tuple[ndarray, ndarray]:
    """Return whether each pair may excite, and whether it may inhibit: both, without a weight."""
    if evidence.weights is None:
        either = np.ones(evidence.selected.shape, bool)
        return either, either
    return ~(evidence.weights < 0), ~(evidence.weights > 0)


def _without_numbers(evidence: Evidence, untested: ndarray) -> Evidence:
    """Return the evidence with NaN for the weights and other numbers of `untested` pairs."""

    def blanked(matrix: ndarray) -> ndarray:
        return np.where(untested, np.nan, matrix) if matrix.dtype.kind == "f" else matrix

    return replace(
        evidence,
        weights=None if evidence.weights is None else blanked(evidence.weights),
        columns={name: blanked(matrix) for name, matrix in evidence.columns.items()},
    )


def _duplicates(selected: ndarray, one_cell: ndarray, score: ndarray | None) -> ndarray:
    """Return the connections that another unit of the same cell has too, and more surely."""
    if score is None:
        score = np.zeros(selected.shape)
    outgoing = _surer_from_twin(selected, one_cell, score)
    incoming = _surer_from_twin(selected.T, one_cell, score.T).T
    return selected & (outgoing | incoming)


def _surer_from_twin(selected: ndarray, one_cell: ndarray, score: ndarray) -> ndarray:
    """Return, by [pre, post], whether another unit of pre's cell has a surer connection to post.

    Of two that are equally sure, the unit with the lower index counts as surer.
    """
    surer = np.zeros_like(selected)
    for unit in np.flatnonzero(one_cell.any(axis=1)):
        twins = np.flatnonzero(one_cell[unit])
        wins_tie = (score[twins] == score[unit]) & (twins < unit)[:, None]
        surer[unit] = (selected[twins] & ((score[twins] > score[unit]) | wins_tie)).any(axis=0)
    return surer
