"""Signals that all neurons of a point-process network receive.

Each function returns `n_steps` values, one per ms, on the scale of the log rate.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy import ndarray
from numpy.random import Generator

THETA_HZ = 7
GAMMA_HZ = 45


def _noise(rng: Generator, n_steps: int, tau_ms: float) -> ndarray:
    """Draw a stationary Ornstein–Uhlenbeck process with unit variance."""
    decay = np.exp(-1 / tau_ms)
    kicks = rng.normal(size=n_steps)
    kicks[1:] *= np.sqrt(1 - decay**2)
    return scipy.signal.lfilter([1], [1, -decay], kicks)


def _events(rng: Generator, n_steps: int, per_ms: float, shape: ndarray) -> ndarray:
    """Draw events at random times, each of which adds `shape` to the signal."""
    onsets = rng.random(n_steps) < per_ms
    return np.convolve(onsets, shape)[:n_steps]


def none(rng: Generator, n_steps: int) -> ndarray:
    return np.zeros(n_steps)


def slow(rng: Generator, n_steps: int) -> ndarray:
    """Draw noise with time constants of 30 ms and 1 s."""
    return 0.6 * _noise(rng, n_steps, tau_ms=30) + 0.5 * _noise(rng, n_steps, tau_ms=1000)


def fast(rng: Generator, n_steps: int) -> ndarray:
    """Draw noise with time constants of 8 ms and 100 ms."""
    return 0.6 * _noise(rng, n_steps, tau_ms=8) + 0.5 * _noise(rng, n_steps, tau_ms=100)


def rhythm(rng: Generator, n_steps: int) -> ndarray:
    """Draw theta and gamma waves with a wandering phase."""
    speed = 1 + 0.3 * _noise(rng, n_steps, tau_ms=50)
    phase = np.cumsum(speed) * 2 * np.pi / 1000  # of a wave at 1 Hz
    return 0.8 * np.cos(THETA_HZ * phase) + 0.8 * np.cos(GAMMA_HZ * phase)


def bursts(rng: Generator, n_steps: int) -> ndarray:
    """Draw alpha-shaped surges that peak after 25 ms, about every two seconds."""
    age = np.arange(300) / 25
    return _events(rng, n_steps, per_ms=5e-4, shape=3 * age * np.exp(1 - age))


def synchrony(rng: Generator, n_steps: int) -> ndarray:
    """Draw pulses of 5 ms, about five a second."""
    return _events(rng, n_steps, per_ms=5e-3, shape=np.array([1.0, 2.2, 2.8, 2.2, 1.0]))


def volleys(rng: Generator, n_steps: int) -> ndarray:
    """Draw strong pulses of 4 ms, about every two seconds."""
    return _events(rng, n_steps, per_ms=5e-4, shape=np.array([2.5, 3.5, 3.5, 2.5]))


# By the values of `generator.shared`.
SIGNALS: dict[str, Callable[[Generator, int], ndarray]] = {
    "none": none,
    "slow": slow,
    "fast": fast,
    "rhythm": rhythm,
    "bursts": bursts,
    "synchrony": synchrony,
    "volleys": volleys,
}
