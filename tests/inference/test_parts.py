"""Predictions and their goodness, each against its literal formula or a library."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import bernoulli, kstest

import simstudy
from simstudy.estimators import MaximumLikelihood
from simstudy.methods.observed import Analysis, Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.infer import goodness
from simstudy.recordings.infer.procedure import Procedure
from simstudy.recordings.infer.regression import apply_procedure
from simstudy.selectors import Sensitivity
from simstudy.simulation.dynamics import Dynamics


def spikes_of(raster):
    return SpikeTrains([np.flatnonzero(column) for column in raster.T], len(raster), 1.0)


def test_the_papers_probabilities_are_those_of_the_formula():
    raster, memory = simstudy.simulate([[0, 2, -3], [-1, 0, 1], [1, -4, 0]], 600, memory=4), 4
    procedure = Procedure(
        Sensitivity(), MaximumLikelihood(), Analysis(Dynamics(memory), False, True)
    )
    graph = apply_procedure(procedure, spikes_of(raster), Work())
    expected = []
    for t in range(memory, 600):
        last = max((s for s in range(t - memory, t) if raster[s, 1]), default=t - memory)
        z = raster[last + 1 : t].sum(axis=0) / 2 ** (t - last - 1)
        expected.append(expit(z @ graph.weights[:, 1]))
    np.testing.assert_allclose(graph.probability(1, spikes_of(raster)), expected)
    assert not graph.warnings


def test_goodness_accepts_the_true_probabilities_only():
    rng = np.random.default_rng(0)
    p = expit(-2 + 2 * np.sin(np.arange(50_000) / 40))
    fired = rng.random(len(p)) < p

    def measure(guess):
        return goodness.summarise([goodness.held_out(guess, np.flatnonzero(fired), 0.2, rng)])[0]

    gain = (bernoulli.logpmf(fired, p) - bernoulli.logpmf(fired, 0.2)).sum() / np.log(2)
    assert measure(p).bits_per_spike == pytest.approx(gain / fired.sum())
    assert measure(p).ks_p_value > 0.01 > 1e-6 > measure(np.full(len(p), p.mean())).ks_p_value


@pytest.mark.parametrize("n", [10, 40, 3000])
def test_the_test_of_rescaled_intervals_is_scipys(n):
    for power in (1, 1.1, 1.5):
        intervals = np.random.default_rng(n).random(n) ** power
        found, _ = goodness.summarise([goodness.HeldOut(np.ones(2), n, intervals)])
        expected = kstest(intervals, "uniform")
        assert found.ks_statistic == pytest.approx(expected.statistic)
        assert found.ks_p_value == pytest.approx(expected.pvalue, abs=0.003)
