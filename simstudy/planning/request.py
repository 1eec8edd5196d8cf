"""The question put to the planner."""

from dataclasses import dataclass
from pathlib import Path

from simstudy.model.settings import Dynamics
from simstudy.scenario.network import Scenario

MAX_NEURONS = 100


def default_length(n_neurons: int) -> int:
    """As long a simulation as takes a few seconds, and never too short to invert."""
    return int(min(max(3e9 / n_neurons**3, 80_000), 2_000_000)) // 1000 * 1000


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    dynamics: Dynamics
    baseline: tuple[float, ...]
    lengths: tuple[int, ...]
    epsilons: tuple[float, ...]
    target_correct: float
    target_mse: float
    length: int  # of the one simulation
    seed: int
    n_jobs: int
    out: Path
