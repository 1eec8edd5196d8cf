"""The model's update of a neuron's age, shared by the simulator and the covariates."""

from typing import Any

from simstudy._support.compiled import inlined


@inlined
def next_age(age: int, spiked: Any, memory: int) -> int:
    """Return a neuron's age one bin later: 0 if `spiked` is 1, and else one more, to memory - 1.

    The age counts the bins since its last spike, which is taken to lie at most `memory` bins back.
    """
    # A mask instead of a branch: at these firing rates the processor cannot predict a spike.
    return min(age + 1, memory - 1) & (spiked - 1)
