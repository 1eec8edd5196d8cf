import numpy as np
import pytest

from simstudy._support.errors import InputError
from simstudy.recordings.reading.read import recording_from_object

SECONDS = np.cumsum(np.random.default_rng(0).exponential(0.05, 200))
IDS = np.arange(200) % 2


@pytest.mark.parametrize(
    ("ids", "units"),
    [
        ([10, 2, -1, -2], ("-2", "-1", "2", "10")),
        ([10.0, 2.0, 2.0, 0.0], ("0", "2", "10")),
        (["u10", "U3", " u2", "u2"], ("u2", "U3", "u10")),
        (["1.10", "1.1", "1.2", "2.0"], ("1.1", "1.2", "1.10", "2.0")),
        ([b"b", b"a", b"007", b"a"], ("007", "a", "b")),
        (np.uint64([2**63 + 1, 2**63, 1, 1]), ("1", str(2**63), str(2**63 + 1))),
    ],
)
def test_units_keep_their_names_in_natural_order(ids, units):
    times = [0.4, 0.3, 0.2, 0.1]
    forward, backward = (recording_from_object((times[::s], ids[::s])) for s in (1, -1))
    assert forward.units == backward.units == units
    assert [t.tolist() for t in forward.times] == [sorted(t) for t in backward.times]
    assert forward.n_spikes == 4


def test_names_that_differ_in_case_are_reported():
    assert "A and a" in recording_from_object(([0.1, 0.2], ["a", "A"])).notes[0]


@pytest.mark.parametrize(
    ("times", "clue"),
    [
        (SECONDS * 1000, "median interval"),
        (np.rint(SECONDS * 1000), "whole numbers"),
        (np.rint(SECONDS * 30_000).astype(int), "over a day"),
    ],
)
def test_times_that_are_not_seconds_need_a_unit(times, clue):
    with pytest.raises(InputError, match=f"{clue}.*time_unit=ms.*sampling_rate"):
        recording_from_object((times, IDS))
    assert recording_from_object((times, IDS), time_unit="s").span_s == (times[0], times[-1])


def test_units_of_time_convert():
    for scale, options in (
        (1, {}),
        (1000, {"time_unit": "ms"}),
        (30_000, {"time_unit": "samples", "sampling_rate": 30_000}),
        (1, {"time_unit": "s", "sampling_rate": 100}),
    ):
        recording = recording_from_object((SECONDS * scale, IDS), **options)
        np.testing.assert_allclose(recording.times[1], SECONDS[1::2], rtol=1e-14)


@pytest.mark.parametrize(
    ("times", "ids", "options", "message"),
    [
        ([], [], {}, "no spikes"),
        ([0.1, 0.2], [1], {}, "2 times but 1 ids"),
        ([0.1, np.nan], [1, 1], {}, "nan as spike 2"),
        ([0.1, 0.2], [1, np.nan], {}, "Spike 2 .* has no unit"),
        ([0.1, 0.2], [None, "a"], {}, "Spike 1 .* has no unit"),
        (["0.1"], [1], {}, "real numbers"),
        ([[0.1], [0.2, 0.3]], [1, 2], {}, "ragged"),
        (np.ones((2, 2)), [1] * 4, {}, "shape"),
        ([1], [1], {"time_unit": "samples"}, "Set sampling_rate"),
        ([1], [1], {"time_unit": "hours"}, "time_unit must be"),
        ([1], [1], {"sampling_rate": 0}, "sampling_rate must be"),
        (SECONDS, IDS, {"sampling_rate": 1000}, "Set time_unit"),
        (np.arange(10_001), np.arange(10_001) / 7, {}, "not swapped"),
    ],
)
def test_bad_arrays_are_refused(times, ids, options, message):
    with pytest.raises(InputError, match=message):
        recording_from_object((times, ids), **options)


@pytest.mark.parametrize(
    ("raster", "message"),
    [
        ([[0, 1], [2, 0]], "2 in row 2, column 1"),
        ([[0, np.nan], [1, 0]], "nan in row 1, column 2"),
        (np.ones((2, 50)), "transposed"),
        ([0, 1], "shape"),
        ([["0"], ["1"]], "not numbers"),
        (np.zeros((5, 2)), "no spikes"),
    ],
)
def test_bad_rasters_are_refused(raster, message):
    with pytest.raises(InputError, match=message):
        recording_from_object(np.array(raster), bin_ms=1, format="raster")
