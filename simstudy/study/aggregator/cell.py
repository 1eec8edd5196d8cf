"""One cell's rows of each table, from its stored replicas."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy.measures import selection
from simstudy.measures.caveats import with_caveats
from simstudy.measures.custom import measure_columns
from simstudy.measures.estimation import Estimation, Fits, Theory, flagged_table, measure_estimates
from simstudy.measures.known import MEASURES, qualified_name
from simstudy.measures.means import Rows, means, proportion, users_mean
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.aggregator.graphs import Graphs, applied, remarks
from simstudy.study.analysis.results import FITS, GRAPHS, Outcomes
from simstudy.study.batch import Batch
from simstudy.study.experiment import SAMPLE, Method
from simstudy.study.jobs import Cell
from simstudy.study.storage.store import ReplicaStore
from simstudy.study.theory import follows_theory

Blocks = dict[str, list[Rows]]  # by table: blocks of its rows, each as a dict of columns
MAX_PIECE = 400_000  # estimates that are read at a time
_OF_A_GRAPH = [name for name, measure in MEASURES.items() if measure.table == GRAPHS]


@dataclass
class _Rules:
    """One method's results at each of its epsilons, or at the one NaN of a method that has none."""

    epsilons: tuple[float, ...]
    values: ndarray  # [measure, epsilon, replica index]
    n_right: ndarray  # [epsilon, pair]: how often its presence or absence is right
    counts: dict[str, int] = field(default_factory=lambda: defaultdict(int))

    def add(self, graphs: Graphs) -> None:
        """Measure some further replicas."""
        truth, undecided = graphs.truth, graphs.undecided
        areas, start = selection.areas(graphs.score, truth), 0
        for selected in graphs.selections(self.epsilons):
            some = slice(start, start := start + len(selected))
            found = selection.identification(selected, truth, graphs.sign, undecided) | areas
            for values, name in zip(self.values, _OF_A_GRAPH, strict=True):
                values[some, graphs.replicas] = found[name]
            self.n_right[some] += selection.is_right(selected, truth, undecided).sum(axis=1)
        connected = truth != 0
        self.counts["n_replicas"] += len(truth)
        self.counts["n_flagged"] += graphs.n_flagged
        self.counts["n_mcc_undefined"] += (connected.all(axis=1) | ~connected.any(axis=1)).sum()


class MeasuredCell:
    """Applies the built-in measures to a cell's first `n_replicas`, and averages them.

    A large cell is read in pieces. `whole` then has only the single values of its replicas.
    """

    def __init__(self, cell: Cell, store: ReplicaStore, n_replicas: int) -> None:
        self.cell = cell
        self.n_replicas = n_replicas
        self._store = store
        self._experiment = cell.experiment
        n_estimates = cell.experiment.source.n_pairs * len(cell.experiment.estimators)
        self._piece_size = max(MAX_PIECE // n_estimates, 1)
        self.whole = store.batch(cell, range(n_replicas), arrays=n_replicas <= self._piece_size)

    def pieces(self) -> Iterator[Batch]:
        """Yield the replicas with their arrays, as many at a time as take little memory."""
        if self.n_replicas <= self._piece_size:
            yield self.whole
            return
        for start in range(0, self.n_replicas, self._piece_size):
            stop = min(start + self._piece_size, self.n_replicas)
            yield self._store.batch(self.cell, range(start, stop))

    def fits(self, estimator: str) -> Iterator[Fits]:
        """Yield one estimator's results, piece by piece."""
        redrawn = isinstance(self._experiment.source.scenario, Redrawn)
        key = self._experiment.fits[estimator].key
        for piece in self.pieces():
            stored = piece.parts[key]
            truth = piece.parts[SAMPLE].of(stored.replicas)["weight"]
            controls = self._controls(piece, key) if self._experiment.has_controls else None
            yield Fits(truth, stored["estimate"], stored["se"], stored["status"], redrawn, controls)

    def _controls(self, piece: Batch, fit_key: str) -> ndarray:
        """Return the controls of the replicas that have this fit, with 0 for those not yet made.

        A control has the mean 0 only over all replicas. So that of a replica whose fit failed is
        added to the control of the next one.
        """
        fitted = piece.parts[fit_key].replicas
        stored = piece.parts[self._experiment.controls.key]
        tried = stored.of(np.intersect1d(stored.replicas, np.r_[fitted, piece.failed(fit_key)]))
        controls = np.zeros((len(fitted), 2, self._experiment.source.n_pairs))
        if len(fitted):
            rows = np.searchsorted(fitted, tried.replicas).clip(max=len(fitted) - 1)
            np.add.at(controls, rows, np.stack([tried["mse_control"], tried["bias_control"]], 1))
        return controls

    def graphs(self, piece: Batch, method: Method) -> Graphs:
        """Return what a method says of the pairs in one piece."""
        return Graphs.of(piece, self.whole, self._experiment.graphs[method].key, method)

    @once
    def estimators(self) -> list[str]:
        """The estimators whose fit some method read."""
        wanted = self.whole.wanted(self._experiment)
        return [name for name, part in self._experiment.fits.items() if part.key in wanted]

    def measure(
        self, limits: dict[str, ndarray] | None = None, caveats: bool = True
    ) -> tuple[Blocks, dict[str, Outcomes]]:
        """Return the means, and the values behind them. `limits` are the theory's, if any.

        Without `caveats`, no row has a note and no number is withheld.
        """
        of_fits: Blocks = defaultdict(list)
        fits = [self._add_estimator(of_fits, name, limits, caveats) for name in self.estimators]
        of_graphs, graphs = self.measure_methods(self._experiment.methods)
        return of_fits | of_graphs, {GRAPHS: graphs, FITS: Outcomes.joined(fits, self.n_replicas)}

    def measure_methods(self, methods: Sequence[Method]) -> tuple[Blocks, Outcomes]:
        """Return the means of some methods or candidates, and the values behind them."""
        blocks: Blocks = defaultdict(list)
        rows = [
            outcomes
            for method, found in self._rules(methods).items()
            for outcomes in self._add_method(blocks, method, found)
        ]
        return blocks, Outcomes.joined(rows, self.n_replicas)

    def _add_estimator(
        self, blocks: Blocks, name: str, limits: dict[str, ndarray] | None, caveats: bool
    ) -> Outcomes:
        """Add an estimator's rows to `blocks`, and return the values behind them."""
        experiment, key = self._experiment, self._experiment.fits[name].key
        limits = limits if follows_theory(experiment, name) else None
        theory = Theory.of(limits, experiment.source.n_pairs, self.cell.n_bins)
        found = measure_estimates(partial(self.fits, name), theory)
        stored, failed = self.whole.parts[key], self.whole.failed(key)
        is_borrowed = bool(stored["se_borrowed"].any())
        for table, rows in estimation_rows(
            self.cell, found, caveats, len(failed), is_borrowed
        ).items():
            blocks[table].append({"estimator": name} | rows)
        values = {name: self._by_index(stored.replicas, of) for name, of in found.values.items()}
        return Outcomes.of_row({"estimator": name}, self._tried(key), values)

    def _rules(self, methods: Sequence[Method]) -> dict[Method, _Rules]:
        rules = {}
        for method in methods:
            epsilons = self.cell.job.epsilons if method.by_epsilon else (np.nan,)
            values = np.full((len(_OF_A_GRAPH), len(epsilons), self.n_replicas), np.nan)
            n_right = np.zeros((len(epsilons), self._experiment.source.n_pairs))
            rules[method] = _Rules(epsilons, values, n_right)
        for piece in self.pieces():
            for method, found in rules.items():
                found.add(self.graphs(piece, method))
        return rules

    def _add_method(self, blocks: Blocks, method: Method, found: _Rules) -> Iterator[Outcomes]:
        """Add a method's rows to `blocks`, and yield the values behind each."""
        source, key = self._experiment.source, self._experiment.graphs[method].key
        stored, n_replicas = self.whole.parts[key], found.counts["n_replicas"]
        counts = {
            "n_replicas": n_replicas,
            "n_flagged": found.counts["n_flagged"],
            "n_fits": n_replicas * len(source.unit_numbers),
            "n_failed": len(self.whole.failed(key)),
            "n_not_applicable": len(stored) - n_replicas,
            "n_warned": 0 if method.by_epsilon else sum(map(bool, applied(stored)["warnings"])),
        }
        if not method.by_epsilon:
            blocks["warnings"] += [method.labels | row for row in remarks(stored)]

        averages = means(dict(zip(_OF_A_GRAPH, found.values, strict=True)))
        by_pair = proportion("correct", found.n_right, n_replicas)
        remark = {"n_mcc_undefined": found.counts["n_mcc_undefined"]}
        remark |= _note(counts, averages["undecided"][0])
        tried = self._tried(key)
        for index, epsilon in enumerate(found.epsilons):
            labels = {**method.labels, "epsilon": epsilon}
            blocks[GRAPHS].append(labels | _row(averages, index) | counts | remark)
            blocks["identification_by_pair"].append(
                labels
                | source.pair_columns
                | _row(by_pair, index)
                | {"n_failed": counts["n_failed"]}
            )
            values = dict(zip(_OF_A_GRAPH, found.values[:, index], strict=True))
            if self._experiment.measures:
                users_rows, users_values = self._users_measures(method, epsilon)
                blocks["measures"].append(labels | users_rows | counts)
                values |= users_values
            yield Outcomes.of_row(labels, tried, values)

    def _users_measures(self, method: Method, epsilon: float) -> tuple[Rows, dict[str, ndarray]]:
        """Return the columns of the user's measures of one rule, and the values behind them."""
        rows: Rows = {}
        by_index = {}
        rule = (method, epsilon if method.by_epsilon else None)
        for key, part in self._experiment.parts.items():
            if part.stage == "measure" and (part.method, part.epsilon) == rule:
                stored = self.whole.parts[key]
                columns = measure_columns(str(part.measure), stored["value"].tolist())
                for name, values in columns.items():
                    rows |= users_mean(name, values)
                    rows[f"{name}_n_used"] = (~np.isnan(values)).sum()
                    rows[f"{name}_n_failed"] = len(self.whole.failed(key))
                    by_index[qualified_name(name)] = self._by_index(stored.replicas, values)
        return rows, by_index

    def _by_index(self, replicas: ndarray, values: ndarray) -> ndarray:
        """Return the values of some replicas, with NaN at every other index."""
        by_index = np.full(self.n_replicas, np.nan)
        by_index[replicas] = values
        return by_index

    def _tried(self, key: str) -> ndarray:
        """Return whether each replica has this part, or lacks it because something raised."""
        tried = np.zeros(self.n_replicas, bool)
        tried[self.whole.parts[key].replicas] = tried[self.whole.failed(key)] = True
        return tried

    def run_times(self) -> Iterable[Rows]:
        """Yield each method's CPU seconds per replica. No other table differs between runs."""
        for method in self._experiment.methods:
            graph = self._experiment.graphs[method]
            fit_seconds = select_seconds = 0.0
            read_fit = method.by_epsilon or self.whole.parts[graph.key]["read_fit"].any()
            if read_fit and method.estimator in self.estimators:
                fit_seconds = self._mean_seconds(self._experiment.fits[method.estimator].key)
            if not method.by_epsilon:
                select_seconds = self._mean_seconds(graph.key)
            yield method.labels | {"fit_seconds": fit_seconds, "select_seconds": select_seconds}

    def _mean_seconds(self, key: str) -> float:
        seconds = self.whole.parts[key]["seconds"]
        return seconds.mean() if len(seconds) else np.nan


def estimation_rows(
    cell: Cell, found: Estimation, caveats: bool, n_failed: int, se_borrowed: bool
) -> dict[str, Rows]:
    """Return an estimator's rows of the tables `mse`, `distance`, `accuracy` and `flagged`."""
    source = cell.experiment.source
    marks = {"n_failed": n_failed, "same_scale": not cell.experiment.scale_mismatch}
    tables = {name: rows | marks for name, rows in found.tables.items()}
    tables["mse"] = source.pair_columns | tables["mse"]
    for name in ("mse", "accuracy"):  # the tables with coverage, model_se and se_ratio
        tables[name]["se_borrowed"] = se_borrowed
    if caveats:
        tables = with_caveats(tables, redrawn=isinstance(source.scenario, Redrawn))
    return tables | {"flagged": flagged_table(found.fit_status, source.unit_numbers)}


def _note(counts: Rows, undecided: float) -> Rows:
    """Return the column `note` of a method's means, if there is anything to say."""
    notes = []
    if counts["n_not_applicable"]:
        share = "some replicas, which are left out" if counts["n_replicas"] else "this setting"
        notes.append(f"the method does not apply to {share}")
    if undecided > 0:
        notes.append("undecided pairs count neither as right, nor as false calls")
    return {"note": "; ".join(notes)} if notes else {}


def _row(arrays: dict[str, ndarray], index: int) -> dict[str, ndarray]:
    """Return each array's entry at this index of its first axis."""
    return {name: array[index] for name, array in arrays.items()}
