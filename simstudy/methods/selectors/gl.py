"""The model for real firing rates, as a selector."""

from dataclasses import dataclass

from simstudy import checks
from simstudy.methods import gl
from simstudy.methods.artefacts.ruling import checked, left_out
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.gl.settings import LeakyModel
from simstudy.methods.screening import on_screened
from simstudy.recordings.spikes import Spikes


@dataclass
class GalvesLocherbach(LeakyModel, FullSelector):
    """Tests each pair for a delayed, one-sided response that shared input does not explain."""

    artefacts: bool = True

    name = "gl"
    needs = "spikes"
    knows_gaps = True
    knows_artefacts = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.artefacts = checks.boolean("selector.artefacts", self.artefacts)

    def assess(self, fit: Fit) -> Evidence:
        def fitted(spikes: Spikes) -> Evidence:
            return gl.fit_leaky(spikes, self, fit.work, *left_out(spikes))

        return on_screened(
            fit.trains, self.min_spikes, lambda own: checked(own, self.artefacts, fit.work, fitted)
        )
