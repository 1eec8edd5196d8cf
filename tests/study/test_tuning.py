"""Tuning finds a known optimum, gains nothing from an idle parameter, and states its error."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from literal import scenario
from running import run

import simstudy
from simstudy.measures.tuning import best_candidate, held_out_values

TRUTH = scenario("s1") != 0
SMALL = ("T=200", "n_jobs=1")


@dataclass
class Noisy:
    """Gets each pair of scenario 1 wrong with the chance 0.1 + |c - 0.5| / 2, whatever `idle`."""

    c: float = 1.0
    idle: int = 0
    needs = "spikes"

    def select(self, fit):
        rng = np.random.default_rng([self.idle, fit.rng.integers(2**32)])
        return TRUTH ^ (rng.random(TRUTH.shape) < 0.1 + abs(self.c - 0.5) / 2)


def n_selected(replica):
    return replica.selected.sum()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run(
        tmp_path_factory.mktemp("tuned"),
        *SMALL,
        selector={"mine": Noisy(), "lrt": "lrt", "bic": "bic", "sensitivity": "sensitivity"},
        tune={"mine": {"c": [0.1, 0.5, 1]}, "lrt": {"alpha": [0.05, 0.5]}},
        tune_by="correct",
        measures=n_selected,
        replicas=60,
    )


@pytest.mark.slow
def test_a_known_optimum_is_found_and_scored(study):
    tuned = study.tables["tuned"].set_index("selector").loc["mine"]
    assert tuned["chosen"] == "c=0.5" and tuned["n_replicas"] == 60
    assert abs(tuned["correct"] - 0.9) < 3 * tuned["correct_mcse"]
    assert tuned["correct_mcse"] == pytest.approx(np.sqrt(0.9 * 0.1 / 20 / 60), rel=0.3)
    candidates = study.tables["tuning"].query("selector == 'mine'")
    assert candidates["candidate"].tolist() == ["c=0.1", "c=0.5", "c=1"]
    np.testing.assert_allclose(candidates["correct"], [0.7, 0.9, 0.65], atol=0.05)


@pytest.mark.slow
def test_a_candidate_at_the_given_values_gives_the_given_results(study):
    tuning = study.tables["tuning"].set_index("candidate")
    given_values = study.identification
    columns = ["correct", "mcc", "pr_auc", "wrong_sign_rate", "n_flagged"]
    for candidate, query in {
        "c=1": "selector == 'mine'",
        "alpha=0.05": "selector == 'lrt'",
        "epsilon=0.001": "epsilon == 0.001",
    }.items():
        expected = given_values.query(query)[columns].iloc[0].astype(float)
        np.testing.assert_allclose(tuning.loc[candidate, columns].astype(float), expected)
    assert (tuning["selector"] == "sensitivity").sum() == 4  # its values of epsilon


@pytest.mark.slow
def test_the_other_tables_are_those_of_a_study_without_tuning(study, tmp_path):
    selectors = {"mine": Noisy(), "lrt": "lrt", "bic": "bic", "sensitivity": "sensitivity"}
    plain = run(tmp_path, *SMALL, selector=selectors, measures=n_selected, replicas=60)
    assert study.tables.keys() - plain.tables.keys() == {"tuning", "tuned", "tuned_ranking"}
    for name in plain.tables.keys() - {"cells", "run_time"}:
        pd.testing.assert_frame_equal(study.tables[name], plain.tables[name])
    pd.testing.assert_frame_equal(study.table("mcc").frame, plain.table("mcc").frame)
    with pytest.raises(simstudy.InputError, match="No method of this study is tuned"):
        plain.table("mcc", tuned=True)


@pytest.mark.slow
def test_comparisons_rankings_and_tables_take_the_tuned_methods(study):
    study = simstudy.load(study.folder)
    tuned = study.tables["tuned"].set_index("selector")
    given_values = study.identification.dropna(subset="selector").groupby("selector").first()
    for measure in ("correct", "n_selected"):
        frame = study.table(measure, rows="selector", tuned=True).frame.set_index("selector")
        np.testing.assert_allclose(frame["value"][tuned.index], tuned[measure])
        np.testing.assert_allclose(frame["value_mcse"][tuned.index], tuned[f"{measure}_mcse"])
        assert "bic" in frame.index  # it has no candidates, and takes part as it is

    gaps = study.compare("correct", "selector", "lrt", tuned=True).set_index("selector")
    assert gaps["difference"]["mine"] == pytest.approx(tuned["correct"].diff(-1)["mine"])
    gain = study.compare("correct", "tuned", False, selector="mine")["difference"]
    assert gain.tolist() == pytest.approx(
        [tuned["correct"]["mine"] - given_values["correct"]["mine"]]
    )
    ranks = study.tables["tuned_ranking"].set_index("selector")["rank"]
    assert ranks["mine"] == 1 and len(ranks) == 4
    assert study.tables["ranking"]["selector"][0] != "mine"
    assert "tuned = yes" in repr(study.table("mcc", rows=["selector", "epsilon"], columns="tuned"))
    assert (
        "The candidates of mine are: c=0.1; c=0.5; c=1." in (study.folder / "design.md").read_text()
    )


@pytest.mark.slow
def test_forty_idle_candidates_gain_nothing(tmp_path):
    study = run(
        tmp_path,
        *SMALL,
        selector={"mine": Noisy(c=0.1)},
        tune={"mine": {"idle": list(range(40))}},
        tune_by="correct",
        sweep={"seed": list(range(12))},
        replicas=20,
    )
    best, tuned = study.tables["tuning"].groupby("seed")["correct"].max(), study.tables["tuned"]
    assert best.mean() > 0.7 + 5 * best.sem()  # the best of the sweep flatters the method
    assert abs(tuned["correct"].mean() - 0.7) < 3 * tuned["correct"].sem()
    assert ((tuned["correct_low"] < 0.7) & (tuned["correct_high"] > 0.7)).sum() >= 10


@pytest.mark.slow
@pytest.mark.parametrize("means", [np.zeros(40), np.zeros(2), np.linspace(0, 0.4, 5)], ids=len)
def test_the_stated_error_is_the_scatter_between_studies(means):
    rng, found, errors = np.random.default_rng(0), [], []
    for _ in range(300):
        values = means + rng.normal(size=(25, len(means)))
        (held_out,) = held_out_values(values[None], values)
        found.append(held_out.mean())
        errors.append(held_out.std(ddof=1) / 5)
    assert 0.88 < np.sqrt(np.mean(np.square(errors))) / np.std(found) < 1.3
    assert np.mean(found) < means.max() + 3 * np.std(found) / np.sqrt(300)


@given(st.integers(0, 2**32), st.integers(2, 40), st.integers(1, 6))
def test_a_candidate_that_always_wins_is_scored_as_it_is(seed, n_replicas, n_candidates):
    rng = np.random.default_rng(seed)
    values = rng.random((2, n_replicas, n_candidates))
    winner = rng.integers(n_candidates)
    values[0, :, winner] += 1
    assert best_candidate(values[0]) == winner
    np.testing.assert_allclose(held_out_values(values, values[0]), values[:, :, winner], atol=1e-12)


def test_a_candidate_gains_nothing_by_leaving_out_the_hard_replicas():
    values = np.tile([[0.2, np.nan], [0.9, 0.8]], (10, 1))
    assert best_candidate(values) == 0
    np.testing.assert_allclose(held_out_values(values[None], values)[0], values[:, 0])


@pytest.mark.slow
def test_a_measure_of_which_less_is_better(tmp_path):
    words = ("selector=lrt", "tune.lrt.alpha=[0.5,0.001]", "tune_by=false_positive_rate")
    assert run(tmp_path, *SMALL, *words).tables["tuned"]["chosen"][0] == "alpha=0.001"


@pytest.mark.slow
def test_a_grid_grows_and_only_the_new_candidates_run(tmp_path, monkeypatch):
    words = (*SMALL, "selector=[lrt,duarte]", "replicas=6")
    whole = run(tmp_path / "whole", *words, "tune.duarte.epsilon=[0.02,0.1,0.2]")
    run(tmp_path / "grown", *words, "tune.duarte.epsilon=[0.02,0.1]")
    applied, assess = [], simstudy.study.pipeline.assess
    monkeypatch.delattr("simstudy.study.pipeline.estimate_pairs")
    monkeypatch.setattr(
        "simstudy.study.pipeline.assess", lambda one, fit: applied.append(one) or assess(one, fit)
    )
    grown = run(tmp_path / "grown", *words, "tune.duarte.epsilon=[0.02,0.1,0.2]")
    assert applied == 6 * [simstudy.selectors.Duarte(epsilon=0.2)]
    pd.testing.assert_frame_equal(grown.tables["tuned"], whole.tables["tuned"])

    assert "tuned" not in run(tmp_path / "grown", *words).tables
    assert not (tmp_path / "grown" / "tables" / "tuned.csv").exists()
    manifest = json.loads((tmp_path / "grown" / "manifest.json").read_text())
    assert manifest["timings"]["replicas_computed"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "threshold", "scale"),
    [
        ("granger", {"alpha": [0.3, 1e-9]}, {"selector.window_ms": [2, 1]}),
        ("glmcc", {"threshold": [2, 40]}, {"selector.tau_ms": [4, 1]}),
        ("hawkes_lasso", {"gamma": [0.1, 4]}, {"selector.windows": [2, 3]}),
        ("ccg", {"alpha": [0.3, 1e-9]}, {"selector.window_ms": [3, 1]}),
        ("gl", {"alpha": [0.5, 1e-9]}, {"selector.max_delay_ms": [25, 5]}),
        ("auto", {"threshold": [0.1, 0.999]}, {"fit.leak": ["count", "spike"]}),
        ("lrt", {"alpha": [0.3, 1e-9]}, {"fit.baseline": [False, True]}),
    ],
)
def test_candidates_that_share_their_work_give_what_a_sweep_gives(tmp_path, name, threshold, scale):
    words = (f"selector={name}", "model.leak=spike", "model.baseline=-3", "scenario.scale=1")
    words += ("T=4000", "replicas=2", "n_jobs=1")
    grid = {key.removeprefix("selector."): values for key, values in scale.items()} | threshold
    tuning = run(tmp_path / "tuned", *words, tune={name: grid}).tables["tuning"]
    sweep = scale | {f"selector.{key}": values for key, values in threshold.items()}
    swept = run(tmp_path / "swept", *words, sweep=sweep).identification
    columns = ["correct", "recall", "pr_auc", "wrong_sign_rate"]
    pd.testing.assert_frame_equal(tuning[columns], swept[columns])
    assert tuning["recall"].nunique() > 1


@pytest.mark.slow
def test_the_figure_shows_each_method_tuned_and_not(tmp_path):
    words = ("selector=[lrt,duarte]", "tune.duarte.epsilon=[0.05,0.1]", "question.rank_by=mcc")
    study = run(tmp_path, *words, "T=5000", "replicas=10")
    (ax,) = study.plot("by_setting").axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["lrt (ours)", "duarte"]
    points = {line.get_label(): line.get_xdata() for line in ax.lines}
    np.testing.assert_allclose(sorted(points["not tuned"]), sorted(study.identification["mcc"]))
    assert study.tables["tuned"]["mcc"][0] in [*points["behind"], *points["among the best"]]
    with pytest.raises(simstudy.InputError, match="at its given values only"):
        study.plot("power", tuned=True)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("tune.duarte.epsilon=[0.1]", "tune.duarte names no selector here. Use lrt, tspe"),
        ("tune.lrt.alpah=[0.1]", "lrt has no parameter alpah, only alpha, correction"),
        ("tune.lrt.alpha=[0.1,2]", "tune.lrt with alpha=2: selector.alpha must"),
        ("tune.lrt.alpha=[]", "tune.lrt must give 1 to 200 candidates"),
        ("tune.lrt=[0.1]", "tune.lrt must map parameters to their values"),
        ("tune.lrt.fit.memory=[2,5]", "leak, leak_base, tau_ms"),
        ("tune.tspe.fit.leak=[spike]", "tspe reads no fit"),
        ("tune_by=mse", "no measure of a graph"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(tmp_path, word, message):
    with pytest.raises(simstudy.InputError, match=message):
        run(tmp_path / "out", "selector=[lrt,tspe]", word)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_presets_grids_follow_the_chosen_selectors(tmp_path):
    words = ("experiment=rivals", "selector=[lrt_bh,bic]", "conditions=null", "T=300", "replicas=4")
    assert run(tmp_path, *words).tables["tuned"]["selector"].tolist() == ["lrt_bh"]
