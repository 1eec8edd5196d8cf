"""Read the keys that say what is simulated and observed."""

import pkgutil
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT, Plugin
from simstudy.config.inferred import matrix_file
from simstudy.config.section import Section
from simstudy.config.stages import Stages, checked_name
from simstudy.simulation.dynamics import MAX_BINS, Dynamics, checked_dynamics
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.matrix import check_weights
from simstudy.simulation.networks.scenario import Redrawn, Scenario, check_strength, draw_matrix
from simstudy.simulation.observation.electrodes import ELECTRODE_SIZE
from simstudy.simulation.observation.faults import FAULTS

_SCENARIO_KINDS = ("matrix", "random", "file")


def read_scenario(section: Section, stages: Stages) -> Scenario | Redrawn:
    """Read one scenario: a matrix, a file that holds one, or a family that draws networks."""
    kind = checks.choice(section.full_key("kind"), section.get("kind", "matrix"), _SCENARIO_KINDS)
    scale = checks.number("scenario.scale", section.get("scale", 1.0))
    if kind == "random" or section.has("_target_") or section.has(OBJECT):
        return _read_family_scenario(section, stages, kind, scale)
    return _read_matrix_scenario(section, stages, kind, scale)


def _read_family_scenario(
    section: Section, stages: Stages, kind: str, scale: float
) -> Scenario | Redrawn:
    """Read a family, which draws one network or, with `redraw`, a new one for each replica."""
    redraw = checks.boolean("scenario.redraw", section.get("redraw", False))
    seed = checks.integer("scenario.seed", section.get("seed", 0), low=0)
    entry = section.take_unread()
    if kind == "random":
        entry = {"_target_": "simstudy.networks.Random"} | entry
    family = stages.plugin("scenario", section.name, entry)
    try:
        matrix = draw_matrix(family, np.random.default_rng(seed))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{family.name}.draw raised {type(error).__name__}: {error}") from error
    scenario = _checked_scenario(family.name, matrix, scale, origin=f"scenario={family.name}")
    if redraw:
        return Redrawn(name=family.name, family=family, size=scenario.size, scale=scale, seed=seed)
    return scenario


def _read_matrix_scenario(section: Section, stages: Stages, kind: str, scale: float) -> Scenario:
    """Read one fixed matrix, from the config itself or from a file."""
    name = checked_name(section.name, section.required("name"))
    if kind == "file":
        path = matrix_file(section.path("path"))
        origin = str(path)
        matrix = stages.matrix(path)
    else:
        origin = section.full_key("weights")
        matrix = check_weights(section.required("weights"), origin)
    if section.get("redraw"):
        raise InputError(f"{name} is one matrix, and cannot be redrawn. Use scenario=random.")
    section.refuse_unread()
    return _checked_scenario(name, matrix, scale, origin)


def _checked_scenario(name: str, matrix: ndarray, scale: float, origin: str) -> Scenario:
    """Return the scenario if it can be simulated. `origin` names the matrix in messages."""
    if len(matrix) < 2:
        raise InputError(f"{origin} has one neuron. A network needs at least two.")
    scenario = Scenario(name=name, matrix=matrix, scale=scale)
    check_strength(scenario.weights, f"{origin}, at scenario.scale={scale:g},")
    return scenario


def read_generator(root: Section, stages: Stages, bin_ms: float) -> Plugin[Generator] | None:
    """Read the generator. Return None for the chain, whose keys are those of `model`."""
    entry = root.section("generator").take_unread()
    if entry == {"name": "chain"}:
        return None
    if entry.get("name") == "chain" and "_target_" not in entry and OBJECT not in entry:
        raise InputError("generator=chain has no keys of its own. Set those of model.")
    if str(entry.get("_target_")).startswith("simstudy.generators."):
        entry = _expand_config(entry, bin_ms)
        # A built-in object from Python has bin_ms=1 by default, which gives way to the study's.
        if entry.get("bin_ms", bin_ms) not in (bin_ms, 1):
            raise InputError("The generator's bin_ms is not that of the study. Set model.bin_ms.")
        entry["bin_ms"] = bin_ms
    return stages.plugin("generator", "generator", entry)


def _expand_config(entry: Config, bin_ms: float) -> Config:
    """Let a built-in generator that has `expand_config` turn its keys into its arguments."""
    try:
        expand = pkgutil.resolve_name(entry["_target_"]).expand_config
    except (AttributeError, ImportError, ValueError):
        return entry  # a wrong name is refused when the generator is created
    return expand(entry, bin_ms)


def read_faults(root: Section) -> dict[str, float]:
    """Read the section `observe` into `Source.faults`.

    Each fault keeps its name: observe.missed=0.1 gives ``{"missed": 0.1}``. One that is 0 is off,
    and is left out.
    """
    observe = root.section("observe")
    faults = {}
    for name, fault in FAULTS.items():
        faults[name] = checks.number(
            f"observe.{name}", observe.get(name, 0), low=0, high=fault.most, closed=True
        )
    faults[ELECTRODE_SIZE] = checks.integer(
        f"observe.{ELECTRODE_SIZE}", observe.get(ELECTRODE_SIZE, 0), low=0
    )
    observe.refuse_unread()
    return {name: amount for name, amount in faults.items() if amount}


def read_hidden(fit: Section, n_neurons: int) -> tuple[int, ...]:
    """Read `fit.hidden`, and return the hidden neurons, counting from 0.

    It is a list of neurons, counting from 1, or a number n, which hides the last n.
    """
    value = fit.required("hidden")
    if isinstance(value, list):
        hidden = {checks.integer("fit.hidden", neuron, high=n_neurons) - 1 for neuron in value}
    else:
        n_hidden = checks.integer("fit.hidden", value, low=0, high=n_neurons)
        hidden = set(range(n_neurons - n_hidden, n_neurons))
    if n_neurons - len(hidden) < 2:
        raise InputError(f"fit.hidden leaves fewer than 2 of {n_neurons} neurons. Hide fewer.")
    return tuple(sorted(hidden))


def read_dynamics(model: Section, fit: Section | None = None) -> Dynamics:
    """Read the model's dynamics or, with `fit`, the fitter's, which default to the model's."""

    def key_and_value(key: str) -> tuple[str, Any]:
        model_value = model.required(key)
        if fit is not None and fit.get(key) is not None:
            return fit.full_key(key), fit.get(key)
        return model.full_key(key), model_value

    return checked_dynamics(
        memory=key_and_value("memory"),
        leak=key_and_value("leak"),
        leak_base=key_and_value("leak_base"),
        tau=key_and_value("tau_ms"),
        bin_width=model.read("bin_ms", checks.number, low=0),
    )


def read_lengths(root: Section) -> tuple[int, ...]:
    """Read `T`, and return its distinct values in ascending order."""
    lengths = root.read_list("T", checks.integer, high=MAX_BINS)
    return tuple(sorted(set(lengths)))


def read_epsilons(root: Section) -> tuple[float, ...]:
    """Read `epsilon`, and return its distinct values in ascending order."""
    epsilons = root.read_list("epsilon", checks.number, low=0, high=1)
    return tuple(sorted(set(epsilons)))
