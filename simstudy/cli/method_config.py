"""The keys that say how samples are analysed: estimators and selectors."""

import json
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from simstudy.cli.compose import PLURALS
from simstudy.cli.section import Section
from simstudy.errors import InputError
from simstudy.selectors import Sensitivity
from simstudy.study.spec import Method, Plugin

_METHODS = {"estimator": "estimate", "selector": "select"}


def entries(config: Section, group: str) -> dict[str | None, Any]:
    """The one entry under `group` (by None), or else those under its plural (by their keys)."""
    one, several = config.get(group), config.get(PLURALS[group], {})
    if one is None and not (several and isinstance(several, dict)):
        raise InputError(f"The config has no {group}. Choose one with {group}=NAME.")
    return several if one is None else {None: one}


def read_plugins(config: Section, group: str) -> tuple[Plugin, ...]:
    return tuple(_plugin(group, key, entry) for key, entry in entries(config, group).items())


def _plugin(group: str, key: str | None, entry: Any) -> Plugin:
    where = group if key is None else f"{PLURALS[group]}.{key}"
    target = Section(entry, where).get("_target_")
    if not isinstance(target, str):
        raise InputError(f"{where}._target_ must name a class, such as my_package.MyClass.")
    # 50 and 50.0 are one setting, and must not name different files.
    settings = json.loads(json.dumps(entry), parse_int=float)
    try:
        instance = instantiate({k: v for k, v in entry.items() if k != "name"}, _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__
        if isinstance(cause, InputError):
            raise cause from None
        if isinstance(cause, ImportError):
            remedy = "Check the name, and that its package is installed or on PYTHONPATH."
        else:
            remedy = f"With {group}=custom it gets only the keys that you add (+{group}.KEY=VALUE)."
        reason = str(cause or error).splitlines()[0].rstrip(":.")
        raise InputError(f"Cannot create {where}._target_={target}: {reason}. {remedy}") from None
    built_in = group == "estimator" and hasattr(instance, "_fit_neuron")
    if not (built_in or callable(getattr(instance, _METHODS[group], None))):
        raise InputError(f"{where}._target_={target} needs a method `{_METHODS[group]}`.")
    if type(instance) is Sensitivity and "epsilon" in entry:
        raise InputError(f"{where}.epsilon has no effect in a study. Set epsilon itself.")
    name = entry.get("name") or key or getattr(instance, "name", type(instance).__name__)
    return Plugin(str(name), settings, instance)


def pair_up(
    estimators: tuple[Plugin, ...], selectors: tuple[Plugin, ...], refit: bool
) -> tuple[Method, ...]:
    """Each selector with each estimator that it makes sense for."""
    for group, plugins in (("estimators", estimators), ("selectors", selectors)):
        if len({one.name for one in plugins}) < len(plugins):
            raise InputError(f"Two {group} have the same name. Give each its own.")
    methods = []
    for selector in selectors:
        rule, suited = selector.instance, estimators
        if getattr(rule, "_needs_refit", False) and not refit:
            raise InputError(f"selector={selector.name} needs fit.refit=true.")
        if getattr(rule, "_own_fit", False):
            suited = estimators[:1]
        elif getattr(rule, "_needs_likelihood", False):
            suited = tuple(one for one in estimators if not getattr(one.instance, "shrinks", False))
        if not suited:
            raise InputError(
                f"selector={selector.name} is not valid for the shrunken weights of "
                f"estimator={estimators[0].name}. Use estimator=mle or estimator=firth."
            )
        methods += [Method(one.name, selector.name, type(rule) is Sensitivity) for one in suited]
    return tuple(methods)
