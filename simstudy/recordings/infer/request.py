"""A resolved config to a validated request for inference from a recording."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import Plugin
from simstudy.config.methods import pair_up
from simstudy.config.section import Section, read_out, user_path
from simstudy.config.simulation import read_dynamics
from simstudy.config.stages import Stages
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.estimators.mle import MaximumLikelihood
from simstudy.methods.fit import USUAL_EPSILON, Selector, name_of
from simstudy.methods.observed import Analysis
from simstudy.methods.selectors.sensitivity import Sensitivity
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.gl.selector import GalvesLocherbach
from simstudy.recordings.infer import procedure as limits
from simstudy.recordings.infer.procedure import Procedure
from simstudy.recordings.reading.options import ReadOptions
from simstudy.simulation.dynamics import MAX_MEMORY, Dynamics

_READING_KEYS = [one.name for one in fields(ReadOptions) if one.name not in ("data", "bin_ms")]


@dataclass(frozen=True)
class InferRequest:
    data: Path | None  # None when the spikes are in memory
    reading: dict[str, Any]  # the options of `read_recording`, which checks them
    binning: dict[str, Any]  # likewise for `bin_recording`
    bin_ms: float
    n_units: int | None
    n_scored: int | None
    procedure: Procedure
    artefacts: bool
    cap: float | None
    circuit: bool
    n_jobs: int
    out: Path
    figures: bool
    progress: bool


def read_infer(values: Config, stages: Stages, in_memory: bool) -> InferRequest:
    config = Section(values)
    bin_ms = checks.number(*config("bin_ms"), limits.MIN_BIN_MS, limits.MAX_BIN_MS, closed=True)
    units = config.get("units")
    if isinstance(units, dict):
        raise InputError('units must be a list of names, such as "units=[3,7,12]".')
    n_units = config.optional("n_units", checks.integer, 2)
    if in_memory and config.get("data") is not None:
        raise InputError("Give the spikes as arrays or as data=PATH, not both.")
    procedure = _procedure(config, stages, bin_ms)
    request = InferRequest(
        None if in_memory else config.path("data"),
        {key: _reading(config, key) for key in _READING_KEYS},
        {
            "units": units,
            "start_s": config.optional("start_s", checks.number),
            "stop_s": config.optional("stop_s", checks.number),
            "min_rate_hz": checks.number(*config("min_rate_hz"), 0, closed=True),
        },
        bin_ms,
        None if units is not None else n_units,  # named units are all wanted
        config.optional("T", checks.integer, limits.MIN_BINS),
        procedure,
        _artefacts(config, procedure.selector),
        config.optional("cap", checks.number, 0),
        checks.boolean(*config("circuit")),
        checks.workers(*config("n_jobs")),
        read_out(config, "infer"),
        checks.boolean(*config("figures")),
        checks.boolean(*config("progress")),
    )
    config.close()
    return request


def _artefacts(config: Section, selector: Selector) -> bool:
    """selector=gl has a key of that name too, and either switches the check off."""
    declined = isinstance(selector, GalvesLocherbach) and not selector.artefacts
    return checks.boolean(*config("artefacts")) and not declined


def _reading(config: Section, key: str) -> object:
    value = config.get(key)
    if key in ("observed", "electrodes") and isinstance(value, str) and user_path(value).is_file():
        return str(user_path(value).resolve())
    return value


def _procedure(config: Section, stages: Stages, bin_ms: float) -> Procedure:
    """`model` chooses the selector, unless `selector` does."""
    if config.get("selectors") or config.get("estimators"):
        raise InputError("infer takes one selector and one estimator at a time.")
    model, fit = config.section("model"), config.section("fit")
    epsilon, memory = config.optional("epsilon", checks.number, 0, 1), Dynamics.memory
    selector: Selector
    if checks.choice(*model("name"), ("gl", "paper")) == "paper":
        memory, selector = checks.integer(*model("memory"), high=MAX_MEMORY), Sensitivity()
    else:
        selector = _leaky(model)
    model.close()
    estimator: Plugin[Any] = Plugin.of("mle", {}, MaximumLikelihood())
    if config.get("estimator") is not None:
        estimator = stages.plugin("estimator", *config("estimator"))
    if config.get("selector") is not None:
        if isinstance(selector, GalvesLocherbach) and selector != GalvesLocherbach():
            raise InputError(
                "The keys of model=gl have no effect with a selector. Set selector.KEY."
            )
        selector = stages.plugin("selector", *config("selector")).fresh()
    if capabilities_of(selector).by_epsilon:
        selector = selector if epsilon is None else Sensitivity(epsilon)
    elif epsilon is not None and (config.get("selector") is None or epsilon != USUAL_EPSILON):
        raise InputError("epsilon applies to model=paper and selector=sensitivity. Leave it out.")

    own = {key: value for key, value in fit.items() if value is not None}
    if capabilities_of(selector).needs == "spikes" and (own or config.get("estimator") is not None):
        raise InputError(
            "This selector makes no use of estimator and fit.*. Choose one that does, such as "
            "selector=lrt_bh."
        )
    usual = {"memory": memory, "leak": "count", "leak_base": 2, "tau_ms": 4, "bin_ms": bin_ms}
    baseline = checks.boolean("fit.baseline", fit.get("baseline", False))
    analysis = Analysis(read_dynamics(Section(usual), fit), baseline, True)
    fit.close()
    chosen = Plugin.of(name_of(selector), {}, selector)
    pair_up({estimator.name: estimator}, {chosen.name: chosen}, True)  # refuses a misfit
    return Procedure(selector, estimator.fresh(), analysis)


def _leaky(model: Section) -> GalvesLocherbach:
    try:
        return GalvesLocherbach(**{one.name: model(one.name)[1] for one in fields(GlOptions)})
    except InputError as error:
        raise InputError(str(error).replace("selector.", "model.")) from None
