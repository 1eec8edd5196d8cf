"""The built-in selectors, under the names that configs and programs use."""

from functools import partial
from typing import Any

from simstudy import checks
from simstudy.inference.selectors.auto import EmpiricalBayes
from simstudy.inference.selectors.likelihood import BIC, LikelihoodRatio, Wald
from simstudy.inference.selectors.sensitivity import Calibrated, Sensitivity
from simstudy.inference.selectors.support import LassoSupport

__all__ = [
    "BIC",
    "Calibrated",
    "EmpiricalBayes",
    "LassoSupport",
    "LikelihoodRatio",
    "Sensitivity",
    "Wald",
]

_BUILT_IN: dict[str, Any] = {
    "sensitivity": Sensitivity,
    "calibrated": Calibrated,
    "lrt": LikelihoodRatio,
    "lrt_holm": partial(LikelihoodRatio, correction="holm"),
    "lrt_bh": partial(LikelihoodRatio, correction="bh"),
    "wald": Wald,
    "wald_holm": partial(Wald, correction="holm"),
    "wald_bh": partial(Wald, correction="bh"),
    "bic": BIC,
    "lasso": LassoSupport,
    "auto": EmpiricalBayes,
}


def _by_name(name: str) -> Any:
    return _BUILT_IN[checks.choice("selector", name, _BUILT_IN)]()
