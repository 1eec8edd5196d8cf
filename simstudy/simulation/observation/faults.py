"""The faults of observation: for each key under `observe`, the function of that name.

Each function changes `spikes`, a (bins, units) raster of 0 and 1, in place. `FAULTS` lists them,
and `observe` applies those that are on. A fault is off at 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.random import Generator

from simstudy.simulation.observation.electrodes import Electrodes

BURST_INTERVAL_MS = 15.0  # a spike this soon after its neuron's last belongs to a burst
DOUBLE_LAG_MS = 0.2  # between a spike and its copy in another unit


class Setup(NamedTuple):
    """How the spikes are recorded."""

    bin_ms: float
    electrodes: Electrodes


def missed(spikes: ndarray, share: float, rng: Generator, setup: Setup) -> None:
    """Lose each spike with the probability `share`.

    With the same stream, a larger share loses all the spikes that a smaller one does.
    """
    bins, units = np.nonzero(spikes)
    lost = rng.random(len(bins)) < share
    spikes[bins[lost], units[lost]] = 0


def misassigned(spikes: ndarray, share: float, rng: Generator, setup: Setup) -> None:
    """Give each spike, with the probability `share`, to any other neuron in the same bin.

    With the same stream, a larger share moves all the spikes that a smaller one does.
    """
    n_neurons = setup.electrodes.n_neurons
    bins, units = np.nonzero(spikes)
    wrong = rng.random(len(bins)) < share
    other_units = (units + rng.integers(1, n_neurons, len(bins))) % n_neurons
    spikes[:] = 0
    spikes[bins, np.where(wrong, other_units, units)] = 1


def jitter_ms(spikes: ndarray, sd_ms: float, rng: Generator, setup: Setup) -> None:
    """Move each spike, from anywhere in its bin, by a normal error with this standard deviation.

    Spikes that leave the sample are lost, and two that meet in a bin count once.
    """
    bins, units = np.nonzero(spikes)
    within_bin = rng.random(len(bins))
    error = sd_ms / setup.bin_ms * rng.normal(size=len(bins))
    new_bins = bins + np.floor(within_bin + error).astype(np.int64)
    inside = (new_bins >= 0) & (new_bins < len(spikes))
    spikes[:] = 0
    spikes[new_bins[inside], units[inside]] = 1


def split_bursts(spikes: ndarray, share: float, rng: Generator, setup: Setup) -> None:
    """On each electrode, move a `share` of one neuron's later burst spikes to an added unit."""
    for unit, added_unit in setup.electrodes.moves["split_bursts"]:
        bins = np.flatnonzero(spikes[:, unit])
        later_in_burst = bins[1:][np.diff(bins) * setup.bin_ms <= BURST_INTERVAL_MS]
        moved = later_in_burst[rng.random(len(later_in_burst)) < share]
        spikes[moved, unit] = 0
        spikes[moved, added_unit] = 1


def split(spikes: ndarray, share: float, rng: Generator, setup: Setup) -> None:
    """On each electrode, move a `share` of all of one neuron's spikes to an added unit."""
    for unit, added_unit in setup.electrodes.moves["split"]:
        bins = np.flatnonzero(spikes[:, unit])
        moved = bins[rng.random(len(bins)) < share]
        spikes[moved, unit] = 0
        spikes[moved, added_unit] = 1


def dead_time_ms(spikes: ndarray, length_ms: float, rng: Generator, setup: Setup) -> None:
    """Lose each spike that comes within `length_ms` after another on its electrode.

    A spike lies anywhere in its bin.
    """
    bins, units = np.nonzero(spikes)
    times_ms = (bins + rng.random(len(bins))) * setup.bin_ms
    electrode = setup.electrodes.electrode[units]
    order = np.lexsort([times_ms, electrode])  # by electrode, and then by time
    too_soon = np.diff(times_ms[order]) < length_ms
    same_electrode = np.diff(electrode[order]) == 0
    lost = order[1:][too_soon & same_electrode]
    spikes[bins[lost], units[lost]] = 0


def doubled(spikes: ndarray, share: float, rng: Generator, setup: Setup) -> None:
    """On each electrode, copy a `share` of one neuron's spikes to its neighbour, slightly later."""
    for unit, neighbour in setup.electrodes.moves["doubled"]:
        bins = np.flatnonzero(spikes[:, unit])
        copied = rng.random(len(bins)) < share
        within_bin = rng.random(len(bins))
        later_bins = bins + (within_bin + DOUBLE_LAG_MS / setup.bin_ms).astype(np.int64)
        inside = later_bins < len(spikes)
        spikes[later_bins[copied & inside], neighbour] = 1


class Fault(NamedTuple):
    """A fault's function, and what a config must know of it."""

    apply: Callable[[ndarray, float, Generator, Setup], None]
    most: float  # the largest value that its key may have
    timed: bool = False  # whether its effect depends on the width of a bin


# By their keys under `observe`, in the order in which they act.
FAULTS = {
    "missed": Fault(missed, most=1.0),
    "misassigned": Fault(misassigned, most=1.0),
    "jitter_ms": Fault(jitter_ms, most=1e4, timed=True),
    "split_bursts": Fault(split_bursts, most=1.0, timed=True),
    "split": Fault(split, most=1.0),
    "dead_time_ms": Fault(dead_time_ms, most=100.0, timed=True),
    "doubled": Fault(doubled, most=1.0, timed=True),
}
TIMED = {key for key, fault in FAULTS.items() if fault.timed}


def observe(
    spikes: ndarray,
    faults: dict[str, float],
    bin_ms: float,
    stream: Callable[[str], Generator],
) -> ndarray:
    """Return the raster as it is seen under the faults that are on.

    Parameters
    ----------
    spikes : ndarray of shape (bins, neurons)
        The generated raster, which is left as it is.
    faults : dict
        The values of the keys under `observe`, such as ``{"missed": 0.1}``.
    bin_ms : float
        The width of a bin.
    stream : callable
        Gives the random numbers for a key. Each fault has its own, so a sweep of one fault leaves
        the others as they were.

    Returns
    -------
    ndarray of shape (bins, units)
        The neurons, followed by the units that splitting adds.
    """
    keys = [key for key in FAULTS if faults.get(key)]
    if not keys:
        return spikes
    n_bins, n_neurons = spikes.shape
    setup = Setup(bin_ms, Electrodes.of(n_neurons, faults))
    observed = np.zeros((n_bins, setup.electrodes.n_units), spikes.dtype)
    observed[:, :n_neurons] = spikes
    for key in keys:
        FAULTS[key].apply(observed, faults[key], stream(key), setup)
    return observed
