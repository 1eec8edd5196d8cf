"""The integrate-and-fire circuit, with noise, as a source of samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.simulation import circuit
from simstudy.simulation.circuit import parameters as limits
from simstudy.simulation.circuit.parameters import CircuitParameters
from simstudy.simulation.generators.unseen import check_unseen, with_unseen

BURN_IN_MS = 200.0  # all neurons start at rest, and would first fire together


@dataclass(kw_only=True)
class Circuit:
    """conf/generator/circuit.yaml explains each field. A range is drawn from in each replica."""

    drive_mv: float | tuple[float, float] = 10.0
    delay_ms: float | tuple[float, float] = 2.0
    excitatory_scale: float = 1.0
    inhibitory_scale: float = 1.0
    noise_mv: float = 4.0
    shared_mv: float = 0.0
    shared_tau_ms: float = 50.0
    refractory_ms: float = 2.0
    dt_ms: float = 0.25
    unseen: int = 0
    unseen_inputs: float = 6.0
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        self.unseen, self.unseen_inputs = check_unseen(self.unseen, self.unseen_inputs)
        self._drive = checks.interval(
            "generator.drive_mv", self.drive_mv, -limits.MAX_INPUT_MV, limits.MAX_INPUT_MV
        )
        self._delay = checks.interval("generator.delay_ms", self.delay_ms, 0, limits.MAX_TIME_MS)
        self._scales = [
            checks.number(f"generator.{key}", getattr(self, key), 0, closed=True)
            for key in ("excitatory_scale", "inhibitory_scale")
        ]
        try:
            self.dt_ms = self._settings(1.0).dt_ms
        except InputError as error:
            raise InputError(f"generator.{error}") from None
        if checks.number("model.bin_ms", self.bin_ms) < self.dt_ms:
            raise InputError("generator.dt_ms is longer than model.bin_ms. Use a shorter step.")

    def _settings(self, duration_s: float, **drawn: Any) -> CircuitParameters:
        names = ("dt_ms", "noise_mv", "shared_mv", "shared_tau_ms", "refractory_ms")
        fixed = {name: getattr(self, name) for name in names}
        return CircuitParameters(duration_s, trace_s=0, **(fixed | drawn))

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        seen = len(weights)
        weights = with_unseen(weights, self.unseen, self.unseen_inputs, False, rng)
        n, lead = len(weights), math.ceil(BURN_IN_MS / self.bin_ms)
        settings = self._settings(
            (lead + n_bins) * self.bin_ms / 1000,
            seed=int(rng.integers(2**62)),
            drive_mv=rng.uniform(*self._drive, n),
            delay_ms=rng.uniform(*self._delay, (n, n)),
        )
        run = circuit.simulate_circuit(weights * np.where(weights > 0, *self._scales), settings)
        # Half a step keeps a spike at a bin's edge clear of rounding.
        bins = ((1000 * run.times + self.dt_ms / 2) // self.bin_ms).astype(np.int64) - lead
        inside = (bins >= 0) & (bins < n_bins) & (run.units < seen)
        spikes = np.zeros((n_bins, seen), np.int8)
        spikes[bins[inside], run.units[inside]] = 1
        return spikes
