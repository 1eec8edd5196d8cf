"""The pipeline: what is done to each replica of a study. Start reading at `run_replica`."""

from collections.abc import Callable, Collection, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support import caught_warnings
from simstudy._support.errors import InputError
from simstudy.measures.custom import Replica, measure
from simstudy.methods.estimates import Estimates, estimate_network, estimate_pairs
from simstudy.methods.estimator import as_full
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import Fit, assess
from simstudy.methods.observed import Analysis, Observed
from simstudy.study.batch import Batch, Failure, PartValues, Values
from simstudy.study.controls import sample_controls
from simstudy.study.experiment import SAMPLE, Experiment, Method, Part
from simstudy.study.record import Record
from simstudy.study.source import Source, Streams

MAX_WARNINGS = 10  # different ones that are kept of one selector on one replica
MAX_MESSAGE_LENGTH = 500  # characters


def run_replica(
    experiment: Experiment, n_bins: int, wanted: Collection[str], record: Record
) -> None:
    """Draw, generate, observe, estimate, select and measure one replica.

    Each result goes into `record`. Only the `wanted` parts that it lacks are computed.
    """
    source = experiment.source
    spikes: ndarray | Callable[[], ndarray]
    try:
        network = source.draw(record.index)
        streams = Streams(network, source.entropy, n_bins, record.index)
        record.values.setdefault(SAMPLE, {"weight": source.pair_weights(network)})
        generated = cache(partial(source.generate, network, n_bins, streams))
        if record.has_results:
            spikes = partial(_spikes_again, source, generated, streams, record)
        else:
            spikes = source.observe(generated(), streams)
    except InputError:
        raise  # a network or a raster of the wrong form stops the whole run
    except (Exception, SystemExit) as error:
        record.fail(SAMPLE, error)
        return

    if experiment.has_controls and experiment.controls.key in wanted:
        record.compute(
            experiment.controls.key, lambda: sample_controls(experiment, generated(), n_bins)
        )
    steps = _Steps(experiment, _observed(experiment, spikes, n_bins), streams, record)
    for part in experiment.parts_among(wanted, "estimator"):
        record.compute(part.key, partial(steps.estimate, part))
    for part in experiment.parts_among(wanted, "selector"):
        record.compute(part.key, partial(steps.select, part))
    for part in experiment.parts_among(wanted, "measure"):
        record.compute(part.key, partial(steps.measure, part))


def run_batch(
    experiment: Experiment, n_bins: int, indices: range, stored: Batch, wanted: Collection[str]
) -> Batch:
    """Return `stored`, with the `wanted` parts added to each replica. Failures are not retried."""
    experiment.unpack_plugins()

    values: dict[str, dict[int, Values]] = {key: {} for key in experiment.stages}
    failures: list[Failure] = []
    may_warn = any(selector.is_users for selector in experiment.selectors.values())
    with caught_warnings.listening() if may_warn else nullcontext():
        for index in indices:
            record = Record.from_batch(stored, index)
            if any(record.lacks(key) for key in wanted):
                run_replica(experiment, n_bins, wanted, record)
            failures += record.failures.values()
            for key, part_values in record.values.items():
                values[key][index] = part_values
    parts = {
        key: PartValues.stack(stage, experiment.source.n_pairs, values[key])
        for key, stage in experiment.stages.items()
    }
    return Batch(parts, failures)


def _spikes_again(
    source: Source, generated: Callable[[], ndarray], streams: Streams, record: Record
) -> ndarray:
    """Make a stored replica's spikes again, which is done only if a new part asks for them."""
    # They are timed by themselves, so that the part is not charged for them.
    spikes, _ = record.timed(lambda: source.observe(generated(), streams))
    return spikes


def _observed(
    experiment: Experiment, spikes: ndarray | Callable[[], ndarray], n_bins: int
) -> Observed:
    source = experiment.source
    shape = source.observed_shape(n_bins)
    return Observed(
        spikes, shape, experiment.analysis, source.observed_bin_ms, source.electrodes.names
    )


@dataclass(frozen=True)
class _Steps:
    """The last three steps on one sample. Each returns a part's values, with an entry per pair."""

    experiment: Experiment
    observed: Observed
    streams: Streams
    record: Record
    # What the candidates share: the other regressions that they ask for, and their slow steps.
    _observed_as: dict[Analysis, Observed] = field(default_factory=dict)
    _estimates: dict[tuple[Analysis, str], Estimates] = field(default_factory=dict)
    _memos: dict[tuple[Analysis, str, str], dict[Hashable, Any]] = field(default_factory=dict)

    def estimate(self, part: Part) -> Values:
        """Fit every neuron with the part's estimator."""
        estimator = as_full(self.experiment.estimators[part.estimator].fresh())
        by_pair = estimate_pairs(self.observed, estimator, np.arange(self.observed.n_neurons))
        return by_pair | {"se_borrowed": np.array(estimator.se_borrowed)}

    def select(self, part: Part) -> Values:
        """Apply the part's selector."""
        method = _method_of(part)
        name = method.selector
        selector, fit = self.experiment.selector_of(method).fresh(), self._fit_for(part, name)
        not_applicable = ""
        with caught_warnings.collected() as warned:
            try:
                evidence = assess(selector, fit)
            except NotApplicable as reason:
                evidence = Evidence(np.zeros_like(fit.pairs))
                not_applicable = _one_line(str(reason)) or "It gave no reason."
        warnings = dict.fromkeys(map(_one_line, [*evidence.warnings, *warned]))
        undecided = np.zeros_like(fit.pairs) if evidence.undecided is None else evidence.undecided

        weights = evidence.weights
        n_flagged = sum(status != "ok" for status in evidence.unit_status or ())
        read_fit = part.key in self.record.fit_readers
        if read_fit:
            fit = self._fit_for(part, name)  # a new one, as the selector may have changed its own
            n_flagged = fit.flagged.sum()
            if weights is None:
                weights = fit.weights
        return {
            "selected": self._by_pair(evidence.selected),
            "undecided": self._by_pair(undecided),
            "score": self._by_pair(evidence.score),
            "sign": np.sign(np.nan_to_num(self._by_pair(weights))),
            "scored": np.array(evidence.score is not None),
            "signed": np.array(weights is not None),
            "n_flagged": np.array(n_flagged),
            "read_fit": np.array(read_fit),
            "warnings": "\n".join(list(warnings)[:MAX_WARNINGS]),
            "not_applicable": not_applicable,
            "seconds": evidence.outside_seconds,
        }

    def measure(self, part: Part) -> Values:
        """Apply a user's measure to one method's graph. Built-in measures are the aggregator's."""
        method, name = _method_of(part), str(part.measure)
        graph = self.record.require(self.experiment.graphs[method].key)
        if method.by_epsilon:
            score = graph["sensitivity"]
            selected, undecided = score > part.epsilon, np.zeros(len(score), bool)
        elif graph["not_applicable"]:
            return {"value": np.nan, "read_fit": np.array(False)}
        else:
            score = graph["score"] if graph["scored"] else None
            selected, undecided = graph["selected"], graph["undecided"]
        replica = Replica(
            weights=self._as_matrix(self.record.values[SAMPLE]["weight"]),
            selected=self._as_matrix(selected),
            undecided=self._as_matrix(undecided),
            score=None if score is None else self._as_matrix(score, diagonal=np.nan),
            fit=self._fit_for(part, name),
            index=self.record.index,
            epsilon=part.epsilon,
            _electrodes=self.experiment.source.electrodes,
            **method.labels,
        )
        value = measure(self.experiment.measures[name].fresh(), name, replica)
        read_fit = part.key in self.record.fit_readers
        return {"value": value, "read_fit": np.array(read_fit)}

    def _fit_for(self, part: Part, name: str) -> Fit:
        """Return the `Fit` that is handed to the selector or measure of this name."""
        experiment, method = self.experiment, _method_of(part)
        observed = self.observed
        if method.candidate and experiment.candidates[method].analysis != observed.analysis:
            analysis = experiment.candidates[method].analysis
            observed = self._observed_as.setdefault(analysis, observed.analysed_as(analysis))
        memo = None  # a user's selector gets none, as it may change the spikes between two calls
        is_built_in = part.stage == "selector" and not experiment.selector_of(method).is_users
        if experiment.candidates and is_built_in:
            memo = self._memos.setdefault((observed.analysis, method.estimator, name), {})
            if not method.on_spikes:  # it rests on the fit, even where the memo spares it the work
                self.record.fit_readers.add(part.key)
        estimates = partial(self._estimates_for, part, observed)
        return Fit(observed, estimates, self.streams.of_method(name), memo=memo)

    def _estimates_for(self, reader: Part, observed: Observed) -> Estimates:
        """Return the estimates that a part asks for. If no other part has, they are made now."""
        method = _method_of(reader)
        if reader.stage == "selector" and method.on_spikes:
            raise ValueError(f'{method.selector} has needs = "spikes", but reads the fit.')
        self.record.fit_readers.add(reader.key)
        if observed is not self.observed:  # a candidate's own regression, which is not stored
            key = (observed.analysis, reader.estimator)
            if key not in self._estimates:
                estimator = self.experiment.estimators[reader.estimator].fresh()
                self._estimates[key] = estimate_network(observed, estimator)
            return self._estimates[key]
        fit_part = self.experiment.fits[reader.estimator]
        self.record.compute(fit_part.key, partial(self.estimate, fit_part))
        by_pair = self.record.require(fit_part.key)
        return Estimates.from_pairs(by_pair, np.arange(self.observed.n_neurons))

    def _by_pair(self, matrix: ndarray | None) -> ndarray:
        source = self.experiment.source
        return np.full(source.n_pairs, np.nan) if matrix is None else matrix[source.pairs]

    def _as_matrix(self, by_pair: ndarray, diagonal: float = 0) -> ndarray:
        n_neurons = self.observed.n_neurons
        matrix = np.full((n_neurons, n_neurons), diagonal, by_pair.dtype)
        matrix[self.experiment.source.pairs] = by_pair
        return matrix


def _method_of(part: Part) -> Method:
    assert part.method is not None, "only an estimator's part has no method"
    return part.method


def _one_line(message: str) -> str:
    return " ".join(str(message).split())[:MAX_MESSAGE_LENGTH]
