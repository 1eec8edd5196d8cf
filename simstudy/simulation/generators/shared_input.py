"""Signals that all neurons of a network receive: on the scale of log rate, a value per ms."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy import ndarray

Signal = Callable[[np.random.Generator, int], ndarray]


def _noise(rng: np.random.Generator, size: int, tau_ms: float) -> ndarray:
    """A stationary Ornstein–Uhlenbeck process with unit variance."""
    decay = np.exp(-1 / tau_ms)
    kicks = rng.normal(size=size)
    kicks[1:] *= np.sqrt(1 - decay**2)
    return scipy.signal.lfilter([1], [1, -decay], kicks)


def _rhythm(rng: np.random.Generator, size: int) -> ndarray:
    """Theta at 7 Hz and gamma at 45 Hz, with a wandering phase."""
    phase = np.cumsum(1 + 0.3 * _noise(rng, size, 50)) * 2 * np.pi / 1000
    return 0.8 * np.cos(7 * phase) + 0.8 * np.cos(45 * phase)


def _events(per_ms: float, shape: ndarray) -> Signal:
    return lambda rng, size: np.convolve(rng.random(size) < per_ms, shape)[:size]


_AGE = np.arange(300) / 25
SIGNALS: dict[str, Signal] = {
    "none": lambda rng, size: np.zeros(size),
    "slow": lambda rng, size: 0.6 * _noise(rng, size, 30) + 0.5 * _noise(rng, size, 1000),
    "fast": lambda rng, size: 0.6 * _noise(rng, size, 8) + 0.5 * _noise(rng, size, 100),
    "rhythm": _rhythm,
    "bursts": _events(5e-4, 3 * _AGE * np.exp(1 - _AGE)),
    "synchrony": _events(5e-3, np.array([1.0, 2.2, 2.8, 2.2, 1.0])),
    "volleys": _events(5e-4, np.array([2.5, 3.5, 3.5, 2.5])),
}
