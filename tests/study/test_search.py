"""Planning by simulation."""

import numpy as np
import pytest
from running import QUIET, run
from scipy.special import expit, logit

import simstudy
from simstudy.study.plan.crossing import find, length_at, place_of


def plan(out, *overrides, **settings):
    return simstudy.plan(*QUIET, *overrides, out=out, **settings)


@pytest.mark.parametrize("steepness", [0.7, 2, 8])
def test_the_crossing_of_a_known_curve_has_the_error_that_is_stated(steepness):
    truth, scores = 3000 * np.exp(logit(0.9) / steepness), []
    for seed in range(100):
        rng = np.random.default_rng(seed)

        def probe(places, precise, rng=rng):
            mean = expit(steepness * np.log(np.array(list(map(length_at, places))) / 3000))
            error = np.sqrt(mean * (1 - mean) / (4000 if precise else 1000))
            return mean + error * rng.normal(size=len(places)) - 0.9, error

        found = find(probe, place_of(500), place_of(30), place_of(1e7))
        scores += [(found.length - truth) / found.error] * found.trusted
    assert len(scores) > 90 and np.mean(np.abs(scores) < 2) > 0.88
    assert np.sqrt(np.mean(np.square(scores))) > 0.6


@pytest.mark.slow
def test_a_fresh_run_at_the_length_found_meets_the_target(tmp_path):
    study = ("scenario=s3", "selector=lrt_bh")
    row = (
        plan(tmp_path / "plan", *study, "target.recall=0.9", "replicas=100")
        .tables["targets"]
        .iloc[0]
    )
    assert (
        row["target"] == "recall"
        and row["trusted"]
        and row["T_needed_mcse"] < 0.05 * row["T_needed"]
    )
    ends = [round(row["T_needed"] + k * row["T_needed_mcse"]) for k in (-3, 3)]
    fresh = run(tmp_path / "run", *study, T=ends, replicas=400, seed=1).identification
    short, long = (fresh["recall"] - 0.9) / fresh["recall_mcse"]
    assert short < 2 and long > -2


def test_a_target_out_of_reach_is_said_to_be(tmp_path):
    found = plan(
        tmp_path, "epsilon=1e-2", "target.recall=0.9", "length=1e4", max_T=2e4, replicas=20
    )
    row = found.tables["targets"].set_index("target").loc["recall"]
    assert row["T_needed"] == np.inf and "out of reach" in found.warnings[-1]
    assert set(found.tables["targets"]["by"]) == {"theory", "simulation"}


def test_a_measure_of_ones_own_is_searched_in_the_direction_of_its_trend(tmp_path):
    measures = {"left": lambda replica: 1000 / replica.fit.n_bins + 0.01 * replica.fit.rng.normal()}
    found = plan(tmp_path, selector="wald", measures=measures, target={"left": 0.5}, replicas=16)
    row = found.tables["targets"].iloc[0]
    assert (
        row["direction"] == "at most"
        and abs(row["T_needed"] - 2000) < 4 * row["T_needed_mcse"] < 100
    )


@pytest.mark.slow
def test_a_plan_from_an_inference_simulates_that_recording(tmp_path):
    weights = np.array([[0, 1.2, 0], [0, 0, 1.2], [0, 0, 0]])
    generator = simstudy.generators.PointProcess(rate_hz=12, bursting=0.5)
    spikes = generator.generate(weights, 300_000, np.random.default_rng(0))
    result = simstudy.infer(spikes, *QUIET, out=tmp_path / "infer")
    alike = run(
        tmp_path / "alike",
        scenario=result.folder,
        generator="recorded",
        selector="ccg",
        T=300_000,
        replicas=1,
    )
    copy = alike.sample().spikes
    np.testing.assert_allclose(copy.mean(axis=0), spikes.mean(axis=0), rtol=0.1)
    for unit in range(3):
        short = [(np.diff(np.flatnonzero(raster[:, unit])) < 8).mean() for raster in (copy, spikes)]
        assert short[0] == pytest.approx(short[1], abs=0.03)

    path = f"scenario.path={result.folder / 'tables' / 'weights.csv'}"
    found = plan(
        tmp_path / "plan", "scenario=file", path, "target.recall=0.5", selector="ccg", replicas=16
    )
    row = found.tables["targets"].iloc[0]
    assert not row["trusted"] and "rough guide" in found.warnings[-1]
    first = plan(tmp_path / "same", scenario=result.weights, max_T=200, replicas=2).tables[
        "targets"
    ]
    assert first[["selector", "target", "T_needed"]].iloc[0].tolist() == ["gl", "recall", np.inf]
    real = run(
        tmp_path / "real",
        scenario=weights,
        generator=generator,
        selector="ccg",
        T=row["T_needed"],
        replicas=120,
    )
    assert 0.2 < real.identification["recall"].item() < 0.8
