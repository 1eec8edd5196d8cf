"""One plan from what theory and simulation each say."""

import numpy as np
import pandas as pd

from simstudy.config.plan import PlanRequest
from simstudy.files.folder import claim
from simstudy.generators.recorded import Recorded
from simstudy.planning.request import Plan
from simstudy.planning.search import plan_by_search
from simstudy.planning.theory import plan_by_theory
from simstudy.study.backends.workers import Workers

ROUGH = (
    "The simulation has the recording's rates, bursts and selected connections, but no shared "
    "input, no drift and none of the connections that it missed. Its weights are estimates. The "
    "error of T_needed covers none of this, so take it as a rough guide."
)


def make_plan(request: PlanRequest) -> Plan:
    parts = [plan_by_theory(request.theory)] if request.theory else []
    warnings = [one for part in parts for one in part.warnings]
    if search := request.search:
        with claim(request.out, "plan"), Workers(request.backend, request.out) as workers:
            parts.append(plan_by_search(search, request.out / "search", workers, request.progress))
        generator, found = search.experiment.source.generator, parts[-1].tables["targets"]
        for row in found[found["note"] != ""].itertuples():
            warnings.append(f"{row.target} {row.direction} {row.value:g}: {row.note}.")
        if generator and isinstance(generator.instance, Recorded):
            found["trusted"] &= found["T_needed"] == np.inf
            warnings.append(ROUGH)
    tables = {name: table for part in parts[::-1] for name, table in part.tables.items()}
    tables["targets"] = pd.concat([part.tables["targets"] for part in parts], ignore_index=True)
    for end in ("", "_mcse"):
        tables["targets"][f"seconds{end}"] = (
            tables["targets"][f"T_needed{end}"] * request.bin_ms / 1000
        )
    for table in tables.values():
        table.insert(0, "scenario", request.scenario)
    return Plan(request.out, tables, parts[0].epsilon_limit, tuple(warnings))
