"""Options and limits of the model for recordings."""

from dataclasses import dataclass

from simstudy import checks

MAX_UNITS = 500
MAX_BINS = 400_000_000
MAX_UNIT_BINS = 10_000_000_000
MIN_BINS = 100
MIN_BIN_MS = 0.01
MAX_BIN_MS = 100.0
MAX_DELAY_MS = 30.0
MIN_TAU_MS = 0.1
MAX_TAU_MS = 30.0

CORRECTIONS = ("fdr", "bonferroni", "none")


@dataclass(frozen=True)
class RecordingSettings:
    """Options of `fit_recording`.

    Attributes
    ----------
    tau_ms, delay_ms
        The leak's time constant and the synaptic delay. None chooses them per pair from the data.
    max_delay_ms
        The longest delay that is tried.
    alpha, correction
        The level of the selection, and what it bounds: the false discovery rate (`fdr`), the
        chance of any false connection (`bonferroni`), or that chance for each pair (`none`).
    cap
        Reported weights are clipped to ±cap. Nothing else changes.
    min_spikes
        A unit with fewer spikes is flagged and left out.
    """

    tau_ms: float | None = None
    delay_ms: float | None = None
    max_delay_ms: float = 10.0
    alpha: float = 0.05
    correction: str = "fdr"
    cap: float | None = None
    min_spikes: int = 20

    def __post_init__(self) -> None:
        number = checks.number
        checked = {
            "max_delay_ms": number("max_delay_ms", self.max_delay_ms, 0, MAX_DELAY_MS, closed=True),
            "alpha": number("alpha", self.alpha, 0, 1),
            "correction": checks.choice("correction", self.correction, CORRECTIONS),
            "min_spikes": checks.integer("min_spikes", self.min_spikes, 2),
        }
        if self.tau_ms is not None:
            checked["tau_ms"] = number("tau_ms", self.tau_ms, MIN_TAU_MS, MAX_TAU_MS, closed=True)
        if self.delay_ms is not None:
            checked["delay_ms"] = number("delay_ms", self.delay_ms, 0, MAX_DELAY_MS, closed=True)
        if self.cap is not None:
            checked["cap"] = number("cap", self.cap, 0)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
