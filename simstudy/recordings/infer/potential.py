"""One neuron's input along a given raster, under the paper's model."""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy.simulation.kernels.age import next_age


@kernel
def potentials(drive: ndarray, fired: ndarray, gain: ndarray, decay: float) -> ndarray:
    """Return what a neuron's inputs add to its log-odds, in each bin after the first `memory`.

    drive[t] sums the weights of the inputs that fired at t, and `fired` is the neuron's own column
    of the raster. `gain` and `decay` are those of `Dynamics`.
    """
    memory = len(gain)
    potential = np.empty(len(drive) - memory)
    age = 0
    for t in range(len(drive)):
        if t >= memory:
            total = 0.0
            for s in range(t - age, t):
                total = total * decay + drive[s]
            potential[t - memory] = total * gain[age]
        age = next_age(age, np.int64(fired[t]), memory)
    return potential
