"""Monte Carlo studies of connectivity estimation in networks of stochastic neurons.

The public interface is `__all__` here, in `simstudy.estimators` and in `simstudy.selectors`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simstudy.errors import InputError

if TYPE_CHECKING:
    from simstudy.api import fit, infer, lif, load, paper, plan, run, simulate
    from simstudy.inference.result import Fit
    from simstudy.model.design import Design
    from simstudy.study.results import Study

__version__ = "0.1.0"
__all__ = [
    "Design",
    "Fit",
    "InputError",
    "Study",
    "fit",
    "infer",
    "lif",
    "load",
    "paper",
    "plan",
    "run",
    "simulate",
]

# Names are imported on first use, so that `simstudy --help` starts at once.
_HOMES = {"Design": "model.design", "Fit": "inference.result", "Study": "study.results"}


def __getattr__(name: str) -> Any:
    if name in ("estimators", "selectors"):
        return importlib.import_module(f"simstudy.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'simstudy' has no attribute {name!r}")
    home = importlib.import_module(f"simstudy.{_HOMES.get(name, 'api')}")
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return [*__all__, "estimators", "selectors"]
