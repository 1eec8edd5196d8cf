"""The rivals that only count spikes, as the commands use them."""

import numpy as np
import pytest
from running import QUIET, run

import simstudy

NAMES = ["duarte", "duarte_pruned", "de_santis", "transfer_entropy", "tspe"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:For most pairs")
@pytest.mark.parametrize("name", NAMES)
def test_infer_finds_a_strong_connection(name, tmp_path):
    weights = [[0, 3, 0], [0, 0, 0], [0, 0, 0]]
    spikes = simstudy.simulate(weights, 40_000, baseline=-2, leak="spike", tau=2)
    edges = simstudy.infer(spikes, f"selector={name}", f"out={tmp_path}", "n_jobs=1", *QUIET).edges
    surest = edges.loc[edges["score"].idxmax()]
    assert (surest["pre"], surest["post"]) == ("1", "2")
    assert surest["selected"] and surest["both_halves"]


@pytest.mark.slow
def test_a_study_counts_what_each_selects_on_the_same_sample(tmp_path):
    options = ("scenario=s1", "T=5000", "replicas=1", "n_jobs=1")
    study = run(tmp_path, *options, f"selector=[{','.join(NAMES)}]")
    sample = study.sample(T=5000, replica=0)
    fit = simstudy.fit(sample.spikes)
    correct = study.identification.set_index("selector")["correct"]
    for name in NAMES:
        is_right = np.ma.filled(fit.select(selector=name) == (sample.weights != 0), False)
        assert correct[name] == pytest.approx(is_right[fit.pairs].mean())


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("duarte", "xi", 0.5),
        ("duarte", "epsilon", -1),
        ("duarte", "prune", "maybe"),
        ("de_santis", "slot_bins", 0),
        ("de_santis", "inhibition", -0.005),
        ("transfer_entropy", "lags", 7),
        ("tspe", "n_delays", 5),
        ("tspe", "correction", "fdr"),
    ],
)
def test_a_bad_option_is_refused_by_its_key(name, key, value, tmp_path):
    with pytest.raises(simstudy.InputError, match=rf"selector\.{key}"):
        run(tmp_path, f"selector={name}", f"selector.{key}={value}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("selector=granger",), "201 units times 5 windows"),
        (("selector=hawkes_lasso", "selector.windows=25"), "201 units times 25 windows"),
        (("selector=granger", "selector.max_windows=2", "tune.granger.max_windows=[1,5]"), "5 win"),
    ],
)
def test_a_network_past_a_rivals_limit_is_refused_before_the_run(tmp_path, words, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.run("scenario=random", "scenario.size=201", *words, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
