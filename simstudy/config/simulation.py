"""Read the keys that say what is simulated and observed."""

import math
import pkgutil
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.keys import is_under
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
from simstudy.simulation.observation.merging import MIN_MERGED_BINS, MIN_MERGED_MEMORY
from simstudy.study.jobs import Job
from simstudy.study.source import CHAIN_DEFAULTS, DriftKeys, Source

_SCENARIO_KINDS = ("matrix", "random", "file")


def read_scenario(section: Section, stages: Stages) -> Scenario | Redrawn:
    """Read one scenario: a matrix, a file that holds one, or a family that draws networks."""
    kind = section.read("kind", checks.choice, _SCENARIO_KINDS, default="matrix")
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
        matrix = stages.read_network(path).weights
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
    faults = {
        name: observe.read(name, checks.number, default=0, low=0, high=fault.most, closed=True)
        for name, fault in FAULTS.items()
    }
    faults[ELECTRODE_SIZE] = observe.read(ELECTRODE_SIZE, checks.integer, default=0, low=0)
    observe.skip("bin_ms")  # see `read_merging`
    observe.refuse_unread()
    return {name: amount for name, amount in faults.items() if amount}


def read_merging(root: Section, bin_ms: float, fit_memory: int) -> int:
    """Read `observe.bin_ms`, and return the number of simulated bins in an observed one."""
    width = root.section("observe").read_optional(
        "bin_ms", checks.number, low=0, high=bin_ms * MAX_BINS
    )
    if width is None:
        return 1
    n_merged = round(width / bin_ms)
    if not math.isclose(n_merged * bin_ms, width):
        wider = math.ceil(width / bin_ms) * bin_ms
        raise InputError(
            f"observe.bin_ms={width:.10g} must be a whole multiple of model.bin_ms={bin_ms:.10g}: "
            f"bins can be merged, but not divided. Use {wider:.10g}, or lower model.bin_ms."
        )
    if n_merged > 1 and fit_memory < MIN_MERGED_MEMORY * n_merged:
        raise InputError(
            f"observe.bin_ms={width:g} leaves the fit a memory of under {MIN_MERGED_MEMORY} bins, "
            f"and so no input. Use narrower bins, or set fit.memory, which counts simulated bins, "
            f"to at least {MIN_MERGED_MEMORY * n_merged}."
        )
    return n_merged


def refuse_too_few_bins(source: Source, n_bins: int, key: str = "T") -> None:
    """Refuse a length that leaves too few bins once they are merged."""
    least = MIN_MERGED_BINS * source.n_merged
    if source.n_merged > 1 and n_bins < least:
        raise InputError(
            f"{key}={n_bins} leaves fewer than {MIN_MERGED_BINS} bins of observe.bin_ms="
            f"{source.observed_bin_ms:g}. Use narrower bins, or at least {least:,} simulated ones "
            f"({least * source.bin_ms / 1000:g} s)."
        )


def read_chain_keys(model: Section, bin_ms: float) -> Config:
    """Return the fields of `Source` that only the chain has: those it declares, and the drift."""
    values = model.read_declared(Source)
    drift = model.section("drift", optional=True)
    values["drift"] = DriftKeys(**drift.read_declared(DriftKeys)).in_bins(bin_ms)
    drift.refuse_unread()
    return values


def unused_chain_keys(jobs: Sequence[Job]) -> list[str]:
    """Return those of the chain's keys that have one given value, which no job uses."""
    given = {key for job in jobs for key in job.settings if key not in job.swept}
    sources = [job.experiments[0].source for job in jobs]
    unused: list[str] = []
    if all(source.generator for source in sources):
        unused += CHAIN_DEFAULTS
    if not any(source.drift for source in sources):
        unused.append("model.drift")
    elif not any(source.drift and source.drift.baseline for source in sources):
        unused.append("model.drift.shared")
    return sorted(key for key in given if is_under(key, unused))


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


def read_epsilons(root: Section) -> tuple[float, ...]:
    """Read `epsilon`, and return its distinct values in ascending order."""
    epsilons = root.read_list("epsilon", checks.number, low=0, high=1)
    return tuple(sorted(set(epsilons)))
