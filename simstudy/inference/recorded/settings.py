"""The two models for recordings: their options and limits."""

from dataclasses import dataclass
from functools import partial

from simstudy import checks
from simstudy.errors import InputError
from simstudy.inference.network import fit_bytes

MAX_UNITS = 500
MAX_BINS = 400_000_000
MAX_UNIT_BINS = 10_000_000_000
MIN_BINS = 200
MIN_BIN_MS, MAX_BIN_MS = 0.01, 100.0
MAX_DELAY_MS = 30.0
MIN_TAU_MS, MAX_TAU_MS = 0.1, 30.0

_SMALLER = "Use a larger bin_ms, fewer units (units, min_rate_hz) or a window (start_s, stop_s)."


@dataclass(frozen=True)
class LeakyModel:
    """The default model; conf/model/gl.yaml explains each field."""

    tau_ms: float | None = None
    delay_ms: float | None = None
    max_delay_ms: float = 10.0
    alpha: float = 0.05
    correction: str = "bh"
    min_spikes: int = 20

    memory = 0  # bins that are only the past

    def bytes_needed(self, n_units: int, n_bins: int, threads: int) -> float:
        return 12_000 * n_units**2 + threads * (24 * n_bins + 5e8)


@dataclass(frozen=True)
class PaperModel:
    memory: int = 50
    epsilon: float = 1e-4

    min_spikes = 1

    def bytes_needed(self, n_units: int, n_bins: int, threads: int) -> float:
        return fit_bytes(n_units, n_bins, threads) + threads * 24 * n_bins


Model = LeakyModel | PaperModel


def check_size(model: Model, n_units: int, n_bins: int, threads: int) -> int:
    """Refuse what cannot be fitted, and return how many of the `threads` fit in memory."""
    if n_units < 2:
        raise InputError("There is only one unit to fit. Check units and min_rate_hz.")
    if n_bins < (needed := MIN_BINS + 2 * model.memory):
        raise InputError(
            f"The window has {n_bins} bins, and the fit needs at least {needed}. Use a longer "
            "window or a smaller bin_ms, and check time_unit."
        )
    what = f"{n_units:,} units over {n_bins:,} bins"
    if n_units > MAX_UNITS or n_bins > MAX_BINS or n_units * n_bins > MAX_UNIT_BINS:
        raise InputError(
            f"{what} is past the limits of {MAX_UNITS} units, {MAX_BINS:.0e} bins and "
            f"{MAX_UNIT_BINS:.0e} of their product. {_SMALLER}"
        )
    checks.fits_in_memory(model.bytes_needed(n_units, n_bins, 1), f"Fitting {what}", _SMALLER)
    return checks.threads_that_fit(threads, partial(model.bytes_needed, n_units, n_bins))
