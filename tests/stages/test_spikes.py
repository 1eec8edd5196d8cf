"""The generators, the faults of observation, and the selectors that work on spikes."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import run
from scipy.special import expit, logit

import simstudy
from simstudy.generators import Circuit, Izhikevich, PointProcess
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.ccg import _Jitter
from simstudy.simulation.generators.unseen import with_unseen
from simstudy.simulation.observation.faults import observe

CHAIN = np.array([[0, 2.0, 0], [0, 0, -2.5], [0, 0, 0]])


def rng(seed=0):
    return np.random.default_rng(seed)


def faulty(spikes, bin_ms=1.0, seed=0, **amounts):
    return observe(spikes, amounts, bin_ms, lambda name: rng(seed))


def test_a_point_process_weight_is_the_peak_of_a_delayed_response():
    generator = PointProcess(rate_hz=10, rate_spread=0, delay_ms=5)
    spikes = generator.generate(np.array([[0, 1.5], [0, 0]]), 2_000_000, rng())
    fired = np.flatnonzero(spikes[:-30, 0])
    change = np.array([logit(spikes[fired + lag, 1].mean()) for lag in range(1, 12)])
    change -= change[:5].mean()
    assert abs(change[:5]).max() < 0.25 and change.argmax() + 1 in (6, 7)
    assert change.max() == pytest.approx(1.4, abs=0.25)
    assert 8 < 1000 * spikes[:, 0].mean() < 10  # a little under 10 Hz, for its refractory period


@pytest.mark.parametrize("shared", ["slow", "fast", "rhythm", "bursts", "synchrony"])
def test_shared_input_correlates_neurons_and_keeps_their_rate(shared):
    spikes = PointProcess(rate_hz=10, rate_spread=0, shared=shared).generate(
        np.zeros((12, 12)), 100_000, rng()
    )
    together = np.corrcoef(spikes.T)[np.triu_indices(12, 1)].mean()
    assert together > 5 / np.sqrt(66 * 100_000) and 6 < 1000 * spikes.mean() < 12


def test_the_circuit_generator_fires_with_the_period_of_an_isolated_neuron():
    generator = Circuit(drive_mv=25, noise_mv=0, dt_ms=0.01, refractory_ms=2, bin_ms=0.5)
    spikes = generator.generate(np.zeros((2, 2)), 2000, rng())
    period_ms = 0.5 * np.diff(np.flatnonzero(spikes[:, 0])).mean()
    assert period_ms == pytest.approx(2 + 10 * np.log(25 / 10), abs=0.03)


def test_an_izhikevich_neuron_answers_a_strong_input_after_its_delay():
    generator = Izhikevich(unseen=0, kicks_hz=2, excitatory_scale=40, max_delay_ms=1)
    spikes = generator.generate(np.array([[0, 1.0], [0, 0]]), 100_000, rng())
    fired = np.flatnonzero(spikes[:-9, 0])
    # From rest at v = -70 and u = -14, the equations say when a pulse of 40 leads to a spike.
    v, u, steps = -70.0, -14.0, 0
    while v < 30:
        for _ in range(2):
            v += (0.04 * v**2 + 5 * v + 140 - u + (40 if steps == 0 else 0)) / 2
        u, steps = u + 0.02 * (0.2 * v - u), steps + 1
    assert 150 < len(fired) < 220 and spikes[fired + 1 + steps, 1].mean() > 0.7


@pytest.mark.parametrize("hubs", [False, True])
def test_unseen_neurons_surround_the_given_ones_and_obey_dales_law(hubs):
    whole = with_unseen(CHAIN, n_unseen=600, inputs=10, hubs=hubs, rng=rng())
    inputs = np.count_nonzero(whole, axis=0)
    assert (whole[:3, :3] == CHAIN).all() and inputs.mean() == pytest.approx(10, rel=0.1)
    assert not ((whole > 0).any(axis=1) & (whole < 0).any(axis=1)).any()
    assert (inputs.var() > 3 * inputs.mean()) == hubs


@given(st.floats(0, 1), st.integers(0, 99))
def test_missed_spikes_are_nested_and_misassigned_ones_keep_their_bin(share, seed):
    spikes = np.eye(4, dtype=np.int8)[rng(seed).integers(4, size=300)]
    some, more = (faulty(spikes, seed=seed, missed=missed) for missed in (share / 2, share))
    assert (more <= some).all() and (some <= spikes).all()
    assert (faulty(spikes, seed=seed, misassigned=share).sum(axis=1) == 1).all()


def test_each_fault_has_its_size():
    spikes = np.zeros((400_000, 3), np.int8)
    spikes[20::40, 0] = 1
    assert faulty(spikes, missed=0.3).sum() == pytest.approx(7000, abs=4 * 46)
    np.testing.assert_allclose(faulty(spikes, misassigned=0.2).sum(0), [8000, 1000, 1000], atol=160)
    moves = np.flatnonzero(faulty(spikes, bin_ms=0.5, jitter_ms=1.5)[:, 0]) % 40 - 20
    assert abs(moves.mean()) < 0.12 and moves.var() == pytest.approx(9 + 1 / 6, rel=0.06)


def test_faults_are_swept_on_the_same_spikes(tmp_path):
    study = run(tmp_path, "-m", "observe.missed=0,0.4", "fit.hidden=1", "T=4000", "replicas=3")
    clean, lossy = (study.sample(**{"observe.missed": share}) for share in (0, 0.4))
    assert lossy.weights.shape == (4, 4) and lossy.network.shape == (5, 5)
    assert (lossy.spikes <= clean.spikes).all()
    assert lossy.spikes.sum() / clean.spikes.sum() == pytest.approx(0.6, abs=0.03)
    assert study.distance["distance"].is_monotonic_increasing


def test_the_jitter_moments_are_those_of_every_possible_placement():
    pre, post = np.array([0, 3, 4, 9]), np.array([1, 5, 6, 10])
    _, weight, se = _Jitter(SpikeTrains([pre, post], 12, 1.0), 4).test(1, 2)
    counts = [
        sum(0 < t - s < 3 for s in pre for t in np.concatenate(choice))
        for choice in itertools.product(
            *(itertools.combinations(range(4 * k, 4 * k + 4), n) for k, n in enumerate((1, 2, 1)))
        )
    ]
    seen = sum(0 < t - s < 3 for s in pre for t in post)
    assert weight[0, 1] == pytest.approx(np.log((seen + 0.5) / (np.mean(counts) + 0.5)))
    assert se[0, 1] ** 2 * (seen + 0.5) == pytest.approx(np.var(counts) / np.mean(counts))


def test_the_correlogram_test_keeps_its_level_under_slow_shared_input():
    drive = 0.8 * np.sin(np.arange(200_000) / 150)[:, None]
    spikes = rng().random((200_000, 15)) < expit(-4 + drive)
    fit = simstudy.fit(spikes, post=[0])
    p_values = simstudy.selectors.Correlogram().assess(fit).columns["p_value"]
    assert (p_values[~np.eye(15, dtype=bool)] < 0.05).mean() < 0.07


@pytest.mark.slow
@pytest.mark.parametrize("generator", [PointProcess(rate_hz=15), Circuit(drive_mv=11)])
def test_gl_and_ccg_recover_a_chain_and_make_no_fit(tmp_path, generator):
    settings = {"scenario": CHAIN, "generator": generator, "selector": ["gl", "ccg"]}
    study = run(tmp_path, **settings, T=120_000, replicas=2)
    table = study.identification
    assert (table["estimator"] == "none").all() and (table["recall"] == 1).all()
    assert (table["wrong_sign_rate"] == 0).all() and (table["roc_auc"] > 0.9).all()
    assert study.mse.empty and "so it was not made" in study.summary()
    assert (study.replicas["status"] == "not_fitted").all()

    with_infer = simstudy.infer(study.sample().spikes, out=tmp_path / "infer", figures=False)
    stored = study.replicas.query("replica == 0").sort_values(["pre", "post"])
    np.testing.assert_allclose(with_infer.edges["score"], stored["score_gl"], rtol=1e-6)
