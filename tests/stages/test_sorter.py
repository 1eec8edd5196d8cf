"""A sorter's mistakes in the observation stage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import run

import simstudy
from simstudy.generators import PointProcess
from simstudy.simulation.observation.faults import observe


def faulty(spikes, bin_ms=1.0, **amounts):
    return observe(spikes, amounts, bin_ms, lambda name: np.random.default_rng(len(name)))


@given(st.floats(0.01, 1), st.floats(0.01, 1), st.integers(1, 6), st.integers(0, 99))
def test_splitting_only_moves_spikes_within_a_neuron(split, bursts, size, seed):
    spikes = (np.random.default_rng(seed).random((400, 5)) < 0.1).astype(np.int8)
    before = spikes.copy()
    seen = faulty(spikes, electrode_size=size, split=split, split_bursts=bursts)
    ends = [(first, min(first + size, 5) - 1) for first in range(0, 5, size)]
    neurons = [*range(5), *(last for _, last in ends), *(max(a, b - 1) for a, b in ends)]
    assert (seen @ np.eye(5)[neurons] == before).all() and (spikes == before).all()


def test_each_mistake_has_its_size():
    spikes = np.zeros((400_000, 3), np.int8)
    spikes[0::40, 0] = spikes[5::40, 0] = spikes[1::40, 1] = spikes[1::40, 2] = 1
    # Two times in neighbouring bins are under x bins apart with the probability x² / 2.
    blind = faulty(spikes, electrode_size=2, dead_time_ms=0.8).sum(axis=0)
    assert blind == pytest.approx([20_000, 10_000 * (1 - 0.8**2 / 2), 10_000], abs=190)
    assert faulty(spikes, split=0.3).sum(axis=0)[2:] == pytest.approx([7000, 3000], abs=190)
    later = np.flatnonzero(faulty(spikes, electrode_size=2, split_bursts=0.5)[:, 3])
    assert (later % 40 == 5).all() and len(later) == pytest.approx(5000, abs=200)
    again = np.bincount(np.flatnonzero(faulty(spikes, doubled=0.5)[:, 1]) % 40)
    assert again[5:] == pytest.approx([4000, 1000], abs=200)


def test_a_study_measures_both_errors(tmp_path):
    weights = np.zeros((4, 4))
    weights[0, 3] = 2
    faults = {"electrode_size": 4, "doubled": 0.3, "split": 0.5, "dead_time_ms": 1}
    names = ("artefacts_selected", "neighbours_lost")
    study = run(
        tmp_path,
        "T=60000",
        "replicas=1",
        scenario=weights,
        generator=PointProcess(rate_hz=40, rate_spread=0, delay_ms=2),
        observe=faults,
        selector={str(on): simstudy.selectors.Correlogram(artefacts=on) for on in (True, False)},
        measures={name: f"simstudy.measures.sorting.{name}" for name in names},
    )
    table = study.tables["measures"].set_index("selector")
    assert table.loc["True", names[0]] < table.loc["False", names[0]] / 3
    assert (table[names[1]] == 0).all()
    sample = simstudy.load(tmp_path).sample(
        generator=PointProcess(rate_hz=40, rate_spread=0, delay_ms=2)
    )
    assert sample.observed.tolist() == [0, 1, 2, 3, 3]
    assert sample.weights[0].tolist() == [0, 0, 0, 2, 2]
    assert sorted(set(study.replicas["post"])) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("bad", ["observe.split=2", "observe.electrode_size=1.5"])
def test_a_bad_amount_is_refused_by_name(tmp_path, bad):
    with pytest.raises(simstudy.InputError, match=bad.partition("=")[0]):
        run(tmp_path, bad)
