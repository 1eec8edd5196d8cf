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
from simstudy.simulation.generators.unseen import MAX_UNSEEN, with_unseen

BURN_IN_MS = 200.0  # all neurons start at rest, and would first fire together


@dataclass(kw_only=True)
class Circuit:
    """Spikes of noisy, conductance-based integrate-and-fire neurons.

    A weight is a conductance, in units of the leak's. Ranges are drawn from anew in each replica.

    Parameters
    ----------
    drive_mv : float or (float, float), default=10.0
        The constant input, or the range to draw each neuron's from. Alone, it causes spikes above
        15 mV.
    delay_ms : float or (float, float), default=2.0
        The synaptic delay, or the range to draw each connection's from.
    excitatory_scale : float, default=1.0
        The factor on the positive weights.
    inhibitory_scale : float, default=1.0
        The factor on the negative weights.
    noise_mv : float, default=4.0
        Each neuron's private noise, as the standard deviation that it gives a free membrane.
    shared_mv : float, default=0.0
        The standard deviation of an Ornstein–Uhlenbeck input that all neurons share.
    shared_tau_ms : float, default=50.0
        The time constant of the shared input.
    refractory_ms : float, default=2.0
        The shortest interval between two spikes of a neuron.
    dt_ms : float, default=0.25
        The length of an Euler step, at most 0.5.
    unseen : int, default=0
        The number of neurons around the network that no method sees. They are wired at random,
        with weights of 1 and -1.
    unseen_inputs : float, default=6.0
        The number of inputs that this wiring adds to a neuron, on average.
    bin_ms : float, default=1.0
        The width of a bin, at least `dt_ms`. A study sets it to `model.bin_ms`.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.generators import Circuit
    >>> weights = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> Circuit(drive_mv=(12, 16)).generate(weights, 500, np.random.default_rng(0)).shape
    (500, 2)
    """

    drive_mv: float | tuple[float, float] = 10.0
    delay_ms: float | tuple[float, float] = 2.0
    excitatory_scale: float = 1.0
    inhibitory_scale: float = 1.0
    noise_mv: float = 4.0
    shared_mv: float = 0.0
    shared_tau_ms: float = 50.0
    refractory_ms: float = 2.0
    dt_ms: float = 0.25
    unseen: int = checks.field(0, checks.integer, 0, MAX_UNSEEN)
    unseen_inputs: float = checks.field(6.0, checks.number, 0, MAX_UNSEEN, closed=True)
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        checks.all_fields(self, "generator.")
        self._drive = checks.interval(
            "generator.drive_mv", self.drive_mv, -limits.MAX_INPUT_MV, limits.MAX_INPUT_MV
        )
        self._delay = checks.interval("generator.delay_ms", self.delay_ms, 0, limits.MAX_TIME_MS)
        self._scales = [
            checks.number(f"generator.{key}", getattr(self, key), 0, closed=True)
            for key in ("excitatory_scale", "inhibitory_scale")
        ]
        try:  # CircuitParameters checks the other fields
            self.dt_ms = self._parameters(duration_s=1.0).dt_ms
        except InputError as error:
            raise InputError(f"generator.{error}") from None
        if checks.number("model.bin_ms", self.bin_ms) < self.dt_ms:
            raise InputError("generator.dt_ms is longer than model.bin_ms. Use a shorter step.")

    def _parameters(self, duration_s: float, **drawn: Any) -> CircuitParameters:
        """Return the parameters of one run: this generator's own, and those `drawn` for it."""
        return CircuitParameters(
            duration_s=duration_s,
            dt_ms=self.dt_ms,
            noise_mv=self.noise_mv,
            shared_mv=self.shared_mv,
            shared_tau_ms=self.shared_tau_ms,
            refractory_ms=self.refractory_ms,
            trace_s=0,
            **drawn,
        )

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        """Simulate the network's spikes.

        Parameters
        ----------
        weights : ndarray of shape (N, N)
            The network, [pre, post].
        n_bins : int
            The number of bins to return, after the burn-in.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        ndarray of shape (n_bins, N)
            1 where a neuron spiked in a bin, and 0 elsewhere.
        """
        n_seen = len(weights)
        network = with_unseen(
            weights, n_unseen=self.unseen, inputs=self.unseen_inputs, hubs=False, rng=rng
        )
        n_neurons = len(network)
        burn_in_bins = math.ceil(BURN_IN_MS / self.bin_ms)
        parameters = self._parameters(
            duration_s=(burn_in_bins + n_bins) * self.bin_ms / 1000,
            seed=int(rng.integers(2**62)),
            drive_mv=rng.uniform(*self._drive, n_neurons),
            delay_ms=rng.uniform(*self._delay, (n_neurons, n_neurons)),
        )
        excitatory_scale, inhibitory_scale = self._scales
        conductances = network * np.where(network > 0, excitatory_scale, inhibitory_scale)
        run = circuit.simulate_circuit(conductances, parameters)

        # Half a step keeps a spike at a bin's edge clear of rounding.
        times_ms = 1000 * run.times + self.dt_ms / 2
        bins = (times_ms // self.bin_ms).astype(np.int64) - burn_in_bins
        kept = (bins >= 0) & (bins < n_bins) & (run.units < n_seen)
        spikes = np.zeros((n_bins, n_seen), np.int8)
        spikes[bins[kept], run.units[kept]] = 1
        return spikes
