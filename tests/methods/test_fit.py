import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from literal import (
    inputs_of,
    is_separated,
    loss_and_gradient,
    neuron_by_statsmodels,
    regression,
    sample,
    scenario,
)
from scipy.optimize import minimize
from scipy.special import expit

import simstudy
from simstudy.estimators import MaximumLikelihood


def assert_matches_statsmodels(fit, post, z, y):
    n = len(fit.weights) - 1
    weights, se, d, lr = neuron_by_statsmodels(z, y, n)
    np.testing.assert_allclose(inputs_of(fit.weights, post), weights[:n], atol=1e-7)
    np.testing.assert_allclose(inputs_of(fit.se, post), se[:n], rtol=1e-6)
    np.testing.assert_allclose(inputs_of(fit.sensitivity, post), d, rtol=5e-5)
    np.testing.assert_allclose(inputs_of(fit.lr_statistic, post), lr, rtol=5e-5, atol=1e-6)
    return weights


@pytest.mark.parametrize(("name", "memory"), [("s1", 3), ("s1", 50), ("s2", 50), ("s3", 10)])
def test_fit_matches_statsmodels_on_the_literal_covariates(name, memory):
    spikes = sample(name, 1500)
    fit = simstudy.fit(spikes, memory=memory)
    assert not fit.flagged.any()
    for post in range(5):
        assert_matches_statsmodels(fit, post, *regression(spikes, post, memory))


@pytest.mark.slow
def test_nearly_separated_neurons_match_statsmodels_too():
    spikes = sample("s4", 4000)
    fit = simstudy.fit(spikes)
    sound = np.flatnonzero(~fit.flagged)
    for post in sound[np.argsort(fit.se.max(axis=0)[sound])[[0, -2, -1]]]:
        assert_matches_statsmodels(fit, post, *regression(spikes, post))


def test_baseline_and_leak_per_spike_match_statsmodels():
    options = {"memory": 20, "leak": "spike", "tau": 3}
    spikes = simstudy.simulate(scenario("s1"), 4000, baseline=-2, **options)
    fit = simstudy.fit(spikes, baseline=True, **options)
    z, y = regression(spikes, 2, 20, tau=3)
    weights = assert_matches_statsmodels(fit, 2, np.c_[z, np.ones(len(z))], y)
    assert fit.baseline[2] == pytest.approx(weights[-1], abs=1e-7)


def test_without_a_refit_the_weight_is_only_set_to_zero():
    spikes = sample("s1", 800)
    fit = simstudy.fit(spikes, refit=False)
    z, _ = regression(spikes, 0)
    w = inputs_of(fit.weights, 0)
    expected = [np.mean((expit(z @ w - z[:, j] * w[j]) - expit(z @ w)) ** 2) for j in range(4)]
    np.testing.assert_allclose(inputs_of(fit.sensitivity, 0), expected)
    with pytest.raises(simstudy.InputError, match="refit=True"):
        fit.select(selector="lrt")


def test_two_neurons_compare_against_a_fair_coin():
    spikes = simstudy.simulate([[0, 2], [0, 0]], 900)
    fit = simstudy.fit(spikes)
    z, _ = regression(spikes, 1)
    expected = np.mean((expit(z[:, 0] * fit.weights[0, 1]) - 0.5) ** 2)
    assert fit.sensitivity[0, 1] == pytest.approx(expected, rel=1e-5)


@given(
    seed=st.integers(0, 2**32),
    n=st.integers(2, 6),
    n_bins=st.integers(5, 150),
    size=st.sampled_from([1, 4, 12]),
)
def test_whatever_a_linear_programme_finds_separated_is_flagged(seed, n, n_bins, size):
    weights = np.random.default_rng(seed).normal(0, size, (n, n)) * (1 - np.eye(n))
    spikes = simstudy.simulate(weights, n_bins + 8, memory=8, seed=seed)
    fit = simstudy.fit(spikes, memory=8)
    assert np.isfinite(fit.weights).all() and np.isfinite(fit.sensitivity).all()
    for post in range(n):
        z, y = regression(spikes, post, 8)
        separated = is_separated(z, y)
        assert fit.flagged[post] or not separated
        if fit.flagged[post] and not separated:
            assert np.linalg.matrix_rank(z) < n - 1 or abs(fit.weights[:, post]).max() == 50


def box_minimum(z, y, bound):
    options = {"ftol": 0, "gtol": 1e-12, "maxiter": 3000}
    limits = [(-bound, bound)] * z.shape[1]
    return minimize(
        loss_and_gradient, np.zeros(z.shape[1]), (z, y), jac=True, bounds=limits, options=options
    )


@pytest.mark.parametrize("bound", [3, 50])
def test_separated_fits_reach_the_maximum_over_the_box(bound):
    spikes = sample("s4", 600)
    fit = simstudy.fit(spikes, estimator=MaximumLikelihood(bound))
    assert fit.flagged.sum() > 10 and abs(fit.weights).max() == bound
    for post in range(0, 20, 3):
        z, y = regression(spikes, post)
        assert fit.flagged[post] or not is_separated(z, y)
        full = box_minimum(z, y, bound)
        assert loss_and_gradient(inputs_of(fit.weights, post), z, y)[0] <= full.fun * (1 + 1e-9)
        j = inputs_of(fit.sensitivity, post).argmax()
        reduced = np.insert(box_minimum(np.delete(z, j, axis=1), y, bound).x, j, 0)
        d = np.mean((expit(z @ reduced) - expit(z @ full.x)) ** 2)
        assert inputs_of(fit.sensitivity, post)[j] == pytest.approx(d, rel=1e-3, abs=1e-9)


def test_a_silent_neuron_is_flagged_and_leaves_the_other_weights_alone():
    spikes = sample("s1", 1000)
    fit = simstudy.fit(np.c_[spikes, np.zeros(len(spikes))])
    assert fit.flagged.all() and (fit.status[:5] == "not_identifiable").all()
    assert np.isinf(fit.se[5, :5]).all() and not fit.select(1e-12)[5].any()
    np.testing.assert_allclose(fit.weights[:5, :5], simstudy.fit(spikes).weights, atol=1e-6)


def test_identical_neurons_are_flagged_and_stand_in_for_each_other():
    spikes = sample("s1", 1000)
    fit = simstudy.fit(np.c_[spikes, spikes[:, 4]])
    assert (fit.status == "not_identifiable").all()
    assert np.isinf(fit.se[4:, :4]).all() and fit.sensitivity[4:, :4].max() < 1e-10
    np.testing.assert_allclose(fit.weights[4:, :4].sum(axis=0), simstudy.fit(spikes).weights[4, :4])


def test_threads_and_subsets_change_no_number(monkeypatch):
    monkeypatch.setattr("simstudy.api.fit.THREAD_WORTHY", 0)
    spikes = sample("s4", 1000)
    whole, part = simstudy.fit(spikes, n_jobs=1), simstudy.fit(spikes, post=[3, 7], n_jobs=2)
    np.testing.assert_array_equal(part.sensitivity[:, [3, 7]], whole.sensitivity[:, [3, 7]])
    np.testing.assert_array_equal(part.weights[:, [3, 7]], whole.weights[:, [3, 7]])
    assert np.isnan(inputs_of(part.weights, 0)).all() and part.status[0] == "not_fitted"
    assert not part.select(selector="auto")[:, 0].any()


@pytest.mark.parametrize(
    "form", [bool, float, np.int64, np.uint8, np.asfortranarray, np.ndarray.tolist]
)
def test_any_array_of_zeros_and_ones_gives_the_same_fit(form):
    spikes = sample("s1", 300)
    other = spikes.astype(form) if isinstance(form, type) else form(spikes)
    np.testing.assert_array_equal(simstudy.fit(other).weights, simstudy.fit(spikes).weights)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.T, "transposed"),
        (lambda x: 2 * x, "only 0 and 1"),
        (lambda x: -x, "only 0 and 1"),
        (lambda x: np.where(x, np.nan, 0), "nan"),
        (lambda x: x[:50], "memory=50"),
        (lambda x: x[:, 0], "shape"),
        (lambda x: x[:, :1], "neurons"),
        (lambda x: x.astype(str), "array of 0 and 1"),
        (lambda x: np.broadcast_to(x[0, 0], (10**9, 1000)), "GB of memory"),
    ],
)
def test_a_bad_raster_is_refused(spoil, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        simstudy.fit(spoil(sample("s1", 100)))


@pytest.mark.parametrize("epsilon", [0, 1, -1e-3, float("nan")])
def test_epsilon_lies_between_zero_and_one(epsilon):
    with pytest.raises(simstudy.InputError, match="epsilon"):
        simstudy.fit(sample("s1", 100)).select(epsilon)
