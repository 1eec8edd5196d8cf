"""What is said of a key is true of a known function, and noise gives it nothing to say."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import means_of
from threadpoolctl import threadpool_limits

from simstudy.reporting.study.sentences import sentence
from simstudy.study import exploration
from simstudy.study.aggregator.sobol import SobolAnalysis
from simstudy.study.aggregator.sobol_effects import _course
from simstudy.study.analysis.effects import effect
from simstudy.study.exploration.design import Interval, sobol_places


def test_shares_leave_out_the_noise_and_have_the_error_that_is_stated():
    # The three terms have the variances 2, 1/2 and 1; the noise adds 1.
    grids = [means_of(lambda a, b, c: 2 * a + b + 2 * a * b, 1, seed) for seed in range(40)]
    for key, truth in (("a", 3 / 3.5), ("b", 1.5 / 3.5)):
        rows = pd.DataFrame([effect(means, key, 0.05) for means in grids])
        assert rows["share"].mean() == pytest.approx(truth, abs=0.04)
        assert 0.4 < np.sqrt(np.mean(((rows["share"] - truth) / rows["share_mcse"]) ** 2)) < 1.4


@pytest.mark.slow
@pytest.mark.parametrize(("shared", "replicas"), [(False, 50), (True, 50), (False, 4)])
def test_noise_alone_gives_no_claim(shared, replicas):
    grids = [means_of(lambda a, b, c: 0 * a, 1, seed, 5, replicas, shared) for seed in range(60)]
    n_claims = sum(effect(means, key, 0.05)["stands_out"] for means in grids for key in "ab")
    assert n_claims <= 11  # at a level of 5%, more than 11 of 120 happens once in 60 runs


SHAPES = [
    (lambda a, b, c: a + b, "rises"),
    (lambda a, b, c: -a * (2 + b), "falls"),
    (lambda a, b, c: -((a - 0.5) ** 2), "turns"),
    (lambda a, b, c: a * (0.5 + b), "mixed"),
]


@pytest.mark.parametrize(("function", "direction"), SHAPES)
def test_a_grid_states_a_direction_only_if_it_holds(function, direction):
    assert effect(means_of(function, 0.01), "a", 0.05)["direction"] == direction


def test_a_key_that_acts_only_together_with_another_has_no_best_value():
    row = effect(means_of(lambda a, b, c: a * b, 0.01), "a", 0.001)
    assert row["stands_out"] and row["best"] is None and row["share"] > 0.99
    assert sentence(row).endswith("depends on a, in ways that differ between settings.")


def course_along_a(function, n_points, noise):
    keys = dict.fromkeys("abc", Interval(-1, 1))
    points = 2 * sobol_places(3, n_points) - 1
    means = function(*points.T) + noise * np.random.default_rng(0).normal(size=n_points)
    with threadpool_limits(1):
        indices = exploration.analyse(list(keys.values()), points, means, np.full(n_points, noise))
    return _course(SobolAnalysis({}, "measures", "own", keys, indices), 0)


@pytest.mark.slow
@pytest.mark.parametrize(("function", "direction"), SHAPES)
def test_intervals_state_a_direction_only_if_it_holds(function, direction):
    assert course_along_a(function, 128, 0.02)["direction"] == direction


def test_the_sentence_has_the_means_of_its_row():
    row = effect(means_of(lambda a, b, c: a, 1e-3), "a", 0.05)
    assert (row["best"], row["worst"]) == (1, -1)
    text = f"own (averaged over b, c) rises with a: highest {row['best_mean']:.4f} ("
    assert sentence(row).startswith(text) and sentence(row).endswith(") at -1.")


def test_values_are_sorted_around_a_reference():
    row = effect(means_of(lambda a, b, c: a * (abs(a) > 0.6), 0.01), "a", 0.001, against=0.0)
    assert (row["higher"], row["lower"]) == ("1", "-1")
    assert "at a = 0; higher at 1; lower at -1" in sentence(row)


def test_a_missing_mean_costs_a_whole_value_or_a_whole_setting():
    means = means_of(lambda a, b, c: (a + b).where((a < 1) | (b < 0)), 0.01)
    row = effect(means, "a", 0.05)
    assert row["best"] == 0.5 and row["best_mean"] == pytest.approx(0.5, abs=0.01)
    assert row["note"].startswith("25 of 125 means are left out")

    means = means_of(lambda a, b, c: (a + b).where((b < 1) | (a < 0)), 0.01)
    row = effect(means, "a", 0.05)
    assert row["best"] == 1 and row["best_mean"] == pytest.approx(0.75, abs=0.01)


def test_a_method_does_not_lead_by_leaving_out_the_hard_replicas():
    means = means_of(lambda a, b, c: 0.05 * a, 0.0, levels=2)
    difficulty = np.linspace(0, 1, 50)[:, None]
    left_out = (difficulty > 0.6) & (means.rows["a"] < 0).to_numpy()
    values = np.where(left_out, np.nan, means.values.values - difficulty)
    row = effect(replace(means, values=type(means.values)(values, left_out)), "a", 0.05)
    assert row["best"] == 1 and row["difference"] == pytest.approx(0.1)
