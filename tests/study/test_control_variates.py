"""Control variates: their formula, their mean of zero, and that they only lower the error."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from literal import regression, scenario
from running import run
from scipy.special import expit

import simstudy
from simstudy.measures.controls import Regression, controlled_mean
from simstudy.study.source import Source, Streams
from simstudy.study.storage.manifest import Manifest

ON = "control_variates=true"


def z_scores(first, second, name):
    """Return the differences between the means of two independent studies, over their errors."""
    error = np.hypot(first[f"{name}_mcse"], second[f"{name}_mcse"])
    return ((first[name] - second[name]) / error).dropna()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "leak", "baseline"),
    [
        ((), {}, None),
        (("model.leak=spike", "model.tau_ms=3", "model.baseline=-1"), {"tau": 3}, -1),
        (("model.leak_base=1.5", "fit.baseline=true"), {"leak_base": 1.5}, 0),
    ],
)
def test_the_controls_follow_the_literal_formula(tmp_path, overrides, leak, baseline):
    study = run(tmp_path, ON, "model.memory=8", "T=120", "replicas=2", *overrides)
    source, weights = Manifest.read(tmp_path).current[0].source, scenario("s1")

    def score_and_variation(spikes, post):
        z, x = regression(spikes, post, memory=8, **leak)
        w = np.delete(weights[:, post], post)
        if baseline is not None:
            z, w = np.column_stack([z, np.ones(len(z))]), np.append(w, baseline)
        p = expit(z @ w)
        return z.T @ (x - p), (z.T * p * (1 - p)) @ z

    network = source.draw(0)
    streams = [Streams(network, source.entropy, 120, index, is_pilot=True) for index in range(20)]
    pilots = [source.generate(network, 120, one) for one in streams]
    spikes = study.sample(replica=1).spikes
    assert not any(np.array_equal(pilot, spikes) for pilot in pilots)
    for post in range(5):
        a = np.linalg.inv(np.mean([score_and_variation(one, post)[1] for one in pilots], 0))[:4]
        score, variation = score_and_variation(spikes, post)
        rows = study.replicas.query("replica == 1 and post == @post + 1")
        np.testing.assert_allclose(rows["bias_control"], a @ score, rtol=1e-7)
        expected = (a @ score) ** 2 - np.diag(a @ variation @ a.T)
        np.testing.assert_allclose(rows["mse_control"], expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        ("scenario=s2",),
        ("model.leak=spike", "model.baseline=-2", "fit.memory=3", "fit.hidden=1"),
        ("observe.missed=0.3", "observe.bin_ms=2", "fit.leak_base=1.2"),
    ],
)
def test_the_controls_have_the_mean_zero_even_in_short_samples(tmp_path, overrides):
    replicas = run(tmp_path, ON, "T=60", "replicas=3000", *overrides).replicas
    by_pair = replicas.groupby(["pre", "post"])[["bias_control", "mse_control"]]
    z = by_pair.mean() / by_pair.sem()
    assert abs(z).max(axis=None) < 4.5 and 0.4 < (z**2).mean(axis=None) < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        ("T=1000",),
        ("T=600", "fit.leak_base=1.5"),  # a wrong model
        ("T=200", "scenario=s2"),  # about 6% of the fits are flagged
    ],
)
def test_controlled_means_agree_with_plain_ones_of_a_larger_run(tmp_path, overrides):
    controlled = run(tmp_path / "controlled", ON, "replicas=1500", *overrides)
    plain = run(tmp_path / "plain", "replicas=6000", "seed=1", *overrides)
    for name in ("mse", "bias", "relative_bias"):
        z = z_scores(controlled.mse, plain.mse, name)
        assert abs(z).max() < 4.5 and (z**2).mean() < 2.5
    for table, name in (("accuracy", "mse"), ("distance", "distance"), ("distance", "rms_error")):
        assert abs(z_scores(controlled.tables[table], plain.tables[table], name)).max() < 4


def test_left_out_values_do_not_bias_the_mean():
    """Values are left out where the control is large, so its mean over the others is not 0."""
    rng = np.random.default_rng(0)
    control = rng.normal(size=(60, 4000))
    values = np.where(control > 1, np.nan, control + 0.3 * rng.normal(size=control.shape))
    truth = -np.exp(-0.5) / np.sqrt(2 * np.pi) / 0.841344746  # of a normal that is cut at 1
    mean = controlled_mean(values, control)
    assert mean.value.mean() == pytest.approx(truth, abs=0.01)
    assert np.sqrt((mean.mcse**2).mean()) == pytest.approx(mean.value.std(), rel=0.1)
    assert mean.value.std() < np.nanmean(values, axis=0).std()


def test_a_skewed_control_adds_no_bias_with_few_replicas():
    rng = np.random.default_rng(0)
    control = rng.chisquare(1, size=(10, 40_000)) - 1
    values = 0.2 * control + 0.1 * control**2  # a slope from all replicas is biased here
    found = controlled_mean(values, control).value
    assert abs(found.mean() - 0.2) < 3 * found.std() / 200


@pytest.mark.parametrize("n_replicas", [4, 20, 100])
def test_a_useless_control_adds_at_most_a_few_percent_to_the_error(n_replicas):
    rng = np.random.default_rng(0)
    values, control = rng.normal(size=(n_replicas, 4000)), rng.normal(size=(n_replicas, 4000))
    assert controlled_mean(values, control).value.std() < 1.05 * values.mean(axis=0).std()


@given(st.integers(0, 2**32), st.integers(1, 30), st.floats(-100, 100))
def test_a_replicas_multiple_does_not_depend_on_that_replica(seed, n_replicas, change):
    control, noise = np.random.default_rng(seed).normal(size=(2, n_replicas))
    values = control + 0.2 * noise
    before = Regression.of(values, control).corrections(values, control)
    values[0] += change
    control[0] *= 3
    after = Regression.of(values, control).corrections(values, control)
    assert after[0] == pytest.approx(3 * before[0], rel=1e-5, abs=1e-9)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """The same replicas without controls and with them."""
    folder = tmp_path_factory.mktemp("both")
    return [
        run(folder / word, "T=[1000,5000]", f"control_variates={word}")
        for word in ("false", "true")
    ]


@pytest.mark.slow
def test_the_gain_is_reported_and_reaches_the_other_analyses(both):
    plain, controlled = both
    gain = (plain.mse["mse_mcse"] / controlled.mse["mse_mcse"]) ** 2
    np.testing.assert_allclose(controlled.mse["variance_gain"], gain, rtol=1e-6)
    assert gain.median() > 10 and "variance_gain" not in plain.mse

    def errors(study):
        difference = study.compare("distance", key="T", reference=1000)["difference_mcse"]
        return np.r_[difference, study.tables["convergence"]["slope_mcse"]]

    assert (errors(controlled) < errors(plain) / 2).all()
    means = controlled.by_replica.groupby("T")["distance"].mean()
    np.testing.assert_allclose(means, controlled.distance["distance"])


@pytest.mark.slow
def test_no_other_measure_changes(both):
    plain, controlled = both
    pd.testing.assert_frame_equal(plain.identification, controlled.identification)
    others = list(plain.mse.filter(regex="coverage|_se|se_ratio|sign_error|n_"))
    pd.testing.assert_frame_equal(plain.mse[others], controlled.mse[others])


@pytest.mark.slow
def test_captions_and_the_design_say_so(both):
    for study, is_said in zip(both, (False, True), strict=True):
        texts = [
            " ".join(repr(study.table("mse")).split()),
            study.plot("distance").get_label(),
            study.plot("mse").get_label(),
            (study.folder / "tables" / "mse.md").read_text(),
            (study.folder / "design.md").read_text(),
        ]
        assert ["control variates" in text for text in texts] == [is_said] * len(texts)
        assert "control variates" not in " ".join(repr(study.table("mcc")).split())


@pytest.mark.slow
def test_pieces_give_the_same_tables(both, monkeypatch):
    monkeypatch.setattr("simstudy.study.aggregator.cell.MAX_PIECE", 20 * 7)
    in_pieces = simstudy.load(both[1].folder)
    for name in ("mse", "accuracy", "distance"):
        pd.testing.assert_frame_equal(in_pieces.tables[name], both[1].tables[name], rtol=1e-7)


@pytest.mark.slow
def test_switching_them_on_computes_only_the_controls(tmp_path, monkeypatch):
    words = ("T=400", "replicas=30", "selector=[sensitivity,lrt]", "n_jobs=1")
    plain, fresh = run(tmp_path / "a", *words), run(tmp_path / "b", ON, *words)
    monkeypatch.delattr("simstudy.study.pipeline.estimate_pairs")
    monkeypatch.delattr("simstudy.study.pipeline.assess")
    pd.testing.assert_frame_equal(run(tmp_path / "a", ON, *words).mse, fresh.mse)
    monkeypatch.delattr(Source, "generate")
    pd.testing.assert_frame_equal(run(tmp_path / "b", *words).mse, plain.mse)


@pytest.mark.slow
def test_a_target_is_reached_with_fewer_replicas(tmp_path):
    words = ("T=5000", "target_measure=distance", "target_mcse=0.005")
    counts = [
        run(tmp_path / word, f"control_variates={word}", *words).tables["cells"]["n_replicas"][0]
        for word in ("false", "true")
    ]
    assert counts[0] > 5 * counts[1]


class Picky:
    """Maximum likelihood, but it fails whenever the first weight of any neuron comes out high."""

    def estimate(self, design):
        fit = simstudy.estimators.MaximumLikelihood().fit_neuron(design, refit=False)
        if fit.statistics[0, 0] > 5.5:
            raise ValueError("too high")
        return fit.statistics[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Of 1,000 replicas", "ignore:Of 3,000 replicas")
def test_a_users_estimator_gains_and_its_failures_add_no_bias(tmp_path):
    settings = {"estimator": Picky(), "scenario": [[0, 5.4], [0, 0]], "T": 1500}
    controlled = run(tmp_path / "on", ON, replicas=1000, **settings).mse.set_index("post")
    plain = run(tmp_path / "off", replicas=3000, seed=1, **settings).mse.set_index("post")
    assert controlled["n_failed"].min() > 200 and controlled["variance_gain"][1] > 1.2
    assert plain["bias"][2] < -20 * plain["bias_mcse"][2]  # the failures select the low estimates
    assert abs(z_scores(controlled, plain, "bias")).max() < 3.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        (("model.rate=probit",), "rate function"),
        (("model.drift.weights=0.1",), "drift"),
        (("generator=point_process",), "another generator"),
        (("scenario=random", "scenario.size=4", "scenario.redraw=true"), "its own network"),
    ],
)
def test_elsewhere_the_means_are_plain_and_the_study_says_why(tmp_path, overrides, reason):
    plain = run(tmp_path, "T=400", "replicas=8", *overrides)
    study = run(tmp_path, ON, "T=400", "replicas=8", *overrides)
    pd.testing.assert_frame_equal(study.mse, plain.mse)
    assert json.loads((tmp_path / "manifest.json").read_text())["timings"]["replicas_computed"] == 0
    (line,) = [line for line in study.summary().splitlines() if "Plain means" in line]
    assert reason in line


@pytest.mark.slow
def test_the_papers_own_error_stays_that_of_plain_means(tmp_path):
    words = ("scenario=[s1]", "T=10000", "figures=false", "progress=false", f"out={tmp_path}")
    plain, controlled = (simstudy.paper(*words, *more).tables for more in ((), (ON,)))
    # Without controls, half of the variance of a difference is the paper's.
    errors = [
        one["comparison"].query("measure == 'mse' and T == 10000") for one in (plain, controlled)
    ]
    ratios = (errors[1]["difference_mcse"] / errors[0]["difference_mcse"]).dropna()
    assert len(ratios) == 20 and ratios.between(0.7, 0.73).all()
    ratio = controlled["mse_ratio"]["ratio_mcse"] / plain["mse_ratio"]["ratio_mcse"]
    assert 0.65 < ratio[0] < 0.8 and controlled["mse_ratio"]["verdict"][0] == "agrees"
