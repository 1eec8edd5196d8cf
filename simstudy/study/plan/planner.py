"""One plan from what theory and simulation each say."""

import numpy as np
import pandas as pd

from simstudy._support.files.folder import claim
from simstudy.study.plan.analytic import plan_by_theory
from simstudy.study.plan.request import Plan, PlanRequest
from simstudy.study.plan.search import plan_by_search
from simstudy.study.runner.backends.workers import Workers


def make_plan(request: PlanRequest) -> Plan:
    parts = [plan_by_theory(request.theory)] if request.theory else []
    warnings = [one for part in parts for one in part.warnings]
    if search := request.search:
        with claim(request.out, "plan"), Workers(request.backend, request.out) as workers:
            parts.append(plan_by_search(search, request.out / "search", workers, request.progress))
        generator, found = search.experiment.source.generator, parts[-1].tables["targets"]
        for row in found[found["note"] != ""].itertuples():
            warnings.append(f"{row.target} {row.direction} {row.value:g}: {row.note}.")
        if generator and (caveat := getattr(generator.instance, "plan_caveat", None)):
            found["trusted"] &= found["T_needed"] == np.inf
            warnings.append(caveat)
    tables = {name: table for part in parts[::-1] for name, table in part.tables.items()}
    tables["targets"] = pd.concat([part.tables["targets"] for part in parts], ignore_index=True)
    for end in ("", "_mcse"):
        tables["targets"][f"seconds{end}"] = (
            tables["targets"][f"T_needed{end}"] * request.bin_ms / 1000
        )
    for table in tables.values():
        table.insert(0, "scenario", request.scenario)
    return Plan(request.out, tables, parts[0].epsilon_limit, tuple(warnings))
