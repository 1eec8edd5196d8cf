"""Euler simulation of the circuit.

    tau dv/dt = (rest - v) + input + g_e (E_e - v) + g_i (E_i - v)

Each conductance decays by itself and jumps by |w| when a presynaptic spike arrives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy._support.compiled import kernel
from simstudy._support.errors import InputError
from simstudy.simulation.circuit.parameters import (
    EXCITATORY_REVERSAL_MV,
    INHIBITORY_REVERSAL_MV,
    MEMBRANE_TAU_MS,
    REST_MV,
    SYNAPSE_TAU_MS,
    THRESHOLD_MV,
    CircuitParameters,
)
from simstudy.simulation.networks.matrix import check_weights

MAX_WEIGHT = 1e12
MAX_NEURON_STEPS = 1e11
MAX_VOLTAGES = 5e7
BLOCK_NEURON_STEPS = 2**18
BYTES_PER_SPIKE = 120  # as arrays, as a table and as text


@dataclass(frozen=True)
class CircuitRun:
    """Spikes in order of time, and the first stretch of the voltages."""

    times: np.ndarray  # s, the start of the step in which the threshold was crossed
    units: np.ndarray  # from 0
    trace_times: np.ndarray  # s
    voltages: np.ndarray  # mV, (len(trace_times), N), at the start of each step
    duration_s: float

    @property
    def counts(self) -> np.ndarray:
        """Spikes of each neuron."""
        return np.bincount(self.units, minlength=self.voltages.shape[1])


class _State(NamedTuple):
    voltage: np.ndarray  # (N,)
    free_from: np.ndarray  # (N,) the step at which the refractory period ends
    conductance: np.ndarray  # (2, N) excitatory and inhibitory
    in_flight: np.ndarray  # (longest delay + 1, 2, N) ring of jumps on their way
    shared: np.ndarray  # (1,)


def simulate_circuit(
    weights: ArrayLike,
    settings: CircuitParameters | None = None,
    *,
    advance: Callable[[float], object] = lambda share: None,
) -> CircuitRun:
    """Run the circuit wired by `weights` [pre, post], calling `advance` with each share done."""
    settings = settings or CircuitParameters()
    matrix = _scaled_weights(weights, settings.weight_scale)
    n, dt = len(matrix), settings.dt_ms
    drive = _spread("drive_mv", settings.drive_mv, (n,))
    delays = np.rint(_spread("delay_ms", settings.delay_ms, (n, n)) / dt).astype(np.int64)
    n_steps, n_traced = _count_steps(settings, n, int(delays.max()))

    # Separate streams, so that switching one input on leaves the other as it was.
    private, common = np.random.default_rng(settings.seed).spawn(2)
    noise_step = settings.noise_mv * math.sqrt(2 * dt / MEMBRANE_TAU_MS)
    shared_decay = math.exp(-dt / settings.shared_tau_ms)
    shared_step = settings.shared_mv * math.sqrt(1 - shared_decay**2)
    state = _State(
        np.full(n, REST_MV),
        np.zeros(n, np.int64),
        np.zeros((2, n)),
        np.zeros((delays.max() + 1, 2, n)),
        common.normal(0, settings.shared_mv, 1),
    )
    refractory = round(settings.refractory_ms / dt)
    voltages = np.empty((n_traced, n))

    events, n_spikes = [], 0
    block = max(1, BLOCK_NEURON_STEPS // n)
    for start in range(0, n_steps, block):
        shape = (min(block, n_steps - start), n)
        noise = private.normal(0, noise_step, shape) if noise_step else np.zeros(shape)
        kicks = common.normal(0, shared_step, shape[0])
        fired = np.zeros(shape, np.bool_)
        wiring, inputs = (matrix, delays), (drive, noise, kicks, shared_decay)
        _advance(state, wiring, inputs, dt, refractory, start, fired, voltages)
        events.append(np.flatnonzero(fired) + start * n)
        n_spikes += len(events[-1])
        done = start + shape[0]
        if done * 100 >= n_steps:  # from 1% on, the rate so far predicts the total
            expected = BYTES_PER_SPIKE * n_spikes * n_steps / done
            checks.fits_in_memory(expected, "Keeping the spikes", "Use a smaller duration_s.")
        advance(shape[0] / n_steps)
    steps, units = np.divmod(np.concatenate(events), n)
    per_second = 1000 / dt
    return CircuitRun(
        steps / per_second, units, np.arange(n_traced) / per_second, voltages, n_steps / per_second
    )


def _scaled_weights(weights: ArrayLike, scale: float) -> np.ndarray:
    matrix = check_weights(weights)
    if (largest := float(np.abs(matrix).max()) * scale) > MAX_WEIGHT:
        raise InputError(
            f"The largest weight is {largest:g} leak conductances, but the limit is "
            f"{MAX_WEIGHT:g}. Use a smaller weight_scale."
        )
    return matrix * scale


def _spread(key: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    wrong = InputError(
        f"{key} must be one value or {' × '.join(map(str, shape))} values, "
        f"since the circuit has {shape[0]} neurons."
    )
    try:
        array = np.array(value, dtype=float)
    except ValueError:
        raise wrong from None
    if array.shape not in ((), shape):
        raise wrong
    return np.full(shape, array)


def _count_steps(settings: CircuitParameters, n: int, longest_delay: int) -> tuple[int, int]:
    """Steps to run and steps to trace, once it is clear that they fit."""
    steps = settings.duration_s * 1000 / settings.dt_ms
    if steps * n > MAX_NEURON_STEPS:
        raise InputError(
            f"{n} neurons for {steps:.3g} steps is past the limit of {MAX_NEURON_STEPS:.0e} "
            "neuron-steps. Use a smaller duration_s or a larger dt_ms."
        )
    traced = round(min(steps, settings.trace_s * 1000 / settings.dt_ms))
    if traced * n > MAX_VOLTAGES:
        raise InputError(
            f"trace_s={settings.trace_s:g} keeps {traced * n:.3g} voltages, and the limit is "
            f"{MAX_VOLTAGES:.0e}. Use a smaller trace_s."
        )
    checks.fits_in_memory(
        16 * longest_delay * n, "Delaying the spikes", "Use a smaller delay_ms or a larger dt_ms."
    )
    return round(steps), traced


@kernel
def _advance(
    state: _State,
    wiring: tuple[np.ndarray, np.ndarray],
    inputs: tuple[np.ndarray, np.ndarray, np.ndarray, float],
    dt: float,
    refractory: int,
    start: int,
    fired: np.ndarray,
    voltages: np.ndarray,
) -> None:
    """Each step integrates, then fires and resets, then delivers the spikes that are due."""
    v, free_from, g, in_flight, shared = state
    weights, delays = wiring
    drive, noise, kicks, shared_decay = inputs
    n, ring = len(v), len(in_flight)
    for row in range(len(fired)):
        step = start + row
        shared[0] = shared[0] * shared_decay + kicks[row]
        for i in range(n):
            if step < len(voltages):
                voltages[step, i] = v[i]
            if step < free_from[i]:
                continue
            total = 1 + g[0, i] + g[1, i]
            synaptic = g[0, i] * EXCITATORY_REVERSAL_MV + g[1, i] * INHIBITORY_REVERSAL_MV
            target = (REST_MV + drive[i] + shared[0] + synaptic) / total
            # Euler's step, stopped at the equilibrium: overshooting it is what goes unstable.
            v[i] += min(1.0, total * dt / MEMBRANE_TAU_MS) * (target - v[i]) + noise[row, i]
            if v[i] > THRESHOLD_MV:
                fired[row, i] = True
                v[i] = REST_MV
                free_from[i] = step + refractory
                for post in range(n):
                    w = weights[i, post]
                    if w != 0:
                        arrival = (step + delays[i, post]) % ring
                        in_flight[arrival, 1 if w < 0 else 0, post] += abs(w)
        due = step % ring
        for kind in range(2):
            for i in range(n):
                left = g[kind, i] * (1 - dt / SYNAPSE_TAU_MS)
                # Subnormal numbers are slow, and a decaying conductance would reach them.
                g[kind, i] = (left if left > 1e-30 else 0.0) + in_flight[due, kind, i]
                in_flight[due, kind, i] = 0.0
