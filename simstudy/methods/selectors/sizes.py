"""The memory that a selector takes on one set of spikes."""

from simstudy.methods.estimates import fit_bytes
from simstudy.methods.fit import Selector, needs
from simstudy.methods.gl.settings import LeakyModel


def sample_bytes(selector: Selector, n_units: int, n_bins: int, threads: int = 1) -> float:
    if isinstance(selector, LeakyModel):
        return 4_000 * n_units**2 + 40 * n_bins + threads * (12 * n_bins + 2e8)
    if needs(selector) == "spikes":
        return threads * (500 * n_units**2 + 24 * n_bins)
    return fit_bytes(n_units, n_bins, threads) + threads * 24 * n_bins
