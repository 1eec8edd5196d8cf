"""The model's update of a neuron's age, shared by the simulator and the covariates."""

from typing import Any

from simstudy._support.compiled import inlined


@inlined
def next_age(age: int, spiked: Any, memory: int) -> int:
    """Bins since the neuron's last spike, which is taken to lie at most `memory` bins back."""
    # A mask instead of a branch: at these firing rates the processor cannot predict a spike.
    return min(age + 1, memory - 1) & (spiked - 1)
