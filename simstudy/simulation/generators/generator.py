"""What a generator is to a study."""

from typing import Protocol

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support.errors import InputError
from simstudy.simulation.raster import binary


class Generator(Protocol):
    """A source of spikes: any object with `generate` can be a study's `generator`."""

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ArrayLike:
        """Simulate the network's spikes.

        Parameters
        ----------
        weights : ndarray of shape (N, N)
            The network, [pre, post].
        n_bins : int
            The number of bins to return. A study uses the first `memory` of them as the past.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        array-like of shape (n_bins, N)
            1 where a neuron spiked in a bin, and 0 elsewhere.
        """
        ...


def generate(
    generator: Generator, name: str, weights: ndarray, n_bins: int, rng: np.random.Generator
) -> ndarray:
    """Run a generator, check its raster, and return that as int8."""
    spikes = np.asarray(generator.generate(weights.copy(), n_bins, rng))
    if spikes.shape != (n_bins, len(weights)) or spikes.dtype.kind not in "biuf":
        raise InputError(
            f"{name}.generate must return a ({n_bins}, {len(weights)}) array of 0 and 1, a row per "
            f"bin, not {spikes.dtype} of shape {spikes.shape}."
        )
    return binary(spikes, f"{name}.generate's spikes")
