"""The whole graph of one stretch of a recording: neurons and pairs are fitted in turn."""

import math
from dataclasses import replace

import numpy as np

from simstudy.methods.evidence import Evidence
from simstudy.methods.gl.correlograms import Correlograms, onto
from simstudy.methods.gl.lags import Lags
from simstudy.methods.gl.neuron import Input, Neuron, fit_neuron
from simstudy.methods.gl.pairs import Pairs
from simstudy.methods.gl.settings import LeakyModel
from simstudy.methods.multiplicity import reject, score_of
from simstudy.methods.observed import Work
from simstudy.recordings.spikes import Spikes

ROUNDS = 3
NEURONS_SHARE = 0.8  # of the work, for the progress bar
# Inputs enter a neuron's model at this false discovery rate, whatever level the user selects at.
INPUT_FDR = 0.05
MAX_INPUTS = 60
# The surest inputs get more traces, with shifted delays. A poor fit to their shape would show up
# as a connection from further up the chain.
SHAPED_LOG_P = -15.0
SHAPE_SHIFTS_MS = (-1, 1, 2, 3)
COARSE_MS = 5.0
COARSE = (
    f"Bins of over {COARSE_MS:g} ms hide synapses, whose effect within a bin looks like shared "
    "input. Use bin_ms=1 if the data allow it."
)


def fit_leaky(
    spikes: Spikes, model: LeakyModel, work: Work, excluded: np.ndarray, blind_ms: np.ndarray
) -> Evidence:
    """`excluded` pairs are not tested, and lags up to `blind_ms` are not used. Both are (N, N)."""
    lags = Lags.of(spikes.bin_ms, model)
    units = range(len(spikes.trains))
    pairs = Pairs(spikes, lags, work.map)
    fitted: dict[int, tuple[Neuron, Correlograms]] = {}

    def refit(unit: int) -> tuple[Neuron, Correlograms]:
        if unit in fitted and fitted[unit][0].inputs == inputs[unit]:
            result = fitted[unit]
        else:
            neuron = fit_neuron(spikes, unit, inputs[unit])
            result = neuron, onto(neuron, spikes, lags)
        work.advance(NEURONS_SHARE / ROUNDS / len(units))
        return result

    for round_ in range(ROUNDS):
        # Given the inputs found so far, a chain a → b → c leaves nothing for a → c to explain.
        inputs = _inputs(pairs, len(units))
        fitted = dict(enumerate(work.map(refit, units)))
        pairs.observe([fitted[unit][1] for unit in units], excluded, blind_ms)
        if round_ == 0:
            pairs.test()
        pairs.learn_background()
        pairs.test()
        work.advance((1 - NEURONS_SHARE) / ROUNDS)
    return _evidence([fitted[unit][0] for unit in units], pairs, model)


def _evidence(neurons: list[Neuron], pairs: Pairs, model: LeakyModel) -> Evidence:
    found, lags, n = pairs.estimates(), pairs.lags, len(neurons)
    unit_status = ["ok" if neuron.converged else "not_converged" for neuron in neurons]
    converged = found.converged & (np.array(unit_status)[pairs.post] == "ok")
    columns = {
        "se": found.se,
        "sensitivity": found.sensitivity,
        "p_value": pairs.p_value,
        "delay_ms": lags.delays[pairs.best] * lags.bin_ms,
        "tau_ms": lags.taus_ms[pairs.best],
        "status": np.select([~converged, found.separated], ["not_converged", "separated"], "ok"),
    }
    row = np.zeros((n, n), np.int64)
    row[pairs.pre, pairs.post] = np.arange(len(pairs.pre))
    return Evidence(
        reject(pairs.p_value, model.alpha, model.correction)[row],
        score_of(pairs.log_p)[row],
        found.weight[row],
        {name: column[row] for name, column in columns.items()},
        unit_status,
        np.array([(neuron.baseline, neuron.baseline_se) for neuron in neurons]),
        lambda unit, spikes: neurons[unit].probability(spikes),
        (COARSE,) if lags.bin_ms > COARSE_MS else (),
        lambda pre, post: pairs.curves(row[pre, post]),
    )


def _inputs(pairs: Pairs, n_units: int) -> list[tuple[Input, ...]]:
    """Each unit's surest inputs, sorted."""
    found: list[list[Input]] = [[] for _ in range(n_units)]
    shapes: list[list[Input]] = [[] for _ in range(n_units)]
    step = max(1, round(1 / pairs.lags.bin_ms))
    rows = np.flatnonzero(reject(pairs.p_value, INPUT_FDR, "bh"))
    for row in rows[np.argsort(pairs.log_p[rows], kind="stable")]:
        delay, tau_ms = pairs.lags.delays[pairs.best[row]], pairs.lags.taus_ms[pairs.best[row]]
        source = Input(int(pairs.pre[row]), math.ceil(delay), float(tau_ms))
        found[pairs.post[row]].append(source)
        if pairs.log_p[row] < SHAPED_LOG_P:
            delays = (source.delay + step * shift for shift in SHAPE_SHIFTS_MS)
            shapes[pairs.post[row]] += [replace(source, delay=d) for d in delays if d > 0]
    return [tuple(sorted((a + b)[:MAX_INPUTS])) for a, b in zip(found, shapes, strict=True)]
