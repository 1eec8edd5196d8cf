"""Print the checks of methods and of the planner that docs/background/accuracy.md quotes."""

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

import simstudy
from simstudy.reporting.tables import listing, to_markdown

FRESH_NETWORKS = "scenario.seed=range(1000,1008)"  # selector=auto was developed on others


def run(folder: str, *overrides: str) -> simstudy.Study:
    return simstudy.run(f"out={tempfile.mkdtemp(dir=folder)}", "figures=false", *overrides)


def auto(folder: str) -> Iterator[tuple[str, pd.DataFrame]]:
    study = run(folder, "scenario=[s1,s2,s3,s4]", "T=10000", "selector=auto")
    rates = ["correct", "false_positive_rate", "false_negative_rate"]
    columns = ["scenario", *rates, *(f"{rate}_mcse" for rate in rates)]
    yield "selector=auto at T = 10,000", study.identification[columns]

    sweep = ("-m", FRESH_NETWORKS, "scenario=random", "T=10000", "replicas=20")
    grid = ",".join(f"{epsilon:.2g}" for epsilon in np.geomspace(1e-6, 1e-2, 25))
    table = run(folder, *sweep, "selector=[sensitivity,auto]", f"epsilon=[{grid}]").identification
    best = table.loc[table.groupby(["scenario.seed", "selector"])["correct"].idxmax()]
    columns = ["scenario.seed", "selector", "epsilon", "correct", "correct_mcse"]
    yield "auto against each fresh network's best epsilon", best[columns]


def firth(folder: str) -> Iterator[tuple[str, pd.DataFrame]]:
    study = run(folder, "scenario=[s1,s2,s3,s4]", "estimator=firth", "fit.refit=false")
    sizes = study.replicas.assign(size=lambda rows: rows["estimate"].abs())
    largest = sizes.groupby(["scenario", "T"], as_index=False)["size"].max(skipna=False)
    columns = ["scenario", "T", "distance", "distance_mcse", "n_flagged", "size"]
    yield "firth, and its largest estimate", study.distance.merge(largest)[columns]


def levels(folder: str) -> Iterator[tuple[str, pd.DataFrame]]:
    selectors = "selector=[calibrated,lrt,wald,lrt_holm,wald_holm,lrt_bh,wald_bh]"
    rates = ["false_positive_rate", "familywise_error_rate", "false_discovery_rate"]
    for scale in (1, 0):
        study = run(folder, selectors, f"scenario.scale={scale}", "T=[5000,10000]", "replicas=2000")
        columns = ["T", "selector", *rates, *(f"{rate}_mcse" for rate in rates)]
        yield f"Levels of 0.05, scenario 1 scaled by {scale}", study.identification[columns]


def planner(folder: str) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = []
    for scenario in ("s1", "s2", "s3"):
        overrides = (f"scenario={scenario}", "epsilon=[1e-5,1e-4,1e-3,1e-2]")
        plan = simstudy.plan(*overrides, f"out={folder}/{scenario}").tables["plan"]
        study = run(folder, *overrides, "replicas=2000")
        both = plan.merge(study.mse, on=["T", "pre", "post"], suffixes=("", "_simulated"))
        both = both.merge(
            study.identification_by_pair, on=["T", "epsilon", "pre", "post", "weight"]
        )
        selected = both["correct"].where(both["weight"] != 0, 1 - both["correct"])
        both["gap"] = (both["detection_probability"] - selected).abs()
        for n_bins, cell in both.groupby("T"):
            ratio = np.exp(np.log(cell["mse"] / cell["mse_simulated"]).mean())
            rows.append((scenario, n_bins, cell["trusted"].all(), ratio, cell["gap"].mean()))
    columns = ["scenario", "T", "trusted", "MSE ratio", "mean gap in probability"]
    yield "The plan against 2,000 replicas", pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for check in (auto, firth, levels, planner):
            for caption, table in check(scratch):
                print(to_markdown(listing(table, caption)), flush=True)
