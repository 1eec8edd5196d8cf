"""The tables against plain pandas on the stored replicas, and against what theory guarantees."""

import numpy as np
import pandas as pd
import pytest
from literal import scenario
from running import run, stored_replicas, tables
from sklearn.metrics import matthews_corrcoef

import simstudy


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    # So short that many fits are flagged.
    return run(
        tmp_path_factory.mktemp("run"), "scenario=s2", "T=120", "replicas=60", "epsilon=3e-3"
    )


@pytest.fixture(scope="module")
def replicas(study):
    return stored_replicas(study.folder).assign(
        error=lambda rows: rows["estimate"] - rows["weight"]
    )


def assert_mean(table, name, values):
    np.testing.assert_allclose(table[name], values.mean())
    np.testing.assert_allclose(table[f"{name}_mcse"], values.sem(), atol=1e-15)


def test_per_weight_measures_use_only_unflagged_fits(study, replicas):
    sound = replicas[replicas["status"] == "ok"]
    assert 0.3 < len(sound) / len(replicas) < 0.98
    pairs = [sound["post"], sound["pre"]]
    assert_mean(study.mse, "mse", (sound["error"] ** 2).groupby(pairs))
    assert_mean(study.mse, "bias", sound["error"].groupby(pairs))
    assert_mean(
        study.mse, "coverage", (sound["error"].abs() < 1.959964 * sound["se"]).groupby(pairs)
    )
    np.testing.assert_array_equal(study.mse["n_used"], sound.groupby(["post", "pre"]).size())
    assert (study.mse["n_used"] + study.mse["n_flagged"] == 60).all()
    truth = scenario("s2")[study.mse["pre"] - 1, study.mse["post"] - 1]
    np.testing.assert_array_equal(study.mse["weight"], truth)


def test_distances_use_every_replica(study, replicas):
    squared = (replicas["error"] ** 2).groupby(replicas["replica"]).sum()
    assert_mean(study.distance, "distance", np.sqrt(squared))
    assert_mean(study.distance, "squared_distance", squared)
    flagged = len(replicas.query("status != 'ok'").drop_duplicates(["replica", "post"]))
    assert (
        study.distance["n_flagged"].item() == flagged == study.tables["flagged"]["n_flagged"].sum()
    )


def test_identification(study, replicas):
    selected, true, by = (
        replicas["sensitivity"] > 3e-3,
        replicas["weight"] != 0,
        replicas["replica"],
    )
    table = study.identification
    assert_mean(table, "correct", (selected == true).groupby(by).mean())
    assert_mean(table, "false_positive_rate", selected[~true].groupby(by).mean())
    assert_mean(table, "false_negative_rate", (~selected)[true].groupby(by).mean())
    assert_mean(table, "precision", true[selected].groupby(by).mean())
    mcc = [matthews_corrcoef(true[by == k], selected[by == k]) for k in range(60)]
    assert_mean(table, "mcc", pd.Series(mcc))
    pairs = [replicas["post"], replicas["pre"]]
    assert_mean(study.identification_by_pair, "correct", (selected == true).groupby(pairs))


def test_a_stored_replica_is_the_fit_of_its_sample(study, replicas):
    fit = simstudy.fit(study.sample(replica=17).spikes)
    rows = replicas[replicas["replica"] == 17]
    np.testing.assert_array_equal(rows["estimate"], fit.weights[rows["pre"] - 1, rows["post"] - 1])
    np.testing.assert_array_equal(rows["status"], fit.status[rows["post"] - 1])
    np.testing.assert_array_equal(study.replicas["sensitivity"], replicas["sensitivity"])


def test_the_mean_over_weights_has_the_error_of_its_replicas(tmp_path):
    study = run(tmp_path, "T=1000", "replicas=30")
    rows = study.replicas
    squared = ((rows["estimate"] - rows["weight"]) ** 2).groupby(rows["replica"]).mean()
    assert_mean(study.tables["accuracy"], "mse", squared)


@pytest.mark.slow
def test_the_published_mse_reproduces(tmp_path):
    study = simstudy.paper(
        "scenario=[s1,s2,s3]", "replicas=400", "figures=false", f"out={tmp_path}"
    )
    ratios, comparison = study.tables["mse_ratio"], study.tables["comparison"]
    assert len(ratios) == 12 and ratios["ratio"].between(0.8, 1.25).all()
    assert comparison["verdict"].value_counts()["agrees"] > 0.95 * 240
    assert (comparison.query("scenario == 's4'")["verdict"] == "not run").sum() == 20
    assert study.mse.query("T >= 5000")["coverage"].mean() == pytest.approx(0.95, abs=0.005)


@pytest.mark.slow
def test_another_model_does_not_reproduce(tmp_path):
    overrides = ["scenario=s1", "T=5000", "model.leak_base=4", "figures=false", f"out={tmp_path}"]
    verdicts = simstudy.paper(*overrides).tables["comparison"]["verdict"]
    assert (verdicts == "differs").sum() > 15


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(tmp_path):
    overrides = ["scenario=[s1,s4]", "T=[200,700]", "replicas=6", "selector=[sensitivity,auto]"]
    run(tmp_path / "one", *overrides, "n_jobs=1")
    run(tmp_path / "threads", *overrides, "n_jobs=2")
    run(tmp_path / "processes", *overrides, "n_jobs=2", "backend.workers=processes")
    assert (
        tables(tmp_path / "one") == tables(tmp_path / "threads") == tables(tmp_path / "processes")
    )


@pytest.mark.slow
def test_a_replica_depends_only_on_seed_scenario_length_and_index(tmp_path):
    short = run(tmp_path / "short", "T=400", "replicas=3").replicas
    long = run(tmp_path / "long", "scenario=[s3,s1]", "T=[300,400]", "replicas=7").replicas
    same = long.query("scenario == 's1' and T == 400 and replica < 3")
    np.testing.assert_array_equal(same["estimate"], short["estimate"])
    other = run(tmp_path / "other", "T=400", "replicas=3", "seed=1").replicas
    assert not set(other["estimate"]) & set(short["estimate"])
    assert long["estimate"].is_unique


@pytest.mark.slow
def test_methods_share_samples_and_are_ranked_with_paired_errors(tmp_path):
    methods = ["estimator=[mle,ridge]", "selector=[lrt,bic,sensitivity]", "epsilon=1e-4"]
    study = run(tmp_path / "all", "T=500", "replicas=20", *methods)
    alone = run(tmp_path / "alone", "T=500", "replicas=20", "estimator=ridge")
    ridge = study.mse.query("estimator == 'ridge'")
    np.testing.assert_array_equal(ridge["mse"], alone.mse["mse"])

    ranking = study.tables["ranking"].set_index(["estimator", "selector"])
    assert len(ranking) == 4 and ranking["correct"].is_monotonic_decreasing  # no tests for ridge
    rows = study.replicas
    rows["selected_sensitivity"] = rows["sensitivity"] > 1e-4

    def correct(estimator, selector):
        own = rows[rows["estimator"] == estimator]
        return (own[f"selected_{selector}"] == (own["weight"] != 0)).groupby(own["replica"]).mean()

    assert_mean(
        ranking.loc["mle", "bic"], "behind_best", correct(*ranking.index[0]) - correct("mle", "bic")
    )
    assert (study.tables["run_time"]["fit_seconds"] > 0).all()


def test_a_users_estimator_and_selector_run_by_target(tmp_path):
    study = run(
        tmp_path,
        *("T=2000", "replicas=5", "estimator=custom", "estimator._target_=plugins.LeastSquares"),
        *("+estimator.scale=2", "selector._target_=plugins.LargeWeights", "+selector.size=4"),
    )
    row = study.identification.iloc[0]
    assert (row["estimator"], row["selector"]) == ("LeastSquares", "LargeWeights")
    rows = study.replicas
    np.testing.assert_array_equal(rows["selected_LargeWeights"], rows["estimate"].abs() > 4)
    assert rows.query("weight == -4")["estimate"].mean() < -6
