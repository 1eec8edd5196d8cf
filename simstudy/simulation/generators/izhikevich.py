"""A sample of a large network of Izhikevich neurons, with long axonal delays."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation import kernels
from simstudy.simulation.generators.unseen import MAX_UNSEEN, with_unseen
from simstudy.simulation.observation.merging import merge_bins, steps_per_bin

BURN_IN_MS = 1000
MAX_DELAY_MS = 100
# Izhikevich's a and d, of a regular-spiking and of a fast-spiking neuron.
EXCITATORY = (0.02, 8.0)
INHIBITORY = (0.1, 2.0)


@dataclass(kw_only=True)
class Izhikevich:
    """Spikes of Izhikevich neurons inside a large unseen network, which bursts as a whole.

    A neuron whose weights sum to less than 0 is fast-spiking, and any other is regular-spiking.
    The simulation runs in steps of 1 ms.

    Parameters
    ----------
    excitatory_scale : float, default=7.0
        The current that a weight of 1 injects for 1 ms, which is about as many mV.
    inhibitory_scale : float, default=6.0
        The same for the negative weights.
    max_delay_ms : int, default=20
        Excitatory delays are drawn from 1 ms to this. Inhibitory delays are 1 ms.
    kicks_hz : float, default=1.0
        Each neuron's rate of random inputs that make it fire.
    unseen : int, default=480
        The number of neurons around the network that no method sees. They are wired at random,
        with weights of 1 and -1.
    unseen_inputs : float, default=24.0
        The number of inputs that this wiring adds to a neuron, on average. The option
        `generator=izhikevich` sets it to 36.
    hubs : bool, default=True
        Whether the degrees of that wiring are scale-free. Otherwise they are even.
    bin_ms : float, default=1.0
        The width of a bin, in whole ms. A study sets it to `model.bin_ms`.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.generators import Izhikevich
    >>> weights = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> Izhikevich(unseen=50).generate(weights, 500, np.random.default_rng(0)).shape
    (500, 2)
    """

    excitatory_scale: float = checks.field(7.0, checks.number, 0, 1000, closed=True)
    inhibitory_scale: float = checks.field(6.0, checks.number, 0, 1000, closed=True)
    max_delay_ms: int = checks.field(20, checks.integer, 1, MAX_DELAY_MS)
    kicks_hz: float = checks.field(1.0, checks.number, 0, 1000, closed=True)
    unseen: int = checks.field(480, checks.integer, 0, MAX_UNSEEN)
    unseen_inputs: float = checks.field(24.0, checks.number, 0, MAX_UNSEEN, closed=True)
    hubs: bool = checks.field(True, checks.boolean)
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        checks.all_fields(self, "generator.")
        steps_per_bin(self.bin_ms)  # refuses a bin that is not whole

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
        per_bin = steps_per_bin(self.bin_ms)
        n_steps = BURN_IN_MS + n_bins * per_bin
        checks.fits_in_memory(2 * n_steps * n_seen, f"{n_steps:,} ms of spikes", "Lower T.")

        wiring_rng, firing_rng = rng.spawn(2)
        network = with_unseen(
            weights, n_unseen=self.unseen, inputs=self.unseen_inputs, hubs=self.hubs, rng=wiring_rng
        )
        links = self._links(network, wiring_rng)
        inhibits = network.sum(axis=1, keepdims=True) < 0
        kinds = np.where(inhibits, INHIBITORY, EXCITATORY).T.copy()  # the rows a and d
        spikes = np.zeros((n_steps, n_seen), np.int8)
        kernels.simulate_izhikevich(kinds, links, self.kicks_hz / 1000, firing_rng, spikes)
        return merge_bins(spikes[BURN_IN_MS:], n_past=0, n_merged=per_bin)

    def _links(
        self, network: ndarray, rng: np.random.Generator
    ) -> tuple[ndarray, ndarray, ndarray, ndarray]:
        """Return where each neuron's connections start, and their post, current and delay."""
        pre, post = np.nonzero(network)
        starts = pre.searchsorted(np.arange(len(network) + 1))
        weights = network[pre, post]
        excites = weights > 0
        currents = weights * np.where(excites, self.excitatory_scale, self.inhibitory_scale)
        delays_ms = np.where(excites, rng.integers(1, self.max_delay_ms + 1, len(pre)), 1)
        return starts, np.ascontiguousarray(post), currents, delays_ms
