"""One neuron's log-odds of firing along a given raster."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy.simulation.kernels.age import next_age


@kernel
def potentials(drive: ndarray, fired: ndarray, gain: ndarray, decay: float) -> ndarray:
    """For each bin after the past; drive[t] sums the weights of the neurons that fired at t."""
    memory, age = len(gain), 0
    out = np.empty(len(drive) - memory)
    for t in range(len(drive)):
        if t >= memory:
            total = 0.0
            for s in range(t - age, t):
                total = total * decay + drive[s]
            out[t - memory] = total * gain[age]
        age = next_age(age, np.int64(fired[t]), memory)
    return out
