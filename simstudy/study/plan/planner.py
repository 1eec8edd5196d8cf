"""Make one plan from what the theory and a search by simulation each say."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simstudy._support.files.folder import claim
from simstudy.study.plan.analytic import plan_by_theory
from simstudy.study.plan.request import Plan, PlanRequest, SearchRequest
from simstudy.study.plan.search import plan_by_search
from simstudy.study.runner.backends.workers import Workers


def make_plan(request: PlanRequest) -> Plan:
    """Return the T that reaches each target, with the tables and the warnings that go with it."""
    plans = []
    if request.theory:
        plans.append(plan_by_theory(request.theory))
    if request.search:
        plans.append(_searched(request.search, request))

    tables: dict[str, pd.DataFrame] = {}
    for plan in reversed(plans):  # where both have a table, the theory's is kept
        tables |= plan.tables
    targets = pd.concat([plan.tables["targets"] for plan in plans], ignore_index=True)
    targets["seconds"] = targets["T_needed"] * request.bin_ms / 1000
    targets["seconds_mcse"] = targets["T_needed_mcse"] * request.bin_ms / 1000
    tables["targets"] = targets
    for table in tables.values():
        table.insert(0, "scenario", request.scenario)
    warnings = tuple(warning for plan in plans for warning in plan.warnings)
    return Plan(request.out, tables, plans[0].epsilon_limit, warnings)


def _searched(search: SearchRequest, request: PlanRequest) -> Plan:
    """Run the search, and turn its notes and its generator's caveat into warnings."""
    with claim(request.out, "plan"), Workers(request.backend, request.out) as workers:
        plan = plan_by_search(search, request.out / "search", workers, request.progress)
    targets = plan.tables["targets"]
    warnings = [
        f"{row.target} {row.direction} {row.value:g}: {row.note}."
        for row in targets[targets["note"] != ""].itertuples()
    ]
    generator = search.experiment.source.generator
    if generator and (caveat := getattr(generator.instance, "plan_caveat", None)):
        targets["trusted"] &= targets["T_needed"] == np.inf
        warnings.append(caveat)
    return replace(plan, warnings=tuple(warnings))
