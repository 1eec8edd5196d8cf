"""The model for real firing rates, as a selector."""

from dataclasses import dataclass, replace

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, shared
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import gl
from simstudy.recordings.artefacts.ruling import assess_with_check, left_out
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.screening import assess_screened


def _cpu_seconds(n_units: int, n_bins: int) -> float:
    """Estimate the time of a fit. Each unit has a fixed cost, one per partner and one per bin."""
    return n_units * (0.02 + 2e-4 * n_units + 1e-8 * n_bins)


def _peak_bytes(n_units: int, n_bins: int, threads: int) -> float:
    """Estimate the memory of a fit: that of the pairs, of the traces, and of each thread."""
    return 4_000 * n_units**2 + 40 * n_bins + threads * (12 * n_bins + 2e8)


@dataclass
class GalvesLocherbach(GlOptions, FullSelector):
    """Test each pair for a delayed, one-sided response that shared input does not explain.

    Parameters
    ----------
    tau_ms : float or None, default None
        The time constant of a response's decay, from 0.1 to 30. None chooses it for each pair.
    delay_ms : float or None, default None
        The time from a spike to the peak of its response, up to 50. None chooses it for each pair.
    max_delay_ms : float, default 25
        The longest delay that is tried, up to 50.
    alpha : float, default 0.05
        The error rate.
    correction : {"bh", "holm", "none"}, default "bh"
        What `alpha` aims at: the false discovery rate, the chance of any false connection, or that
        of each pair. Unrecorded neurons can make the real rate far higher.
    min_spikes : int, default 20
        A unit with fewer spikes is flagged and left out.
    artefacts : bool, default True
        Whether to look for a spike sorter's mistakes, and keep them out of the graph.

    Examples
    --------
    >>> selector = GalvesLocherbach(max_delay_ms=10, correction="holm")
    >>> selector.name, selector.alpha
    ('gl', 0.05)
    """

    artefacts: bool = checks.field(True, checks.boolean)

    name = "gl"
    edition = 2  # raised when a release changes its results, so that stored ones are not reused
    capabilities = Capabilities(
        needs="spikes",
        knows_gaps=True,
        knows_artefacts=True,
        extra_seconds=_cpu_seconds,
        peak_bytes=_peak_bytes,
    )

    def assess(self, fit: Fit) -> Evidence:
        """Screen the units, check their pairs for artefacts, and fit the model."""

        def fit_model(spikes: SpikeTrains) -> Evidence:
            excluded, blind_ms = left_out(spikes)
            evidence = shared(
                fit,
                repr(replace(self, alpha=GlOptions.alpha)),
                lambda: gl.fit_network(
                    spikes, self, fit.work, excluded=excluded, blind_ms=blind_ms
                ),
            )
            return replace(evidence, selected=gl.graph_of(evidence.columns["p_value"], self))

        def check_and_fit(spikes: SpikeTrains) -> Evidence:
            return assess_with_check(spikes, fit_model, fit.work, wanted=self.artefacts)

        return assess_screened(fit.trains, self.min_spikes, check_and_fit)
