"""The whole graph of one stretch of a recording: neurons and pairs are fitted in turn."""

import functools
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from simstudy.methods.evidence import Evidence, PairFit
from simstudy.methods.multiplicity import reject, score_of
from simstudy.methods.observed import Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl import estimates
from simstudy.recordings.gl.correlograms import Counts
from simstudy.recordings.gl.doubts import doubts
from simstudy.recordings.gl.glance import striking
from simstudy.recordings.gl.history import Population, without_pauses
from simstudy.recordings.gl.inputs import inputs_of
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.neuron import Neuron, fit_neuron
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.gl.pairs import Pairs
from simstudy.recordings.gl.prior import SURE

ROUNDS, FEW = 3, 0.2  # the last round is the first that refits under this share of the units
LEARNING_STEPS = 4
START_SHARE, UNITS_SHARE, PAIRS_SHARE = 0.15, 0.35, 0.4  # of the work, for the progress bar
STATUSES = np.array(["ok", "separated", "not_converged"], object)


def fit_leaky(
    spikes: SpikeTrains, model: GlOptions, work: Work, excluded: ndarray, blind_ms: ndarray
) -> Evidence:
    """`excluded` pairs are not tested, and lags up to `blind_ms` are not used. Both are (N, N)."""
    spikes = without_pauses(spikes)
    population = Population(spikes)
    counts = Counts(spikes, Lags.of(spikes.bin_ms, model), blind_ms, work.map)
    pairs = Pairs(counts, ~excluded, work.map)
    neurons: dict[int, Neuron] = {}

    def refit(unit: int) -> None:
        first = unit not in neurons
        neurons[unit] = fit_neuron(population, unit, inputs[unit], neurons.get(unit))
        counts.observe(neurons[unit], population)
        work.advance(first * UNITS_SHARE / len(spikes))

    pairs.test(pairs.sample)
    _learn_and_test(pairs, False, lambda share: work.advance(START_SHARE * share))
    # Given the inputs found so far, a chain a → b → c leaves nothing for a → c to explain. Some
    # inputs show only once the others are allowed for, and their targets are fitted again.
    for round_ in range(1, ROUNDS + 1):
        inputs = inputs_of(pairs, excluded)
        stale = _lacking_inputs(pairs, neurons) if neurons else np.arange(len(spikes))
        list(work.map(refit, stale))
        if work.brief or round_ == ROUNDS or len(stale) < FEW * len(spikes):
            break
        _learn_and_test(pairs)
    _learn_and_test(pairs, not work.brief, lambda share: work.advance(PAIRS_SHARE * share))
    found = _evidence([neurons[unit] for unit in range(len(spikes))], pairs, model, work.brief)
    work.advance(1 - START_SHARE - UNITS_SHARE - PAIRS_SHARE)
    return found


def _learn_and_test(
    pairs: Pairs, everyone: bool = False, advance: Callable[[float], object] = float
) -> None:
    """Suspected responses are tested once more, under what the first tests taught."""
    for _ in range(LEARNING_STEPS):
        pairs.learn_background()
    pairs.learn_responses()
    tested = np.arange(len(pairs)) if everyone else np.union1d(striking(pairs), pairs.suspects())
    pairs.test(tested, lambda n: advance(n / len(tested)))
    pairs.learn_responses()
    pairs.test(pairs.suspects())


def _lacking_inputs(pairs: Pairs, neurons: dict[int, Neuron]) -> ndarray:
    """The units that have a sure input outside their model."""
    known = np.zeros((len(neurons), len(neurons)), bool)
    for unit, neuron in neurons.items():
        known[[one.pre for one in neuron.inputs], unit] = True
    return np.unique(pairs.post[~known[pairs.pre, pairs.post] & (pairs.log_p < np.log(SURE))])


def _evidence(neurons: list[Neuron], pairs: Pairs, model: GlOptions, brief: bool) -> Evidence:
    lags, n = pairs.lags, len(neurons)
    unit_status = ["ok" if neuron.converged else "not_converged" for neuron in neurons]
    p_value = np.exp(np.minimum(pairs.log_p, 0))

    def matrix(by_way: ndarray, untested: object = np.nan) -> ndarray:
        out = np.full((n, n), untested, by_way.dtype)
        out[pairs.pre, pairs.post] = by_way
        return out

    population = functools.lru_cache(1)(Population)

    def probability(unit: int, other: SpikeTrains) -> ndarray:
        return neurons[unit].probability(population(other))

    selected = matrix(reject(p_value.ravel(), model.alpha, model.correction).reshape(2, -1), False)
    if brief:
        return Evidence(selected, weights=matrix(pairs.weight), probability=probability)
    place = matrix(np.arange(2 * len(pairs)).reshape(2, -1), -1)

    def pair_fit(pre: int, post: int) -> PairFit | None:
        at = int(place[pre, post])
        return None if at < 0 else estimates.curves(pairs, *divmod(at, len(pairs)))

    sensitivity, separated = estimates.finish(pairs)
    converged = pairs.converged & (np.array(unit_status) == "ok")[pairs.post]
    status = STATUSES[np.where(converged, separated, 2)]
    columns = {
        "se": matrix(pairs.se),
        "sensitivity": matrix(sensitivity),
        "p_value": matrix(p_value),
        "delay_ms": matrix(lags.delays[pairs.best] * lags.bin_ms),
        "tau_ms": matrix(lags.taus_ms[pairs.best]),
        "rise_ms": matrix(lags.rises_ms[pairs.best]),
        "status": matrix(status, "ok"),
    }
    return Evidence(
        selected,
        matrix(score_of(pairs.log_p), 0),
        matrix(pairs.weight),
        columns,
        unit_status,
        np.array([(neuron.coefficients[0], neuron.baseline_se) for neuron in neurons]),
        probability,
        doubts(pairs, model),
        pair_fit,
    )
