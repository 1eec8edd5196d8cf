"""The model for real firing rates, as a selector."""

from dataclasses import dataclass

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import gl
from simstudy.recordings.artefacts.ruling import checked, left_out
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.screening import on_screened


def _cpu_seconds(n_units: int, n_bins: int) -> float:
    return n_units * (0.02 + 2e-4 * n_units + 1e-8 * n_bins)


def _peak_bytes(n_units: int, n_bins: int, threads: int) -> float:
    return 4_000 * n_units**2 + 40 * n_bins + threads * (12 * n_bins + 2e8)


@dataclass
class GalvesLocherbach(GlOptions, FullSelector):
    """Tests each pair for a delayed, one-sided response that shared input does not explain."""

    artefacts: bool = True

    name = "gl"
    capabilities = Capabilities(
        needs="spikes",
        knows_gaps=True,
        knows_artefacts=True,
        extra_seconds=_cpu_seconds,
        peak_bytes=_peak_bytes,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.artefacts = checks.boolean("selector.artefacts", self.artefacts)

    def assess(self, fit: Fit) -> Evidence:
        def fitted(spikes: SpikeTrains) -> Evidence:
            return gl.fit_leaky(spikes, self, fit.work, *left_out(spikes))

        return on_screened(
            fit.trains, self.min_spikes, lambda own: checked(own, self.artefacts, fit.work, fitted)
        )
