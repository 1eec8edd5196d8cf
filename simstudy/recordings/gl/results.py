"""What is reported of a fitted network: its graph, exact weights and fitted curves."""

import functools

import numpy as np
from numpy import ndarray
from scipy.special import expit

from simstudy.methods.evidence import Evidence, PairFit
from simstudy.methods.multiplicity import reject_pairs, score_of
from simstudy.methods.solver.laplace import Binomials, Mode, find_modes
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.doubts import doubts
from simstudy.recordings.gl.history import Population
from simstudy.recordings.gl.neuron import PRIOR_SD, Neuron
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.gl.pairs import BACKWARD, DIRECTIONS, FORWARD, SUSPECTED, Pairs, time_sign
from simstudy.recordings.gl.score_tests import Residuals

CORE_SHARE = np.exp(-1)  # separation is looked for where a response has this share of its peak
# The test's one Newton step from 0 misses a weight w by about w^2 / 2. That will do where it is
# under this part of the standard error.
NEGLIGIBLE_PART = 0.25


def graph_of(p_value: ndarray, options: GlOptions) -> ndarray:
    """Return the selected pairs, given each p-value, or NaN where a pair was not tested."""
    return reject_pairs(p_value, ~np.isnan(p_value), options.alpha, options.correction)


def evidence_of(
    neurons: list[Neuron], pairs: Pairs, options: GlOptions, *, brief: bool
) -> Evidence:
    """Select the graph, and gather what is known of each pair and unit.

    If `brief`, that is only the graph, the tests' rough weights and the predictions.
    """
    n_units = len(neurons)
    population_of = functools.lru_cache(1)(Population)  # the same spikes come for every unit

    def as_matrix(by_direction: ndarray, untested: object = np.nan) -> ndarray:
        matrix = np.full((n_units, n_units), untested, by_direction.dtype)
        matrix[pairs.pre, pairs.post] = by_direction
        return matrix

    def probability(unit: int, spikes: SpikeTrains) -> ndarray:
        return neurons[unit].probability(population_of(spikes))

    p_value = np.exp(np.minimum(pairs.log_p, 0))
    selected = graph_of(as_matrix(p_value), options)
    if brief:
        columns = {"p_value": as_matrix(p_value)}
        weights = as_matrix(pairs.weight)
        return Evidence(selected, weights=weights, columns=columns, probability=probability)

    flat_index = as_matrix(np.arange(2 * len(pairs)).reshape(2, -1), untested=-1)

    def pair_fit(pre: int, post: int) -> PairFit | None:
        if flat_index[pre, post] < 0:
            return None
        direction, pair = divmod(int(flat_index[pre, post]), len(pairs))
        return _fitted_correlogram(pairs, direction, pair)

    sensitivity, separated = _refine_weights(pairs)
    neuron_converged = np.array([neuron.converged for neuron in neurons])
    status = np.full(separated.shape, "ok", object)
    status[separated] = "separated"
    status[~(pairs.converged & neuron_converged[pairs.post])] = "not_converged"
    lags = pairs.lags
    return Evidence(
        selected=selected,
        score=as_matrix(score_of(pairs.log_p), untested=0),
        weights=as_matrix(pairs.weight),
        columns={
            "se": as_matrix(pairs.se),
            "sensitivity": as_matrix(sensitivity),
            "p_value": as_matrix(p_value),
            "delay_ms": as_matrix(lags.delays[pairs.best] * lags.bin_ms),
            "tau_ms": as_matrix(lags.taus_ms[pairs.best]),
            "rise_ms": as_matrix(lags.rises_ms[pairs.best]),
            "status": as_matrix(status, untested="ok"),
        },
        unit_status=["ok" if neuron.converged else "not_converged" for neuron in neurons],
        baseline=np.array([(neuron.coefficients[0], neuron.baseline_se) for neuron in neurons]),
        probability=probability,
        warnings=doubts(pairs, options),
        pair_fit=pair_fit,
    )


# The size of each pair's best response, fitted together with its background


def _refine_weights(pairs: Pairs) -> tuple[ndarray, ndarray]:
    """Make the weights in `pairs` exact. Return their sensitivities, and which are separated."""
    suspected = pairs.log_p_without_humps < np.log(SUSPECTED)
    is_rough = suspected | (pairs.weight**2 / 2 > NEGLIGIBLE_PART * pairs.se)
    squared_changes = np.zeros(pairs.pre.shape)
    separated = np.zeros(pairs.pre.shape, bool)

    def refine(chunk: ndarray) -> None:
        data = pairs.data(chunk)
        for direction in DIRECTIONS:
            shapes = pairs.best_shapes(direction, chunk)
            effect = pairs.effect[chunk] + pairs.weight[direction, chunk, None] * shapes
            rough_rows = np.flatnonzero(is_rough[direction, chunk])
            if len(rough_rows):
                effect[rough_rows] = _refit(pairs, direction, chunk[rough_rows])

            log_odds = data.offset + effect
            response = pairs.weight[direction, chunk, None] * shapes
            change = expit(log_odds) - expit(log_odds - response)
            squared_changes[direction, chunk] = (data.trials * change**2).sum(axis=1)

            in_core = shapes >= CORE_SHARE * shapes.max(axis=1, keepdims=True)
            fired = (in_core * data.spikes).sum(axis=1)
            trials = (in_core * data.trials).sum(axis=1)
            separated[direction, chunk] = (fired == 0) | (trials - fired < 0.5)

    pairs.in_chunks(refine, np.arange(len(pairs)))
    spikes = pairs.correlograms.spikes
    n_bins = np.array([spikes.n_observed(unit) for unit in range(len(spikes))])
    return squared_changes / n_bins[pairs.post], separated


def _refit(pairs: Pairs, direction: int, chosen: ndarray) -> ndarray:
    """Store the weights of the `chosen` pairs at their mode, and return the effects there."""
    data = pairs.data(chosen)
    mode, without = _fit_with_response(pairs, direction, chosen, data)
    near_mode = find_modes(data, without, mode.effect, steps=1)
    residuals = Residuals.of(data, near_mode, pairs.onward(direction))

    best = pairs.best[direction, chosen]
    shapes = pairs.tests.shapes[best]
    pairs.store_weight(
        direction,
        chosen,
        score=(residuals.residual * shapes).sum(axis=1),
        information=(residuals.times_precision(shapes) * shapes).sum(axis=1).clip(0),
        inflation=pairs.inflation(direction, chosen, residuals, best),
    )
    pairs.converged[direction, chosen] = mode.converged
    return mode.effect


def _fit_with_response(
    pairs: Pairs, direction: int, chosen: ndarray, data: Binomials
) -> tuple[Mode, ndarray]:
    """Fit pairs with their best response. Return the mode, and the prior covariance without it."""
    without = pairs.background.covariance(pairs.scales[chosen], data)
    opposite = BACKWARD if direction == FORWARD else FORWARD
    pairs.add_responses(opposite, chosen, without)
    shapes = pairs.best_shapes(direction, chosen)
    covariance = without + PRIOR_SD**2 * shapes[:, :, None] * shapes[:, None]
    return find_modes(data, covariance, pairs.effect[chosen]), without


def _fitted_correlogram(pairs: Pairs, direction: int, pair: int) -> PairFit:
    """Return one ordered pair's counts, and those expected without and with its response."""
    chosen = np.array([pair])
    data = pairs.data(chosen)
    fired, trials, offset = (array[0] for array in data)
    mode, _ = _fit_with_response(pairs, direction, chosen, data)
    log_odds = offset + mode.effect[0]
    response = pairs.weight[direction, pair] * pairs.best_shapes(direction, chosen)[0]

    edges_ms = (pairs.lags.edges[1:] - 0.5) * pairs.lags.bin_ms
    post_after_pre = slice(None, None, time_sign(direction))
    return PairFit(
        edges_ms=np.concatenate([-edges_ms[::-1], edges_ms]),
        spikes=fired[post_after_pre],
        background=(trials * expit(log_odds - response))[post_after_pre],
        fitted=(trials * expit(log_odds))[post_after_pre],
    )
