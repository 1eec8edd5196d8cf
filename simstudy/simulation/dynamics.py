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
MAX_BASELINE = 50  # in log-odds, of either sign
BURN_IN = 500  # bins of the chain that are dropped before a sample
LEAKS = ("count", "spike")


@dataclass(frozen=True)
class Dynamics:
    """How a neuron's past inputs fade.

    A neuron's age is the number of bins since its own last spike, and stays under `memory`. An
    input spike `lag` bins ago counts gain[age] * decay**(lag - 1) if lag <= age, and else nothing.

    The "count" leak is the paper's, which divides the whole count by leak_base**age. Under the
    "spike" leak each spike decays by itself, with a time constant of `tau` bins.
    """

    memory: int = 50
    leak: str = "count"
    leak_base: float = 2.0
    tau: float = 4.0

    @classmethod
    @lru_cache(maxsize=64)  # so that `gain` is computed once
    def of(cls, memory: int, leak: str, leak_base: float, tau: float) -> "Dynamics":
        """Return the dynamics without the value that its leak ignores.

        Equal models then compare equal.
        """
        if leak == "count":
            return cls(memory, leak, leak_base=leak_base)
        return cls(memory, leak, tau=tau)

    @cached_property
    def gain(self) -> np.ndarray:
        """(memory,): the factor on a neuron's whole input, by its age."""
        base = self.leak_base if self.leak == "count" else 1.0
        return base ** -np.arange(self.memory, dtype=float)

    @property
    def decay(self) -> float:
        """The factor by which each spike's effect falls from one bin to the next."""
        return 1.0 if self.leak == "count" else math.exp(-1 / self.tau)


Keyed = tuple[str, object]  # a key for messages to name, and the value that the user gave it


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
    """Return each neuron's log-odds of a spike at rest, from one value or one per neuron."""
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * n_neurons
    if len(values) != n_neurons:
        raise InputError(f"{key} has {len(values)} values. Give one, or {n_neurons}: one a neuron.")
    return tuple(
        checks.number(key, log_odds, -MAX_BASELINE, MAX_BASELINE, closed=True)
        for log_odds in values
    )
