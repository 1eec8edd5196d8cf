"""The built-in estimators, under the names that configs and programs use, and their protocols."""

from simstudy.methods.capabilities import Capabilities
from simstudy.methods.estimator import Estimator, FullEstimator
from simstudy.methods.estimators.firth import Firth
from simstudy.methods.estimators.lasso import Lasso
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.estimators.ridge import Ridge
from simstudy.methods.neuron import NeuronFit

__all__ = [
    "Capabilities",
    "Estimator",
    "Firth",
    "FullEstimator",
    "Lasso",
    "MaximumLikelihood",
    "NeuronFit",
    "Ridge",
]
