"""The options of the model for recordings, and its limits."""

from dataclasses import dataclass

from simstudy._support import checks
from simstudy.methods.multiplicity import CORRECTIONS

MAX_DELAY_MS = 50.0
MIN_TAU_MS, MAX_TAU_MS = 0.1, 30.0


@dataclass
class GlOptions:
    """conf/selector/gl.yaml explains each field."""

    tau_ms: float | None = None
    delay_ms: float | None = None
    max_delay_ms: float = 25.0
    alpha: float = 0.05
    correction: str = "bh"
    min_spikes: int = 20

    def __post_init__(self) -> None:
        def within(key: str, low: float, high: float) -> float:
            return checks.number(f"selector.{key}", getattr(self, key), low, high, closed=True)

        self.tau_ms = None if self.tau_ms is None else within("tau_ms", MIN_TAU_MS, MAX_TAU_MS)
        self.delay_ms = None if self.delay_ms is None else within("delay_ms", 0, MAX_DELAY_MS)
        self.max_delay_ms = within("max_delay_ms", 0, MAX_DELAY_MS)
        self.alpha = checks.number("selector.alpha", self.alpha, 0, 1)
        self.correction = checks.choice("selector.correction", self.correction, CORRECTIONS)
        self.min_spikes = checks.integer("selector.min_spikes", self.min_spikes, 2)
