"""The question put to the planner, and its answer."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Backend

if TYPE_CHECKING:
    import pandas as pd

MAX_NEURONS = 100  # for the theory


def default_length(n_neurons: int) -> int:
    """Return the bins of a simulation that takes a few seconds, yet suffices for the theory."""
    return int(min(max(3e9 / n_neurons**3, 80_000), 2_000_000)) // 1000 * 1000


@dataclass(frozen=True)
class AnalyticRequest:
    """What the theory is asked."""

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


class Goal(NamedTuple):
    """A value that a measure should reach."""

    measure: str
    value: float
    side: int  # 1 for at least the value, -1 for at most, and 0 to go by its trend with T


@dataclass(frozen=True)
class SearchRequest:
    """What a search by simulation is asked."""

    experiment: Experiment
    epsilons: tuple[float, ...]
    goals: tuple[Goal, ...]
    first_length: int
    max_length: int
    replicas: int | None  # at each T near the answer; None goes by their cost


@dataclass(frozen=True)
class PlanRequest:
    """The validated config of `plan`."""

    scenario: str
    theory: AnalyticRequest | None
    search: SearchRequest | None
    bin_ms: float
    backend: Backend
    out: Path
    figures: bool
    progress: bool


@dataclass(frozen=True)
class Plan:
    """What `simstudy.plan` returns.

    Attributes
    ----------
    folder
        Where the tables and the report are.
    tables
        By the name of its CSV file: targets and plan; from theory also limits and overview, and
        from simulation also search.
    epsilon_limit
        Selection is consistent for every epsilon between 0 and this. NaN without theory.
    warnings
        Where the predictions cannot be trusted.
    """

    folder: Path
    tables: dict[str, "pd.DataFrame"]
    epsilon_limit: float
    warnings: tuple[str, ...]
