"""The fit of a whole network: neurons and pairs are fitted in turn."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from simstudy._support.intervals import locate
from simstudy.methods.evidence import Evidence
from simstudy.methods.observed import Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl import results
from simstudy.recordings.gl.correlograms import Correlograms
from simstudy.recordings.gl.history import Population
from simstudy.recordings.gl.inputs import choose_inputs, striking_pairs, units_lacking_inputs
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.neuron import Neuron, fit_neuron
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.gl.pairs import Pairs

MAX_ROUNDS = 3
FEW_UNITS = 0.2  # a round that refits under this share of the units is the last
LEARNING_STEPS = 4  # of the background, before each pass over the pairs

# Shares of the work, for the progress bar. The rest goes to the results.
FIRST_TESTS_SHARE = 0.15
UNITS_SHARE = 0.35
LAST_TESTS_SHARE = 0.4


def fit_network(
    spikes: SpikeTrains, options: GlOptions, work: Work, *, excluded: ndarray, blind_ms: ndarray
) -> Evidence:
    """Fit every unit, test every pair, and select the graph.

    `excluded` pairs are not tested, and lags up to `blind_ms` are not used. Both are (N, N).
    """
    spikes = _without_pauses(spikes)
    n_units = len(spikes)
    population = Population(spikes)
    correlograms = Correlograms(spikes, Lags.of(spikes.bin_ms, options), blind_ms, work.map)
    pairs = Pairs(correlograms, ~excluded, work.map)
    neurons: dict[int, Neuron] = {}

    def fit_unit(unit: int) -> None:
        before = neurons.get(unit)
        neurons[unit] = fit_neuron(population, unit, inputs[unit], before)
        correlograms.expect_from(neurons[unit], population)
        work.advance(UNITS_SHARE / n_units if before is None else 0.0)

    # The first inputs are sought in the raw correlograms.
    pairs.test(pairs.sample)
    _learn_and_test(pairs, advance=lambda share: work.advance(FIRST_TESTS_SHARE * share))

    # Given the inputs found so far, a chain a → b → c leaves nothing for a → c to explain. Some
    # inputs show only once the others are allowed for, and their targets are fitted again.
    for round_number in range(1, MAX_ROUNDS + 1):
        inputs = choose_inputs(pairs, excluded)
        units = units_lacking_inputs(pairs, neurons) if neurons else np.arange(n_units)
        list(work.map(fit_unit, units))
        if work.brief or round_number == MAX_ROUNDS or len(units) < FEW_UNITS * n_units:
            break
        _learn_and_test(pairs)

    _learn_and_test(
        pairs,
        all_pairs=not work.brief,
        advance=lambda share: work.advance(LAST_TESTS_SHARE * share),
    )
    in_order = [neurons[unit] for unit in range(n_units)]
    evidence = results.evidence_of(in_order, pairs, options, brief=work.brief)
    work.advance(1 - FIRST_TESTS_SHARE - UNITS_SHARE - LAST_TESTS_SHARE)
    return evidence


def _learn_and_test(
    pairs: Pairs, *, all_pairs: bool = False, advance: Callable[[float], object] | None = None
) -> None:
    """Learn what the pairs share, and test the striking and suspected ones, or all."""
    for _ in range(LEARNING_STEPS):
        pairs.learn_background()
    pairs.learn_responses()
    if all_pairs:
        pairs.test(np.arange(len(pairs)), advance)
    else:
        pairs.test(np.union1d(striking_pairs(pairs), pairs.suspected()), advance)
    # Suspected responses are tested once more, under what these tests taught.
    pairs.learn_responses()
    pairs.test(pairs.suspected())


def _without_pauses(spikes: SpikeTrains) -> SpikeTrains:
    """Return the same stretches, without the time between them in which no unit was observed."""
    if spikes.observed is None:
        return spikes
    kept = spikes.any_observed()
    new_stops = np.cumsum(kept[:, 1] - kept[:, 0])
    skipped = kept[:, 1] - new_stops  # the bins dropped before each kept stretch
    trains = [train - skipped[locate(kept, train)] for train in spikes.trains]
    observed = [
        stretches - skipped[locate(kept, stretches[:, 0]), None] for stretches in spikes.observed
    ]
    return SpikeTrains(trains, int(new_stops[-1]), spikes.bin_ms, observed=observed)
