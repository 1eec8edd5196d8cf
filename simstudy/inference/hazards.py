"""Each unit's chance to fire, by the time since its last spike: its rate, bursts and pauses."""

import numpy as np
import pandas as pd

from simstudy.recordings.binning import Binned

GROWTH = 1.4  # from one range of ages to the next
PRIOR_SPIKES = 0.5  # at the unit's mean rate, in each range


def hazard_table(binned: Binned) -> pd.DataFrame:
    """A row per unit and range of ages, which starts at `age_ms`. The last range has no end."""
    longest = max(np.diff(train).max(initial=1) for train in binned.trains)
    starts = np.unique((GROWTH ** np.arange(np.log(longest) / np.log(GROWTH) + 1)).astype(int))
    widths, hazards = np.diff(starts, append=binned.n_bins + starts[-1]), []
    for train in binned.trains:
        gaps, rate = np.diff(train), (len(train) + 1e-9) / binned.n_bins
        fired = np.bincount(starts.searchsorted(gaps, "right") - 1, minlength=len(starts))
        spent = [
            np.clip(gaps - start + 1, 0, width).sum()
            for start, width in zip(starts, widths, strict=True)
        ]
        hazards.append((fired + PRIOR_SPIKES) / (np.array(spent) + PRIOR_SPIKES / rate))
    return pd.DataFrame(
        {
            "unit": np.repeat(binned.units, len(starts)),
            "age_ms": np.tile(starts * binned.bin_ms, len(binned.units)),
            "hazard": np.concatenate(hazards),
        }
    )
