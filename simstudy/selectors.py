"""The built-in selectors, under the names that configs and programs use, and their protocols."""

from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import FullSelector, ScoringSelector, Selector
from simstudy.methods.selectors.auto import EmpiricalBayes
from simstudy.methods.selectors.correlogram import Correlogram
from simstudy.methods.selectors.gl import GalvesLocherbach
from simstudy.methods.selectors.likelihood import BIC, LikelihoodRatio, Wald
from simstudy.methods.selectors.sensitivity import Calibrated, Sensitivity
from simstudy.methods.selectors.support import LassoSupport

__all__ = [
    "BIC",
    "Calibrated",
    "Correlogram",
    "EmpiricalBayes",
    "Evidence",
    "FullSelector",
    "GalvesLocherbach",
    "LassoSupport",
    "LikelihoodRatio",
    "ScoringSelector",
    "Selector",
    "Sensitivity",
    "Wald",
]
