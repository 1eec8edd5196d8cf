import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.metrics import average_precision_score, matthews_corrcoef

import simstudy
from simstudy.cli.main import main

WEIGHTS = np.array([[0, 1.5, 0, 0], [0, 0, 1.2, 0], [0, 0, 0, 0], [-1.5, 0, 0, 0]])
PAIRS = ~np.eye(4, dtype=bool)


def infer(out, data, *overrides):
    return simstudy.infer(data, f"out={out}", "figures=false", "progress=false", *overrides)


@pytest.fixture(scope="module")
def raster():
    return simstudy.simulate(WEIGHTS, 150_000, baseline=-3.5, leak="spike", tau=4)


@pytest.mark.slow
def test_the_model_recovers_its_own_parameters(raster, tmp_path):
    result = infer(tmp_path, raster, "model.correction=holm")
    edges, true = result.edges, WEIGHTS[PAIRS]
    assert edges["selected"].tolist() == edges["both_halves"].tolist() == (true != 0).tolist()
    assert (abs(edges["weight"] - true) < 4 * edges["se"]).all() and edges["se"].max() < 0.3
    assert edges[true > 0][["delay_ms", "tau_ms"]].to_numpy().tolist() == [[1, 4]] * 2
    assert (abs(result.units["baseline"] + 3.5) < 4 * result.units["baseline_se"]).all()
    assert result.units["baseline_se"].max() < 0.03
    assert result.units["ks_p_value"].min() > 0.001 and result.units["bits_per_spike"][1] > 0.05
    assert result.weights.loc["4", "1"] < 0 == result.weights.loc["1", "4"]


@pytest.mark.slow
def test_neither_the_threads_nor_the_form_of_the_data_matter(raster, tmp_path):
    bins, units = np.nonzero(raster[:30_000])
    spikes = (4000 + bins[::-1] / 1000, units[::-1] + 1)
    from_raster = infer(tmp_path / "a", raster[:30_000], "n_jobs=1")
    from_times = infer(tmp_path / "b", spikes, "n_jobs=2", "start_s=4000", "stop_s=4030")
    assert from_times.edges.equals(from_raster.edges)


@pytest.mark.slow
def test_slow_shared_input_is_not_taken_for_connections(tmp_path):
    rng = np.random.default_rng(0)
    shared = lfilter([0.25], [1, -0.97], rng.normal(size=150_000))
    raster = rng.random((150_000, 7)) < expit(-4.5 + shared[:, None])
    assert np.corrcoef(raster[1:, 0], raster[:-1, 1])[0, 1] > 5 / np.sqrt(len(raster))
    assert not infer(tmp_path, raster).edges["selected"].any()


@pytest.mark.slow
def test_a_connection_of_one_half_only_is_shown_as_such(raster, tmp_path):
    spliced = raster.copy()
    spliced[75_000:, 3] = raster[:75_000, 3]
    edge = infer(tmp_path, spliced).edges.set_index(["pre", "post"]).loc["4", "1"]
    assert edge["first_half"] and not edge["second_half"] and not edge["both_halves"]


def test_odd_units_are_flagged_and_the_rest_is_fitted(raster, tmp_path):
    rare = np.arange(60_000) % 20_000 == 5
    odd = np.column_stack([raster[:60_000, :3], raster[:60_000, 1], 0 * rare, rare])
    with pytest.warns(RuntimeWarning, match="lagged"):
        result = infer(tmp_path, odd, "cap=1")
    statuses = ["ok", "identical", "ok", "identical", "silent", "too_few_spikes"]
    assert result.units["status"].tolist() == statuses
    chosen = result.edges.query("selected")
    assert chosen[["pre", "post", "status"]].to_numpy().tolist() == [
        ["1", "2", "identical"],
        ["2", "3", "identical"],
    ]
    assert chosen["weight"].max() == 1 and result.edges["score"].notna().all()
    assert result.edges.query("pre == '5'")["weight"].isna().all()


@pytest.mark.slow
def test_the_papers_model_is_fit_and_warns_only_of_real_rates(raster, tmp_path):
    own = simstudy.simulate(WEIGHTS, 3000)
    result, fit = infer(tmp_path / "a", own, "model=paper", "epsilon=1e-3"), simstudy.fit(own)
    np.testing.assert_array_equal(result.edges["weight"], fit.weights[PAIRS])
    assert result.edges["selected"].tolist() == fit.select(1e-3)[PAIRS].tolist()
    assert not result.warnings
    with pytest.warns(RuntimeWarning) as caught:
        infer(tmp_path / "b", raster[:5000], "model=paper")
    assert "firing rates contradict" in str(caught[0].message)


@pytest.mark.slow
def test_the_circuit_feeds_infer_which_feeds_the_circuit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ["<b>$a_1$", "=1+1", "c&d"]
    wiring = pd.DataFrame([[0, 1, 0], [0, 0, -4], [0, 0, 0]], names, names)
    wiring.to_csv("w.csv")
    noisy = "duration_s=80 drive_mv=11 noise_mv=4 delay_ms=4 figures=false"
    assert main(f"lif weights=w.csv {noisy} out=circuit".split()) == 0
    assert main(["infer", "data=circuit/spikes.csv", "out=graph", "model.correction=holm"]) == 0
    edges = pd.read_csv("graph/tables/edges.csv").query("selected").sort_values("weight")
    assert edges[["pre", "post"]].to_numpy().tolist() == [["'=1+1", "c&d"], ["<b>$a_1$", "'=1+1"]]
    assert (edges["weight"] > 0).tolist() == [False, True] and edges["delay_ms"].between(4, 5).all()
    assert "<b>" not in (tmp_path / "graph" / "report.html").read_text()
    drawn = {path.stem for path in (tmp_path / "graph" / "figures").glob("*.pdf")}
    assert drawn == {"raster", "weights", "graph", "goodness", "correlograms"}
    again = simstudy.lif("weights=graph", "figures=false")
    assert again.weights.loc["<b>$a_1$", "=1+1"] == pytest.approx(edges["weight"].max())


def test_coarse_bins_get_a_warning(raster, tmp_path):
    with pytest.warns(RuntimeWarning, match="hide synapses"):
        infer(tmp_path, raster[:30_000], "sampling_rate=1000", "bin_ms=10")


def test_the_ca1_recipe(tmp_path):
    rates = np.array([9, 1, 8, 7, 2, 10, 6]) / 1000
    raster = np.random.default_rng(0).random((30_000, 7)) < rates
    with pytest.warns(RuntimeWarning):
        result = infer(tmp_path, raster, "experiment=ca1")
    kept = raster[: 50 + 19_999, [0, 2, 3, 5, 6]]
    assert result.units["unit"].tolist() == ["1", "3", "4", "6", "7"]
    expected = simstudy.fit(kept).weights.clip(-10, 10)[~np.eye(5, dtype=bool)]
    np.testing.assert_array_equal(result.edges["weight"], expected)
    assert set(pd.read_csv(tmp_path / "circuit" / "spikes.csv")["unit"]) == {1, 3, 4, 6, 7}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("units=[1]", "only one unit"),
        ("units=[1,9]", "9"),
        ("stop_s=0.1", "at least 200"),
        ("stop_s=0.3", "Fewer than 2"),
        ("min_rate_hz=900", "min_rate_hz"),
    ],
)
def test_what_cannot_be_fitted_is_refused(raster, tmp_path, overrides, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        infer(tmp_path / "out", raster[:5000], overrides)
    assert not (tmp_path / "out").exists()


def test_kim_9(public_data, tmp_path):
    truth = np.loadtxt(public_data / "kim-9" / "truth.csv", delimiter=",")[~np.eye(9, dtype=bool)]
    edges = infer(tmp_path, public_data / "kim-9" / "spikes.mat").edges
    assert matthews_corrcoef(truth != 0, edges["selected"]) >= 0.85
    assert (np.sign(edges["weight"]) == truth)[edges["selected"] & (truth != 0)].all()


def test_spycon_20(public_data, tmp_path):
    path = public_data / "spycon-20" / "spikes.npz"
    marked = pd.DataFrame(np.load(path)["marked_edges"], columns=["pre", "post", "true"]).dropna()
    edges = infer(tmp_path, path).edges.astype({"pre": float, "post": float}).merge(marked)
    assert matthews_corrcoef(edges["true"] != 0, edges["selected"]) >= 0.82
    assert average_precision_score(edges["true"] != 0, edges["score"]) >= 0.95


def test_shifted_ca1_has_almost_no_connection(public_data, tmp_path):
    times, units = pd.read_csv(public_data / "ca1-linear-track" / "spikes.csv").to_numpy().T
    shifted = (times - times.min() + 61 * units) % np.ptp(times)
    assert infer(tmp_path, (shifted, units)).edges["selected"].mean() < 0.005


def test_a_selector_of_a_study_gives_what_it_gives_on_a_fit(tmp_path):
    spikes = simstudy.simulate(WEIGHTS, 5_050, seed=1)
    edges, fit = infer(tmp_path, spikes, "selector=lrt_bh").edges, simstudy.fit(spikes)
    assert edges["selected"].tolist() == fit.select(selector="lrt_bh")[PAIRS].tolist()
    assert edges["selected"][WEIGHTS[PAIRS] != 0].all()
    np.testing.assert_allclose(edges["weight"], fit.weights[PAIRS], atol=1e-6)
