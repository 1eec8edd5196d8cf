"""A sorter's mistakes among the units of one electrode. Each changes `spikes` in place."""

import numpy as np
from numpy import ndarray

from simstudy.simulation.observation.electrodes import Electrodes

BURST_INTERVAL_MS = 15.0
DOUBLE_LAG_MS = 0.2


def blind(
    spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator, sites: Electrodes
) -> None:
    """A spike lies anywhere in its bin, and is lost within `amount` ms after a neighbour's."""
    bins, units = np.nonzero(spikes)
    times, electrode = (bins + rng.random(len(bins))) * bin_ms, sites.electrode[units]
    order = np.lexsort([times, electrode])
    lost = order[1:][(np.diff(times[order]) < amount) & (np.diff(electrode[order]) == 0)]
    spikes[bins[lost], units[lost]] = 0


def split(
    spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator, sites: Electrodes
) -> None:
    """With the probability `amount`, a spike goes to the neuron's second unit."""
    for unit, other in sites.moves["split"]:
        bins = np.flatnonzero(spikes[:, unit])
        moved = bins[rng.random(len(bins)) < amount]
        spikes[moved, unit], spikes[moved, other] = 0, 1


def split_bursts(
    spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator, sites: Electrodes
) -> None:
    """The same, for the spikes that follow the neuron's last within BURST_INTERVAL_MS."""
    for unit, other in sites.moves["split_bursts"]:
        bins = np.flatnonzero(spikes[:, unit])
        later = bins[1:][np.diff(bins) * bin_ms <= BURST_INTERVAL_MS]
        moved = later[rng.random(len(later)) < amount]
        spikes[moved, unit], spikes[moved, other] = 0, 1


def double(
    spikes: ndarray, amount: float, bin_ms: float, rng: np.random.Generator, sites: Electrodes
) -> None:
    """With the probability `amount`, a spike also stands in a neighbour, DOUBLE_LAG_MS later."""
    for unit, other in sites.moves["doubled"]:
        bins = np.flatnonzero(spikes[:, unit])
        chosen, within = rng.random((2, len(bins)))
        again = (bins + (within + DOUBLE_LAG_MS / bin_ms).astype(np.int64))[chosen < amount]
        spikes[again[again < len(spikes)], other] = 1
