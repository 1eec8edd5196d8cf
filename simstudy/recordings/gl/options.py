"""The options of the model for recordings, and their limits."""

from dataclasses import dataclass

from simstudy._support import checks
from simstudy.methods.multiplicity import CORRECTIONS

MAX_DELAY_MS = 50.0
MIN_TAU_MS = 0.1
MAX_TAU_MS = 30.0


@dataclass
class GlOptions:
    """The options of the model, checked. `selector.GalvesLocherbach` explains each."""

    tau_ms: float | None = checks.field(None, checks.number, MIN_TAU_MS, MAX_TAU_MS, closed=True)
    delay_ms: float | None = checks.field(None, checks.number, 0, MAX_DELAY_MS, closed=True)
    max_delay_ms: float = checks.field(25.0, checks.number, 0, MAX_DELAY_MS, closed=True)
    alpha: float = checks.field(0.05, checks.number, 0, 1)
    correction: str = checks.field("bh", checks.choice, CORRECTIONS)
    min_spikes: int = checks.field(20, checks.integer, 2)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")
