"""Every measure of one cell, each beside its Monte Carlo standard error."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy.inference.status import NAMES, OK
from simstudy.planning.asymptotics import MIN_EVENTS, expected_distance
from simstudy.study.batch import Batch
from simstudy.study.spec import Cell

Z_95 = 1.959963984540054
Rows = dict[str, Any]  # columns of one length, or single values


def mean(name: str, values: ndarray) -> Rows:
    """The mean over replicas (axis 0) and sd / sqrt(n), leaving out NaN."""
    present = ~np.isnan(values)
    n = present.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        average = np.where(present, values, 0).sum(axis=0) / n
        squares = (np.where(present, values - average, 0) ** 2).sum(axis=0)
        return {name: average, f"{name}_mcse": np.sqrt(squares / (n - 1) / n)}


def proportion(name: str, hits: ndarray) -> Rows:
    """`mean` for a large array of bool."""
    n = np.float64(len(hits))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = hits.sum(axis=0) / n
        return {name: share, f"{name}_mcse": np.sqrt(share * (1 - share) / (n - 1))}


def mean_over_pairs(name: str, values: ndarray) -> Rows:
    """The mean of the pairs' means. Pairs share replicas, so the error sums each replica's part."""
    present = ~np.isnan(values)
    values, present = values[:, present.any(axis=0)], present[:, present.any(axis=0)]
    if not values.size:
        return {name: np.nan, f"{name}_mcse": np.nan}
    n = present.sum(axis=0)
    averages = np.where(present, values, 0).sum(axis=0) / n
    parts = np.where(present, values - averages, 0) / np.sqrt(n * np.maximum(n - 1, 1))
    error = np.sqrt((parts.mean(axis=1) ** 2).sum()) if n.max() > 1 else np.nan
    return {name: averages.mean(), f"{name}_mcse": error}


def errors(cell: Cell, batch: Batch, k: int) -> ndarray:
    """[replica, pair] estimate minus truth, for the k-th estimator."""
    return batch.columns["estimate"][:, k] - cell.experiment.pair_columns["weight"]


def _estimation(
    cell: Cell, batch: Batch, k: int, theory: Rows | None
) -> Iterator[tuple[str, Rows]]:
    experiment = cell.experiment
    error, se = errors(cell, batch, k), batch.columns["se"][:, k]
    status = batch.columns["status"][:, k]
    flagged = status != OK
    used = np.where(flagged, np.nan, error)
    covered = np.where(flagged | np.isnan(se), np.nan, abs(error) <= Z_95 * se)
    mse_theory: Any = np.nan
    distance_theory, trusted = np.nan, np.array(False)
    if theory:
        mse_theory = theory["variance"] / cell.n_bins
        distance_theory = expected_distance(theory["variance"], theory["overlap"], cell.n_bins)
        trusted = theory["event_rate"] * cell.n_bins >= MIN_EVENTS

    yield (
        "mse",
        {
            **experiment.pair_columns,
            **mean("mse", used**2),
            **mean("bias", used),
            **mean("coverage", covered),
            "n_used": (~flagged).sum(axis=0),
            "n_flagged": flagged.sum(axis=0),
            "mse_theory": mse_theory,
            "theory_trusted": trusted,
        },
    )
    fits = status[:, :: len(experiment.observed) - 1]  # a neuron's pairs share its status
    counts = {"n_replicas": len(fits), "n_fits": fits.size, "n_flagged": (fits != OK).sum()}
    squared = (error**2).sum(axis=1)
    yield (
        "distance",
        {
            **mean("distance", np.sqrt(squared)),
            **mean("squared_distance", squared),
            **counts,
            "distance_theory": distance_theory,
            "theory_trusted": trusted.all(),
        },
    )
    yield (
        "accuracy",
        {
            **mean_over_pairs("mse", used**2),
            **mean_over_pairs("bias", used),
            **mean_over_pairs("coverage", covered),
            **mean("flagged_share", (fits != OK).mean(axis=1)),
            **counts,
            "n_pairs_used": (~flagged).any(axis=0).sum(),
            "mse_theory": np.mean(mse_theory),
            "theory_trusted": trusted.all(),
        },
    )
    tally = (fits[:, :, None] == np.arange(1, len(NAMES))).sum(axis=0)
    post, cause = np.nonzero(tally)
    yield (
        "flagged",
        {
            "post": experiment.observed[post] + 1,
            "status": np.array(NAMES[1:])[cause],
            "n_flagged": tally[post, cause],
            "n_replicas": len(fits),
        },
    )


def selections(cell: Cell, batch: Batch) -> Iterator[tuple[Rows, int, ndarray]]:
    """For each method and epsilon: its labels, its estimator's place, and [replica, pair] bool."""
    names = [one.name for one in cell.experiment.estimators]
    for method in cell.experiment.methods:
        k = names.index(method.estimator)
        labels = {"estimator": method.estimator, "selector": method.selector}
        if method.by_epsilon:
            for epsilon in cell.job.epsilons:
                yield (
                    {**labels, "epsilon": epsilon},
                    k,
                    batch.columns["sensitivity"][:, k] > epsilon,
                )
        else:
            yield (
                {**labels, "epsilon": np.nan},
                k,
                batch.columns[f"selected_{method.selector}"][:, k],
            )


def _identification(selected: ndarray, connected: ndarray) -> Rows:
    positives, negatives = connected.sum(), (~connected).sum()
    tp = selected[:, connected].sum(axis=1).astype(float)
    fp = selected.sum(axis=1) - tp
    fn, tn = positives - tp, negatives - fp
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((tp + fp) * (tn + fn) * positives * negatives)
        per_replica = {
            "correct": (tp + tn) / len(connected),
            "false_positive_rate": fp / negatives,
            "false_negative_rate": fn / positives,
            "mcc": np.where(spread > 0, (tp * tn - fp * fn) / spread, 0.0),
            "precision": tp / (tp + fp),
            "recall": tp / positives,
            "false_discovery_rate": fp / np.maximum(tp + fp, 1),
            "familywise_error_rate": (fp > 0) * 1.0,
            "whole_graph": (fp + fn == 0) * 1.0,
        }
    return {key: value for one in per_replica.items() for key, value in mean(*one).items()}


def measure_cell(cell: Cell, batch: Batch, theory: Rows | None) -> dict[str, list[Rows]]:
    tables: dict[str, list[Rows]] = {}
    for k, estimator in enumerate(cell.experiment.estimators):
        for name, rows in _estimation(cell, batch, k, theory):
            tables.setdefault(name, []).append({"estimator": estimator.name, **rows})
    pairs = cell.experiment.pair_columns
    connected = pairs["weight"] != 0
    for labels, k, selected in selections(cell, batch):
        counts = {key: tables["distance"][k][key] for key in ("n_replicas", "n_flagged")}
        tables.setdefault("identification", []).append(
            {**labels, **_identification(selected, connected), **counts}
        )
        tables.setdefault("identification_by_pair", []).append(
            {**labels, **pairs, **proportion("correct", selected == connected)}
        )
    return tables
