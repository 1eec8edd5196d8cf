"""Each unit's chance to fire, by the time since its last spike: its rate, bursts and pauses."""

import numpy as np
import pandas as pd

from simstudy._support.intervals import locate
from simstudy.recordings.reading.binning import Binned

GROWTH = 1.4  # from one range of ages to the next
PRIOR_SPIKES = 0.5  # at the unit's mean rate, in each range


def hazard_table(binned: Binned) -> pd.DataFrame:
    """A row per unit and range of ages, which starts at `age_ms`. The last range has no end."""
    waits = [_waits(binned, unit) for unit in range(len(binned))]
    longest = max(gaps.max(initial=1) for gaps, _ in waits)
    starts = np.unique((GROWTH ** np.arange(np.log(longest) / np.log(GROWTH) + 1)).astype(int))
    widths, hazards = np.diff(starts, append=binned.n_bins + starts[-1]), []
    for unit, (gaps, cut_short) in enumerate(waits):
        rate = (len(binned[unit]) + 1e-9) / binned.n_observed(unit)
        fired = np.bincount(starts.searchsorted(gaps, "right") - 1, minlength=len(starts))
        # A wait passes through all ranges before the one in which it ends.
        both = np.r_[gaps, cut_short[cut_short > 0]]
        last = starts.searchsorted(both, "right") - 1
        passing = len(both) - np.bincount(last, minlength=len(starts)).cumsum()
        spent = passing * widths + np.bincount(last, both - starts[last] + 1, len(starts))
        hazards.append((fired + PRIOR_SPIKES) / (spent + PRIOR_SPIKES / rate))
    return pd.DataFrame(
        {
            "unit": np.repeat(binned.units, len(starts)),
            "age_ms": np.tile(starts * binned.bin_ms, len(binned.units)),
            "hazard": np.concatenate(hazards),
        }
    )


def _waits(binned: Binned, unit: int) -> tuple[np.ndarray, np.ndarray]:
    """The bins from each spike to the next, or else to a gap that comes first.

    Without the second kind, short trials would show only the short intervals.
    """
    train, stretches = binned[unit], binned.stretches(unit)
    at = locate(stretches, train)
    last = np.diff(at, append=len(stretches) - 1) > 0
    return np.diff(train)[~last[:-1]], stretches[at[last], 1] - 1 - train[last]
