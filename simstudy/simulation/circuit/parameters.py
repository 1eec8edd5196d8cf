"""The circuit's constants and options. The defaults are the set-up of the paper's authors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError

THRESHOLD_MV = -50.0
REST_MV = -65.0
EXCITATORY_REVERSAL_MV = 0.0
INHIBITORY_REVERSAL_MV = -70.0
MEMBRANE_TAU_MS = 10.0
SYNAPSE_TAU_MS = 0.5

MIN_DT_MS = 1e-4
MAX_INPUT_MV = 1e4
MAX_TIME_MS = 1e3

# [pre, post], in units of the leak conductance.
AUTHORS_WEIGHTS = np.array(
    [
        [0.0, 1.23, -0.226, -3.4, -0.1],
        [-3.8, 0.0, 0.0, -5.7, 1.5],
        [-0.2, -1.7, 0.0, -1.3, 2.2],
        [-10.0, 10.0, -10.0, 0.0, -10.0],
        [0.54, -7.2, 1.6, 4.3, 0.0],
    ]
)
AUTHORS_WEIGHTS.setflags(write=False)


def _numbers(key: str, value: object, low: float, high: float, depth: int) -> Any:
    """Validate one number, or lists of them nested up to `depth` deep, which become tuples."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if depth and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return tuple(_numbers(key, item, low, high, depth - 1) for item in value)
    return checks.number(key, value, low, high, closed=True)


@dataclass(frozen=True, kw_only=True)
class CircuitParameters:
    """Options of `simulate_circuit`.

    Attributes
    ----------
    duration_s, dt_ms
        Length of the run and of an Euler step. Other times are rounded to whole steps.
    drive_mv
        Constant input: one value, or one per neuron. Alone, it causes spikes above 15 mV.
    weight_scale
        Multiplies every weight.
    noise_mv
        Private white noise, as the standard deviation it gives a free membrane.
    shared_mv, shared_tau_ms
        Standard deviation and time constant of an Ornstein–Uhlenbeck input common to all.
    delay_ms
        Synaptic delay: one value, or a [pre, post] matrix. With 0 a spike acts on the next step.
    refractory_ms
        The shortest interval between two spikes of a neuron.
    trace_s
        Voltages are kept for this first stretch only.
    seed
        The seed of the private and the shared noise.
    """

    duration_s: float = checks.field(1.0, checks.number, 0)
    # A longer Euler step would turn a decaying conductance negative.
    dt_ms: float = checks.field(0.1, checks.number, MIN_DT_MS, SYNAPSE_TAU_MS, closed=True)
    drive_mv: float | tuple[float, ...] = checks.field(
        25.0, _numbers, -MAX_INPUT_MV, MAX_INPUT_MV, depth=1
    )
    weight_scale: float = checks.field(1.0, checks.number, 0, closed=True)
    noise_mv: float = checks.field(0.0, checks.number, 0, MAX_INPUT_MV, closed=True)
    shared_mv: float = checks.field(0.0, checks.number, 0, MAX_INPUT_MV, closed=True)
    shared_tau_ms: float = checks.field(50.0, checks.number, 0)
    delay_ms: float | tuple[tuple[float, ...], ...] = checks.field(
        0.0, _numbers, 0, MAX_TIME_MS, depth=2
    )
    refractory_ms: float = checks.field(1.0, checks.number, 0, MAX_TIME_MS, closed=True)
    trace_s: float = checks.field(1.0, checks.number, 0, closed=True)
    seed: int = checks.field(0, checks.integer, 0)

    def __post_init__(self) -> None:
        checks.all_fields(self, prefix="")
        if self.duration_s * 1000 < self.dt_ms:
            raise InputError(
                f"duration_s is {self.duration_s:g}, less than one step of {self.dt_ms:g} ms. "
                "Use a longer duration."
            )
