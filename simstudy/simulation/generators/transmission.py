"""A network in continuous time, whose synapses pass on single spikes as real ones do."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.simulation.generators.shared_input import SIGNALS

BURN_IN_MS = 200
MAX_DELAY_MS = 100
MAX_RATE_HZ = 100.0  # of a neuron's own spikes, however wide the spread of the rates
MAX_EVENTS = 20_000_000  # about a minute's work
REFRACTORY_MS = 2.0
BURST_INTERVAL_MS = (3.0, 7.0)
BURST_GOES_ON = 0.5  # the chance that a bursting neuron's spike is followed by another
SUPPRESSION_MS = 3.0  # the time constant of inhibition, and of the dip after excitation
DIP_LAG_MS = 1.0  # the dip comes through one more synapse than the peak
VOLLEY_SD_MS = 1.0


class _Synapse(NamedTuple):
    """What a spike does to one target, after the delay."""

    post: int
    delay_ms: float
    chance: float  # that the target tries to fire
    suppression: float  # by how much the log of the target's own rate falls


@dataclass(kw_only=True)
class Transmission:
    """Spikes whose correlograms have a peak under a millisecond wide, and then a dip.

    Each neuron has spikes of its own, at random times. An excitatory synapse passes a spike on with
    the chance `efficacy` times its weight, and then lowers its target's own rate, as feed-forward
    inhibition does. An inhibitory weight is the peak change in the log of that rate. No neuron
    fires twice within 2 ms.

    Parameters
    ----------
    rate_hz : float, default=3.0
        The median rate of a neuron's own spikes.
    rate_spread : float, default=1.2
        The standard deviation of that rate's logarithm between neurons.
    delay_ms : float or (float, float), default=(0.8, 3.0)
        The synaptic delay, or the range to draw each connection's from.
    jitter_ms : float, default=0.2
        The standard deviation of the time at which a spike is passed on.
    efficacy : float, default=0.05
        The chance that a synapse of weight 1 passes a spike on.
    dip : float, default=1.0
        By how much the log of the target's own rate falls after an excitatory spike.
    bursting : float, default=0.5
        The probability that a neuron is one that fires in bursts.
    shared : str, default="slow"
        The input that all neurons share, as in `PointProcess`.
    volleys_hz : float, default=0.0
        The rate of volleys, in which some neurons fire within about a millisecond.
    volley_share : float, default=0.2
        The chance that a neuron takes part in a volley.
    bin_ms : float, default=1.0
        The width of a bin. A study sets it to `model.bin_ms`.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.generators import Transmission
    >>> weights = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> Transmission(bin_ms=0.5).generate(weights, 500, np.random.default_rng(0)).shape
    (500, 2)
    """

    rate_hz: float = checks.field(3.0, checks.number, 0, MAX_RATE_HZ)
    rate_spread: float = checks.field(1.2, checks.number, 0, 3, closed=True)
    delay_ms: float | tuple[float, float] = (0.8, 3.0)
    jitter_ms: float = checks.field(0.2, checks.number, 0, 10, closed=True)
    efficacy: float = checks.field(0.05, checks.share)
    dip: float = checks.field(1.0, checks.number, 0, 10, closed=True)
    bursting: float = checks.field(0.5, checks.share)
    shared: str = "slow"
    volleys_hz: float = checks.field(0.0, checks.number, 0, MAX_RATE_HZ, closed=True)
    volley_share: float = checks.field(0.2, checks.share)
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        checks.all_fields(self, "generator.")
        self._delay = checks.interval("generator.delay_ms", self.delay_ms, 0, MAX_DELAY_MS)
        self.shared = checks.choice("generator.shared", self.shared or "none", SIGNALS)

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        """Simulate the network's spikes.

        Parameters
        ----------
        weights : ndarray of shape (N, N)
            The network, [pre, post].
        n_bins : int
            The number of bins to return, after the burn-in.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        ndarray of shape (n_bins, N)
            1 where a neuron spiked in a bin, and 0 elsewhere.
        """
        n_neurons = len(weights)
        n_ms = BURN_IN_MS + math.ceil(n_bins * self.bin_ms)
        n_bytes = n_bins * n_neurons + 40 * n_ms  # the raster, and the arrays of the signal
        checks.fits_in_memory(n_bytes, f"{n_ms:,} ms of spikes", "Lower T.")
        wiring_rng, own_rng, firing_rng = rng.spawn(3)

        synapses = self._synapses(weights, wiring_rng)
        own_times = self._own_times(n_neurons, n_ms, own_rng)
        trains = _transmit(own_times, synapses, self.jitter_ms, n_ms, firing_rng)

        spikes = np.zeros((n_bins, n_neurons), np.int8)
        for neuron, train in enumerate(trains):
            bins = np.floor((np.array(train) - BURN_IN_MS) / self.bin_ms).astype(int)
            spikes[bins[(bins >= 0) & (bins < n_bins)], neuron] = 1
        return spikes

    def _synapses(self, weights: ndarray, rng: np.random.Generator) -> list[list[_Synapse]]:
        """Return each neuron's outgoing synapses."""
        synapses: list[list[_Synapse]] = [[] for _ in weights]
        for pre, post in np.argwhere(weights).tolist():
            weight = float(weights[pre, post])
            delay_ms = rng.uniform(*self._delay)
            if weight > 0:
                synapses[pre].append(_Synapse(post, delay_ms, self.efficacy * weight, self.dip))
            else:
                synapses[pre].append(_Synapse(post, delay_ms, 0.0, -weight))
        return synapses

    def _own_times(self, n_neurons: int, n_ms: int, rng: np.random.Generator) -> list[ndarray]:
        """Return the times in ms at which each neuron would fire if it had no synapses."""
        rates_hz = self.rate_hz * rng.lognormal(0, self.rate_spread, n_neurons)
        rates_hz = rates_hz.clip(max=MAX_RATE_HZ)
        _check_events((rates_hz + self.volleys_hz * self.volley_share).sum() * n_ms / 1000)
        is_bursting = rng.random(n_neurons) < self.bursting
        drive = np.exp(SIGNALS[self.shared](rng, n_ms)).cumsum()
        volleys = rng.uniform(0, n_ms, rng.poisson(self.volleys_hz * n_ms / 1000))

        own_times = []
        for rate_hz, bursts in zip(rates_hz, is_bursting, strict=True):
            goes_on = BURST_GOES_ON if bursts else 0.0
            n_bursts = rng.poisson(rate_hz * (1 - goes_on) * n_ms / 1000)
            latest = drive.searchsorted(rng.uniform(0, drive[-1], n_bursts)) + rng.random(n_bursts)
            parts = [
                rng.normal(volleys[rng.random(len(volleys)) < self.volley_share], VOLLEY_SD_MS)
            ]
            while len(latest):
                parts.append(latest)
                latest = latest[rng.random(len(latest)) < goes_on]
                latest = latest + rng.uniform(*BURST_INTERVAL_MS, len(latest))
            own_times.append(np.concatenate(parts))
        return own_times


# The kinds of event. Each is a tuple of its time, its kind, its neuron and its size.
_OWN_SPIKE = 0
_PASSED_SPIKE = 1
_SUPPRESSION = 2


def _transmit(
    own_times: list[ndarray],
    synapses: list[list[_Synapse]],
    jitter_ms: float,
    n_ms: int,
    rng: np.random.Generator,
) -> list[list[float]]:
    """Go through the events in order of time, and return each neuron's spike times."""
    events = [
        (time, _OWN_SPIKE, neuron, 0.0)
        for neuron, times in enumerate(own_times)
        for time in times.tolist()
    ]
    heapq.heapify(events)
    trains: list[list[float]] = [[] for _ in synapses]
    suppression = [0.0] * len(synapses)
    suppressed_at = [-math.inf] * len(synapses)
    n_events = 0

    while events and events[0][0] < n_ms:
        n_events += 1
        _check_events(n_events)
        time, kind, neuron, size = heapq.heappop(events)
        level = suppression[neuron] * math.exp((suppressed_at[neuron] - time) / SUPPRESSION_MS)
        if kind == _SUPPRESSION:
            suppression[neuron] = level + size
            suppressed_at[neuron] = time
            continue
        is_refractory = trains[neuron] and time - trains[neuron][-1] < REFRACTORY_MS
        if is_refractory or (kind == _OWN_SPIKE and rng.random() > math.exp(-level)):
            continue

        trains[neuron].append(time)
        for synapse in synapses[neuron]:
            arrival = time + synapse.delay_ms
            onset = arrival + DIP_LAG_MS if synapse.chance else arrival
            heapq.heappush(events, (onset, _SUPPRESSION, synapse.post, synapse.suppression))
            if rng.random() < synapse.chance:
                passed_at = max(time, rng.normal(arrival, jitter_ms))
                heapq.heappush(events, (passed_at, _PASSED_SPIKE, synapse.post, 0.0))
    return trains


def _check_events(n_events: float) -> None:
    if n_events > MAX_EVENTS:
        raise InputError(
            f"This generator handles at most {MAX_EVENTS:,} spikes and arrivals at synapses. "
            "Lower T, generator.rate_hz or generator.efficacy."
        )
