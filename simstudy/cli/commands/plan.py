"""simstudy plan."""

import time
from typing import TYPE_CHECKING, Any

from simstudy import checks
from simstudy.cli.arguments import Invocation
from simstudy.cli.compose import Composer
from simstudy.cli.network_config import read_dynamics, read_epsilons, read_lengths, read_scenario
from simstudy.cli.one_off import check_out, result_folder
from simstudy.cli.section import Section, read_out
from simstudy.errors import InputError
from simstudy.inference.network import fit_bytes
from simstudy.model.settings import MAX_BINS, checked_baseline
from simstudy.planning.request import MAX_NEURONS, Request, default_length

if TYPE_CHECKING:
    from simstudy.planning.plan import Plan


def _read(values: dict[str, Any]) -> Request:
    config = Section(values)
    if values.get("scenarios"):
        raise InputError("plan takes one scenario at a time.")
    scenario, model = read_scenario(config.section("scenario"), {}), config.section("model")
    n = len(scenario.matrix)
    if n > MAX_NEURONS:
        raise InputError(f"scenario has {n} neurons, and plan takes at most {MAX_NEURONS}.")
    length = checks.integer("length", config.get("length", default_length(n)), 10_000, MAX_BINS)
    checks.fits_in_memory(fit_bytes(n, length, 4), f"length={length:,}", "Lower length.")
    target = config.section("target")
    request = Request(
        scenario,
        read_dynamics(model),
        checked_baseline(*model("baseline"), n),
        read_lengths(config),
        read_epsilons(config),
        checks.number(*target("correct"), 0, 1),
        checks.number(*target("mse"), 0),
        length,
        checks.integer(*config("seed"), 0),
        checks.workers(*config("n_jobs")),
        read_out(config, "plan"),
    )
    for section in (model, target, config):
        section.close()
    return request


def execute(invocation: Invocation) -> "Plan":
    started = time.perf_counter()
    values = Composer(invocation).only_job("plan")
    request = _read(values)
    check_out(request.out, "plan", values)

    from simstudy.planning.plan import make_plan
    from simstudy.reporting.plan.report import write_plan

    plan = make_plan(request)
    with result_folder(request.out, "plan", invocation.line, values, started) as config:
        write_plan(plan, invocation.line, config)
    return plan


def summary(plan: "Plan") -> str:
    from simstudy.reporting.plan.report import terminal_summary

    return terminal_summary(plan)
