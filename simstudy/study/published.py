"""The paper's published numbers beside ours."""

from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED = Path(__file__).parent / "published_numbers"
PUBLISHED_REPLICAS = 100
# With 260 comparisons, two standard errors would be exceeded a dozen times by chance alone.
AGREEMENT_Z = 3.0
OTHER_MATRIX = "the paper's matrix is not published; ours is another draw by its recipe"
SOLVER = "; separated fits make the distance depend on the solver"

_MEASURES: tuple[tuple[str, str, list[str], str], ...] = (
    ("mse", "mse", ["pre", "post"], "n_used"),
    ("distance", "distance", [], "n_replicas"),
    ("identification", "correct", ["epsilon"], "n_replicas"),
)


def compare(tables: dict[str, pd.DataFrame], swept: list[str]) -> pd.DataFrame:
    parts = []
    for name, measure, keys, count in _MEASURES:
        published = pd.read_csv(PUBLISHED / f"{name}.csv", converters={"epsilon": float})
        published = published.assign(scenario="s" + published["scenario"].astype(str))
        keys = ["scenario", "T", *keys]
        kept = dict.fromkeys([*swept, *keys, "estimator", measure, f"{measure}_mcse", count])
        ours = tables[name][list(kept)].rename(
            columns={measure: "ours", f"{measure}_mcse": "ours_mcse", count: "n"}
        )
        theirs = published[[*keys, measure]].rename(columns={measure: "published"})
        parts.append(theirs.merge(ours, how="left", on=keys).assign(measure=measure))
    table = pd.concat(parts, ignore_index=True)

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
    ]
    return table[[*first, *rest]].astype({"pre": "Int64", "post": "Int64"})


def mse_ratios(comparison: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """The geometric mean over weights of published MSE over ours, per scenario and T."""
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
