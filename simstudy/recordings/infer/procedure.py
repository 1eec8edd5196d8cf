"""How a recording is analysed, and the limits on its size."""

from dataclasses import dataclass
from functools import partial

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.methods.observed import Analysis
from simstudy.methods.selectors.sizes import sample_bytes
from simstudy.recordings.gl.options import GlOptions

MAX_BINS = 400_000_000
# The most units, and the most units times bins: for a selector on the spikes, and on a regression.
SPIKE_LIMITS, REGRESSION_LIMITS = (2000, 40_000_000_000), (500, 10_000_000_000)
MIN_BINS = 200
MIN_BIN_MS, MAX_BIN_MS = 0.01, 100.0

_SMALLER = "Use a larger bin_ms, fewer units (units, min_rate_hz) or a window (start_s, stop_s)."


@dataclass(frozen=True)
class Procedure:
    selector: Selector
    estimator: Estimator
    analysis: Analysis

    @property
    def memory(self) -> int:
        """Bins that are only the past."""
        return (
            0 if capabilities_of(self.selector).needs == "spikes" else self.analysis.dynamics.memory
        )

    @property
    def min_spikes(self) -> int:
        return self.selector.min_spikes if isinstance(self.selector, GlOptions) else 1


def check_size(procedure: Procedure, n_units: int, n_bins: int, threads: int) -> int:
    """Refuse what cannot be fitted, and return how many of the `threads` fit in memory."""
    if n_units < 2:
        raise InputError("There is only one unit to fit. Check units and min_rate_hz.")
    if n_bins < (needed := MIN_BINS + 2 * procedure.memory):
        raise InputError(
            f"The window has {n_bins} bins, and the fit needs at least {needed}. Use a longer "
            "window or a smaller bin_ms, and check time_unit."
        )
    what = f"{n_units:,} units over {n_bins:,} bins"
    units, product = (
        SPIKE_LIMITS if capabilities_of(procedure.selector).needs == "spikes" else REGRESSION_LIMITS
    )
    if n_units > units or n_bins > MAX_BINS or n_units * n_bins > product:
        raise InputError(
            f"{what} is past the limits of {units:,} units, {MAX_BINS:.0e} bins and "
            f"{product:.0e} of their product. {_SMALLER}"
        )
    n_bytes = partial(sample_bytes, procedure.selector, n_units, n_bins)
    checks.fits_in_memory(n_bytes(1), f"Fitting {what}", _SMALLER)
    return checks.threads_that_fit(threads, n_bytes)
