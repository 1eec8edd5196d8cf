"""The intervals of Monte Carlo means: their formula, their range and their coverage."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import run
from scipy import optimize, stats

from simstudy.measures.estimation import Fits, Theory, measure_estimates
from simstudy.measures.intervals import student_quantile
from simstudy.measures.known import measure_info
from simstudy.measures.means import mean, users_mean
from simstudy.measures.paired import Values, rank

numbers = st.lists(st.integers(-1000, 1000), min_size=3, max_size=40).filter(
    lambda values: len(set(values)) > 1
)


def test_students_quantile_is_scipys():
    n = np.arange(10_001)
    np.testing.assert_allclose(student_quantile(n), stats.t.ppf(0.975, n - 1), rtol=0, atol=5e-7)


@given(numbers)
def test_an_interval_is_halls_joined_with_students(values):
    x, n = np.array(values, float) ** 3, len(values)
    gamma, student = stats.skew(x), stats.t.ppf(0.975, n - 1)

    def halls_statistic(truth):
        u = (x.mean() - truth) / x.std(ddof=1)
        return np.sqrt(n) * (u + gamma * u**2 / 3 + gamma**2 * u**3 / 27 + gamma / (6 * n))

    def end(quantile):
        far = 100 * x.std()
        return optimize.brentq(
            lambda truth: halls_statistic(truth) - quantile, x.mean() - far, x.mean() + far
        )

    low, high = stats.t.interval(0.95, n - 1, x.mean(), stats.sem(x))
    rows = mean("bias", np.append(x, np.nan))
    expected = [min(end(student), low), max(end(-student), high)]
    assert [rows["bias_low"], rows["bias_high"]] == pytest.approx(expected, abs=1e-6 * x.std())


@pytest.mark.parametrize("n", [20, 100])
def test_the_interval_covers_the_mean_of_squared_normal_errors(n):
    rows = mean("mse", np.random.default_rng(0).normal(size=(n, 10_000)) ** 2)
    assert 0.94 < ((rows["mse_low"] <= 1) & (rows["mse_high"] >= 1)).mean() < 0.97


def test_averages_over_many_pairs_allow_for_the_bias_of_a_root():
    """With 10 replicas, the mean sd of 380 pairs is over two of its errors too low."""
    rng, zeros = np.random.default_rng(0), np.zeros((10, 380))
    rows = []
    for _ in range(60):
        fits = Fits(zeros, rng.normal(size=zeros.shape), zeros + 1, zeros.astype(int), False)
        rows.append(measure_estimates([fits].copy, Theory.of(None, 380, 1)).tables["accuracy"])
    table = pd.DataFrame(rows)
    for name, truth in {"empirical_se": 1, "se_ratio": 1, "rms_bias": 0, "mse": 1}.items():
        covered = (table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"])
        assert covered.mean() > 0.85, name


def test_a_users_measure_stays_in_the_range_that_its_values_suggest():
    share = users_mean("x", np.array([0.1, 0.9, 1.0]))
    assert (share["x_low"], share["x_high"]) == (0, 1)
    count = users_mean("x", np.array([0.0, 0, 7]))
    assert count["x_low"] == 0 and count["x_high"] > 7
    assert users_mean("x", np.array([-0.1, 0.9, 1.0]))["x_low"] < -0.1


def test_methods_that_always_tied_may_still_differ():
    values = np.tile(np.linspace(0.5, 1, 20)[:, None], 2)
    by_setting = Values(values[..., None], np.isnan(values[..., None]))
    _, rows = rank("correct", by_setting, comparable=np.ones(2, bool))
    bound = 1.96**2 / (20 + 1.96**2)
    np.testing.assert_allclose(rows["behind_best_high"], [0, bound], atol=1e-4)
    np.testing.assert_allclose(rows["behind_best_low"], [0, -bound], atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["scenario=s2", "scenario=random scenario.redraw=true"])
def test_every_mean_lies_in_its_interval_and_that_in_its_range(tmp_path, scenario):
    overrides = scenario.split() + (["scenario.size=4"] if "random" in scenario else [])
    study = run(
        tmp_path,
        *overrides,
        *("T=[200,900]", "replicas=6", "estimator=[mle,ridge]"),
        measures={"edges": lambda replica: replica.selected.sum()},
    )
    assert {"convergence", "measures", "ranking", "estimator_ranking"} <= study.tables.keys()
    for table in study.tables.values():
        for name in (column for column in table if f"{column}_mcse" in table):
            rows, about = table.dropna(subset=f"{name}_mcse"), measure_info(name)
            ordered = [about.low, rows[f"{name}_low"], rows[name], rows[f"{name}_high"], about.high]
            assert (np.diff(np.broadcast_arrays(*ordered), axis=0) >= -1e-12).all(), name
