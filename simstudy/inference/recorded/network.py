"""The whole graph of one stretch of a recording: neurons and pairs are fitted in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simstudy.inference.recorded.correlograms import Correlograms, onto
from simstudy.inference.recorded.evidence import select
from simstudy.inference.recorded.lags import Lags
from simstudy.inference.recorded.neuron import Input, Neuron, Spikes, fit_neuron
from simstudy.inference.recorded.pairs import Estimates, Mapper, Pairs

ROUNDS = 3
# Inputs enter a neuron's model at this false discovery rate, whatever level the user selects at.
INPUT_FDR = 0.05
MAX_INPUTS = 60
# The surest inputs get more traces, with shifted delays. A poor fit to their shape would show up
# as a connection from further up the chain.
SHAPED_LOG_P = -15.0
SHAPE_SHIFTS_MS = (-1, 1, 2, 3)


@dataclass(frozen=True)
class Network:
    """Arrays have an entry for each ordered pair."""

    neurons: list[Neuron]
    pre: np.ndarray
    post: np.ndarray
    response: np.ndarray
    log_p: np.ndarray
    estimates: Estimates


def count_ticks(n_units: int) -> int:
    """How often `fit_network` calls `tick`."""
    return ROUNDS * (n_units + 1)


def fit_network(spikes: Spikes, lags: Lags, mapper: Mapper, tick: Callable[[], None]) -> Network:
    units = range(len(spikes.trains))
    pairs = Pairs(spikes, lags, mapper)
    fitted: dict[int, tuple[Neuron, Correlograms]] = {}

    def refit(unit: int) -> tuple[Neuron, Correlograms]:
        if unit in fitted and fitted[unit][0].inputs == inputs[unit]:
            result = fitted[unit]
        else:
            neuron = fit_neuron(spikes, unit, inputs[unit])
            result = neuron, onto(neuron, spikes, lags)
        tick()
        return result

    for round_ in range(ROUNDS):
        # Given the inputs found so far, a chain a → b → c leaves nothing for a → c to explain.
        inputs = _inputs(pairs, len(units))
        fitted = dict(enumerate(mapper(refit, units)))
        pairs.observe([fitted[unit][1] for unit in units])
        if round_ == 0:
            pairs.test()
        pairs.learn_background()
        pairs.test()
        tick()
    neurons = [fitted[unit][0] for unit in units]
    return Network(neurons, pairs.pre, pairs.post, pairs.best, pairs.log_p, pairs.estimates())


def _inputs(pairs: Pairs, n_units: int) -> list[tuple[Input, ...]]:
    """Each unit's surest inputs, sorted."""
    found: list[list[Input]] = [[] for _ in range(n_units)]
    shapes: list[list[Input]] = [[] for _ in range(n_units)]
    step = max(1, round(1 / pairs.lags.bin_ms))
    rows = np.flatnonzero(select(pairs.log_p, INPUT_FDR, "fdr"))
    for row in rows[np.argsort(pairs.log_p[rows], kind="stable")]:
        delay, tau_ms = pairs.lags.delays[pairs.best[row]], pairs.lags.taus_ms[pairs.best[row]]
        source = Input(int(pairs.pre[row]), int(delay), float(tau_ms))
        found[pairs.post[row]].append(source)
        if pairs.log_p[row] < SHAPED_LOG_P:
            delays = (source.delay + step * shift for shift in SHAPE_SHIFTS_MS)
            shapes[pairs.post[row]] += [replace(source, delay=d) for d in delays if d > 0]
    return [tuple(sorted((a + b)[:MAX_INPUTS])) for a, b in zip(found, shapes, strict=True)]
