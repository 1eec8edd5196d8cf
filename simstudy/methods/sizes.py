"""The memory that a selector takes on one set of spikes, and its limits of size."""

from simstudy._support.plugins.catalogue import is_built_in
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimates import fit_bytes
from simstudy.methods.fit import Selector


def sample_bytes(selector: Selector, n_units: int, n_bins: int, threads: int = 1) -> float:
    """Return a generous estimate of the selector's peak memory, that of its fit included."""
    capabilities = capabilities_of(selector)
    if capabilities.peak_bytes is not None:
        return capabilities.peak_bytes(n_units, n_bins, threads)
    if capabilities.needs == "spikes":
        return threads * (500 * n_units**2 + 24 * n_bins)
    return fit_bytes(n_units, n_bins, threads) + threads * 24 * n_bins


def check_size(selector: Selector, n_units: int) -> None:
    """Refuse a network that is past a built-in selector's limits."""
    if is_built_in(selector) and hasattr(selector, "_check_size"):
        selector._check_size(n_units)
