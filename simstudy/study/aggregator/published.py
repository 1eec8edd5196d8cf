"""The paper's published numbers beside ours."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.measures.means import Mean, Rows, interval
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.networks.random import Random
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.jobs import Cell

PUBLISHED = Path(__file__).parent / "published_numbers"
PUBLISHED_REPLICAS = 100
# With 260 comparisons, two standard errors would be exceeded a dozen times by chance alone.
AGREEMENT_Z = 3.0
MIN_NETWORKS = 20  # fewer do not show their spread
OTHER_MATRIX = "the paper's matrix is not published; ours is another draw by its recipe"
SOLVER = "; separated fits make the distance depend on the solver"


def _read(name: str) -> pd.DataFrame:
    table = pd.read_csv(PUBLISHED / f"{name}.csv", converters={"epsilon": float})
    return table.assign(scenario="s" + table["scenario"].astype(str))


def compare(tables: dict[str, pd.DataFrame], swept: list[str]) -> pd.DataFrame:
    """Return each published number beside ours, with the error of the difference and a verdict."""

    def side_by_side(name: str, measure: str, by: list[str], count: str) -> pd.DataFrame:
        keys = ["scenario", "T", *by]
        values = [measure, f"{measure}_mcse", count, "n_flagged"]
        columns = list(dict.fromkeys([*swept, *keys, "estimator", *values]))
        ours = tables[name][columns].rename(
            columns={measure: "ours", f"{measure}_mcse": "ours_mcse", count: "n"}
        )
        theirs = _read(name)[[*keys, measure]].rename(columns={measure: "published"})
        return theirs.merge(ours, how="left", on=keys).assign(measure=measure)

    measures = [
        side_by_side("mse", "mse", by=["pre", "post"], count="n_used"),
        side_by_side("distance", "distance", by=[], count="n_replicas"),
        side_by_side("identification", "correct", by=["epsilon"], count="n_replicas"),
    ]
    table = pd.concat(measures, ignore_index=True)

    # The paper gives no errors. Its replicas are taken to scatter as ours do.
    table["difference"] = table["ours"] - table["published"]
    table["difference_mcse"] = table["ours_mcse"] * np.sqrt(1 + table["n"] / PUBLISHED_REPLICAS)
    # Means of squares are skewed, and far closer to normal on a log scale.
    log_gap = table["ours"] * np.log(table["ours"].where(table["ours"] > 0) / table["published"])
    gap = table["difference"].where(table["measure"] == "correct", log_gap)
    table["z"] = gap / table["difference_mcse"]
    table["verdict"] = np.select(
        [table["n"].isna(), table["z"].isna(), table["z"].abs() <= AGREEMENT_Z],
        ["not run", "too few fits", "agrees"],
        "differs",
    )
    table["note"] = np.select(
        [table["measure"] == "distance", table["scenario"] == "s4"],
        [OTHER_MATRIX + SOLVER, OTHER_MATRIX],
        "",
    )
    first = dict.fromkeys(
        [*swept, "measure", "scenario", "T", "estimator", "epsilon", "pre", "post"]
    )
    rest = [
        "published",
        "ours",
        "ours_mcse",
        "difference",
        "difference_mcse",
        "z",
        "verdict",
        "note",
        "n_flagged",
    ]
    return table[[*first, *rest]].astype({"pre": "Int64", "post": "Int64", "n_flagged": "Int64"})


def mse_ratios(comparison: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """Return the geometric mean over weights of published MSE over ours, per scenario and T."""
    rows = comparison[(comparison["measure"] == "mse") & comparison["z"].notna()]
    rows = rows.assign(
        log=np.log(rows["published"] / rows["ours"]),
        error=rows["difference_mcse"] / rows["ours"],
        agrees=rows["verdict"] == "agrees",
    )
    keys = list(dict.fromkeys([*swept, "scenario", "T", "estimator"]))
    table = rows.groupby(keys, sort=False, dropna=False).agg(
        ratio=("log", "mean"), error=("error", "mean"), agree=("agrees", "sum"), n=("log", "size")
    )
    ratio = np.exp(table["ratio"])
    # Squared errors of different weights are nearly uncorrelated.
    mcse = ratio * table["error"] / np.sqrt(table["n"])
    columns = {
        "ratio": ratio,
        "ratio_mcse": mcse,
        "n_agree": table["agree"],
        "n_weights": table["n"],
    }
    return pd.DataFrame(columns).reset_index()


def follows_recipe(cell: Cell) -> bool:
    """Whether each replica is another scenario 4, as the paper describes it."""
    source, analysis = cell.experiment.source, cell.experiment.analysis
    scenario, recipe = source.scenario, asdict(Random())
    return (
        isinstance(scenario, Redrawn)
        and scenario.family.settings.get("_target_") == "simstudy.networks.Random"
        and all(scenario.family.settings.get(key, usual) == usual for key, usual in recipe.items())
        and scenario.scale == 1
        and source.dynamics == analysis.dynamics == Dynamics()
        and not (source.generator or source.hidden or source.faults or any(source.baseline))
    )


def against_family(by_replica: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """Compare scenario 4's published proportions with those of networks drawn by its recipe.

    A published number averages 100 samples of one network, and a replica here is one sample of
    one. So the spread here is the wider of the two, which favours agreement.
    """
    published = (
        _read("identification").drop(columns="scenario").rename(columns={"correct": "published"})
    )
    keys = list(dict.fromkeys([*swept, "scenario", "T", "estimator", "epsilon"]))
    rows = []
    for labels, group in by_replica.merge(published).groupby(keys, sort=False, dropna=False):
        if len(group) >= MIN_NETWORKS:
            row = _against_spread(group["published"].iloc[0], group["correct"].to_numpy())
            rows.append(dict(zip(keys, labels, strict=True)) | row)
    return pd.DataFrame(rows)


def _against_spread(published: float, by_network: np.ndarray) -> Rows:
    """Return where a published proportion lies among those of single networks."""
    n_networks = len(by_network)
    values = by_network[:, None]
    correct = Mean.of(values)
    spread = Mean.of((values - correct.value) ** 2 * n_networks / (n_networks - 1)).root()
    below = Mean.of((values < published).astype(float))
    low, high = interval(below.value, below.mcse, n_networks, 0, 1)[:, 0]
    z = (published - correct.value[0]) / max(spread.value[0], 1e-12)
    return {
        "published": published,
        "correct": correct.value[0],
        "correct_mcse": correct.mcse[0],
        "spread": spread.value[0],
        "spread_mcse": spread.mcse[0],
        "share_below": below.value[0],
        "share_below_mcse": below.mcse[0],
        "share_below_low": low,
        "share_below_high": high,
        "z": z,
        "n_networks": n_networks,
        "verdict": "within the spread" if abs(z) <= AGREEMENT_Z else "outside",
    }
