"""The keys that say how samples are analysed: estimators, selectors and measures."""

import re

from simstudy._support.errors import InputError
from simstudy._support.plugins.plugin import Plugin
from simstudy.config.section import Section
from simstudy.config.stages import Stages
from simstudy.measures.custom import Measure
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.study.experiment import Method

_LABELS = {"scenario", "T", "estimator", "selector", "epsilon", "replica", "generator", "seed"}
_LABELS |= {"n_replicas", "n_flagged", "n_fits", "n_failed"}
_SUFFIXES = ("_mcse", "_low", "_high", "_n_used", "_n_failed")


def pair_up(
    estimators: dict[str, Plugin[Estimator]], selectors: dict[str, Plugin[Selector]], refit: bool
) -> tuple[Method, ...]:
    """Each selector with each estimator that it makes sense for."""
    methods = []
    for name, selector in selectors.items():
        need, suited = capabilities_of(selector.instance).needs, list(estimators)
        by_epsilon = capabilities_of(selector.instance).by_epsilon
        if by_epsilon and "epsilon" in selector.settings:
            raise InputError(f"selector.epsilon has no effect on {name}. Set epsilon itself.")
        if need == "refits" and not refit:
            raise InputError(f"selector={name} needs fit.refit=true.")
        if need in ("spikes", "design"):
            suited = suited[:1]
        elif need != "estimates":
            suited = [
                one for one in suited if not capabilities_of(estimators[one].instance).shrinks
            ]
        if not suited:
            raise InputError(
                f"selector={name} is not valid for the shrunken weights of "
                f"estimator={next(iter(estimators))}. Use estimator=mle or estimator=firth."
            )
        methods += [Method(one, name, by_epsilon, need == "spikes") for one in suited]
    return tuple(methods)


def read_measures(config: Section, stages: Stages) -> dict[str, Plugin[Measure]]:
    """Each is a function's dotted name, an entry with `_target_`, or an object from Python."""
    measures = {}
    for name, entry in Section(config.get("measures", {}), "measures").items():
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise InputError(f"measures.{name}: name a measure with letters, digits and _ only.")
        if name in _LABELS or name.endswith(_SUFFIXES):
            raise InputError(f"measures.{name} would clash with another column. Rename it.")
        entry = {"_target_": entry} if isinstance(entry, str) else entry
        measures[name] = stages.plugin("measure", f"measures.{name}", entry, name)
    return measures
