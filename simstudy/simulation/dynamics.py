"""What a neuron remembers of its inputs. The simulator and the fitter both read it from here."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError

MAX_MEMORY = 10_000
MAX_BINS = 2_000_000_000
MAX_NEURONS = 5_000
MAX_WEIGHT = 1e6
BURN_IN = 500
LEAKS = ("count", "spike")


@dataclass(frozen=True)
class Dynamics:
    """A spike `lag` bins ago, at a neuron of a given `age`, counts gain[age] * decay**(lag - 1).

    Only spikes with lag <= age count. The "count" leak is the paper's, which divides the whole
    count by leak_base**age. Under the "spike" leak each spike decays by itself with `tau` bins.
    """

    memory: int = 50
    leak: str = "count"
    leak_base: float = 2.0
    tau: float = 4.0

    @classmethod
    @lru_cache(maxsize=64)  # so that `gain` is computed once
    def of(cls, memory: int, leak: str, leak_base: float, tau: float) -> "Dynamics":
        """Drops the setting that this leak ignores, so that equal models compare equal."""
        return cls(memory, leak, leak_base) if leak == "count" else cls(memory, leak, tau=tau)

    @cached_property
    def gain(self) -> np.ndarray:
        base = self.leak_base if self.leak == "count" else 1.0
        return base ** -np.arange(self.memory, dtype=float)

    @property
    def decay(self) -> float:
        return 1.0 if self.leak == "count" else math.exp(-1 / self.tau)


Keyed = tuple[str, object]  # a value as the user gave it, after the key that a message names


def checked_dynamics(
    *, memory: Keyed, leak: Keyed, leak_base: Keyed, tau: Keyed, bin_width: float = 1.0
) -> Dynamics:
    """Validate a user's dynamics. `tau` is in the same unit as `bin_width`."""
    return Dynamics.of(
        checks.integer(*memory, high=MAX_MEMORY),
        checks.choice(*leak, LEAKS),
        checks.number(*leak_base, 1, closed=True),
        checks.number(*tau, 0) / bin_width,
    )


def checked_baseline(key: str, value: object, n_neurons: int) -> tuple[float, ...]:
    """The log-odds of a spike at rest, from one value or one per neuron."""
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * n_neurons
    if len(values) != n_neurons:
        raise InputError(f"{key} has {len(values)} values. Give one, or {n_neurons}: one a neuron.")
    return tuple(checks.number(key, one, -50, 50, closed=True) for one in values)
