"""Numbers whose arithmetic is right, and that could still mislead."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import run
from sklearn.metrics import average_precision_score, roc_auc_score
from statsmodels.stats.proportion import proportion_confint

from simstudy.measures.estimation import Fits, Theory, measure_estimates
from simstudy.measures.means import interval, mean
from simstudy.measures.selection import areas


@given(st.integers(2, 500), st.booleans())
def test_the_interval_of_no_event_is_wilsons(n, always):
    rows = mean("recall", np.full(n, float(always)))
    expected = proportion_confint(n * always, n, method="wilson")
    np.testing.assert_allclose([rows["recall_low"], rows["recall_high"]], expected, atol=1e-12)


@pytest.mark.parametrize("chance", [0.003, 0.02, 0.3])
@pytest.mark.parametrize("together", [True, False])
def test_the_interval_covers_rare_events_whether_or_not_pairs_err_together(chance, together):
    draws = np.random.default_rng(0).random((20, 4000, 1 if together else 10))
    rows = mean("false_positive_rate", (draws < chance).mean(axis=2))
    low, high = rows["false_positive_rate_low"], rows["false_positive_rate_high"]
    assert ((low <= chance) & (chance <= high)).mean() > 0.92 and low.min() >= 0


@given(st.floats(-1, 1), st.floats(0, 1), st.integers(1, 99))
def test_an_interval_holds_its_mean_and_stays_in_range(value, mcse, n):
    low, high = interval(value, mcse, n, -1, 1)
    assert -1 <= low <= value + 1e-12 and value - 1e-12 <= high <= 1


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans()), min_size=2, max_size=12))
def test_the_areas_are_scikit_learns_with_ties(pairs):
    score, truth = np.array([*pairs, (2, True), (2, False)], float).T
    found = areas(score[None], truth[None])
    assert found["roc_auc"][0] == pytest.approx(roc_auc_score(truth, score))
    assert found["pr_auc"][0] == pytest.approx(average_precision_score(truth, score))


@pytest.mark.parametrize("redrawn", [False, True])
def test_the_measures_of_spread_and_bias_and_their_errors_on_known_estimates(redrawn):
    """Estimates are 1.25 times the truth, with an sd of 0.5 where they claim 0.4."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(150):
        truth = np.tile([2.0, -2, 0, 0, 2, -2], (60, 1))
        truth = rng.permuted(truth, axis=1) if redrawn else truth
        estimate = 1.25 * truth + 0.5 * rng.normal(size=truth.shape)
        fits = Fits(truth, estimate, np.full(truth.shape, 0.4), np.zeros(truth.shape, int), redrawn)
        rows.append(measure_estimates([fits].copy, Theory.of(None, 6, 1)).tables["accuracy"])
    table = pd.DataFrame(rows).astype(float)
    expected = {"empirical_se": 0.5, "se_ratio": 0.8, "relative_bias": 0.25, "rms_bias": 6**-0.5}
    for name, value in expected.items():
        assert table[name].mean() == pytest.approx(value, rel=0.025)
        assert table[f"{name}_mcse"].mean() == pytest.approx(table[name].std(), rel=0.2)
    assert abs(table["bias"].mean()) < 0.01  # which is why the summaries show rms_bias


def test_sign_errors_are_counted_among_connections(tmp_path):
    study = run(tmp_path, "scenario.scale=0.2", "T=300", "replicas=30", "epsilon=1e-4")
    rows = study.replicas.query("weight != 0")
    wrong = rows["estimate"] * rows["weight"] < 0
    assert study.tables["accuracy"]["sign_error_rate"].item() == pytest.approx(wrong.mean())
    among_found = wrong[rows["sensitivity"] > 1e-4].groupby(rows["replica"]).mean()
    assert study.identification["wrong_sign_rate"].item() == pytest.approx(among_found.mean())


@pytest.mark.slow
def test_a_run_does_not_stop_because_it_saw_no_event(tmp_path):
    target = ("target_mcse=0.02", "target_measure=false_positive_rate", "replicas=20")
    study = run(tmp_path, "scenario=s2", "T=2000", "epsilon=0.01", *target)
    row = study.identification.iloc[0]
    assert row["false_positive_rate"] == 0 and row["n_replicas"] >= 1.96 / 0.02 - 4
    bound = f"0.000 [0.000, {row['false_positive_rate_high']:.3f}]"
    assert bound in str(study.table("false_positive_rate"))


@pytest.mark.slow
def test_theory_stands_beside_the_same_weights_and_the_same_estimator(tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy.study.theory.LONGEST", 30_000)
    study = run(tmp_path, "scenario=s4", "T=1000", "replicas=2", "estimator=[mle,ridge]")
    mle, ridge = (study.tables["accuracy"].iloc[k] for k in range(2))
    used = study.mse.query("estimator == 'mle' and n_used > 0")
    assert 0 < len(used) < 380 and mle["mse_theory"] == pytest.approx(used["mse_theory"].mean())
    assert np.isnan(ridge["mse_theory"]) and not ridge["theory_trusted"]
    share = study.distance["n_flagged"][0] / 40
    assert f"†{100 * share:.2g}%" in str(study.table("distance"))
    assert np.isnan(mle["mse"]) and "withheld" in mle["note"] and not ridge["note"]
    assert "hindsight" in study.tables["ranking"]["note"][0]


def test_a_silent_neuron_flags_only_its_own_weights(tmp_path):
    table = run(tmp_path, "model.baseline=[0,0,0,0,-50]", "T=2000", "replicas=3").mse
    silent = (table["pre"] == 5) | (table["post"] == 5)
    assert (table["n_flagged"] == 3 * silent).all() and table["mse"][~silent].max() < 2


@pytest.mark.slow
def test_hiding_neurons_does_not_seem_to_help(tmp_path):
    study = run(tmp_path, "-m", "fit.hidden=0,3", "scenario.scale=0.1", "T=500", "replicas=20")
    assert study.distance["distance"][1] < study.distance["distance"][0] / 2
    assert "distance" not in study.summary()
    assert study.plot("sensitivity").axes[0].get_ylabel() == "RMS error per weight"
