"""Each unit's chance to fire, by the time since its last spike: its rate, bursts and pauses."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.waits import waits_of

GROWTH = 1.4  # from one range of ages to the next
PRIOR_SPIKES = 0.5  # at the unit's mean rate, in each range


class _Durations(NamedTuple):
    """The bins from each of a unit's spikes to the next, or else to a gap that comes first.

    Without the second kind, short trials would show only the short intervals.
    """

    to_spike: np.ndarray
    to_gap: np.ndarray


def hazard_table(binned: Binned) -> pd.DataFrame:
    """Return a row per unit and range of ages, which starts at `age_ms`. The last has no end."""
    durations = [_durations(binned, unit) for unit in range(len(binned))]
    longest = max(of_unit.to_spike.max(initial=1) for of_unit in durations)
    powers = np.arange(np.log(longest) / np.log(GROWTH) + 1)
    first_ages = np.unique((GROWTH**powers).astype(int))

    hazards = []
    for unit, of_unit in enumerate(durations):
        n_spikes, n_bins = _spikes_and_bins(of_unit, first_ages)
        mean_rate = (len(binned[unit]) + 1e-9) / binned.n_observed(unit)
        hazards.append((n_spikes + PRIOR_SPIKES) / (n_bins + PRIOR_SPIKES / mean_rate))
    return pd.DataFrame(
        {
            "unit": np.repeat(binned.units, len(first_ages)),
            "age_ms": np.tile(first_ages * binned.bin_ms, len(binned.units)),
            "hazard": np.concatenate(hazards),
        }
    )


def _durations(binned: Binned, unit: int) -> _Durations:
    """Return the lengths of the waits that follow a spike, but for one that the end cuts short."""
    waits = waits_of(binned, unit)
    lengths = waits.stops - waits.starts
    counted = waits.follows_spike & (lengths > 0)
    counted[-1:] = False
    return _Durations(
        to_spike=lengths[counted & waits.ends_in_spike],
        to_gap=lengths[counted & ~waits.ends_in_spike],
    )


def _spikes_and_bins(
    durations: _Durations, first_ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Count, in each range of ages, the spikes and the bins that the unit spent there."""
    n_ranges = len(first_ages)
    lengths = np.concatenate([durations.to_spike, durations.to_gap])
    last_range = first_ages.searchsorted(lengths, "right") - 1
    n_spikes = np.bincount(last_range[: len(durations.to_spike)], minlength=n_ranges)

    # A wait passes through all ranges before the one in which it ends. None passes the last.
    n_passing = len(lengths) - np.bincount(last_range, minlength=n_ranges).cumsum()
    widths = np.append(np.diff(first_ages), 0)
    in_last_range = np.bincount(last_range, lengths - first_ages[last_range] + 1, n_ranges)
    return n_spikes, n_passing * widths + in_last_range
