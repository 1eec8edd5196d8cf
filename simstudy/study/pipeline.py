"""The pipeline on one replica: draw the sample, fit it, select its graph and measure that."""

import re
import time
import traceback
import weakref
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy.measures.custom import Replica, measure
from simstudy.methods.estimates import Estimates, estimate_network
from simstudy.methods.fit import Fit, assess
from simstudy.methods.observed import Observed
from simstudy.study.batch import Batch, Failure, PartValues, Values, stages
from simstudy.study.experiment import SAMPLE, Experiment, Method, Part
from simstudy.study.jobs import Job, cells_of
from simstudy.study.source import Sample


class _Upstream(BaseException):
    """A part that this one builds on has failed. A plug-in's `except Exception` lets it pass."""


class _Refusal(BaseException):
    """Carries out the InputError of a network or generator whose result has the wrong form."""


class Pipeline:
    """Computes the parts that `values` lacks. A part that raises harms only those built on it."""

    def __init__(self, experiment: Experiment, n_bins: int, index: int, catch: bool = True) -> None:
        self.values: dict[str, Values] = {}
        self.failures: dict[str, Failure] = {}
        self._experiment, self._index, self._catch = experiment, index, catch
        source = self._source = experiment.source
        self._sample = Sample(source, n_bins, index)
        shape = (source.memory + n_bins, len(source.observed))
        this = weakref.proxy(self)  # a cycle would keep the replica's arrays until it is collected
        self._observed = Observed(
            lambda: this._from_sample("spikes"),
            shape,
            experiment.analysis,
            source.bin_ms,
            source.electrodes.names,
        )
        self._read: set[str] = set()  # the parts that asked for the fit
        self._spent = 0.0  # CPU seconds that some part has been charged for

    def run(self, keys: list[str]) -> None:
        try:
            for key in keys:
                if SAMPLE not in self.failures:
                    self._attempt(key)
        except _Refusal as refusal:
            raise refusal.args[0] from None

    def _attempt(self, key: str) -> Values | None:
        if key not in self.values and key not in self.failures:
            try:
                self.values[key] = self._compute(self._experiment.parts[key])
            except _Upstream:
                if SAMPLE not in self.failures:
                    self.failures[key] = Failure(self._index, "", None, key, key in self._read)
            except (Exception, SystemExit) as error:
                self._fail(key, error)
        return self.values.get(key)

    def _fail(self, key: str, error: BaseException) -> None:
        if not self._catch:
            raise error
        message, trace = f"{type(error).__name__}: {error}", traceback.format_exc()
        self.failures[key] = Failure(self._index, message, trace, key, key in self._read)

    def _require(self, key: str) -> Values:
        if (values := self._attempt(key)) is None:
            raise _Upstream
        return values

    def _timed(self, function: Callable[[], Values]) -> Values:
        """Adds the CPU time, less that of the other parts that it set off."""
        start, before = time.thread_time(), self._spent
        values = function()
        seconds = time.thread_time() - start - (self._spent - before)
        self._spent += seconds
        return values | {"seconds": np.array(round(seconds, 7))}

    def _from_sample(self, name: str) -> ndarray:
        try:
            return self._timed(lambda: {name: getattr(self._sample, name)})[name]
        except InputError as error:
            raise _Refusal(error) from None
        except (Exception, SystemExit) as error:
            self._fail(SAMPLE, error)
            raise _Upstream from None

    def _compute(self, part: Part) -> Values:
        if SAMPLE not in self.values:
            self.values[SAMPLE] = {"weight": self._from_sample("weights")[self._source.pairs]}
        if part.stage == "estimator":
            return self._timed(lambda: self._estimate(part))
        assert part.method is not None
        method, step = part.method, self._select if part.stage == "selector" else self._measure
        values = self._timed(lambda: step(part, method))
        return values | {"read_fit": np.array(part.key in self._read)}

    def _estimate(self, part: Part) -> Values:
        estimator, pairs = self._experiment.estimators[part.estimator].fresh(), self._source.pairs
        found = estimate_network(self._observed, estimator)
        return {
            "estimate": found.weights[pairs],
            "se": found.se[pairs],
            "sensitivity": found.sensitivity[pairs],
            "lr_statistic": found.lr_statistic[pairs],
            "baseline": found.baseline[pairs[1]],
            "status": found.codes[pairs],
        }

    def _matrix(self, values: ndarray) -> ndarray:
        matrix = np.zeros((self._observed.n_neurons,) * 2, values.dtype)
        matrix[self._source.pairs] = values
        return matrix

    def _estimates(self, part: Part) -> Estimates:
        if part.stage == "selector" and part.method and part.method.on_spikes:
            raise ValueError(f'{part.method.selector} has needs = "spikes", but reads the fit.')
        self._read.add(part.key)
        values = self._require(self._experiment.fits[part.estimator].key)
        weights, se, d, ratio, codes = (
            self._matrix(values[name])
            for name in ("estimate", "se", "sensitivity", "lr_statistic", "status")
        )
        np.fill_diagonal(codes, codes.max(axis=0))
        return Estimates(weights, se, d, ratio, values["baseline"][:: len(codes) - 1], codes)

    def _fit(self, part: Part, name: str) -> Fit:
        return Fit(self._observed, lambda: self._estimates(part), self._sample.seed(name))

    def _select(self, part: Part, method: Method) -> Values:
        selector, pairs = self._experiment.selectors[method.selector].fresh(), self._source.pairs
        found = assess(selector, self._fit(part, method.selector))
        weights, n_flagged = found.weights, sum(one != "ok" for one in found.unit_status or ())
        if part.key in self._read:
            fit = self._fit(part, method.selector)  # the selector may have written into its own
            weights, n_flagged = fit.weights if weights is None else weights, fit.flagged.sum()
        blank = np.full(len(pairs[0]), np.nan)
        return {
            "selected": found.selected[pairs],
            "score": blank if found.score is None else found.score[pairs],
            "sign": np.sign(np.nan_to_num(blank if weights is None else weights[pairs])),
            "scored": np.array(found.score is not None),
            "signed": np.array(weights is not None),
            "n_flagged": np.array(n_flagged),
        }

    def _measure(self, part: Part, method: Method) -> Values:
        name, graph = str(part.measure), self._require(self._experiment.graphs[method].key)
        selected = graph["sensitivity"] > part.epsilon if method.by_epsilon else graph["selected"]
        replica = Replica(
            weights=self._matrix(self.values[SAMPLE]["weight"]),
            selected=self._matrix(selected),
            fit=self._fit(part, name),
            index=self._index,
            epsilon=part.epsilon,
            _electrodes=self._source.electrodes,
            **method.labels,
        )
        return {"value": np.array(measure(self._experiment.measures[name].fresh(), name, replica))}


def run_batch(
    experiment: Experiment, n_bins: int, indices: range, held: Batch, keys: list[str]
) -> Batch:
    """`held`, with the parts `keys` added to each replica. Its failures are not tried again."""
    for _, plugin in experiment.plugins():
        _ = plugin.instance  # a worker that cannot load one stops the run
    rows: dict[str, dict[int, Values]] = {key: {} for key in held.parts}
    failures: list[Failure] = []
    for index in indices:
        pipeline = Pipeline(experiment, n_bins, index)
        pipeline.failures = {one.part: one for one in held.failures if one.replica == index}
        for key, results in held.parts.items():
            for row in np.flatnonzero(results.replicas == index):
                pipeline.values[key] = {name: one[row] for name, one in results.values.items()}
        pipeline.run(keys)
        failures += pipeline.failures.values()
        for key, values in pipeline.values.items():
            rows[key][index] = values
    n_pairs = len(experiment.source.pairs[0])
    parts = {
        key: PartValues.stack(one, n_pairs, rows[key]) for key, one in stages(experiment).items()
    }
    return Batch(parts, failures)


def replay(jobs: tuple[Job, ...], name: str) -> str:
    """Run one replica here, writing nothing, so that its exception reaches a debugger."""
    cells = {name: cell for cell in cells_of(jobs) for name in (cell.name, cell.replay_name)}
    found = re.fullmatch(r"(.+)-r(\d+)", name)
    if not found or found[1] not in cells:
        raise InputError(f"replay={name} is not a replica of this config. See tables/failures.csv.")
    experiment, n_bins = cells[found[1]].experiment, cells[found[1]].n_bins
    keys = [part.key for part in experiment.parts.values() if part.stage != "estimator"]
    keys += [part.key for part in experiment.graphs.values()]
    Pipeline(experiment, n_bins, int(found[2]), catch=False).run(keys)
    return f"The replica {name} ran without an exception."
