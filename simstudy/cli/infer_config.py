"""A resolved config to a validated request for inference from a recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli.section import Section, read_out
from simstudy.errors import InputError
from simstudy.inference.recorded import settings as limits
from simstudy.inference.recorded.settings import LeakyModel, Model, PaperModel
from simstudy.inference.selectors.likelihood import CORRECTIONS
from simstudy.model.settings import MAX_MEMORY


@dataclass(frozen=True)
class InferRequest:
    data: Path | None  # None when the spikes are in memory
    reading: dict[str, Any]  # the options of `read_recording`, which checks them
    binning: dict[str, Any]  # likewise for `bin_recording`
    bin_ms: float
    n_units: int | None
    n_scored: int | None
    model: Model
    cap: float | None
    circuit: bool
    n_jobs: int
    out: Path
    figures: bool
    progress: bool


def read_infer(values: dict[str, Any], in_memory: bool) -> InferRequest:
    config = Section(values)
    bin_ms = checks.number(*config("bin_ms"), limits.MIN_BIN_MS, limits.MAX_BIN_MS, closed=True)
    units = config.get("units")
    if isinstance(units, dict):
        raise InputError("units must be a list of names, such as 'units=[3,7,12]'.")
    n_units = config.optional("n_units", checks.integer, 2)
    if in_memory and config.get("data") is not None:
        raise InputError("Give the spikes as arrays or as data=PATH, not both.")
    request = InferRequest(
        None if in_memory else config.path("data"),
        {key: config.get(key) for key in ("time_unit", "sampling_rate", "variable", "format")},
        {
            "units": units,
            "start_s": config.optional("start_s", checks.number),
            "stop_s": config.optional("stop_s", checks.number),
            "min_rate_hz": checks.number(*config("min_rate_hz"), 0, closed=True),
        },
        bin_ms,
        None if units is not None else n_units,  # named units are all wanted
        config.optional("T", checks.integer, limits.MIN_BINS),
        _model(config.section("model"), config.optional("epsilon", checks.number, 0, 1)),
        config.optional("cap", checks.number, 0),
        checks.boolean(*config("circuit")),
        checks.workers(*config("n_jobs")),
        read_out(config, "infer"),
        checks.boolean(*config("figures")),
        checks.boolean(*config("progress")),
    )
    config.close()
    return request


def _model(config: Section, epsilon: float | None) -> Model:
    model: Model
    if checks.choice(*config("name"), ("gl", "paper")) == "paper":
        model = PaperModel(
            checks.integer(*config("memory"), high=MAX_MEMORY),
            epsilon or PaperModel.epsilon,
        )
    elif epsilon is not None:
        raise InputError("epsilon applies to model=paper. This model selects by model.alpha.")
    else:
        taus, delays = (limits.MIN_TAU_MS, limits.MAX_TAU_MS), (0, limits.MAX_DELAY_MS)
        model = LeakyModel(
            config.optional("tau_ms", checks.number, *taus, closed=True),
            config.optional("delay_ms", checks.number, *delays, closed=True),
            checks.number(*config("max_delay_ms"), *delays, closed=True),
            checks.number(*config("alpha"), 0, 1),
            checks.choice(*config("correction"), CORRECTIONS),
            checks.integer(*config("min_spikes"), 2),
        )
    config.close()
    return model
