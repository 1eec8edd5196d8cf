"""A point-process network at real firing rates, which no method here has as its model."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation import kernels
from simstudy.simulation.generators.shared_input import SIGNALS
from simstudy.simulation.observation.merging import merge_bins, steps_per_bin

RESPONSE_MS = 40  # how long a response lasts after its delay
MAX_DELAY_MS = 100
MAX_LAG_MS = 1000
BURN_IN_MS = 200
RISE_MS = (0.6, 1.6)  # the range of an excitatory response's time to its peak
INHIBITION_SLOWER = 1.7  # the factor on that time for an inhibitory response
GAINS = (0.5, 1.2)  # the range of the factor with which a neuron takes the shared input
LARGEST_SIGNAL = 3.5  # the shared input is cut off at this log rate


@dataclass(kw_only=True)
class PointProcess:
    """Spikes of point-process neurons at real firing rates, with refractory periods.

    A weight is the peak of a delayed, alpha-shaped change of the target's log-odds. Unlike in the
    paper's model, a spike does not reset a neuron's input. The simulation runs in steps of 1 ms.

    Parameters
    ----------
    rate_hz : float, default=4.0
        The median firing rate without connections.
    rate_spread : float, default=0.5
        The standard deviation of the rate's logarithm between neurons.
    delay_ms : float or (float, float), default=(0.5, 3.0)
        The synaptic delay, or the range to draw each connection's from.
    bursting : float, default=0.0
        The probability that a neuron is one that fires in bursts.
    shared : str, default="none"
        The input that all neurons share: "none", "slow" or "fast" noise, a "rhythm" of theta and
        gamma, long "bursts", frequent pulses of "synchrony", or rare and strong "volleys".
    shared_gain : float, default=1.0
        The factor on the shared input.
    shared_lag_ms : int, default=0
        Each neuron gets the shared input with its own lag, up to this.
    bin_ms : float, default=1.0
        The width of a bin, in whole ms. A study sets it to `model.bin_ms`.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.generators import PointProcess
    >>> weights = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> PointProcess(shared="rhythm").generate(weights, 500, np.random.default_rng(0)).shape
    (500, 2)
    """

    rate_hz: float = checks.field(4.0, checks.number, 0, 500)
    rate_spread: float = checks.field(0.5, checks.number, 0, 3, closed=True)
    delay_ms: float | tuple[float, float] = (0.5, 3.0)
    bursting: float = checks.field(0.0, checks.share)
    shared: str = "none"
    shared_gain: float = checks.field(1.0, checks.number, 0, 10, closed=True)
    shared_lag_ms: int = checks.field(0, checks.integer, 0, MAX_LAG_MS)
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        checks.all_fields(self, "generator.")
        self._delay = checks.interval("generator.delay_ms", self.delay_ms, 0, MAX_DELAY_MS)
        self.shared = checks.choice("generator.shared", self.shared or "none", SIGNALS)
        steps_per_bin(self.bin_ms)  # refuses a bin that is not whole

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
        per_bin = steps_per_bin(self.bin_ms)
        n_steps = BURN_IN_MS + n_bins * per_bin
        n_bytes = n_steps * (2 * n_neurons + 40)  # two rasters, and the arrays of the signal
        checks.fits_in_memory(n_bytes, f"{n_steps:,} ms of spikes", "Lower T.")
        wiring_rng, signal_rng, firing_rng = rng.spawn(3)

        signal = SIGNALS[self.shared](signal_rng, n_steps + self.shared_lag_ms)
        signal = (self.shared_gain * signal).clip(max=LARGEST_SIGNAL)
        gains = wiring_rng.uniform(*GAINS, n_neurons)
        lags = (wiring_rng.random(n_neurons) * (self.shared_lag_ms + 1)).astype(np.int64)

        rates = self.rate_hz * wiring_rng.lognormal(0, self.rate_spread, n_neurons) / 1000
        # The shared input moves spikes in time, and leaves their number about as it is.
        baseline = np.log(rates) - gains * np.log(np.exp(signal).mean())
        wiring = self._wiring(weights, wiring_rng)
        spikes = kernels.simulate_point_process(
            baseline, wiring, (signal, gains, lags), n_steps, firing_rng
        )
        return merge_bins(spikes[BURN_IN_MS:], n_past=0, n_merged=per_bin)

    def _wiring(
        self, weights: ndarray, rng: np.random.Generator
    ) -> tuple[ndarray, ndarray, ndarray]:
        """Return where each neuron's filters start, their targets, and the filters [row, lag].

        A filter is the change of a target's log-odds after a spike. Each connection has one, and
        each neuron has one to itself.
        """
        n_neurons = len(weights)
        lag_ms = np.arange(RESPONSE_MS + int(self._delay[1]))
        pre, post = np.nonzero((weights != 0) | np.eye(n_neurons, dtype=bool))
        peak = weights[pre, post, None]
        is_bursting = rng.random((n_neurons, 1)) < self.bursting
        rise_ms = rng.uniform(*RISE_MS, peak.shape) * np.where(peak < 0, INHIBITION_SLOWER, 1)
        delay_ms = rng.uniform(*self._delay, peak.shape)

        age = np.maximum(lag_ms - delay_ms, 0) / rise_ms
        filters = peak * age * np.exp(1 - age)
        filters[pre == post] = _recovery(lag_ms) + is_bursting * _burst(lag_ms)
        starts = np.searchsorted(pre, np.arange(n_neurons + 1))
        return starts, np.ascontiguousarray(post), filters


def _recovery(lag_ms: ndarray) -> ndarray:
    """Return a spike's effect on its own neuron: a refractory period, and a slower recovery."""
    return -8 * np.exp(-((lag_ms / 2.2) ** 2)) - 0.7 * np.exp(-lag_ms / 12)


def _burst(lag_ms: ndarray) -> ndarray:
    """Return what bursting adds to that: a peak at 5 ms, and a trough at 16 ms."""
    peak = 3.2 * np.exp(-(((lag_ms - 5) / 2.5) ** 2))
    trough = 1.5 * np.exp(-(((lag_ms - 16) / 6) ** 2))
    return peak - trough
