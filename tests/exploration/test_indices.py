import numpy as np
import pytest
from functions import MEASURES, noisy, points
from hypothesis import given
from hypothesis import strategies as st
from running import run, stamps, tables
from SALib.analyze import sobol as salib_indices
from SALib.sample import sobol as salib_points
from threadpoolctl import threadpool_limits

import simstudy
from simstudy.study.exploration import analyse
from simstudy.study.exploration.design import Interval, design

UNIT = [Interval(0, 1)] * 3


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@given(st.integers(1, 6), st.integers(2, 6))
def test_a_design_has_a_point_in_each_slice_and_extends(n_keys, power):
    x = points([Interval(0, 1)] * n_keys, 2**power)
    assert (np.arange(2**power) == np.sort(x * 2**power // 1, axis=0).T).all()
    np.testing.assert_array_equal(points([Interval(0, 1)] * n_keys, 100)[: len(x)], x)


def test_whole_values_are_equally_likely_and_the_order_of_keys_does_not_matter():
    keys = {"b": Interval(2, 5, whole=True), "a": Interval(1, 100, log=True)}
    values = design(keys, 64)
    assert np.bincount([point["b"] for point in values]).tolist() == [0, 0, 16, 16, 16, 16]
    assert sum(point["a"] < 10 for point in values) == 32
    assert values == design(dict(reversed(keys.items())), 64)


@pytest.mark.parametrize("name", MEASURES)
def test_known_indices_are_found_under_noise_as_large_as_the_signal(name):
    intervals, function, first, total, variance = MEASURES[name]
    x = points(intervals, 256)
    found = analyse(intervals, x, *noisy(function(x.T), variance**0.5, 0))
    assert not found.note and found.total[-1] < 0.02
    assert (abs(found.first_order - first) < 3 * found.first_order_error).all()
    assert (abs(found.total - total) < 3 * found.total_error).all()
    assert found.total_error.max() < 0.06 and found.noise_share == pytest.approx(0.2, abs=0.05)


def test_the_indices_and_the_effects_agree_with_salib():
    def function(x):
        return np.tanh(4 * x[0] - 2) * (1 + 2 * x[1]) + np.exp(x[2])

    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    values = function(salib_points.sample(problem, 4096, seed=0).T)
    theirs, x = salib_indices.analyze(problem, values, num_resamples=2, seed=0), points(UNIT, 128)
    ours = analyse(UNIT, x, function(x.T), np.zeros(128))
    np.testing.assert_allclose(ours.first_order, theirs["S1"], atol=0.005)
    np.testing.assert_allclose(ours.total, theirs["ST"], atol=0.005)
    np.testing.assert_allclose(ours.pair[0, 1], theirs["S2"][0, 1], atol=0.005)
    at = np.linspace(0.05, 0.95, 5)
    exact = np.tanh(4 * at - 2)[:, None] * (1 + 2 * at) + np.e - 1
    np.testing.assert_allclose(ours.effects.surface(0, at, 1, at), exact, atol=0.03)
    np.testing.assert_allclose(ours.effects.curve(0, at)[0], exact[:, 2], atol=0.03)


def test_noise_passes_for_no_effect_even_where_a_key_sets_its_size():
    x = points(UNIT, 256)
    alone = analyse(UNIT, x, *noisy(np.zeros(256), 1, 0))
    assert "noise" in alone.note and not alone.total.any()
    uneven = analyse(UNIT, x, *noisy(3 * x[:, 0], 2 * x[:, 1], 0))
    assert uneven.first_order[0] > 0.97 and uneven.total[1:].max() < 0.03


def test_what_the_surrogate_cannot_support_is_flagged():
    x = points(UNIT, 64)
    rough = analyse(UNIT, x, np.sin(40 * x.prod(axis=1) + 30 * x[:, 0]), np.full(64, 0.01))
    assert "misses" in rough.note and rough.held_out_error > 0.5
    assert "points" in analyse(UNIT, x[:10], x[:10, 0], np.zeros(10)).note
    assert (
        "no value" in analyse(UNIT, x, np.where(x[:, 1] < 0.8, x[:, 0], np.nan), 0 * x[:, 0]).note
    )


@pytest.mark.slow
def test_a_study_explores_extends_and_names_the_key_that_cannot_matter(tmp_path):
    sweep = {"scenario.scale": "interval(0.5,2)", "model.tau_ms": "interval(1,9)"}
    sweep |= {"T": "tag(log,int(interval(100,400)))", "model.memory": [3, 4]}
    settings = {"scenario": [[0, 1], [1, 0]], "sweep": sweep, "replicas": 4, "epsilon": 1e-3}
    settings["measures"] = {"own": lambda replica: replica.weights.sum() + replica.fit.rng.normal()}
    run(tmp_path, **settings, points=8)
    kept = stamps(tmp_path)
    study = run(tmp_path, **settings, points=32)
    assert kept.items() < stamps(tmp_path).items() and len(stamps(tmp_path)) == 64
    indices = (
        study.tables["sobol"].query("measure == 'own' and `model.memory` == 3").set_index("key")
    )
    assert indices.loc["scenario.scale", "total"] > 0.9 and indices.loc["T", "total"] < 0.1
    assert indices.loc["model.tau_ms", ["total", "note"]].tolist() == [0, "cannot affect it"]
    summary = " ".join(study.summary().split())
    assert summary.startswith("own (") and ") rises with scenario.scale: highest" in summary
    assert "model.tau_ms cannot affect" in summary
    for kind in ("sobol", "main_effects", "pair_map", "facets"):
        assert study.plot(kind, measure="own", **{"model.memory": 4}).axes
    with pytest.raises(simstudy.InputError, match="no grid"):
        study.plot("heatmap")


@pytest.mark.slow
def test_a_stored_config_gives_the_design_again(tmp_path):
    run(tmp_path / "a", "-m", "scenario.scale=interval(0.5,2)", "points=4", "T=100", "replicas=2")
    run(tmp_path / "b", "-cd", str(tmp_path / "a"), "-cn", "config")
    assert tables(tmp_path / "a") == tables(tmp_path / "b")


@pytest.mark.slow
def test_a_listed_key_without_effect_gets_a_note(tmp_path):
    keys = ("model.tau_ms=2,8", "model.leak_base=2,3")
    summary = run(tmp_path, "-m", *keys, "T=100", "replicas=2").summary()
    assert "model.tau_ms has no effect" in summary and "leak_base has no effect" not in summary
