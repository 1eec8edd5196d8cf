"""A sample of a large network of Izhikevich neurons, with long axonal delays."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.simulation import kernels
from simstudy.simulation.generators.millisecond import last_bins, steps_per_bin
from simstudy.simulation.generators.unseen import check_unseen, with_unseen

BURN_IN_MS = 1000
MAX_DELAY_MS = 100
# Izhikevich's a and d, of a regular-spiking and of a fast-spiking neuron.
EXCITATORY, INHIBITORY = (0.02, 8.0), (0.1, 2.0)


@dataclass(kw_only=True)
class Izhikevich:
    """It runs in steps of 1 ms. conf/generator/izhikevich.yaml explains each field."""

    excitatory_scale: float = 7.0
    inhibitory_scale: float = 6.0
    max_delay_ms: int = 20
    kicks_hz: float = 1.0
    unseen: int = 480
    unseen_inputs: float = 24.0
    hubs: bool = True
    bin_ms: float = 1.0

    def __post_init__(self) -> None:
        for key in ("excitatory_scale", "inhibitory_scale", "kicks_hz"):
            value = checks.number(f"generator.{key}", getattr(self, key), 0, 1000, closed=True)
            setattr(self, key, value)
        self.max_delay_ms = checks.integer(
            "generator.max_delay_ms", self.max_delay_ms, 1, MAX_DELAY_MS
        )
        self.unseen, self.unseen_inputs = check_unseen(self.unseen, self.unseen_inputs)
        self.hubs = checks.boolean("generator.hubs", self.hubs)
        steps_per_bin(self.bin_ms)

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        seen, per_bin = len(weights), steps_per_bin(self.bin_ms)
        n_steps = BURN_IN_MS + n_bins * per_bin
        checks.fits_in_memory(2 * n_steps * seen, f"{n_steps:,} ms of spikes", "Lower T.")
        wiring, firing = rng.spawn(2)
        whole = with_unseen(weights, self.unseen, self.unseen_inputs, self.hubs, wiring)
        pre, post = np.nonzero(whole)
        excites = whole[pre, post] > 0
        links = (
            pre.searchsorted(np.arange(len(whole) + 1)),
            np.ascontiguousarray(post),
            whole[pre, post] * np.where(excites, self.excitatory_scale, self.inhibitory_scale),
            np.where(excites, wiring.integers(1, self.max_delay_ms + 1, len(pre)), 1),
        )
        kinds = np.where(whole.sum(axis=1, keepdims=True) < 0, INHIBITORY, EXCITATORY).T.copy()
        spikes = np.zeros((n_steps, seen), np.int8)
        kernels.simulate_izhikevich(kinds, links, self.kicks_hz / 1000, firing, spikes)
        return last_bins(spikes, n_bins, per_bin)
