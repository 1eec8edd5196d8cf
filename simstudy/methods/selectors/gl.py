"""The model for real firing rates, as a selector."""

from dataclasses import dataclass

from simstudy.methods import gl
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.gl.settings import LeakyModel
from simstudy.methods.screening import on_screened


@dataclass
class GalvesLocherbach(LeakyModel, FullSelector):
    """Tests each pair for a delayed, one-sided response that shared input does not explain."""

    name = "gl"
    needs = "spikes"
    knows_gaps = True

    def assess(self, fit: Fit) -> Evidence:
        return on_screened(
            fit.trains, self.min_spikes, lambda spikes: gl.fit_leaky(spikes, self, fit.work)
        )
