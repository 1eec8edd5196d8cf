"""What a comparison of methods needs: undecided pairs, remarks, curves and ranks by setting."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn import metrics

import simstudy
from simstudy._support import caught_warnings
from simstudy.measures import selection
from simstudy.measures.thresholds import best_threshold
from simstudy.selectors import Evidence, FullSelector, NotApplicable

SMALL = {"T": 400, "replicas": 8, "epsilon": 1e-3, "figures": False, "progress": False}
SHAPE = (3, 6)  # three replicas of three neurons
ABSENT, PRESENT, UNDECIDED = 0, 1, 2


@pytest.mark.filterwarnings("ignore:A single label")
@given(arrays(bool, SHAPE), arrays(int, SHAPE, elements=st.integers(0, 2)))
def test_an_undecided_pair_is_a_third_answer_that_is_never_right(connected, answers):
    found = selection.identification(
        answers == PRESENT, connected * 1.0, None, answers == UNDECIDED
    )
    for replica, (truth, answer) in enumerate(zip(connected.astype(int), answers, strict=True)):
        assert found["mcc"][replica] == pytest.approx(metrics.matthews_corrcoef(truth, answer))
        assert found["correct"][replica] == pytest.approx(np.mean(truth == answer))
        assert found["undecided"][replica] == pytest.approx(np.mean(answer == UNDECIDED))
        assert found["whole_graph"][replica] == (truth == answer).all()
        if truth.any():
            missed = np.mean(answer[truth == 1] == ABSENT)
            assert found["false_negative_rate"][replica] == pytest.approx(missed)


@given(
    arrays(bool, SHAPE),
    arrays(float, SHAPE, elements=st.sampled_from([np.nan, -1, 0, 0.5, 2, np.inf])),
    st.booleans(),
)
def test_the_best_threshold_beats_every_other(connected, score, nan_is_undecided):
    score[0, 0] = 0.5
    undecided = np.isnan(score) if nan_is_undecided else None

    def mean_mcc(threshold):
        values = selection.identification(score >= threshold, connected * 1.0, None, undecided)
        return values["mcc"].mean()

    best = mean_mcc(best_threshold(score, connected * 1.0, undecided))
    assert best == pytest.approx(max(map(mean_mcc, np.unique(score[~np.isnan(score)]))))


class Hesitant:
    """Selects every pair, but cannot decide on the first neuron's inputs."""

    needs = "spikes"

    def select(self, fit):
        undecided = np.zeros_like(fit.pairs)
        undecided[:, 0] = True
        return np.ma.masked_array(fit.pairs, undecided)


class Choosy:
    """Applies only if the first neuron has fired an even number of times."""

    needs = "spikes"

    def select(self, fit):
        if fit.spikes[:, 0].sum() % 2:
            raise NotApplicable("It needs an <even> number.")
        return fit.pairs


class Never:
    def select(self, fit):
        raise NotApplicable("Not for these.")


class Worried(FullSelector):
    needs = "spikes"

    def assess(self, fit):
        warnings.warn("From Python.", stacklevel=1)
        score = fit.spikes[:-1].T.astype(float) @ fit.spikes[1:]
        return Evidence(score > 100, score, warnings=("Of its\nown.",), outside_seconds=5)


def top_score(replica):
    return None if replica.score is None else np.nanmax(replica.score)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    measures = {"top": top_score, "open": lambda replica: replica.undecided.sum()}
    with warnings.catch_warnings():
        warnings.resetwarnings()
        return simstudy.run(
            "question.rank_by=mcc",
            scenario=["s1", "s3"],
            selector=["sensitivity", "lrt", Hesitant(), Choosy(), Never(), Worried()],
            measures=measures,
            out=tmp_path_factory.mktemp("comparison"),
            **SMALL,
        )


def rows_of(study, table, selector):
    stored = simstudy.load(study.folder).tables[table]
    return stored[(stored["selector"] == selector) & (stored["scenario"] == "s1")]


def samples_of(study):
    return [study.sample(scenario="s1", T=400, replica=index) for index in range(8)]


@pytest.mark.slow
def test_undecided_pairs_are_counted_apart(study):
    (row,) = rows_of(study, "identification", "Hesitant").itertuples()
    # Of the 16 pairs that it decides, scenario 1 lacks only 1 -> 2.
    assert (row.undecided, row.correct) == pytest.approx((4 / 20, 15 / 20))
    assert "undecided" in row.note
    by_pair = rows_of(study, "identification_by_pair", "Hesitant")
    assert (by_pair.query("post == 1")["correct"] == 0).all()
    assert rows_of(study, "measures", "Hesitant")["open"].item() == 4


@pytest.mark.slow
def test_not_applying_is_no_failure(study):
    n_odd = sum(sample.spikes[:, 0].sum() % 2 for sample in samples_of(study))
    assert 0 < n_odd < 8
    (row,) = rows_of(study, "identification", "Choosy").itertuples()
    assert (row.n_not_applicable, row.n_replicas, row.n_failed) == (n_odd, 8 - n_odd, 0)
    assert row.correct == pytest.approx(18 / 20)
    assert rows_of(study, "warnings", "Choosy")["count"].item() == n_odd
    assert "does not apply" in rows_of(study, "ranking", "Choosy")["note"].item()
    assert np.isnan(rows_of(study, "identification", "Never")["correct"].item())
    assert np.isnan(rows_of(study, "measures", "Never")["open"].item())
    assert study.complete and not study.tables["cells"]["n_failed"].any()
    page = (study.folder / "report.html").read_text("utf-8")
    assert "&lt;even&gt;" in page and "<even>" not in page


@pytest.mark.slow
def test_warnings_and_outside_time_are_kept(study):
    counted = rows_of(study, "warnings", "Worried")
    assert dict(zip(counted["message"], counted["count"], strict=True)) == {
        "Of its own.": 8,
        "From Python.": 8,
    }
    assert rows_of(study, "identification", "Worried")["n_warned"].item() == 8
    assert 5 < rows_of(study, "run_time", "Worried")["select_seconds"].item() < 6


@pytest.mark.slow
def test_curves_and_measures_follow_the_score(study):
    pairs = ~np.eye(5, dtype=bool)
    samples = samples_of(study)
    scores = np.array([(s.spikes[:-1].T.astype(float) @ s.spikes[1:])[pairs] for s in samples])
    connected = samples[0].weights[pairs] != 0
    curve = rows_of(study, "curves", "Worried")
    assert curve["threshold"].is_monotonic_decreasing and len(curve) > 10
    for point in curve.itertuples():
        selected = scores >= point.threshold
        assert point.recall == pytest.approx(selected[:, connected].mean())
        assert point.false_positive_rate == pytest.approx(selected[:, ~connected].mean())
    best = max(
        np.mean([metrics.matthews_corrcoef(connected, row >= threshold) for row in scores])
        for threshold in curve["threshold"]
    )
    assert rows_of(study, "hindsight", "Worried")["mcc"].item() == pytest.approx(best)
    assert rows_of(study, "measures", "Worried")["top"].item() == scores.max(axis=1).mean()
    assert rows_of(study, "curves", "Hesitant").empty


@pytest.mark.slow
def test_methods_are_ranked_in_each_setting_with_paired_errors(study):
    ranked = study.tables["by_setting"].query("scenario == 's1'").set_index("selector")
    values = study.by_replica.query("scenario == 's1'")
    values = values.pivot(index="replica", columns="selector", values="mcc")
    best = values.dropna(axis=1).mean().idxmax()
    gaps = values[best] - values["Worried"]
    assert ranked.index[0] == best and ranked["among_best"].iloc[0]
    assert ranked.loc["Worried", "behind_best"] == pytest.approx(gaps.mean())
    assert ranked.loc["Worried", "behind_best_mcse"] == pytest.approx(gaps.sem())
    assert not ranked.loc[["Choosy", "Never"], "among_best"].any()
    page = (study.folder / "report.html").read_text("utf-8")
    first_section = page.split("<h2")[1]
    assert "used where?</h2>" in first_section
    assert f'Scenario 1</td><td class="label">{best}' in first_section


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["by_setting", "roc", "precision_recall"])
def test_the_figures_have_a_panel_for_each_setting(study, kind):
    titles = [ax.get_title() or ax.get_title("left") for ax in study.plot(kind).axes]
    assert titles == ["Scenario 1", "Scenario 3"]


@pytest.mark.slow
def test_a_method_that_never_applies_still_gives_a_report(tmp_path, blank_figures):
    settings = SMALL | {"figures": True}
    study = simstudy.run("question.rank_by=mcc", selector=Never(), out=tmp_path, **settings)
    assert study.complete
    assert pd.read_csv(tmp_path / "tables" / "warnings.csv")["count"].item() == 8


def test_each_thread_collects_its_own_warnings_and_the_rest_are_shown():
    both_inside, heard = threading.Barrier(2), {}

    def warn(name):
        with caught_warnings.listening(), caught_warnings.collected() as heard[name]:
            both_inside.wait()
            for _ in range(3):
                warnings.warn(name, stacklevel=1)
            both_inside.wait()

    with warnings.catch_warnings(record=True) as shown:
        warnings.resetwarnings()
        show = warnings.showwarning
        with caught_warnings.listening():
            threads = [threading.Thread(target=warn, args=(name,)) for name in "ab"]
            for thread in threads:
                thread.start()
            for thread in threads:
                warnings.warn("the caller's", stacklevel=1)
                thread.join()
        assert warnings.showwarning is show and not warnings.filters
    assert heard == {"a": ["a"] * 3, "b": ["b"] * 3}
    assert [str(warning.message) for warning in shown] == ["the caller's"]
