"""What every estimator and selector must do, the built-in ones and a user's alike."""

import pickle

import numpy as np
import pytest
import yaml
from hydra.utils import instantiate
from literal import CONF, sample, scenario
from plugins import LargeWeights, LeastSquares

import simstudy


def built_in(group):
    files = sorted(set((CONF / group).glob("*.yaml")) - {CONF / group / "custom.yaml"})
    return {file.stem: instantiate(yaml.safe_load(file.read_text())) for file in files}


ESTIMATORS = built_in("estimator") | {"plugin": LeastSquares()}
SELECTORS = built_in("selector") | {"plugin": LargeWeights()}
ON_SPIKES = [name for name, one in SELECTORS.items() if getattr(one, "needs", None) == "spikes"]
METHODS = [(name, "sensitivity") for name in ESTIMATORS] + [("mle", name) for name in SELECTORS]


@pytest.mark.parametrize(("estimator", "selector"), sorted(set(METHODS)))
def test_conformance(estimator, selector):
    def apply(spikes, **options):
        # Workers get their methods by pickle.
        one, other = pickle.loads(pickle.dumps((ESTIMATORS[estimator], SELECTORS[selector])))
        fit = simstudy.fit(spikes, estimator=one, **options)
        selected = fit.select(selector=other)
        assert np.isfinite(fit.weights).all() and (fit.sensitivity >= 0).all()
        assert selected.dtype == bool and not selected.diagonal().any()
        assert not fit.weights.diagonal().any()
        return fit, selected

    truth, spikes = scenario("s1"), sample("s1", 30_000)
    fit, selected = apply(spikes)
    assert not fit.flagged.any()
    np.testing.assert_allclose(ESTIMATORS[estimator].estimate(fit.design(0)), fit.weights[1:, 0])
    assert (np.sign(fit.weights) == np.sign(truth))[truth != 0].all()
    # The selectors for real rates have their own tests of power, on spikes at such rates.
    assert selector in ON_SPIKES or selected[truth != 0].all()

    order = [3, 0, 4, 2, 1]
    shuffled, reselected = apply(spikes[:, order])
    np.testing.assert_allclose(shuffled.weights, fit.weights[np.ix_(order, order)], atol=1e-5)
    np.testing.assert_array_equal(reselected, selected[np.ix_(order, order)])

    assert apply(simstudy.simulate(np.zeros((8, 8)), 20_000))[1].mean() < 0.2
    assert abs(apply(spikes[:5000], baseline=True)[0].baseline).max() < 0.2

    short = spikes[:400]
    silent, selected = apply(np.c_[short, np.zeros(400)])
    assert silent.flagged.all() and not selected[5].any()
    assert silent.weight_flagged[5, :5].all() and not silent.weight_flagged[:5, :5].any()
    np.testing.assert_allclose(silent.weights[:5, :5], apply(short)[0].weights, atol=1e-7)
    twice = apply(np.c_[short, short[:, 0]])[0]
    assert twice.flagged.all() and twice.weight_flagged[[0, 5], 1:5].all()
    assert not twice.weight_flagged[1:5, 1:5].any()
    for degenerate in (np.zeros((60, 3)), np.ones((60, 3)), spikes[:51]):
        assert apply(degenerate)[0].flagged.all()
    apply(spikes[:300, :2])
    apply(sample("s4", 200)[:, :8])


@pytest.mark.parametrize("name", sorted(set(SELECTORS) - {"plugin"}))
def test_a_name_means_the_same_in_python_and_in_the_configs(name):
    fit = simstudy.fit(sample("s1", 700))
    assert SELECTORS[name].name == name
    np.testing.assert_array_equal(fit.select(selector=name), fit.select(selector=SELECTORS[name]))
