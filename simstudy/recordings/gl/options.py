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

    tau_ms: float | None = None
    delay_ms: float | None = None
    max_delay_ms: float = 25.0
    alpha: float = 0.05
    correction: str = "bh"
    min_spikes: int = 20

    def __post_init__(self) -> None:
        if self.tau_ms is not None:
            self.tau_ms = checks.number(
                "selector.tau_ms", self.tau_ms, MIN_TAU_MS, MAX_TAU_MS, closed=True
            )
        if self.delay_ms is not None:
            self.delay_ms = checks.number(
                "selector.delay_ms", self.delay_ms, 0, MAX_DELAY_MS, closed=True
            )
        self.max_delay_ms = checks.number(
            "selector.max_delay_ms", self.max_delay_ms, 0, MAX_DELAY_MS, closed=True
        )
        self.alpha = checks.number("selector.alpha", self.alpha, 0, 1)
        self.correction = checks.choice("selector.correction", self.correction, CORRECTIONS)
        self.min_spikes = checks.integer("selector.min_spikes", self.min_spikes, 2)
