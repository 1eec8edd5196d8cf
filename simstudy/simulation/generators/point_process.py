"""A point-process network at real firing rates, which no method here has as its model."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation import kernels
from simstudy.simulation.generators.millisecond import last_bins, steps_per_bin
from simstudy.simulation.generators.shared_input import SIGNALS

RESPONSE_MS = 40  # how long a response lasts after its delay
MAX_DELAY_MS, MAX_LAG_MS = 100, 1000
BURN_IN_MS = 200
RISE_MS = (0.6, 1.6)
INHIBITION_SLOWER = 1.7
GAINS = (0.5, 1.2)  # of the shared input, by neuron
LARGEST_SIGNAL = 3.5


@dataclass(kw_only=True)
class PointProcess:
    """A weight is the peak of a delayed, alpha-shaped change of the log-odds, and nothing resets.

    It runs in steps of 1 ms. conf/generator/point_process.yaml explains each field.
    """

    rate_hz: float = 4.0
    rate_spread: float = 0.5
    delay_ms: float | tuple[float, float] = (0.5, 3.0)
    bursting: float = 0.0
    shared: str = "none"
    shared_gain: float = 1.0
    shared_lag_ms: int = 0
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        self.rate_hz = checks.number("generator.rate_hz", self.rate_hz, 0, 500)
        self.rate_spread = checks.number(
            "generator.rate_spread", self.rate_spread, 0, 3, closed=True
        )
        self._delay = checks.interval("generator.delay_ms", self.delay_ms, 0, MAX_DELAY_MS)
        self.bursting = checks.share("generator.bursting", self.bursting)
        self.shared = checks.choice("generator.shared", self.shared or "none", SIGNALS)
        self.shared_gain = checks.number(
            "generator.shared_gain", self.shared_gain, 0, 10, closed=True
        )
        self.shared_lag_ms = checks.integer(
            "generator.shared_lag_ms", self.shared_lag_ms, 0, MAX_LAG_MS
        )
        steps_per_bin(self.bin_ms)

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        n, per_bin = len(weights), steps_per_bin(self.bin_ms)
        n_steps = BURN_IN_MS + n_bins * per_bin
        checks.fits_in_memory(n_steps * (2 * n + 40), f"{n_steps:,} ms of spikes", "Lower T.")
        wiring, drive, firing = rng.spawn(3)
        signal = SIGNALS[self.shared](drive, n_steps + self.shared_lag_ms)
        signal = (self.shared_gain * signal).clip(max=LARGEST_SIGNAL)
        gains = wiring.uniform(*GAINS, n)
        lags = (wiring.random(n) * (self.shared_lag_ms + 1)).astype(np.int64)
        rates = self.rate_hz * wiring.lognormal(0, self.rate_spread, n) / 1000
        # The shared input moves spikes in time, and leaves their number about as it is.
        base = np.log(rates) - gains * np.log(np.exp(signal).mean())
        pre, post, filters = self._filters(weights, wiring)
        starts = np.searchsorted(pre, np.arange(n + 1))
        spikes = kernels.simulate_point_process(
            base, (starts, post, filters), (signal, gains, lags), n_steps, firing
        )
        return last_bins(spikes, n_bins, per_bin)

    def _filters(
        self, weights: ndarray, rng: np.random.Generator
    ) -> tuple[ndarray, ndarray, ndarray]:
        """Pre, post and the response by lag, of each connection and of each neuron to itself."""
        n, lag = len(weights), np.arange(RESPONSE_MS + int(self._delay[1]))
        pre, post = np.nonzero((weights != 0) | np.eye(n, dtype=bool))
        size = weights[pre, post, None]
        bursts = rng.random((n, 1)) < self.bursting
        rise = rng.uniform(*RISE_MS, size.shape) * np.where(size < 0, INHIBITION_SLOWER, 1)
        age = np.maximum(lag - rng.uniform(*self._delay, size.shape), 0) / rise
        filters = size * age * np.exp(1 - age)
        recovery = -8 * np.exp(-((lag / 2.2) ** 2)) - 0.7 * np.exp(-lag / 12)
        burst = 3.2 * np.exp(-(((lag - 5) / 2.5) ** 2)) - 1.5 * np.exp(-(((lag - 16) / 6) ** 2))
        filters[pre == post] = recovery + bursts * burst
        return pre, np.ascontiguousarray(post), filters
