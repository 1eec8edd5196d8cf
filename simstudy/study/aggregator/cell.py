"""One cell's rows of each table, from its stored parts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy.measures import estimation, selection
from simstudy.measures.estimation import Fits, Theory
from simstudy.measures.known import own_name
from simstudy.measures.means import Rows, mean, means, proportion
from simstudy.measures.ranking import Scores
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.batch import Batch, PartValues
from simstudy.study.experiment import SAMPLE, Method
from simstudy.study.jobs import Cell
from simstudy.study.theory import follows_theory

Blocks = dict[str, list[Rows]]


class Outcome(NamedTuple):
    """One estimator, or one method at one epsilon, replica by replica."""

    labels: Rows
    replicas: ndarray
    failed: ndarray
    values: dict[str, ndarray]


class Rule(NamedTuple):
    method: Method
    outcome: Outcome
    right: ndarray  # [replica, pair]
    n_flagged: int


class MeasuredCell:
    def __init__(self, cell: Cell, batch: Batch) -> None:
        self.cell, self.batch, self._experiment = cell, batch, cell.experiment

    def _truth(self, results: PartValues) -> ndarray:
        return self.batch.parts[SAMPLE].of(results.replicas)["weight"]

    @once
    def fits(self) -> dict[str, Fits]:
        """Of the estimators that were wanted."""
        wanted, found = self.batch.wanted(self._experiment), {}
        redrawn = isinstance(self._experiment.source.scenario, Redrawn)
        for name, part in self._experiment.fits.items():
            if part.key in wanted:
                one = self.batch.parts[part.key]
                found[name] = Fits(
                    self._truth(one), one["estimate"], one["se"], one["status"], redrawn
                )
        return found

    @once
    def estimators(self) -> list[Outcome]:
        return [
            Outcome(
                {"estimator": name},
                self.batch.parts[key].replicas,
                self.batch.failed(key),
                estimation.by_replica(fits),
            )
            for name, fits in self.fits.items()
            for key in [self._experiment.fits[name].key]
        ]

    @once
    def rules(self) -> list[Rule]:
        return [rule for method in self._experiment.methods for rule in self._rules(method)]

    def _rules(self, method: Method) -> Iterator[Rule]:
        key = self._experiment.graphs[method].key
        results, failed = self.batch.parts[key], self.batch.failed(key)
        truth = self._truth(results)
        if method.by_epsilon:
            score, sign = results["sensitivity"], results["estimate"]
            n_flagged = estimation.count_flagged(results["status"])
            graphs = {epsilon: score > epsilon for epsilon in self.cell.job.epsilons}
            areas = selection.areas(score, truth)
        else:
            # A measure of only some replicas would stand beside those of all.
            sign, n_flagged = results["sign"], results["n_flagged"]
            graphs = {np.nan: results["selected"]}
            areas = selection.areas(results["score"] if results["scored"].all() else None, truth)
        signed = method.by_epsilon or results["signed"].all()
        for epsilon, selected in graphs.items():
            values = selection.identification(selected, truth, sign if signed else None) | areas
            outcome = Outcome(
                {**method.labels, "epsilon": epsilon}, results.replicas, failed, values
            )
            yield Rule(method, outcome, selected == (truth != 0), n_flagged.sum())

    def own_measures(self, rule: Rule) -> dict[str, tuple[PartValues, ndarray]]:
        """The user's measures of this rule, each with the replicas in which it failed."""
        epsilon = rule.outcome.labels["epsilon"] if rule.method.by_epsilon else None
        return {
            str(part.measure): (self.batch.parts[key], self.batch.failed(key))
            for key, part in self._experiment.parts.items()
            if part.stage == "measure" and (part.method, part.epsilon) == (rule.method, epsilon)
        }

    def tables(self, limits: dict[str, ndarray] | None = None) -> Blocks:
        source, tables = self._experiment.source, defaultdict(list)
        pairs = source.pair_columns
        for (name, fits), outcome in zip(self.fits.items(), self.estimators, strict=True):
            own = limits if follows_theory(self._experiment, name) else None
            found = estimation.estimation_tables(
                fits, Theory.of(own, len(pairs["pre"]), self.cell.n_bins)
            )
            found["mse"] = pairs | found["mse"]
            for table, rows in found.items():
                tables[table].append(outcome.labels | rows | {"n_failed": len(outcome.failed)})
            flagged = estimation.flagged_table(fits.status, source.observed)
            tables["flagged"].append(outcome.labels | flagged)
        for rule in self.rules:
            labels, replicas, failed, values = rule.outcome
            counts = {"n_replicas": len(replicas), "n_flagged": rule.n_flagged}
            counts |= {"n_fits": len(replicas) * len(source.observed), "n_failed": len(failed)}
            tables["identification"].append(labels | means(values) | counts)
            by_pair = labels | pairs | proportion("correct", rule.right)
            tables["identification_by_pair"].append(by_pair | {"n_failed": len(failed)})
            if self._experiment.measures:
                tables["measures"].append(labels | self._own_means(rule) | counts)
        return tables

    def _own_means(self, rule: Rule) -> Rows:
        rows: Rows = {}
        for name, (results, failed) in self.own_measures(rule).items():
            values = results["value"]
            used = values[~np.isnan(values)]
            is_event = np.isin(used, (0, 1)).all()
            rows |= mean(name, values, (0, 1) if is_event else (-np.inf, np.inf))
            rows |= {f"{name}_n_used": len(used), f"{name}_n_failed": len(failed)}
        return rows

    def by_replica(self) -> Iterator[Rows]:
        """A block for each rule, with its estimator's measures and the user's."""
        of_fit = {one.labels["estimator"]: one for one in self.estimators}
        for rule in self.rules:
            labels, replicas, _, values = rule.outcome
            rows = labels | {"replica": replicas} | values
            if fit := of_fit.get(labels["estimator"]):
                rows |= {k: _aligned(fit.replicas, v, replicas) for k, v in fit.values.items()}
            for name, (results, _) in self.own_measures(rule).items():
                rows[own_name(name)] = _aligned(results.replicas, results["value"], replicas)
            yield rows

    def scores(self) -> dict[str, Scores]:
        """On the replicas that every contender has tried."""
        found = {}
        for table, measure, outcomes in (
            ("ranking", "correct", [rule.outcome for rule in self.rules]),
            ("estimator_ranking", "distance", self.estimators),
        ):
            shared = self.batch.parts[SAMPLE].replicas
            for one in outcomes:
                shared = np.intersect1d(shared, np.append(one.replicas, one.failed))
            shared = np.setdiff1d(
                shared, [f.replica for f in self.batch.failures if f.part == SAMPLE]
            )
            if outcomes and len(shared):
                values = [_aligned(one.replicas, one.values[measure], shared) for one in outcomes]
                labels = [one.labels for one in outcomes]
                found[table] = Scores(measure, labels, shared, np.transpose(values))
        return found

    def run_times(self) -> Iterator[Rows]:
        """CPU seconds per replica. The only table that differs from one run to the next."""

        def seconds(key: str) -> float:
            spent = self.batch.parts[key]["seconds"]
            return spent.mean() if len(spent) else np.nan

        for method, graph in self._experiment.graphs.items():
            fitted = method.estimator in self.fits and (
                method.by_epsilon or self.batch.parts[graph.key]["read_fit"].any()
            )
            yield method.labels | {
                "fit_seconds": seconds(self._experiment.fits[method.estimator].key)
                if fitted
                else 0.0,
                "select_seconds": 0.0 if method.by_epsilon else seconds(graph.key),
            }


def _aligned(replicas: ndarray, values: ndarray, wanted: ndarray) -> ndarray:
    """The values of the `wanted` replicas, and NaN for those that have none."""
    out = np.full(len(wanted), np.nan)
    out[np.isin(wanted, replicas)] = values[np.isin(replicas, wanted)]
    return out
