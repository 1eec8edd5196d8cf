"""Granger causality, against statsmodels and the authors' stored results."""

import numpy as np
import pytest
import scipy
import statsmodels.api as sm
from hypothesis import given
from statsmodels.stats.multitest import multipletests
from windowed import evidence_of, literal_windows, rasters, with_constant

import simstudy
from simstudy.methods.rivals import granger
from simstudy.selectors import Granger, NotApplicable

WEIGHTS = np.array([[0, 2, 0], [0, 0, -1], [0, 0, 0]])
PAIRS = ~np.eye(3, dtype=bool)


def logit(counts, fired):
    return sm.GLM(fired, with_constant(counts), sm.families.Binomial()).fit()


@pytest.mark.slow
@pytest.mark.parametrize(("baseline", "bin_ms", "width"), [(0, 1, 2), (-3, 2, 1), (-3, 0.5, 4)])
def test_orders_deviances_and_weights_are_those_of_statsmodels(baseline, bin_ms, width):
    spikes = simstudy.simulate(WEIGHTS, 6000, baseline=baseline, leak="spike")
    evidence = evidence_of(Granger(), spikes, bin_ms)
    counts = literal_windows(spikes, width, 5)

    p_values = np.ones((3, 3))
    for post in range(3):
        fired = spikes[5 * width :, post]
        fits = {order: logit(counts[:, :, :order], fired) for order in range(1, 6)}
        order = min(fits, key=lambda order: fits[order].aic)
        for pre in np.flatnonzero(PAIRS[post]):
            reduced = logit(np.delete(counts[:, :, :order], pre, axis=1), fired)
            deviance = reduced.deviance - fits[order].deviance
            p_values[pre, post] = scipy.stats.chi2.sf(deviance, order)
            total = fits[order].t_test(np.r_[0, np.repeat(np.arange(3) == pre, order)])
            assert evidence.columns["windows"][pre, post] == order
            assert evidence.columns["deviance"][pre, post] == pytest.approx(deviance, abs=0.005)
            se = total.sd.item()
            assert evidence.weights[pre, post] == pytest.approx(total.effect.item(), abs=0.05 * se)
            assert evidence.columns["se"][pre, post] == pytest.approx(se, rel=0.02)

    np.testing.assert_allclose(evidence.columns["p_value"][PAIRS], p_values[PAIRS], rtol=0.02)
    rejected = multipletests(p_values[PAIRS], 0.05, "fdr_bh")[0]
    assert evidence.selected[PAIRS].tolist() == rejected.tolist() and evidence.selected[0, 1]


@pytest.mark.slow
def test_kim_9_has_the_authors_deviances_and_connections(public_data):
    spikes = scipy.io.loadmat(public_data / "kim-9" / "spikes.mat")["X"]
    truth = np.loadtxt(public_data / "kim-9" / "truth.csv", delimiter=",")
    evidence = evidence_of(Granger(), spikes)
    assert evidence.columns["windows"][1, 0] == 3
    # The authors fit four more bins, since their first bin depends on the order.
    stored = [67.3, 981.1, 8.4, 990.6]
    np.testing.assert_allclose(evidence.columns["deviance"][1:5, 0], stored, atol=0.5)
    signed = np.sign(evidence.weights) * evidence.selected
    np.testing.assert_array_equal(signed[truth != 0], truth[truth != 0])
    assert evidence.score[truth != 0].min() > evidence.score[truth == 0].max()


def test_the_score_still_ranks_where_the_p_value_underflows():
    deviance = np.array([3.0, 1300, 1500, 1e5])
    log_tail = granger._log_tail(deviance, np.full(4, 4.0))
    np.testing.assert_allclose(log_tail, np.log1p(deviance / 2) - deviance / 2, rtol=1e-5)


def test_a_weight_without_a_bound_is_flagged():
    spikes = simstudy.simulate(np.zeros((2, 2)), 5000, baseline=-2)
    spikes[1:, 1] &= 1 - spikes[:-1, 0]
    evidence = evidence_of(Granger(window_ms=1), spikes)
    assert evidence.selected[0, 1] and evidence.columns["status"][0, 1] == "separated"
    assert evidence.warnings == (granger.SEPARATED,)


def test_a_fit_that_does_not_converge_is_undecided(monkeypatch):
    monkeypatch.setattr(granger, "MAX_STEPS", 1)
    evidence = evidence_of(Granger(), simstudy.simulate(WEIGHTS, 2000))
    assert evidence.undecided[0, 1] and not evidence.selected[0, 1]
    assert granger.NOT_CONVERGED in evidence.warnings


@pytest.mark.slow
@given(rasters())
def test_any_raster_converges_and_a_constant_unit_drives_nothing(spikes):
    evidence = evidence_of(Granger(), spikes)
    assert evidence.undecided is None and np.isfinite(evidence.score).all()
    is_constant = spikes.std(axis=0) == 0
    assert (evidence.columns["deviance"][is_constant] < 0.01).all()


def test_what_is_too_short_or_too_large_is_refused(monkeypatch):
    spikes = simstudy.simulate(WEIGHTS, 200)
    with pytest.raises(NotApplicable, match="longer sample"):
        evidence_of(Granger(window_ms=40), spikes)
    with pytest.raises(simstudy.InputError, match=r"selector\.max_windows"):
        evidence_of(Granger(max_windows=50), np.tile(spikes, 7))
    monkeypatch.setattr(granger, "MAX_WORK", 1000)
    with pytest.raises(NotApplicable, match="fewer units or fewer bins"):
        evidence_of(Granger(), spikes)
