"""The simulator of Izhikevich's neurons, with b = 0.2 and c = -65 mV, in steps of 1 ms.

dv/dt = 0.04 v^2 + 5 v + 140 - u + I and du/dt = a (b v - u). A spike sets v to c, and adds d to u.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel

REST_MV, PEAK_MV, COUPLING = -65.0, 30.0, 0.2
KICK = 20.0  # the current of a random input, which makes a resting neuron fire
LOWEST_MV = -120.0  # far below it, the quadratic term would turn inhibition into a spike


@kernel
def simulate_izhikevich(
    kinds: ndarray,
    links: tuple[ndarray, ndarray, ndarray, ndarray],
    kicks_per_ms: float,
    rng: np.random.Generator,
    spikes: ndarray,
) -> None:
    """`kinds` has the rows a and d, and `spikes` a column for each of the first neurons.

    Neuron j's connections are the rows starts[j] to starts[j + 1] - 1 of `links`.
    """
    starts, post, currents, delays = links
    n, length = kinds.shape[1], 1
    for delay in delays:
        length = max(length, delay + 1)
    v, u = np.full(n, REST_MV), np.full(n, COUPLING * REST_MV)
    ahead = np.zeros((length, n))  # a ring of the input still to come
    for t in range(len(spikes)):
        current = ahead[t % length]
        for _ in range(rng.poisson(kicks_per_ms * n)):
            current[int(rng.random() * n)] += KICK
        for j in range(n):
            if v[j] >= PEAK_MV:
                v[j], u[j] = REST_MV, u[j] + kinds[1, j]
                if j < spikes.shape[1]:
                    spikes[t, j] = 1
                for row in range(starts[j], starts[j + 1]):
                    ahead[(t + delays[row]) % length, post[row]] += currents[row]
        for j in range(n):
            x = v[j]
            for _ in range(2):  # half steps, for stability
                x += 0.5 * ((0.04 * x + 5) * x + 140 - u[j] + current[j])
                x = min(max(x, LOWEST_MV), PEAK_MV)
            v[j], u[j], current[j] = x, u[j] + kinds[0, j] * (COUPLING * x - u[j]), 0.0
