"""The measures of the paper's two theorems, against literal calculations."""

import numpy as np
import pandas as pd
import pytest
from running import run

import simstudy

pytestmark = pytest.mark.slow


def squared_errors(study):
    """Return each replica's mean squared error, with a column per T."""
    rows = study.replicas
    assert (rows["status"] == "ok").all()
    squares = (rows["estimate"] - rows["weight"]) ** 2
    return squares.groupby([rows["replica"], rows["T"]]).mean().unstack()


@pytest.mark.parametrize("redraw", [False, True])
def test_the_slope_is_that_of_least_squares_with_the_delta_methods_error(tmp_path, redraw):
    network = ("scenario=random", "scenario.size=4", "scenario.scale=0.25")
    study = run(tmp_path, *network, f"scenario.redraw={redraw}", "T=[500,800,4000]", "replicas=30")
    squares = squared_errors(study)
    x = np.log(squares.columns.to_numpy(float))
    gradient = (x - x.mean()) / ((x - x.mean()) ** 2).sum() / squares.mean().to_numpy()
    covariance = squares.cov().to_numpy() / 30
    (row,) = study.tables["convergence"].to_dict("records")
    assert row["slope"] == pytest.approx(np.polyfit(x, np.log(squares.mean()), 1)[0])
    assert row["slope_mcse"] == pytest.approx(np.sqrt(gradient @ covariance @ gradient))
    assert abs(row["slope"] - row["slope_theory"]) < 4 * row["slope_mcse"] and not row["note"]


def test_a_swept_length_gives_the_slopes_of_a_list(tmp_path):
    common = ("-m", "model.memory=2,5", "replicas=4")
    listed = run(tmp_path / "list", *common, "T=[400,900]").tables["convergence"]
    swept = run(tmp_path / "sweep", *common, "T=400,900").tables["convergence"]
    assert listed["model.memory"].tolist() == [2, 5]
    pd.testing.assert_frame_equal(swept, listed)
    assert "convergence" not in run(tmp_path / "single", *common, "T=400").tables


def test_the_slope_leaves_out_a_length_whose_mean_is_withheld(tmp_path):
    def slope(name, lengths):
        study = run(tmp_path / name, "scenario=s2", f"T={lengths}", "replicas=10")
        return study.tables["convergence"].iloc[0]

    partly, without = slope("a", [40, 1000, 2000]), slope("b", [1000, 2000])
    assert partly["slope"] == without["slope"] and partly["T_min"] == 1000
    assert "T = 40" in partly["note"]
    lost = slope("c", [40, 1000])
    assert np.isnan(lost["slope"]) and "no slope" in lost["note"]


def test_whole_neighbourhood_counts_the_neurons_with_all_inputs_right(tmp_path, monkeypatch):
    # Two epsilons fit in one pass, so the third takes another.
    monkeypatch.setattr("simstudy.study.aggregator.graphs.MAX_SELECTIONS", 2 * 12 * 20)
    study = run(tmp_path, "T=2000", "replicas=12", "epsilon=[1e-4,3e-4,1e-3]")
    rows = study.replicas
    for row in study.identification.to_dict("records"):
        right = (rows["sensitivity"] > row["epsilon"]) == (rows["weight"] != 0)
        shares = right.groupby([rows["replica"], rows["post"]]).all().groupby("replica").mean()
        assert 0 < shares.mean() < 1
        assert row["whole_neighbourhood"] == pytest.approx(shares.mean())
        assert row["whole_neighbourhood_mcse"] == pytest.approx(shares.sem())


@pytest.mark.slow
def test_each_c_of_a_derived_epsilon_has_the_slope_of_the_plain_study(tmp_path):
    small = ["T=[1000,4000]", "replicas=5", "figures=false", "progress=false"]
    plain = simstudy.run(*small, out=tmp_path / "plain").tables["convergence"]
    derived = simstudy.run("-m", "+c=1,4", "epsilon=${eval:${c}/${T}}", *small, out=tmp_path / "c")
    slopes = derived.tables["convergence"]
    assert slopes["c"].tolist() == [1, 4]
    assert slopes["slope"].tolist() == 2 * plain["slope"].tolist()
