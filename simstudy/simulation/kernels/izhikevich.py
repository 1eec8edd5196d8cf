"""The simulator of Izhikevich's neurons, with b = 0.2 and c = -65 mV, in steps of 1 ms.

dv/dt = 0.04 v^2 + 5 v + 140 - u + I and du/dt = a (b v - u). A spike sets v to c, and adds d to u.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import inlined, kernel

REST_MV = -65.0  # c
PEAK_MV = 30.0
COUPLING = 0.2  # b
KICK = 20.0  # the current of a random input, which makes a resting neuron fire
LOWEST_MV = -120.0  # far below it, the quadratic term would turn inhibition into a spike
RECOVERY_RATE, RECOVERY_JUMP = range(2)  # a and d, the rows of `parameters`


@kernel
def simulate_izhikevich(
    parameters: ndarray,
    connections: tuple[ndarray, ndarray, ndarray, ndarray],
    kicks_per_ms: float,
    rng: np.random.Generator,
    spikes: ndarray,
) -> None:
    """Mark the spikes in `spikes`, which has a row per ms and a column for the first neurons.

    `parameters` has a column per neuron. `connections` is (starts, post, currents, delays), and
    those of neuron j are the entries starts[j] to starts[j + 1] - 1 of the last three.
    """
    starts, post, currents, delays = connections
    n_neurons = parameters.shape[1]
    v = np.full(n_neurons, REST_MV)
    u = np.full(n_neurons, COUPLING * REST_MV)
    ring_length = 1
    for delay in delays:
        ring_length = max(ring_length, delay + 1)
    ahead = np.zeros((ring_length, n_neurons))  # a ring of the input still to come
    for t in range(len(spikes)):
        current = ahead[t % ring_length]
        for _ in range(rng.poisson(kicks_per_ms * n_neurons)):
            current[int(rng.random() * n_neurons)] += KICK
        for j in range(n_neurons):
            if v[j] >= PEAK_MV:
                v[j] = REST_MV
                u[j] += parameters[RECOVERY_JUMP, j]
                if j < spikes.shape[1]:
                    spikes[t, j] = 1
                for k in range(starts[j], starts[j + 1]):
                    ahead[(t + delays[k]) % ring_length, post[k]] += currents[k]
        for j in range(n_neurons):
            voltage = _next_voltage(v[j], u[j], current[j])
            u[j] += parameters[RECOVERY_RATE, j] * (COUPLING * voltage - u[j])
            v[j] = voltage
            current[j] = 0.0


@inlined
def _next_voltage(v: float, u: float, current: float) -> float:
    """Return v after 1 ms, taken in two half steps for stability."""
    for _ in range(2):
        v += 0.5 * ((0.04 * v + 5) * v + 140 - u + current)
        v = min(max(v, LOWEST_MV), PEAK_MV)
    return v
