import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from literal import inputs_of, logit, regression, sample, scenario
from statsmodels.stats.multitest import multipletests

import simstudy
from simstudy.methods.multiplicity import reject
from simstudy.networks import Random
from simstudy.selectors import Calibrated, EmpiricalBayes, LikelihoodRatio, Wald


@pytest.mark.slow
@given(
    st.lists(st.floats(0, 0.2), min_size=1, max_size=30),
    st.sampled_from([("holm", "holm"), ("bh", "fdr_bh")]),
)
def test_corrections_match_statsmodels(p_values, names):
    expected = multipletests(p_values, 0.0517, names[1])[0]
    np.testing.assert_array_equal(reject(np.array(p_values), 0.0517, names[0]), expected)


def test_wald_and_bic_match_statsmodels():
    spikes = sample("s1", 1200)
    fit = simstudy.fit(spikes)
    for post in range(5):
        z, y = regression(spikes, post)
        full = logit(z, y)
        worse = [logit(np.delete(z, j, axis=1), y).bic > full.bic for j in range(4)]
        np.testing.assert_array_equal(inputs_of(fit.select(selector="bic"), post), worse)
        np.testing.assert_array_equal(
            inputs_of(fit.select(selector="wald"), post), full.pvalues < 0.05
        )


@pytest.mark.slow
@pytest.mark.parametrize("weights", [scenario("s1"), np.zeros((5, 5))], ids=["s1", "empty"])
def test_tests_hold_their_false_positive_level(weights):
    fits = [simstudy.fit(simstudy.simulate(weights, 5050, seed=seed)) for seed in range(400)]
    absent = (weights == 0) & fits[0].pairs
    for selector in (Calibrated(0.1), LikelihoodRatio(0.1), Wald(0.1)):
        rates = [fit.select(selector=selector)[absent].mean() for fit in fits]
        assert abs(np.mean(rates) - 0.1) < 3.3 * np.std(rates) / 20
    any_false = [fit.select(selector="lrt_holm")[absent].any() for fit in fits]
    assert np.mean(any_false) < 0.05 + 3.3 * np.sqrt(0.05 * 0.95 / 400)


def test_auto_beats_every_fixed_epsilon_on_networks_like_scenario_4():
    for seed in (901, 902):
        weights = Random().draw(np.random.default_rng(seed))
        fit = simstudy.fit(simstudy.simulate(weights, 10_050, seed=seed))
        graphs = [fit.select(selector="auto"), *map(fit.select, np.geomspace(1e-6, 1e-2, 30))]
        auto, *fixed = [(graph == (weights != 0))[fit.pairs].mean() for graph in graphs]
        assert auto > max(fixed)


def test_auto_is_the_same_when_designs_are_too_large_to_keep(monkeypatch):
    fit = simstudy.fit(sample("s3", 700))
    kept = EmpiricalBayes().probability(fit)
    monkeypatch.setattr("simstudy.methods.selectors.auto.KEPT_BYTES", 0)
    np.testing.assert_array_equal(EmpiricalBayes().probability(fit), kept)
