from types import SimpleNamespace

import neo
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from spike_files import RATE, draw, listed, samples

import simstudy
from simstudy.recordings.reading.read import recording_from_object

TRAINS = draw(2)
TIMES, IDS = listed(TRAINS)
UNITS = tuple(map(str, TRAINS))
NEO = [neo.SpikeTrain(1000 * x, 6000, "ms", name=str(unit)) for unit, x in TRAINS.items()]


class Group(dict):
    """What is used of pynapple's TsGroup."""

    time_support = pd.DataFrame([[TIMES[0], 3], [3 + 1e-5, TIMES[-1]]])
    metadata_columns = ("group",)

    def get_info(self, name):
        return pd.Series([0, 0, 1])


SORTING = SimpleNamespace(
    get_unit_ids=lambda: np.array(list(TRAINS)),
    get_num_segments=lambda: 1,
    get_sampling_frequency=lambda: RATE,
    get_unit_spike_train=lambda unit, segment_index: samples(TRAINS[unit]),
    get_property_keys=lambda: ["group"],
    get_property=lambda name: np.array([0, 0, 1]),
)
GROUP = Group({unit: SimpleNamespace(t=train) for unit, train in TRAINS.items()})


@pytest.mark.parametrize(
    ("data", "units"),
    [
        (pd.DataFrame({"unit": pd.Categorical(IDS), "time": TIMES}), UNITS),
        (pd.DataFrame({"unit": IDS}, pd.to_timedelta(TIMES, "s").rename("time")), UNITS),
        (pd.DataFrame({str(k): pd.Series(x) for k, x in TRAINS.items()}), UNITS),
        (pd.Series(TRAINS), UNITS),
        (TRAINS, UNITS),
        ({"senders": IDS, "times": TIMES}, UNITS),
        ([train.tolist() for train in TRAINS.values()], ("1", "2", "3")),
        (list(zip(TIMES, IDS, strict=True)), UNITS),
        (NEO, UNITS),
        (GROUP, UNITS),
        (SORTING, UNITS),
    ],
)
def test_objects_give_the_same_spikes(data, units):
    recording = recording_from_object(data)
    assert recording.units == units
    np.testing.assert_allclose(
        *map(np.concatenate, (recording.times, [*TRAINS.values()])), atol=2e-9
    )


def test_objects_bring_their_intervals_and_groups():
    found = simstudy.inspect(GROUP).units
    assert found["n_spikes"].sum() == len(TIMES) and (found["n_intervals"] == 2).all()
    assert found["electrode"].tolist() == ["0", "0", "1"]
    assert simstudy.inspect(SORTING).units["electrode"].tolist() == ["0", "0", "1"]
    block = neo.Block()
    for _ in range(3):
        block.segments.append(neo.Segment())
        block.segments[-1].spiketrains.extend([train.copy() for train in NEO])
    recording = recording_from_object(block)
    assert recording.n_spikes == 3 * len(TIMES)
    assert np.diff(recording.observed[UNITS[0]]).ravel() == pytest.approx([6, 6, 6])


def test_rasters_stay_rasters():
    raster = (np.random.default_rng(0).random((40, 3)) < 0.3).astype(int)
    timed = pd.DataFrame(raster, pd.RangeIndex(40, name="time"))
    for data in (raster, raster.tolist(), pd.DataFrame(raster), timed, sparse.csr_array(raster)):
        recording = recording_from_object(data, bin_ms=1)
        assert recording.units == ("1", "2", "3") and recording.n_rows == 40
        assert recording.ticks[2].tolist() == np.flatnonzero(raster[:, 2]).tolist()


@pytest.mark.parametrize(
    ("data", "cause"), [(3, "data must be"), ({1: [0.1], "1": [0.2]}, "alike"), ([], "no spikes")]
)
def test_other_objects_are_refused(data, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        simstudy.inspect(data)


@pytest.mark.slow
def test_what_lif_writes_and_returns_is_read_back(tmp_path):
    names = ["-1", "1.10", "1.1", "#a", "%b", "=c", "d,e", "神経"]
    weights = pd.DataFrame(np.triu(np.ones((8, 8)), 1) / 4, names, names)
    quiet = {"figures": False, "progress": False, "duration_s": 0.3}
    first = simstudy.lif(weights=weights, out=tmp_path / "a", **quiet)
    again = simstudy.lif(weights=tmp_path / "a/tables/weights.csv", out=tmp_path / "b", **quiet)
    assert list(again.weights) == names
    counts = dict(zip(names, first.counts["n_spikes"], strict=True))
    for data in (first.spikes, tmp_path / "a" / "spikes.csv", tmp_path / "a"):
        assert dict(simstudy.inspect(data).units[["unit", "n_spikes"]].to_numpy()) == counts
