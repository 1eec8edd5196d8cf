"""The built-in estimators, under the names that configs and programs use."""

from typing import Any

from simstudy import checks
from simstudy.inference.estimators.firth import Firth
from simstudy.inference.estimators.lasso import Lasso
from simstudy.inference.estimators.mle import MaximumLikelihood
from simstudy.inference.estimators.ridge import Ridge

__all__ = ["Firth", "Lasso", "MaximumLikelihood", "Ridge"]

_BUILT_IN: dict[str, Any] = {
    "mle": MaximumLikelihood,
    "firth": Firth,
    "ridge": Ridge,
    "lasso": Lasso,
}


def _by_name(name: str) -> Any:
    return _BUILT_IN[checks.choice("estimator", name, _BUILT_IN)]()
