"""The model's update of a neuron's age, shared by the simulator and the covariates."""

from typing import Any

from simstudy.compiled import inlined


@inlined
def next_silence(silence: int, spiked: Any) -> int:
    """Bins since the neuron's last spike."""
    # A mask instead of a branch: at these firing rates the processor cannot predict a spike.
    return (silence + 1) & (spiked - 1)


@inlined
def age_after(silence: int, memory: int) -> int:
    """The last spike is taken to lie at most `memory` bins back."""
    return min(silence, memory - 1)


@inlined
def next_age(age: int, spiked: Any, memory: int) -> int:
    return age_after(next_silence(age, spiked), memory)
