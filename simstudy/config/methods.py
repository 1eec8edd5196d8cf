"""Read the keys that say how samples are analysed: estimators, selectors and measures."""

import re
from collections.abc import Collection

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.plugin import Plugin
from simstudy.config.section import Section
from simstudy.config.stages import Stages
from simstudy.measures.custom import Measure
from simstudy.measures.known import MEASURES
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.study.experiment import Method


def pair_methods(
    estimators: dict[str, Plugin[Estimator]], selectors: dict[str, Plugin[Selector]], refit: bool
) -> tuple[Method, ...]:
    """Pair each selector with each estimator that suits it, and refuse one that none suits."""
    methods = []
    for name, selector in selectors.items():
        capabilities = capabilities_of(selector.instance)
        if capabilities.by_epsilon and "epsilon" in selector.settings:
            raise InputError(f"selector.epsilon has no effect on {name}. Set epsilon itself.")
        if capabilities.needs == "refits" and not refit:
            raise InputError(f"selector={name} needs fit.refit=true.")
        suited = _suited_estimators(estimators, capabilities.needs)
        if not suited:
            raise InputError(
                f"selector={name} is not valid for the shrunken weights of "
                f"estimator={next(iter(estimators))}. Use estimator=mle or estimator=firth."
            )
        for estimator in suited:
            method = Method(
                estimator=estimator,
                selector=name,
                by_epsilon=capabilities.by_epsilon,
                on_spikes=capabilities.needs == "spikes",
            )
            methods.append(method)
    return tuple(methods)


def _suited_estimators(estimators: dict[str, Plugin[Estimator]], needs: str) -> list[str]:
    """Return the names of the estimators to pair with a selector that `needs` so much."""
    names = list(estimators)
    if needs in ("spikes", "design"):  # it reads no estimates, so one pairing is enough
        return names[:1]
    if needs == "estimates":
        return names
    # Errors and likelihoods do not hold for shrunken weights.
    return [name for name in names if not capabilities_of(estimators[name].instance).shrinks]


def read_measures(root: Section, stages: Stages) -> dict[str, Plugin[Measure]]:
    """Read the user's own measures, by name.

    Each is a function's dotted name, an entry with `_target_`, or an object from Python.
    """
    measures = {}
    for name, entry in root.section("measures", optional=True).items():
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise InputError(f"measures.{name}: name a measure with letters, digits and _ only.")
        if isinstance(entry, str):
            entry = {"_target_": entry}
        measures[name] = stages.plugin("measure", f"measures.{name}", entry, default_name=name)
    return measures


def checked_measure(key: str, name: object, own_measures: Collection[str]) -> str:
    """Return the name of a built-in measure, of a user's, or of one of its numbers, as in m.a."""
    if isinstance(name, str) and name.partition(".")[0] in own_measures:
        return name
    return checks.choice(key, name, [*MEASURES, *own_measures])
