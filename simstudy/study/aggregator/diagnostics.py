"""Curves over the pairs of a cell: a method's power, and the calibration of a fit.

Each takes rows of `Means.rows`, and returns such rows with a point of the curve in each. A large
cell gives only its first piece of replicas, which is plenty for a curve.
"""

import numpy as np
import pandas as pd
from numpy import ndarray
from scipy.special import chdtrc, ndtr

from simstudy.measures.means import Mean, Rows
from simstudy.methods.status import OK
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.analysis.results import FITS, GRAPHS, NUMBERS
from simstudy.study.experiment import SAMPLE

MAX_WEIGHTS = 8  # distinct ones of either sign; more are put into as many bins
NOMINAL = np.array([0.01, 0.05, *np.arange(1, 10) / 10, 0.95, 0.99])


def power(aggregate: Aggregate, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the probability that a pair is selected, by its `true weight`."""
    curves = [pd.DataFrame()]
    for position, place in enumerate(rows.index):
        measured, labels = aggregate.measured(GRAPHS, place), aggregate.tables[GRAPHS].iloc[place]
        name = {key: labels[key] for key in ("estimator", "selector")}
        method = next(one for one in measured.cell.experiment.methods if one.labels == name)
        graphs = measured.graphs(next(measured.pieces()), method)
        if len(graphs.truth):
            ((selected,),) = graphs.selections([labels["epsilon"]])
            bins = _weight_bins(graphs.truth)
            members = [bins == number for number in range(bins.max() + 1)]
            curve = _shares([selected & kept for kept in members], members)
            curve["true weight"] = [graphs.truth[kept].mean() for kept in members]
            curves.append(_at_each_point(rows, position, curve))
    return pd.concat(curves, ignore_index=True)


def _weight_bins(weights: ndarray) -> ndarray:
    """Number the weights by their value or, if these are many, by quantiles within each sign."""
    rounded = weights.copy()
    for of_sign in (weights < 0, weights > 0):
        if len(np.unique(weights[of_sign])) > MAX_WEIGHTS:
            edges = np.quantile(weights[of_sign], np.arange(MAX_WEIGHTS) / MAX_WEIGHTS)
            rounded[of_sign] = edges[np.searchsorted(edges, weights[of_sign], side="right") - 1]
    return np.unique(rounded, return_inverse=True)[1].reshape(weights.shape)


def calibration(aggregate: Aggregate, rows: pd.DataFrame) -> pd.DataFrame:
    """Return how often each `distribution` lies below its quantile of a `nominal probability`."""
    curves = [pd.DataFrame()]
    for position, place in enumerate(rows.index):
        measured = aggregate.measured(FITS, place)
        piece, estimator = next(measured.pieces()), rows["estimator"].iloc[position]
        fit = piece.parts[measured.cell.experiment.fits[estimator].key]
        truth = piece.parts[SAMPLE].of(fit.replicas)["weight"]
        with np.errstate(invalid="ignore", divide="ignore"):
            z = (fit["estimate"] - truth) / fit["se"]
        null_p_values = np.where(truth == 0, chdtrc(1, fit["lr_statistic"].clip(0)), np.nan)
        probabilities = {"standardised errors": ndtr(z), "likelihood-ratio p-values": null_p_values}
        for name, probability in probabilities.items():
            used = (fit["status"] == OK) & ~np.isnan(probability)
            if used.any():
                curve = _shares([used & (probability <= q) for q in NOMINAL], [used] * len(NOMINAL))
                curve |= {"nominal probability": NOMINAL, "distribution": name, "nominal": np.nan}
                curves.append(_at_each_point(rows, position, curve))
    return pd.concat(curves, ignore_index=True)


def _shares(events: list[ndarray], among: list[ndarray]) -> Rows:
    """Return the share of some pairs with an event. Each array is [replica, pair]."""
    sums, counts = (np.array([mask.sum(axis=1) for mask in masks]).T for masks in (events, among))
    share = Mean.ratio(sums, counts)
    numbers = share.reported("share", (0, 1)).values()
    return dict(zip(NUMBERS, numbers, strict=True)) | {"n": len(sums)}


def _at_each_point(rows: pd.DataFrame, position: int, curve: Rows) -> pd.DataFrame:
    repeated = rows.iloc[[position] * len(curve["value"])]
    return repeated.assign(**curve, undefined=0, withheld="")
