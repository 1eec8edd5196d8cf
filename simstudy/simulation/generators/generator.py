"""What a generator is to a study."""

from typing import Protocol

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support.errors import InputError
from simstudy.simulation.raster import binary


class Generator(Protocol):
    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ArrayLike:
        """(n_bins, N) of 0 and 1. The first `memory` rows serve as the past."""
        ...


def generate(
    generator: Generator, name: str, weights: ndarray, n_bins: int, rng: np.random.Generator
) -> ndarray:
    """The generator's raster as int8, once it is checked."""
    spikes = np.asarray(generator.generate(weights.copy(), n_bins, rng))
    if spikes.shape != (n_bins, len(weights)) or spikes.dtype.kind not in "biuf":
        raise InputError(
            f"{name}.generate must return a ({n_bins}, {len(weights)}) array of 0 and 1, a row per "
            f"bin, not {spikes.dtype} of shape {spikes.shape}."
        )
    return binary(spikes, f"{name}.generate's spikes")
