"""The keys that say what is simulated: scenario, model, T and epsilon."""

import functools
from typing import Any

from simstudy import checks
from simstudy.cli.section import Section
from simstudy.errors import InputError
from simstudy.files.matrix import check_weights, read_matrix
from simstudy.model.settings import LEAKS, MAX_BINS, MAX_MEMORY, MAX_NEURONS, Dynamics
from simstudy.scenario.draw import draw_network
from simstudy.scenario.network import MAX_WEIGHT, Scenario, check_strength


def read_scenario(config: Section, files: dict[Any, Any]) -> Scenario:
    """`files` remembers matrices, so that the jobs of a sweep read each file once."""
    kind = checks.choice(
        "scenario.kind", config.get("kind", "matrix"), ("matrix", "random", "file")
    )
    if kind == "matrix":
        source, values = config("weights")
        matrix = check_weights(values, source)
    elif kind == "file":
        path = config.path("path")
        if path not in files:
            files[path] = read_matrix(path)
        source, matrix = str(path), files[path]
    else:
        share = functools.partial(checks.number, low=0, high=1, closed=True)
        source, matrix = (
            "scenario=random",
            draw_network(
                checks.integer(*config("size"), 2, MAX_NEURONS),
                share(*config("density")),
                share(*config("excitatory_share")),
                checks.number(*config("excitatory_weight"), 0),
                checks.number(*config("inhibitory_weight"), -MAX_WEIGHT, 0),
                checks.boolean(*config("dale")),
                checks.integer(*config("seed"), 0),
            ),
        )
    if len(matrix) < 2:
        raise InputError(f"{source} has one neuron. A network needs at least two.")
    name = str(config("name")[1])
    if not 0 < len(name) <= 100:
        raise InputError("scenario.name must have 1 to 100 characters.")
    scenario = Scenario(name, matrix, checks.number("scenario.scale", config.get("scale", 1.0)))
    check_strength(scenario.weights, f"{source}, at scenario.scale={scenario.scale:g},")
    config.close()
    return scenario


def read_dynamics(model: Section, fit: Section | None = None) -> Dynamics:
    """The model's dynamics or, with `fit`, the fitter's, which default to the model's."""

    def setting(key: str) -> tuple[str, Any]:
        return fit(key) if fit is not None and fit.get(key) is not None else model(key)

    return Dynamics.of(
        checks.integer(*setting("memory"), high=MAX_MEMORY),
        checks.choice(*setting("leak"), LEAKS),
        checks.number(*setting("leak_base"), 1, closed=True),
        checks.number(*setting("tau_ms"), 0) / checks.number(*model("bin_ms"), 0),
    )


def read_lengths(config: Section) -> tuple[int, ...]:
    return tuple(sorted({checks.integer(*one, high=MAX_BINS) for one in config.several("T")}))


def read_epsilons(config: Section) -> tuple[float, ...]:
    return tuple(sorted({checks.number(*one, 0, 1) for one in config.several("epsilon")}))
