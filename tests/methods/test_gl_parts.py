"""The pieces of the model for recordings, each against its literal formula or a library."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp
from scipy.stats import norm

import simstudy
from simstudy.methods.solver import series
from simstudy.methods.solver.laplace import Binomials, find_modes
from simstudy.methods.solver.weighted_logistic import fit_logistic
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl import history
from simstudy.recordings.gl.correlograms import Correlograms
from simstudy.recordings.gl.history import Population, UnitHistory
from simstudy.recordings.gl.lags import Lags
from simstudy.recordings.gl.neuron import Input, Neuron, fit_neuron
from simstudy.recordings.gl.options import GlOptions
from simstudy.recordings.gl.prior import ResponsePrior
from simstudy.recordings.gl.sampling import Peaks, sample_bins
from simstudy.recordings.gl.score_tests import Residuals, ScoreTests, combine_tests

quick = settings(max_examples=15, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)
LAGS = Lags.of(1.0, GlOptions())
STRETCHES = np.array([[0, 1300], [1300, 1500], [1530, 2800]])


def example(seed):
    """Three units with gaps, and a made-up neuron for the second, with the first as its input."""
    rng, seen = np.random.default_rng(seed), np.zeros(2900, bool)
    for start, stop in STRETCHES:
        seen[start:stop] = True
    rates = [0.04, rng.choice([0.001, 0.05]), 0.02]
    raster = (rng.random((2900, 3)) < rates) & seen[:, None]
    spikes = SpikeTrains(list(map(np.flatnonzero, raster.T)), 2900, 1.0, observed=[STRETCHES] * 3)

    def draw(size, scale):
        return rng.normal(0, scale, size).astype(np.float32)

    source = Input(0, 3, draw(LAGS.n_lags - 3, 0.5))
    neuron = Neuron(
        unit=1,
        inputs=(source,),
        coefficients=np.zeros(1),
        baseline_se=0.0,
        by_age=draw(30, 0.5) - 3,
        own_slopes=draw(3, 0.2),
        population_slopes=draw(4, 0.2),
        usual_traces=np.ones((4, 1)),
        converged=True,
    )
    return raster, spikes, neuron


def literal_log_odds(raster, neuron, start, t):
    def trace(counts, tau):
        return counts @ np.exp(-np.arange(len(counts))[::-1] / tau)

    past, (source,) = raster[start:t], neuron.inputs
    last = start + np.flatnonzero(past[:, 1])[-1] if past[:, 1].any() else None
    total = neuron.by_age[-1 if last is None else min(t - last, len(neuron.by_age) - 1)]
    total += neuron.own_slopes @ [trace(past[:, 1], tau) ** 0.5 for tau in history.OWN_TAUS_MS]
    shared = [trace(past.sum(axis=1), tau) for tau in history.FAST_TAUS_MS]
    fast, waited = history.FAST_TAUS_MS[-1], np.arange(len(past))[::-1]
    for tau in history.SLOW_TAUS_MS:
        a, b = np.exp(-1 / fast), np.exp(-1 / tau)
        shared.append((past.sum(axis=1) @ (b**waited - a**waited) / (b - a) * (1 - a)) ** 0.5)
    for arrival in start + np.flatnonzero(past[:, 0]) + source.delay:
        if (last is None or arrival > last) and 0 <= t - arrival < len(source.response):
            total += source.response[t - arrival]
    return total + neuron.population_slopes @ shared


@quick
@given(seeds)
def test_the_probability_is_that_of_the_formula(seed):
    raster, spikes, neuron = example(seed)
    log_odds = logit(neuron.probability(Population(spikes)))
    for start, stop in STRETCHES:
        bins = np.arange(start, stop, 17)
        expected = [literal_log_odds(raster, neuron, start, t) for t in bins]
        np.testing.assert_allclose(log_odds[bins], expected, atol=1e-4)


@pytest.mark.slow
@quick
@given(seeds)
def test_correlograms_count_every_lag_and_follow_an_input_up_to_the_reset(seed):
    raster, spikes, neuron = example(seed)
    population, sums = Population(spikes), np.zeros((3, 3, LAGS.n_lags))
    p = neuron.probability(population)
    for start, stop in STRETCHES:
        for t, pre in np.argwhere(raster[start:stop]) + np.array([start, 0]):
            for lag in range(min(LAGS.n_lags, stop - t)):
                sums[:, pre, lag] += raster[t + lag, 1], p[t + lag], p[t + lag] ** 2
                if pre == 0 and lag >= 3 and raster[t + lag, 1]:
                    break
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(series, "BLOCK", 256)
        correlograms = Correlograms(spikes, LAGS, np.zeros((3, 3)), map)
        correlograms.expect_from(neuron, population)
    sides = correlograms.two_sided(np.array([0, 2]), np.array([1, 1]))
    fired, trials, offset = (array[:, LAGS.n_cells :] for array in sides)
    expected, first, second = LAGS.pool(sums)[:, [0, 2], 1:]
    np.testing.assert_array_equal(fired, expected)
    np.testing.assert_array_equal(sides.spikes[:, LAGS.n_cells - 1], sums[0, [0, 2], 0])
    np.testing.assert_allclose(trials, np.maximum(first**2 / second, fired), rtol=1e-4)
    mean = expit(offset + neuron.spike_effects(3, LAGS)[[0, 2], 1:])
    np.testing.assert_allclose(trials * mean, first, rtol=1e-4)


def test_one_spikes_share_of_the_population_terms_is_taken_out():
    """A step left at lag 0 would read as a connection."""
    neuron, lonely = example(0)[2], np.array([5])
    neuron = replace(neuron, inputs=(), usual_traces=np.zeros((4, 1)))
    with_it, without = (
        logit(neuron.probability(Population(SpikeTrains([train, lonely[:0]], 100, 1.0))))
        for train in (lonely, lonely[:0])
    )
    share = LAGS.mean((with_it - without)[5:])
    np.testing.assert_allclose(neuron.spike_effects(2, LAGS)[0], share, atol=1e-5)


def test_the_sample_stands_for_all_bins_and_covers_those_after_spikes():
    rng, n_bins = np.random.default_rng(0), 3_000_000
    pre, post = (np.sort(rng.choice(n_bins - 9, 60, False)) for _ in range(2))
    of_post = UnitHistory(SpikeTrains([pre, post], n_bins, 1.0), 1)
    bins, fired, counts = sample_bins(of_post, [Peaks(starts=pre + 2, width=3)])
    assert bins[fired & (counts > 0)].tolist() == post.tolist()
    assert counts.sum() == pytest.approx(n_bins, rel=0.002)
    for train, lags in ((post, [1, 2, 3]), (pre, [2, 3, 4])):
        near = np.isin(bins, train[:, None] + lags)
        assert near.sum() > 100 and counts[near].sum() == pytest.approx(180, rel=0.03)


def test_the_weighted_regression_matches_statsmodels():
    rng = np.random.default_rng(0)
    design = np.vstack([np.ones(512), rng.normal(size=(3, 512))]).astype(np.float32)
    fired, counts = rng.random(512) < expit([-1, 1, 0, -2] @ design), rng.integers(1, 9, 512)
    expected = sm.GLM(fired, design.T, sm.families.Binomial(), freq_weights=counts).fit()
    fit = fit_logistic(design, fired, counts.astype(np.float32), 1e6)
    assert fit.converged and (abs(fit.coefficients - expected.params) < 0.02 * expected.bse).all()


def test_the_fit_and_the_prediction_are_one_model_that_sees_only_the_past():
    raster = simstudy.simulate([[0, 2], [0, 0]], 10_000, baseline=-3, leak="spike", tau=4)
    changed = np.vstack([raster[:9000], 1 - raster[9000:]])
    own, other = (
        Population(SpikeTrains(list(map(np.flatnonzero, version.T)), 10_000, 1.0))
        for version in (raster, changed)
    )
    neuron = fit_neuron(own, 1, (Input(0, 1, np.exp(-np.arange(47, dtype=np.float32) / 4)),))
    p, altered = neuron.probability(own), neuron.probability(other)
    assert (p[:9001] == altered[:9001]).all() and p[9001] != altered[9001]
    # At the mode, the residuals are orthogonal to the linear predictor.
    assert abs((raster[:, 1] - p) @ logit(p)) < 0.002 * abs(raster[:, 1] @ logit(p))


@quick
@given(seeds, st.sampled_from([5, 16, 21]))
def test_the_mode_and_its_precision_are_those_of_the_posterior(seed, n):
    rng = np.random.default_rng(seed)
    root, trials = rng.normal(size=(n, n)) / n**0.5, rng.integers(0, 3, n) * 200.0
    prior, offset = root @ root.T + 0.05 * np.eye(n), rng.normal(-3, 0.3, n)
    fired = rng.binomial(trials.astype(int), expit(offset + rng.normal(size=n))) * 1.0

    def loss(f):
        pull, x = np.linalg.solve(prior, f), offset + f
        value = trials @ np.logaddexp(0, x) - fired @ x + f @ pull / 2
        return value, trials * expit(x) - fired + pull

    data = Binomials(fired[None], trials[None], offset[None])
    mode = find_modes(data, prior[None], np.zeros((1, n)))
    assert mode.converged[0]
    np.testing.assert_allclose(mode.effect[0], minimize(loss, np.zeros(n), jac=True).x, atol=0.006)
    variance = np.diag(mode.variance[0])
    expected = variance @ np.linalg.inv(np.eye(n) + prior @ variance)
    np.testing.assert_allclose(mode.precision[0], expected, atol=1e-9)


@pytest.mark.parametrize("fired", [0, 2, 9, 40])
def test_z_is_the_signed_root_of_a_counts_deviance(fired):
    mean = np.full((1, 1), 6, np.float32)
    null = Residuals(residual=fired - mean, variance=mean, skew=mean, precision=mean[None])
    tests = ScoreTests(np.ones((1, 1)))
    deviance = 2 * (fired * np.log(max(fired, 1) / 6) - fired + 6)
    z = tests.z_values(null, *tests.score(null))[0, 0]
    assert z == pytest.approx(np.sign(fired - 6) * deviance**0.5, rel=1e-4)


def test_the_p_value_is_the_harmonic_mean_and_holds_its_level():
    rng = np.random.default_rng(0)
    unit = LAGS.responses / np.linalg.norm(LAGS.responses, axis=1, keepdims=True)
    z, weight = rng.normal(size=(20_000, LAGS.n_cells)) @ unit.T, 0.5 / len(unit)
    _, log_p = combine_tests(z, weight)
    exact = -logsumexp(np.log(weight) - norm.logsf(np.abs(z[:50])), axis=1)
    assert ((exact <= log_p[:50]) & (log_p[:50] < exact + 0.06)).all()
    assert 0.005 < (log_p < np.log(0.01)).mean() < 0.01 + 3 * (0.01 / len(z)) ** 0.5


def test_a_pairs_weights_sum_to_one_and_ignore_its_own_response():
    rng, pre = np.random.default_rng(0), np.array(np.triu_indices(12, 1))
    best, weight = rng.integers(len(LAGS.delays), size=pre.shape), np.where(pre < 8, 1.0, -1.0)
    log_p = np.where(rng.random(pre.shape) < 0.3, -50.0, 0.0)
    weights = []
    log_p[0, 0] = -50
    for own_response in (3, 150):
        best[0, 0] = own_response
        prior = ResponsePrior(LAGS, pre)
        prior.learn(best, weight, np.ones(pre.shape), log_p)
        every = np.arange(pre.shape[1])
        weights.append(
            [prior.weights(0, every, np.full((len(every), 1), up)) for up in (False, True)]
        )
    down, up = np.sum(weights[0], axis=2)
    assert (down + up).mean() == pytest.approx(1, abs=1e-5) and up[0] > 9 * down[0]
    np.testing.assert_allclose(*np.array(weights)[:, :, 0], rtol=1e-3)


def test_the_pairs_of_hubs_weigh_more():
    pre = np.array(np.triu_indices(30, 1))
    prior, ones = ResponsePrior(LAGS, pre), np.ones(pre.shape)
    connected = (pre[0] < 3) & (pre[1] >= 3) & (pre[1] % 2 == 0)
    prior.learn(0 * pre, ones, ones, -50 * connected * ones)
    first, last = prior.weights(0, np.array([0, -1]), np.ones((2, 1), bool)).sum(axis=1)
    assert first > 5 and last < 1
