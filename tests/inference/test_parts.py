"""The pieces of the model for recordings, each against its literal formula or a library."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import bernoulli

import simstudy
from simstudy.estimators import MaximumLikelihood
from simstudy.inference import goodness
from simstudy.inference.regression import apply
from simstudy.inference.settings import Procedure
from simstudy.methods.gl.kernels import first_spike_sums, leaky_trace
from simstudy.methods.gl.logistic import fit_logistic
from simstudy.methods.gl.neuron import PRIOR_SD, Input, fit_neuron
from simstudy.methods.observed import Analysis, Work
from simstudy.model.settings import Dynamics
from simstudy.recordings.spikes import Spikes
from simstudy.selectors import Sensitivity

trains = st.sets(st.integers(0, 59), min_size=1).map(lambda bins: np.array(sorted(bins)))
quick = settings(max_examples=60, deadline=None, derandomize=True)


def spikes_of(raster):
    return Spikes([np.flatnonzero(column) for column in raster.T], len(raster), 1.0)


@quick
@given(trains, trains, trains, st.floats(0.5, 20))
def test_a_trace_sums_the_decayed_arrivals_since_the_last_reset(arrivals, resets, bins, tau):
    out = np.empty(len(bins))
    leaky_trace(arrivals, resets, tau, bins, out)
    for t, value in zip(bins, out, strict=True):
        since = max(resets[resets < t], default=-1)
        counted = arrivals[(arrivals > since) & (arrivals <= t)]
        assert value == pytest.approx(np.exp((counted - t) / tau).sum(), abs=1e-12)


@quick
@given(trains, trains)
def test_each_spike_is_followed_until_the_next_postsynaptic_one(pre, post):
    p, out, expected = np.linspace(0.1, 0.9, 60), np.zeros((1, 3, 7)), np.zeros((3, 7))
    first_spike_sums(pre, np.zeros_like(pre), post, p, out)
    for t in pre:
        for lag in range(min(7, 60 - t)):
            expected[:, lag] += t + lag in post, p[t + lag], p[t + lag] ** 2
            if t + lag in post:
                break
    np.testing.assert_allclose(out[0], expected)


def test_the_weighted_regression_matches_statsmodels():
    rng = np.random.default_rng(0)
    design = np.vstack([np.ones(500), rng.normal(size=(3, 500))])
    fired, counts = rng.random(500) < expit([-1, 1, 0, -2] @ design), rng.integers(1, 9, 500)
    expected = sm.GLM(fired, design.T, sm.families.Binomial(), freq_weights=counts).fit().params
    found, _, converged = fit_logistic(design, fired, counts, 1e6)
    assert converged and found == pytest.approx(expected, abs=1e-4)


def test_a_prediction_never_sees_its_own_bin_or_later_ones():
    raster = simstudy.simulate([[0, 2], [0, 0]], 20_000, baseline=-3, leak="spike")
    neuron = fit_neuron(spikes_of(raster), 1, (Input(0, 1, 4.0),))
    changed = np.vstack([raster[:9000], 1 - raster[9000:]])
    before, after = (neuron.probability(spikes_of(one)) for one in (raster, changed))
    assert (before[:9001] == after[:9001]).all() and before[9001] != after[9001]


def test_the_likelihood_is_the_same_bin_by_bin_as_when_fitting():
    raster = simstudy.simulate(
        [[0, 2, 0], [0, 0, 0], [0, -1, 0]], 20_000, baseline=-3, leak="spike"
    )
    inputs = (Input(0, 1, 4.0), Input(0, 3, 1.0), Input(2, 2, 4.0))
    spikes, trace = spikes_of(raster), np.empty(len(raster))
    neuron = fit_neuron(spikes, 1, inputs)
    residual = raster[:, 1] - neuron.probability(spikes)
    for source, weight in zip(inputs, neuron.slopes[-3:], strict=True):
        arrivals = spikes.trains[source.pre] + source.delay
        leaky_trace(arrivals, spikes.trains[1], source.tau_ms, np.arange(len(raster)), trace)
        # At the mode, the likelihood's gradient balances the prior's.
        assert trace @ residual == pytest.approx(weight / PRIOR_SD**2, abs=0.002)


def test_the_papers_probabilities_are_those_of_the_formula():
    raster, memory = simstudy.simulate([[0, 2, -3], [-1, 0, 1], [1, -4, 0]], 600, memory=4), 4
    procedure = Procedure(
        Sensitivity(), MaximumLikelihood(), Analysis(Dynamics(memory), False, True)
    )
    graph = apply(procedure, spikes_of(raster), Work())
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
