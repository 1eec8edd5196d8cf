import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfcx

import simstudy
from simstudy.simulation.circuit.parameters import CircuitParameters
from simstudy.simulation.circuit.simulate import simulate_circuit
from simstudy.simulation.networks.network_file import read_network


@pytest.mark.parametrize(("drive", "refractory"), [(16, 1), (25, 1), (60, 3)])
def test_an_isolated_neuron_fires_at_the_closed_form_rate(drive, refractory):
    run = simulate_circuit(
        [[0]], CircuitParameters(dt_ms=0.01, drive_mv=drive, refractory_ms=refractory)
    )
    period_ms = refractory + 10 * np.log(drive / (drive - 15))
    assert 1000 * np.diff(run.times) == pytest.approx(period_ms, abs=0.03)


def test_noisy_neurons_fire_at_siegerts_rate():
    drive, noise = 12, 4
    options = CircuitParameters(
        duration_s=10, dt_ms=0.01, drive_mv=drive, noise_mv=noise, trace_s=0
    )
    run = simulate_circuit(np.zeros((20, 20)), options)
    scale = noise * np.sqrt(2)
    passage = (
        10 * np.sqrt(np.pi) * quad(lambda u: erfcx(-u), -drive / scale, (15 - drive) / scale)[0]
    )
    # Discrete steps miss brief crossings, which lowers the rate by about 3% here.
    assert run.counts.mean() / 10 == pytest.approx(1000 / (1 + passage), rel=0.06)


def test_the_shared_input_is_shared_and_has_its_size():
    options = CircuitParameters(
        duration_s=100, trace_s=100, drive_mv=0, shared_mv=2, shared_tau_ms=20
    )
    voltages = simulate_circuit(np.zeros((2, 2)), options).voltages
    assert (voltages[:, 0] == voltages[:, 1]).all()
    assert voltages[:, 0].std() == pytest.approx(2 * np.sqrt(20 / (20 + 10)), rel=0.05)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.05, 2), st.sampled_from([1, -1]), st.integers(0, 50))
def test_a_spike_moves_its_target_after_the_delay(size, sign, steps):
    options = CircuitParameters(duration_s=0.018, drive_mv=(25, 0), delay_ms=steps / 10)
    run = simulate_circuit([[0, sign * size], [0, 0]], options)
    change = run.voltages[:, 1] + 65
    assert np.flatnonzero(change)[0] == round(run.times[0] * 1e4) + steps + 2
    first_step = size * (65 if sign > 0 else -5) * 0.1 / 10
    assert change[np.flatnonzero(change)[0]] == pytest.approx(first_step)


@pytest.mark.slow
def test_the_authors_circuit(tmp_path):
    activity = simstudy.lif(f"out={tmp_path}", "progress=false")
    spikes = pd.read_csv(tmp_path / "spikes.csv")
    assert list(spikes) == ["time", "unit"]
    np.testing.assert_allclose(spikes.groupby("unit").size(), [44, 175, 88, 131, 131], rtol=0.05)
    assert activity.counts["first_spike_ms"].tolist() == [9.1] * 5
    assert pd.read_csv(tmp_path / "voltages.csv", index_col="time").shape == (10_000, 5)
    assert {path.name for path in (tmp_path / "figures").glob("*.png")} == {
        "raster.png",
        "voltages.png",
    }


@pytest.mark.slow
def test_names_are_kept_and_silent_neurons_reported(tmp_path):
    (tmp_path / "w.csv").write_text("pre,time,7\ntime,0,1\n7,-2,0\n")
    out = tmp_path / "it's (out)"
    simstudy.lif(f"weights={tmp_path / 'w.csv'}", "drive_mv=[0,25]", "weight_scale=2", f"out={out}")
    assert set(pd.read_csv(out / "spikes.csv")["unit"]) == {7}
    weights, names, *_ = read_network(out / "tables" / "weights.csv")
    assert names == ("time", "7") and weights.tolist() == [[0, 2], [-4, 0]]
    assert "absent from spikes.csv: time" in (out / "report.html").read_text()


def test_results_of_other_settings_are_not_overwritten(tmp_path):
    quiet = (f"out={tmp_path}", "figures=false", "noise_mv=1")
    first = simstudy.lif(*quiet).spikes
    with pytest.raises(simstudy.InputError, match="seed is 0 there and 1 here"):
        simstudy.lif(*quiet, "seed=1")
    assert simstudy.lif(*quiet).spikes.equals(first)
