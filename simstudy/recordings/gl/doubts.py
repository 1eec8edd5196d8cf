"""Recordings on which the model's graph deserves less trust than its p-values say."""

import numpy as np

from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.options import MAX_DELAY_MS, GlOptions
from simstudy.recordings.gl.pairs import Pairs
from simstudy.recordings.gl.prior import SURE

COARSE_MS = 5.0
# Responses may lie past the longest delay if this many, and this share, peak so near to it.
LATE_COUNT, LATE_SHARE, LATE_MS = 3, 0.1, 1.5
# Successive intervals differ by this share of their mean: 1 for Poisson spikes, 0 for a clock.
REGULAR, REGULAR_SHARE = 0.35, 0.25


def doubts(pairs: Pairs, model: GlOptions) -> tuple[str, ...]:
    if pairs.lags.bin_ms > COARSE_MS:
        return (
            f"Bins of over {COARSE_MS:g} ms hide synapses, whose effect within a bin looks like "
            "shared input. Use bin_ms=1 if the data allow it.",
        )
    return (*_too_late(pairs, model), *_too_regular(pairs.counts.spikes))


def _too_late(pairs: Pairs, model: GlOptions) -> list[str]:
    delays_ms = pairs.lags.delays[pairs.best[pairs.log_p < np.log(SURE)]] * pairs.lags.bin_ms
    late = (delays_ms >= model.max_delay_ms - min(LATE_MS, model.max_delay_ms / 5)).sum()
    if model.delay_ms is not None or late < max(LATE_COUNT, LATE_SHARE * len(delays_ms)):
        return []
    return [
        f"{late} of the {len(delays_ms)} surest responses peak near the longest delay that was "
        f"tried, {model.max_delay_ms:g} ms, so later ones may be missed. Raise max_delay_ms (at "
        f"most {MAX_DELAY_MS:g})."
    ]


def _too_regular(spikes: SpikeTrains) -> list[str]:
    waits = (np.diff(train) for train in spikes.trains if len(train) > 2)
    regular = sum(np.mean(2 * abs(np.diff(one)) / (one[1:] + one[:-1])) < REGULAR for one in waits)
    if regular < max(2, REGULAR_SHARE * len(spikes)):
        return []
    return [
        f"{regular} of {len(spikes)} units fire like clocks. Such units lock in phase, and one "
        "can then pass for an unrecorded input of another. Unless all neurons were recorded, far "
        "more of the selected connections may be false than alpha says."
    ]
