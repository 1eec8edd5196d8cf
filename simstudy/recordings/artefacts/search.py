"""The verdict on every pair of a recording."""

import numpy as np
from numpy import ndarray

from simstudy._support.threads import Mapper
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.artefacts import dead_time, doubles, gaps, splits, verdicts
from simstudy.recordings.artefacts.tally import Tally
from simstudy.recordings.artefacts.ticks import COARSEST_MS, Clock
from simstudy.recordings.artefacts.verdicts import Verdicts


def find(spikes: SpikeTrains, mapper: Mapper = map) -> Verdicts:
    n, clock = len(spikes), Clock(spikes)
    if n < 2 or clock.tick_ms > COARSEST_MS:
        return Verdicts.none(n)
    tally, group = Tally(spikes, clock, mapper), _groups(spikes)
    known = (group[:, None] >= 0) & (group >= 0)

    doubled, own = doubles.counted_twice(tally), gaps.own_gaps(tally)
    # A split pair has a gap too, which must not be taken for its electrode's.
    unknown, apart = np.zeros((n, n)), known & (group[:, None] != group)
    split = splits.split_units(tally, own, unknown)
    later = splits.split_bursts(tally, unknown, apart)
    dead = dead_time.pooled(tally, group, ~(doubled | later | later.T), split)
    split = splits.split_units(tally, own, dead)
    later = splits.split_bursts(tally, dead, apart)
    one_cell = doubled | split | later | later.T
    sound = ~one_cell[own.pairs]
    rest = gaps.Gaps(tuple(side[sound] for side in own.pairs), own.ends[sound], own.outer.at(sound))
    dead = dead_time.of_single_pairs(tally, rest, dead) * ~one_cell

    alike, slow = (one & ~apart for one in splits.like_bursts(tally))
    # Without electrodes, other mistakes at least show that a sorter was at work.
    near = known | one_cell.any()
    kind = np.select(
        [doubled, later | later.T, split, slow & near, slow | (alike & near)],
        [
            verdicts.COUNTED_TWICE,
            verdicts.SPLIT_BURST,
            verdicts.SPLIT_UNIT,
            verdicts.LIKELY_SPLIT,
            verdicts.POSSIBLE_SPLIT,
        ],
        verdicts.SOUND,
    )
    trough = np.where(near, verdicts.LIKELY_SPLIT, verdicts.POSSIBLE_SPLIT)
    trough *= splits.like_refractory(tally, dead) & ~apart
    return Verdicts(
        kind.astype(np.int8), trough.astype(np.int8), dead, *dead_time.look(tally, dead)
    )


def _groups(spikes: SpikeTrains) -> ndarray:
    """The number of each unit's electrode, or -1."""
    names = np.array(spikes.electrodes or [""] * len(spikes))
    return np.where(names == "", -1, np.unique(names, return_inverse=True)[1])
