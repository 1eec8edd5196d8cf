"""The keys that say what is simulated and observed."""

import pkgutil
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT, Plugin
from simstudy.config.section import Section
from simstudy.config.stages import Stages, checked_name
from simstudy.simulation.dynamics import MAX_BINS, Dynamics, checked_dynamics
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.matrix import check_weights
from simstudy.simulation.networks.scenario import Redrawn, Scenario, check_strength, draw_matrix
from simstudy.simulation.observation.electrodes import SIZE
from simstudy.simulation.observation.faults import ARTEFACTS, FAULTS

_RANDOM = "simstudy.networks.Random"


def matrix_file(path: Path) -> Path:
    """The folder that infer printed stands for its matrix."""
    if path.is_dir() and not (path / "tables" / "weights.csv").is_file():
        raise InputError(
            f"{path} has no tables/weights.csv. Give a matrix file, or the folder that "
            "infer printed."
        )
    return path / "tables" / "weights.csv" if path.is_dir() else path


def read_scenario(config: Section, stages: Stages) -> Scenario | Redrawn:
    where = config.name
    kind = checks.choice(
        f"{where}.kind", config.get("kind", "matrix"), ("matrix", "random", "file")
    )
    scale = checks.number("scenario.scale", config.get("scale", 1.0))
    if kind == "random" or config.has("_target_") or config.has(OBJECT):
        redraw = checks.boolean("scenario.redraw", config.get("redraw", False))
        seed = checks.integer("scenario.seed", config.get("seed", 0), 0)
        entry = {"_target_": _RANDOM} if kind == "random" else {}
        family = stages.plugin("scenario", where, entry | config.rest())
        name, source = family.name, f"scenario={family.name}"
        try:
            matrix = draw_matrix(family, np.random.default_rng(seed))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{name}.draw raised {type(error).__name__}: {error}") from error
    else:
        name, redraw = checked_name(where, config("name")[1]), False
        if kind == "file":
            path = matrix_file(config.path("path"))
            source, matrix = str(path), stages.matrix(path)
        else:
            source, values = config("weights")
            matrix = check_weights(values, source)
        if config.get("redraw"):
            raise InputError(f"{name} is one matrix, and cannot be redrawn. Use scenario=random.")
        config.close()
    if len(matrix) < 2:
        raise InputError(f"{source} has one neuron. A network needs at least two.")
    scenario = Scenario(name, matrix, scale)
    check_strength(scenario.weights, f"{source}, at scenario.scale={scale:g},")
    return Redrawn(name, family, scenario.size, scale, seed) if redraw else scenario


def read_generator(config: Section, stages: Stages, bin_ms: float) -> Plugin[Generator] | None:
    """None is the chain, whose settings are those of `model`."""
    entry = config.section("generator").rest()
    if entry == {"name": "chain"}:
        return None
    if entry.get("name") == "chain" and not entry.keys() & {"_target_", OBJECT}:
        raise InputError("generator=chain has no keys of its own. Set those of model.")
    if str(entry.get("_target_")).startswith("simstudy.generators."):
        entry = _as_arguments(entry, bin_ms)
        if entry.get("bin_ms", bin_ms) not in (bin_ms, 1):
            raise InputError("The generator's bin_ms is not that of the study. Set model.bin_ms.")
        entry["bin_ms"] = bin_ms
    return stages.plugin("generator", "generator", entry)


def _as_arguments(entry: Config, bin_ms: float) -> Config:
    """Let a built-in generator that has `expand_config` turn its keys into its arguments."""
    try:
        expand = pkgutil.resolve_name(entry["_target_"]).expand_config
    except (AttributeError, ImportError, ValueError):
        return entry  # a wrong name is refused when the generator is created
    return expand(entry, bin_ms)


def read_faults(config: Section) -> dict[str, float]:
    """Those that are on."""
    observe = config.section("observe")
    limits = {name: one.most for name, one in (FAULTS | ARTEFACTS).items()}
    amounts = {
        name: checks.number(f"observe.{name}", observe.get(name, 0), 0, most, closed=True)
        for name, most in limits.items()
    }
    amounts[SIZE] = checks.integer(f"observe.{SIZE}", observe.get(SIZE, 0), 0)
    observe.close()
    return {name: amount for name, amount in amounts.items() if amount}


def read_hidden(value: object, size: int) -> tuple[int, ...]:
    if isinstance(value, list):
        hidden = {checks.integer("fit.hidden", one, high=size) - 1 for one in value}
    else:
        hidden = set(range(size - checks.integer("fit.hidden", value, 0, size), size))
    if size - len(hidden) < 2:
        raise InputError(f"fit.hidden leaves fewer than 2 of {size} neurons. Hide fewer.")
    return tuple(sorted(hidden))


def read_dynamics(model: Section, fit: Section | None = None) -> Dynamics:
    """The model's dynamics or, with `fit`, the fitter's, which default to the model's."""

    def setting(key: str) -> tuple[str, object]:
        own = model(key)
        return fit(key) if fit is not None and fit.get(key) is not None else own

    return checked_dynamics(
        memory=setting("memory"),
        leak=setting("leak"),
        leak_base=setting("leak_base"),
        tau=setting("tau_ms"),
        bin_width=checks.number(*model("bin_ms"), 0),
    )


def read_lengths(config: Section) -> tuple[int, ...]:
    return tuple(sorted({checks.integer(*one, high=MAX_BINS) for one in config.several("T")}))


def read_epsilons(config: Section) -> tuple[float, ...]:
    return tuple(sorted({checks.number(*one, 0, 1) for one in config.several("epsilon")}))
