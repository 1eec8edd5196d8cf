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
BLOCK_NEURON_STEPS = 2**18  # the noise is drawn in blocks of this size
BYTES_PER_SPIKE = 120  # as arrays, as a table and as text
# Below this a conductance is set to 0: it would decay into subnormal numbers, which are slow.
MIN_CONDUCTANCE = 1e-30
EXCITATORY, INHIBITORY = 0, 1  # the two kinds of conductance, as indices


@dataclass(frozen=True, kw_only=True)
class CircuitRun:
    """Spikes in order of time, and the first stretch of the voltages."""

    times: np.ndarray  # s, the start of the step in which the threshold was crossed
    units: np.ndarray  # from 0
    trace_times: np.ndarray  # s
    voltages: np.ndarray  # mV, (len(trace_times), N), at the start of each step
    duration_s: float

    @property
    def counts(self) -> np.ndarray:
        """The number of spikes of each neuron."""
        return np.bincount(self.units, minlength=self.voltages.shape[1])


class _Circuit(NamedTuple):
    """What stays the same throughout a run."""

    weights: np.ndarray  # (N, N), [pre, post]
    delay_steps: np.ndarray  # (N, N)
    drive_mv: np.ndarray  # (N,)
    shared_decay: float  # of the shared input, per step
    dt_ms: float
    refractory_steps: int


class _State(NamedTuple):
    """What one step hands to the next."""

    voltage: np.ndarray  # (N,)
    free_from: np.ndarray  # (N,) the step at which the refractory period ends
    conductance: np.ndarray  # (2, N) excitatory and inhibitory
    in_flight: np.ndarray  # (longest delay + 1, 2, N) ring of jumps on their way
    shared: np.ndarray  # (1,) the shared input


def simulate_circuit(
    weights: ArrayLike,
    parameters: CircuitParameters | None = None,
    *,
    advance: Callable[[float], object] = lambda share: None,
) -> CircuitRun:
    """Run the circuit wired by `weights` [pre, post], calling `advance` with each share done."""
    parameters = parameters or CircuitParameters()
    circuit = _wire(weights, parameters)
    n_neurons = len(circuit.weights)
    longest_delay = int(circuit.delay_steps.max())
    n_steps, n_traced = _count_steps(parameters, n_neurons, longest_delay)

    # Separate streams, so that switching one input on leaves the other as it was.
    private_rng, shared_rng = np.random.default_rng(parameters.seed).spawn(2)
    noise_sd = parameters.noise_mv * math.sqrt(2 * circuit.dt_ms / MEMBRANE_TAU_MS)  # per step
    kick_sd = parameters.shared_mv * math.sqrt(1 - circuit.shared_decay**2)
    state = _State(
        voltage=np.full(n_neurons, REST_MV),
        free_from=np.zeros(n_neurons, np.int64),
        conductance=np.zeros((2, n_neurons)),
        in_flight=np.zeros((longest_delay + 1, 2, n_neurons)),
        shared=shared_rng.normal(0, parameters.shared_mv, 1),
    )
    voltages = np.empty((n_traced, n_neurons))

    events = []  # for each block, step * n_neurons + neuron of each spike
    n_spikes = 0
    block_steps = max(1, BLOCK_NEURON_STEPS // n_neurons)
    for start in range(0, n_steps, block_steps):
        length = min(block_steps, n_steps - start)
        shape = (length, n_neurons)
        noise = private_rng.normal(0, noise_sd, shape) if noise_sd else np.zeros(shape)
        kicks = shared_rng.normal(0, kick_sd, length)
        fired = np.zeros(shape, np.bool_)
        _run_block(circuit, state, noise, kicks, start, fired, voltages)
        events.append(np.flatnonzero(fired) + start * n_neurons)
        n_spikes += len(events[-1])
        _check_spikes_fit(n_spikes, start + length, n_steps)
        advance(length / n_steps)

    steps, units = np.divmod(np.concatenate(events), n_neurons)
    steps_per_second = 1000 / circuit.dt_ms
    return CircuitRun(
        times=steps / steps_per_second,
        units=units,
        trace_times=np.arange(n_traced) / steps_per_second,
        voltages=voltages,
        duration_s=n_steps / steps_per_second,
    )


def _wire(weights: ArrayLike, parameters: CircuitParameters) -> _Circuit:
    """Check the weights against the parameters, and convert times to steps."""
    matrix = _scaled_weights(weights, parameters.weight_scale)
    drive_mv = _broadcast("drive_mv", parameters.drive_mv, (len(matrix),))
    delay_ms = _broadcast("delay_ms", parameters.delay_ms, matrix.shape)
    dt_ms = parameters.dt_ms
    return _Circuit(
        weights=matrix,
        delay_steps=np.rint(delay_ms / dt_ms).astype(np.int64),
        drive_mv=drive_mv,
        shared_decay=math.exp(-dt_ms / parameters.shared_tau_ms),
        dt_ms=dt_ms,
        refractory_steps=round(parameters.refractory_ms / dt_ms),
    )


def _scaled_weights(weights: ArrayLike, scale: float) -> np.ndarray:
    """Return the checked matrix times `scale`."""
    matrix = check_weights(weights)
    largest = float(np.abs(matrix).max()) * scale
    if largest > MAX_WEIGHT:
        raise InputError(
            f"The largest weight is {largest:g} leak conductances, but the limit is "
            f"{MAX_WEIGHT:g}. Use a smaller weight_scale."
        )
    return matrix * scale


def _broadcast(key: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """Return an array of `shape`, from one value or from an array that has it."""
    wrong_shape = InputError(
        f"{key} must be one value or {' × '.join(map(str, shape))} values, "
        f"since the circuit has {shape[0]} neurons."
    )
    try:
        array = np.array(value, dtype=float)
    except ValueError:
        raise wrong_shape from None
    if array.shape not in ((), shape):
        raise wrong_shape
    return np.full(shape, array)


def _count_steps(
    parameters: CircuitParameters, n_neurons: int, longest_delay: int
) -> tuple[int, int]:
    """Return the numbers of steps to run and to trace, and refuse a run that is too large."""
    n_steps = parameters.duration_s * 1000 / parameters.dt_ms
    if n_steps * n_neurons > MAX_NEURON_STEPS:
        raise InputError(
            f"{n_neurons} neurons for {n_steps:.3g} steps is past the limit of "
            f"{MAX_NEURON_STEPS:.0e} neuron-steps. Use a smaller duration_s or a larger dt_ms."
        )
    n_traced = round(min(n_steps, parameters.trace_s * 1000 / parameters.dt_ms))
    if n_traced * n_neurons > MAX_VOLTAGES:
        raise InputError(
            f"trace_s={parameters.trace_s:g} keeps {n_traced * n_neurons:.3g} voltages, and the "
            f"limit is {MAX_VOLTAGES:.0e}. Use a smaller trace_s."
        )
    in_flight_bytes = 16 * longest_delay * n_neurons  # two float64 each
    checks.fits_in_memory(
        in_flight_bytes, "Delaying the spikes", "Use a smaller delay_ms or a larger dt_ms."
    )
    return round(n_steps), n_traced


def _check_spikes_fit(n_spikes: int, n_done: int, n_steps: int) -> None:
    """Stop a run whose spikes will not fit in memory, at the rate of its first `n_done` steps."""
    if n_done * 100 >= n_steps:  # from 1% on, the rate so far predicts the total
        expected_bytes = BYTES_PER_SPIKE * n_spikes * n_steps / n_done
        checks.fits_in_memory(expected_bytes, "Keeping the spikes", "Use a smaller duration_s.")


@kernel
def _run_block(
    circuit: _Circuit,
    state: _State,
    noise: np.ndarray,
    kicks: np.ndarray,
    start: int,
    fired: np.ndarray,
    voltages: np.ndarray,
) -> None:
    """Advance `state` from the step `start` on, and fill `fired` and the traced `voltages`.

    `noise` and `fired` are (steps, N), and `kicks` has the shared input's innovation per step.
    Each step integrates, then fires and resets, then delivers the spikes that are due.
    """
    weights, delay_steps, drive_mv, shared_decay, dt, refractory_steps = circuit
    v, free_from, g, in_flight, shared = state
    n_neurons = len(v)
    ring_length = len(in_flight)
    for row in range(len(fired)):
        step = start + row
        shared[0] = shared[0] * shared_decay + kicks[row]
        for i in range(n_neurons):
            if step < len(voltages):
                voltages[step, i] = v[i]
            if step < free_from[i]:
                continue
            g_e = g[EXCITATORY, i]
            g_i = g[INHIBITORY, i]
            g_total = 1 + g_e + g_i
            synaptic = g_e * EXCITATORY_REVERSAL_MV + g_i * INHIBITORY_REVERSAL_MV
            equilibrium = (REST_MV + drive_mv[i] + shared[0] + synaptic) / g_total
            # Euler's step, stopped at the equilibrium: overshooting it is what goes unstable.
            v[i] += min(1.0, g_total * dt / MEMBRANE_TAU_MS) * (equilibrium - v[i]) + noise[row, i]
            if v[i] > THRESHOLD_MV:
                fired[row, i] = True
                v[i] = REST_MV
                free_from[i] = step + refractory_steps
                for post in range(n_neurons):
                    weight = weights[i, post]
                    if weight != 0:
                        arrival = (step + delay_steps[i, post]) % ring_length
                        kind = INHIBITORY if weight < 0 else EXCITATORY
                        in_flight[arrival, kind, post] += abs(weight)
        due = step % ring_length
        for kind in range(2):
            for i in range(n_neurons):
                decayed = g[kind, i] * (1 - dt / SYNAPSE_TAU_MS)
                remaining = decayed if decayed > MIN_CONDUCTANCE else 0.0
                g[kind, i] = remaining + in_flight[due, kind, i]
                in_flight[due, kind, i] = 0.0
