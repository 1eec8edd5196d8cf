"""The paper's published numbers beside ours."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from simstudy.measures.controls import controlled_mean
from simstudy.measures.estimation import MSE
from simstudy.measures.means import Z_95, Mean, Rows, interval
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.networks.random import Random
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.aggregator.cell import MeasuredCell
from simstudy.study.jobs import Cell

PUBLISHED = Path(__file__).parent / "published_numbers"
PUBLISHED_REPLICAS = 100
SMALL_SCENARIOS = ("s1", "s2", "s3")  # whose matrices, and the MSE of each weight, are published
# With 260 comparisons, two standard errors would be exceeded a dozen times by chance alone.
AGREEMENT_Z = 3.0
MIN_NETWORKS = 20  # fewer do not show their spread
OTHER_MATRIX = "the paper's matrix is not published; ours is another draw by its recipe"
SOLVER = "; separated fits make the distance depend on the solver"


@cache
def read_published(name: str) -> pd.DataFrame:
    """Return the paper's numbers for the table `mse`, `distance` or `identification`."""
    table = pd.read_csv(PUBLISHED / f"{name}.csv", converters={"epsilon": float})
    return table.assign(scenario="s" + table["scenario"].astype(str))


def compare(tables: dict[str, pd.DataFrame], swept: list[str]) -> pd.DataFrame:
    """Return each published number beside ours, with the error of the difference and a verdict."""

    def side_by_side(name: str, measure: str, by: list[str], count: str) -> pd.DataFrame:
        keys = ["scenario", "T", *by]
        names = {measure + suffix: "ours" + suffix for suffix in ("", "_mcse", "_low", "_high")}
        columns = list(dict.fromkeys([*swept, *keys, "estimator", *names, count, "n_flagged"]))
        ours = tables[name][columns].rename(columns=names | {count: "n"})
        ours["gain"] = tables[name].get("variance_gain", 1.0)
        theirs = read_published(name)[[*keys, measure]].rename(columns={measure: "published"})
        return theirs.merge(ours, how="left", on=keys).assign(measure=measure)

    measures = [
        side_by_side("mse", "mse", by=["pre", "post"], count="n_used"),
        side_by_side("distance", "distance", by=[], count="n_replicas"),
        side_by_side("identification", "correct", by=["epsilon"], count="n_replicas"),
    ]
    table = pd.concat(measures, ignore_index=True)

    # The paper gives no errors. Its replicas are taken to scatter as our plain ones do.
    variance_ratio = table["gain"].fillna(1) * table["n"] / PUBLISHED_REPLICAS  # theirs over ours
    table["difference"] = table["ours"] - table["published"]
    table["difference_mcse"] = table["ours_mcse"] * np.sqrt(1 + variance_ratio)
    table["difference_low"] = table["difference"] - Z_95 * table["difference_mcse"]
    table["difference_high"] = table["difference"] + Z_95 * table["difference_mcse"]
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
        *(name + end for name in ("ours", "difference") for end in ("", "_mcse", "_low", "_high")),
        "z",
        "verdict",
        "note",
        "n_flagged",
    ]
    return table[[*first, *rest]].astype({"pre": "Int64", "post": "Int64", "n_flagged": "Int64"})


def has_mse(cell: Cell) -> bool:
    """Whether the paper gives the MSE of each weight in this cell's scenario."""
    return cell.labels["scenario"] in SMALL_SCENARIOS


def mse_ratios(
    comparison: pd.DataFrame, swept: list[str], cells: Iterable[MeasuredCell]
) -> pd.DataFrame:
    """Return the geometric mean over weights of published MSE over ours, and a verdict on it.

    There is a row for each scenario and T that the paper has. A shift of all weights shows here
    even if it is too small to show in any one of them.
    """
    keys = list(dict.fromkeys([*swept, "scenario", "T", "estimator"]))
    published = {
        labels: rows.set_index(["pre", "post"])["mse"].to_dict()
        for labels, rows in read_published("mse").groupby(["scenario", "T"])
    }
    rows = [row for cell in cells for row in _ratio_rows(cell, published)]
    ratio = ["ratio", "ratio_mcse", "ratio_low", "ratio_high"]
    table = pd.DataFrame(rows, columns=[*keys, *ratio, "z", "verdict", "n_weights"])

    agreeing = comparison[(comparison["measure"] == "mse") & (comparison["verdict"] == "agrees")]
    counts = Counter(_labels(agreeing, keys))
    n_agree = [counts[labels] for labels in _labels(table, keys)]
    table.insert(len(table.columns) - 1, "n_agree", n_agree)
    return table


def _labels(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[object, ...]]:
    """Return each row's values of the keys, with None for a missing one."""
    values = table[keys].astype(object)
    return values.where(values.notna(), None).itertuples(index=False, name=None)


def _ratio_rows(
    measured: MeasuredCell, published: dict[tuple[str, int], dict[tuple[int, int], float]]
) -> Iterator[Rows]:
    """Yield a cell's row for each estimator. `published` is by scenario and T, then by pair."""
    cell = measured.cell
    by_pair = published.get((cell.labels["scenario"], cell.n_bins))
    if by_pair is None:
        return
    columns = cell.experiment.source.pair_columns
    pairs = zip(columns["pre"], columns["post"], strict=True)
    theirs = np.array([by_pair.get(pair, np.nan) for pair in pairs])
    for estimator in measured.estimators:
        pieces = [(fits.errors**2, fits.controls) for fits in measured.fits(estimator)]
        squared_errors = np.concatenate([squares for squares, _ in pieces])
        controls = [some[:, MSE] for _, some in pieces if some is not None]
        mse = controlled_mean(squared_errors, np.concatenate(controls)) if controls else None
        if row := judge_ratio(theirs, squared_errors, mse):
            yield cell.labels | {"estimator": estimator} | row


def judge_ratio(published: np.ndarray, squared_errors: np.ndarray, mse: Mean | None = None) -> Rows:
    """Compare the weights' published MSE with our squared errors, [replica, weight].

    `mse` is their mean with control variates, if there are any. NaN is left out. The result is
    empty if no weight has two replicas and a published value.
    """
    plain = Mean.of(squared_errors)
    mse = mse or plain
    kept = np.isfinite(published) & (mse.n > 1) & (mse.value > 0)
    if not kept.any():
        return {}
    log_ratio = np.log(published[kept] / mse.value[kept]).mean()
    n = mse.n[kept]

    # Each replica's term in the error of each log MSE. The weights share their replicas, so the
    # terms are averaged before they are squared. The paper's replicas are taken to scatter as ours
    # do, so its terms are our plain ones, scaled to its number of replicas.
    ours = mse.error_terms[:, kept] / mse.value[kept]
    theirs = plain.error_terms[:, kept] / plain.value[kept] * np.sqrt(n / PUBLISHED_REPLICAS)
    error = np.sqrt((ours.mean(axis=1) ** 2).sum() + (theirs.mean(axis=1) ** 2).sum())
    # The log of a mean falls short by half its variance, and so by more with fewer replicas.
    bias = ((ours**2).sum(axis=0) - (theirs**2).sum(axis=0)).mean() / 2

    # The error is itself estimated, so the limits are Student's.
    levels = [0.975, scipy.special.ndtr(AGREEMENT_Z)]
    t_95, t_agreement = scipy.special.stdtrit(n.max() - 1, levels)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (log_ratio - bias) / error
    ratio = np.exp(log_ratio)
    return {
        "ratio": ratio,
        "ratio_mcse": ratio * error,
        "ratio_low": ratio * np.exp(-t_95 * error - max(bias, 0)),
        "ratio_high": ratio * np.exp(t_95 * error - min(bias, 0)),
        "z": z,
        "verdict": "differs" if abs(z) > t_agreement else "agrees",
        "n_weights": kept.sum(),
    }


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
        and source.is_plain_chain
        and not any(source.baseline)
    )


def against_family(by_replica: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """Compare scenario 4's published proportions with those of networks drawn by its recipe.

    A published number averages 100 samples of one network, and a replica here is one sample of
    one. So the spread here is the wider of the two, which favours agreement.
    """
    published = (
        read_published("identification")
        .drop(columns="scenario")
        .rename(columns={"correct": "published"})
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
    correct_low, correct_high = interval(correct.value, correct.mcse, n_networks, 0, 1)[:, 0]
    spread_factor = np.exp(Z_95 * spread.mcse[0] / max(spread.value[0], 1e-12))  # on the log scale
    z = (published - correct.value[0]) / max(spread.value[0], 1e-12)
    return {
        "published": published,
        "correct": correct.value[0],
        "correct_mcse": correct.mcse[0],
        "correct_low": correct_low,
        "correct_high": correct_high,
        "spread": spread.value[0],
        "spread_mcse": spread.mcse[0],
        "spread_low": spread.value[0] / spread_factor,
        "spread_high": spread.value[0] * spread_factor,
        "share_below": below.value[0],
        "share_below_mcse": below.mcse[0],
        "share_below_low": low,
        "share_below_high": high,
        "z": z,
        "n_networks": n_networks,
        "verdict": "within the spread" if abs(z) <= AGREEMENT_Z else "outside",
    }
