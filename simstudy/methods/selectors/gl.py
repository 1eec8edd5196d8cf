"""The model for real firing rates, as a selector."""

from dataclasses import dataclass

import numpy as np

from simstudy.methods import gl
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.gl.settings import LeakyModel
from simstudy.methods.screening import on_screened
from simstudy.recordings.spikes import Spikes


@dataclass
class GalvesLocherbach(LeakyModel, FullSelector):
    """Tests each pair for a delayed, one-sided response that shared input does not explain."""

    name = "gl"
    needs = "spikes"
    knows_gaps = True

    def assess(self, fit: Fit) -> Evidence:
        def fitted(spikes: Spikes) -> Evidence:
            none = np.zeros((len(spikes), len(spikes)))
            return gl.fit_leaky(spikes, self, fit.work, none > 0, none)

        return on_screened(fit.trains, self.min_spikes, fitted)
