"""The search for all kinds of artefacts, which gives each pair its verdict."""

import numpy as np
from numpy import ndarray

from simstudy._support.threads import Mapper
from simstudy.methods.ticks import COARSEST_MS, Clock
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.artefacts import bursts, dead_time, doubles, gaps, splits, verdicts
from simstudy.recordings.artefacts.synapses import sharp_peaks
from simstudy.recordings.artefacts.tally import Tally
from simstudy.recordings.artefacts.verdicts import Verdicts
from simstudy.recordings.electrodes import numbers_and_apart


def find(spikes: SpikeTrains, mapper: Mapper = map) -> Verdicts:
    """Return the verdicts on all pairs. All are sound if the times are too coarse to tell."""
    n_units = len(spikes)
    clock = Clock(spikes)
    if n_units < 2 or clock.tick_ms > COARSEST_MS:
        return Verdicts.none(n_units)
    tally = Tally(spikes, clock, mapper)
    electrode, apart = numbers_and_apart(spikes.electrodes or [""] * n_units)
    both_known = (electrode[:, None] >= 0) & (electrode >= 0)

    doubled = doubles.counted_twice(tally)
    pair_gaps = gaps.find_gaps(tally)

    def find_splits(dead_ms: ndarray) -> tuple[ndarray, ndarray]:
        later_spikes = bursts.split_bursts(tally, dead_ms, apart)
        return splits.split_units(tally, pair_gaps, dead_ms), later_spikes | later_spikes.T

    # A split pair's gap must not be taken for its electrode's dead time, nor the reverse. So splits
    # are sought as if there were no dead time, and once more when that is known.
    split_unit, split_burst = find_splits(np.zeros((n_units, n_units)))
    dead_ms = dead_time.of_electrodes(
        tally, electrode, ~(doubled | split_burst | apart), split_unit
    )
    dead_ms[apart] = 0
    split_unit, split_burst = find_splits(dead_ms)
    one_cell = doubled | split_unit | split_burst

    unexplained_gaps = pair_gaps.keep(~one_cell[pair_gaps.pairs])
    dead_ms = dead_time.with_single_pairs(tally, unexplained_gaps, dead_ms)
    dead_ms[one_cell] = 0

    # Without electrodes, other mistakes at least show that a sorter was at work.
    plausible = both_known | one_cell.any()
    kind, trough = _doubts(tally, dead_ms, apart, plausible)
    # A later verdict replaces an earlier one.
    kind[split_unit] = verdicts.SPLIT_UNIT
    kind[split_burst] = verdicts.SPLIT_BURST
    kind[doubled] = verdicts.COUNTED_TWICE
    only_gap, plain_gap = dead_time.appearance(tally, dead_ms)
    return Verdicts(kind, trough, dead_ms, only_gap, plain_gap)


def _doubts(
    tally: Tally, dead_ms: ndarray, apart: ndarray, plausible: ndarray
) -> tuple[ndarray, ndarray]:
    """Return the doubts on excitation and on inhibition, for units that may share part of a cell.

    They are a degree higher where a split is `plausible`, and none for electrodes `apart`.
    """
    like_bursts, as_late_as_bursts = bursts.burst_likeness(tally)
    has_trough = splits.refractory_troughs(tally, dead_ms)
    # A strong synapse copies pre's bursts and refractory gap into the correlogram, on both sides
    # of its peak. So where there is one, a likeness to those says nothing.
    is_sound = apart | sharp_peaks(tally, like_bursts | has_trough)

    on_excitation = np.full(apart.shape, verdicts.SOUND, np.int8)
    on_excitation[as_late_as_bursts | (like_bursts & plausible)] = verdicts.POSSIBLE_SPLIT
    on_excitation[as_late_as_bursts & plausible] = verdicts.LIKELY_SPLIT
    on_excitation[is_sound] = verdicts.SOUND

    on_inhibition = np.full(apart.shape, verdicts.SOUND, np.int8)
    on_inhibition[has_trough] = verdicts.POSSIBLE_SPLIT
    on_inhibition[has_trough & plausible] = verdicts.LIKELY_SPLIT
    on_inhibition[is_sound] = verdicts.SOUND
    return on_excitation, on_inhibition
