"""A unit's observed time, cut into waits for its next spike."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy.methods.trains import SpikeTrains


class Waits(NamedTuple):
    """Ranges [start, stop) of bins, in order of time.

    A wait starts after a spike or after a gap. Its last bin has the next spike, or is the last
    before a gap or the end.
    """

    starts: ndarray
    stops: ndarray
    follows_spike: ndarray

    @property
    def ends_in_spike(self) -> ndarray:
        return np.append(self.follows_spike[1:], False)


def waits_of(spikes: SpikeTrains, unit: int) -> Waits:
    """Cut the stretches in which `unit` was observed after each of its spikes."""
    train = spikes[unit]
    stretches = spikes.stretches(unit)
    first_spikes, past_last_spikes = train.searchsorted(stretches).T
    return Waits(
        starts=np.insert(train + 1, first_spikes, stretches[:, 0]),
        stops=np.insert(train + 1, past_last_spikes, stretches[:, 1]),
        follows_spike=np.insert(np.ones(len(train), bool), first_spikes, False),
    )
