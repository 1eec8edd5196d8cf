"""Known connections: the forms that they come in, and the scores against them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import QUIET
from sklearn.metrics import average_precision_score, matthews_corrcoef, precision_score

import simstudy
from simstudy.cli.main import main
from simstudy.measures.selection import areas, identification
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.infer.truth.matching import match
from simstudy.recordings.infer.truth.read import read_truth
from simstudy.recordings.infer.truth.scoring import with_scores

UNITS = ["3", "7", "12", "15"]
PAIRS = ~np.eye(4, dtype=bool)
NAN = np.nan
KNOWN = np.array([[0, 1.5, 0, 0], [0, 0, -2e-10, 0], [NAN, 0, 0, 0], [0.5, 0, 0, 0]])
FILES = {
    "bare matrix": "0,1.5,0,0\n0,0,-2e-10,0\nnan,0,0,0\n0.5,0,0,0\n",
    "spaces and NA": "NA 1 0 0\n0 NA -1 0\nNA 0 NA 0\n1 0 0 NA\n",
    "labels in another order": ",15,3,7,12\n15,0,1,0,0\n3,0,0,1,0\n7,0,0,0,-1\n12,0,,0,0\n",
    "post by pre": "post\\pre,15,3,7,12\n3,1,0,0,\n7,0,1,0,0\n12,0,0,-1,0\n15,0,0,0,0\n",
    "our weights": "pre,3,7,12,15\n3,0,1,0,0\n7,0,0,-1,0\n12,nan,0,0,0\n15,1,0,0,0\n",
    "list": "pre,post,weight\n3,7,1.5\n7,12,-0.2\n12,3,\n15,3,0.5\n",
    "list without a header": "3.0 7.0 1\n7.0 12.0 -1\n12.0 3.0 nan\n15.0 3.0 2\n",
    "list in words": "Pairs\nTarget;Source;Type\n7;3;E\n12;7;inhibitory\n3;12;?\n3;15;exc\n",
    "sizes and types": "pre,post,weight,type\n3,7,2,E\n7,12,2,I\n12,3,,\n15,3,1,E\n",
}


def signs_of(given, tmp_path=None, unlisted=None, analysed=UNITS):
    if isinstance(given, str):
        (tmp_path / "truth.csv").write_text(given)
        given = tmp_path / "truth.csv"
    return match(read_truth(given, UNITS), UNITS, analysed, unlisted, use_signs=True).signs


@pytest.mark.parametrize("name", FILES)
def test_every_form_of_file_gives_the_same_truth(name, tmp_path):
    np.testing.assert_array_equal(signs_of(FILES[name], tmp_path), np.sign(KNOWN[PAIRS]))


def test_every_form_in_memory_gives_the_same_truth(tmp_path):
    rows = [[3, 7, 1], [7, 12, -1], [12, 3, NAN], [15, 3, 1]]
    np.save(tmp_path / "truth.npy", KNOWN)
    forms = [
        KNOWN,
        tmp_path / "truth.npy",
        np.ma.masked_array(np.nan_to_num(KNOWN, nan=5), np.isnan(KNOWN)),
        pd.DataFrame(KNOWN, UNITS, UNITS).iloc[::-1, [1, 0, 3, 2]],
        rows,
        pd.DataFrame(rows, columns=["pre", "post", "weight"]),
    ]
    for form in forms:
        np.testing.assert_array_equal(signs_of(form), np.sign(KNOWN[PAIRS]))


@given(st.lists(st.sampled_from([NAN, NAN, 0, 1, -0.5]), min_size=16, max_size=16), st.booleans())
def test_a_matrix_with_empty_cells_reads_back(tmp_path_factory, values, labelled):
    matrix = np.reshape(values, (4, 4))
    np.fill_diagonal(matrix, NAN)
    matrix[1, 2] = 1
    text = pd.DataFrame(matrix, UNITS, UNITS).to_csv(header=labelled, index=labelled)
    signs = signs_of(text, tmp_path_factory.mktemp("truth"))
    np.testing.assert_array_equal(signs, np.sign(matrix[PAIRS]))


def test_unlisted_pairs_are_absent_unless_the_list_names_absent_ones():
    assert (signs_of([[3, 7, 1]]) == 0).sum() == 11
    assert np.isnan(signs_of([[3, 7, 1]], unlisted="unknown")).sum() == 11
    assert np.isnan(signs_of([[3, 7, 1], [7, 3, 0]])).sum() == 10


def test_three_columns_are_told_apart_by_the_units_paired_with_themselves():
    units = ["0", "1", "2"]
    assert not read_truth([[0, 1, 0], [0, 0, 1], [0, 0, 0]], units).is_list
    assert read_truth([[0, 1, 1], [1, 2, 1], [2, 0, 1]], units).is_list
    assert read_truth([[a, b, a < b] for a in range(3) for b in range(3)], units).is_list
    with pytest.raises(simstudy.InputError, match="not clear whether"):
        read_truth([[0, 1, 1], [1, 0, 1], [2, 1, 0]], units)
    with pytest.raises(simstudy.InputError, match="matrix of 3 units, and the recording has 4"):
        read_truth([[0, 1, 0], [1, 0, 1], [0, 0, 0]], [*units, "3"])


def test_a_matrix_is_of_all_recorded_units_even_if_few_are_analysed():
    assert signs_of(KNOWN, analysed=["12", "7"]).tolist() == [0, -1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pre,post,weight\n3,7,strong\n", "line 2: 'strong' is neither"),
        ("pre,post,weight\n3,7,1\n3,7,-1\n", "line 3 contradicts"),
        ("pre,post,weight\n3,7,Inf\n", "line 2: 'Inf'"),
        ("0,1,0,0\n0,0,#DIV/0!,0\n" + "0,0,0,0\n" * 2, "line 2, column 3: '#DIV/0!'"),
        ("pre,post\n3,\n", "line 2 lacks a unit"),
        ("pre,post\n4,8\n8,13\n", "off by one"),
        ("pre,post\na,b\n", "names units that the recording lacks"),
        ("pre,post,weight\n", "lists no pair"),
        ("0,1,0,0,0\n" * 5, "matrix of 5 units, and the recording has 4"),
        ("0,1,0\n0,0,1\n0,0,0\n", "matrix of 3 units, and the recording has 4"),
        ("nan,nan,nan,nan\n" * 4, "knows no pair"),
    ],
)
def test_a_truth_that_cannot_be_used_is_refused(text, cause, tmp_path):
    with pytest.raises(simstudy.InputError, match=cause):
        signs_of(text, tmp_path)


def scored(known, selected, weight, score, undecided=False, use_signs=True):
    edges = pd.DataFrame(
        {"selected": selected, "weight": weight, "score": score, "undecided": undecided}
    )
    result = Inference(
        edges=edges, units=None, warnings=(), _rescaled=None, _hazards=None, _correlograms=None
    )
    result = with_scores(result, match(read_truth(known, UNITS), UNITS, UNITS, None, use_signs))
    return result.edges["outcome"], result.accuracy.iloc[0]


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_with_right_signs_the_scores_are_those_of_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    known = np.zeros((4, 4))
    known[PAIRS] = signs = np.r_[1, 0, rng.choice([NAN, 0, 1, -1], 10)]
    selected, score = np.r_[True, rng.random(11) < 0.5], rng.integers(5, size=12).astype(float)
    _, row = scored(known, selected, np.where(signs == -1, -1.0, 1.0), score)
    kept = ~np.isnan(signs)
    real = signs[kept] != 0
    assert row["mcc"] == pytest.approx(matthews_corrcoef(real, selected[kept]))
    assert row["precision"] == pytest.approx(precision_score(real, selected[kept]))
    assert row["average_precision"] == pytest.approx(average_precision_score(real, score[kept]))


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_with_wrong_signs_and_undecided_pairs_the_scores_are_those_of_a_study(seed):
    rng = np.random.default_rng(seed)
    known = np.zeros((4, 4))
    known[PAIRS] = signs = np.r_[1, 0, rng.choice([0, 1, -1], 10)]
    answer, weight = np.r_[0, rng.integers(3, size=11)], np.r_[-1.0, rng.normal(size=11)]
    selected, undecided, score = answer == 0, answer == 1, rng.random(12)
    _, row = scored(known, selected, weight, score, undecided)
    study = identification(selected[None], signs[None], np.sign(weight), undecided[None])
    for name in ("recall", "precision", "mcc"):
        assert row[name] == pytest.approx(study[name].item())
    assert row["wrong_sign"] / row["true_positive"] == study["wrong_sign_rate"].item()
    assert row["average_precision"] == pytest.approx(areas(score[None], signs[None])["pr_auc"][0])


def test_a_wrong_sign_is_wrong_in_the_signed_scores_and_an_undecided_pair_is_never_right():
    # The rows 0, 4 and 9 are connected, and 6 is unknown.
    selected, undecided = np.isin(range(12), [0, 1, 4, 6]), np.arange(12) == 9
    score = -np.arange(12.0)
    outcome, row = scored(KNOWN, selected, 1.0, score, undecided)
    assert outcome[[0, 1, 2, 4, 6, 9]].tolist() == [
        *("true_positive", "false_positive", "true_negative"),
        *("wrong_sign", "unknown", "undecided"),
    ]
    signed = ["signed_recall", "signed_precision", "signed_average_precision"]
    assert row[signed].tolist() == pytest.approx([1 / 3, 1 / 3, (1 + 2 / 9) / 3])
    assert row[["true_positive", "wrong_sign", "signed_true_positive"]].tolist() == [2, 1, 1]
    _, row = scored(KNOWN, selected, 1.0, score)
    assert row["signed_mcc"] == pytest.approx((1 * 7 - 2 * 2) / np.sqrt(3 * 3 * 9 * 9))
    for weight, use_signs in ((NAN, True), (1.0, False)):
        _, row = scored(KNOWN, selected, weight, score, use_signs=use_signs)
        assert row["true_positive"] == 2 and row[["wrong_sign", "signed_mcc"]].isna().all()


@pytest.mark.slow
def test_the_score_is_in_the_terminal_the_tables_and_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    weights = [[0, 2, 0], [0, 0, 2], [0, 0, 0]]
    spikes = simstudy.simulate(weights, 30_000, baseline=-3.5, leak="spike")
    np.save("spikes.npy", spikes)
    (tmp_path / "a,b.csv").write_text("pre,post,weight\n1,2,1\n2,3,-1\n")
    keys = [*QUIET, "n_jobs=1", "model.correction=holm", "model.alpha=0.001"]
    assert main(["infer", "data=spikes.npy", "truth=a,b.csv", "out=graph", *keys]) == 0
    line = "2 of 2 connections found, 1 of them with the wrong sign; 0 of 4 absent pairs selected"
    assert line in capsys.readouterr().out
    assert line in (tmp_path / "graph" / "report.html").read_text("utf-8")
    assert pd.read_csv("graph/tables/accuracy.csv")["wrong_sign"].tolist() == [1]
    assert pd.read_csv("graph/tables/edges.csv")["outcome"][3] == "wrong_sign"

    assert simstudy.infer(spikes, *keys, truth=weights, out="again").accuracy["mcc"][0] == 1
    assert simstudy.infer(spikes, *keys, out="again").accuracy is None
    assert not (tmp_path / "again" / "tables" / "accuracy.csv").exists()
    with pytest.raises(simstudy.InputError, match=r"truth.*absent.csv"):
        simstudy.infer(spikes, *keys, truth="absent.csv", out="never")
    assert not (tmp_path / "never").exists()
