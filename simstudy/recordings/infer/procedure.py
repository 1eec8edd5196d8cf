"""How a recording is analysed, and the limits on its size."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.methods.observed import Analysis
from simstudy.methods.sizes import sample_bytes
from simstudy.recordings.gl.options import GlOptions


class _Limits(NamedTuple):
    units: int
    units_times_bins: int


SPIKE_LIMITS = _Limits(2000, 40_000_000_000)  # for a selector that reads only the spikes
REGRESSION_LIMITS = _Limits(500, 10_000_000_000)  # for one that reads a regression
MIN_BINS = 200
MAX_BINS = 400_000_000
MIN_BIN_MS = 0.01
MAX_BIN_MS = 100.0

_SMALLER = "Use a larger bin_ms, fewer units (units, min_rate_hz) or a window (start_s, stop_s)."


@dataclass(frozen=True)
class Procedure:
    """A selector, with the estimator and the regression that it may read."""

    selector: Selector
    estimator: Estimator
    analysis: Analysis

    @property
    def on_spikes(self) -> bool:
        """Whether the selector reads only the spikes, so that no regression is fitted."""
        return capabilities_of(self.selector).needs == "spikes"

    @property
    def memory(self) -> int:
        """The number of first bins that serve only as the past."""
        return 0 if self.on_spikes else self.analysis.dynamics.memory

    @property
    def min_spikes(self) -> int:
        """The fewest spikes with which a unit is fitted."""
        return self.selector.min_spikes if isinstance(self.selector, GlOptions) else 1


def check_size(procedure: Procedure, n_units: int, n_bins: int, threads: int) -> int:
    """Refuse what cannot be fitted, and return how many of the `threads` fit in memory."""
    if n_units < 2:
        raise InputError("There is only one unit to fit. Check units and min_rate_hz.")
    n_needed = MIN_BINS + 2 * procedure.memory  # each half has its own past
    if n_bins < n_needed:
        raise InputError(
            f"The window has {n_bins} bins, and the fit needs at least {n_needed}. Use a longer "
            "window or a smaller bin_ms, and check time_unit."
        )
    size = f"{n_units:,} units over {n_bins:,} bins"
    limits = SPIKE_LIMITS if procedure.on_spikes else REGRESSION_LIMITS
    if n_units > limits.units or n_bins > MAX_BINS or n_units * n_bins > limits.units_times_bins:
        raise InputError(
            f"{size} is past the limits of {limits.units:,} units, {MAX_BINS:.0e} bins and "
            f"{limits.units_times_bins:.0e} of their product. {_SMALLER}"
        )
    bytes_with_threads = partial(sample_bytes, procedure.selector, n_units, n_bins)
    checks.fits_in_memory(bytes_with_threads(1), f"Fitting {size}", _SMALLER)
    return checks.threads_that_fit(threads, bytes_with_threads)
