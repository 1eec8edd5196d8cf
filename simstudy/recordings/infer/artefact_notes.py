"""What the user is told about the sorter's mistakes."""

import numpy as np
import pandas as pd

from simstudy._support.wording import counted, first_few
from simstudy.recordings.artefacts import ruling
from simstudy.recordings.artefacts.ticks import COARSEST_MS, Clock
from simstudy.recordings.reading.binning import Binned


def partners(binned: Binned) -> list[str]:
    """For each unit, those that hold spikes of the same cell."""
    assert binned.verdicts is not None
    rows = map(np.flatnonzero, binned.verdicts.one_cell)
    return ["; ".join(binned.units[other] for other in row) for row in rows]


def notes(binned: Binned) -> list[str]:
    assert binned.verdicts is not None
    if (tick_ms := Clock(binned).tick_ms) > COARSEST_MS:
        return [f"Times in steps of {tick_ms:g} ms are too coarse to check for sorting artefacts."]
    dead = binned.verdicts.dead_ms[binned.verdicts.dead_ms > 0]
    if not len(dead):
        return []
    length = "–".join(dict.fromkeys(f"{one:.2g}" for one in (dead.min(), dead.max())))
    return [
        f"The sorter has a dead time of {length} ms in {counted(len(dead) // 2, 'pair')} of units. "
        "Lags that short are no evidence there: see dead_time_ms in edges.csv."
    ]


def doubts(edges: pd.DataFrame, flag_only: bool) -> list[str]:
    flagged, found = edges[edges["flagged"]], []
    fate = "only flagged, under the paper's rule" if flag_only else "not selected"
    for status, words in (
        ("counted_twice", "Spikes are counted twice"),
        ("split_unit", "One cell is split in two"),
        ("split_burst", "A cell's bursts are split"),
    ):
        rows = flagged[flagged["status"] == status]
        pairs: dict[frozenset[str], str] = {}
        for pair in zip(rows["pre"], rows["post"], strict=True):
            pairs.setdefault(frozenset(pair), " & ".join(pair))
        if pairs:
            where = f"{counted(len(pairs), 'pair')} of units: {first_few(pairs.values())}"
            found.append(f"{words} in {where}. Such pairs are {fate}.")
    if found:
        found[-1] += (
            " Their connections with other units may be duplicates: merge or clean them in the "
            "sorter."
        )
    rows = flagged[flagged["status"] == ruling.POSSIBLE_SPLIT]
    if len(rows):
        kept = rows["selected"].sum()
        found.append(
            f"In {counted(len(rows), 'ordered pair')} the effect is timed like the units' own "
            f"bursts or refractory gaps, and may be a sorter's mistake ({ruling.POSSIBLE_SPLIT}). "
            + (f"{kept} of them are selected: " if kept else "They are not selected: ")
            + "compare the waveforms, and give the electrode groups if you have not."
        )
    return found
