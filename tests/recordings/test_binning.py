import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy._support.errors import InputError
from simstudy.recordings.reading.binning import bin_recording
from simstudy.recordings.reading.read import recording_from_object

WIDTHS = st.sampled_from(["0.05", "0.1", "0.3", "1", "2.5", "7"])
OFFSETS = st.sampled_from([0, -3, 4000, 80_000])


def one_unit(times, time_unit="s", **options):
    return recording_from_object((times, [1] * len(times)), time_unit=time_unit, **options)


def absolute_bins(recording, bin_ms):
    binned = bin_recording(recording, bin_ms)
    assert binned.trains[0][0] == 0 and binned.trains[0][-1] == binned.n_bins - 1
    return (binned.trains[0] + round(binned.start_s * 1000 / bin_ms)).tolist()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("first", [0, -1500, 4_000_000])
def test_every_millisecond_edge_starts_its_own_bin(dtype, first):
    edges = np.arange(first, first + 3000)
    assert absolute_bins(one_unit((edges / 1000).astype(dtype)), 1) == edges.tolist()


def test_a_spike_just_before_an_edge_stays_there():
    recording = one_unit([0.042999999, 0.05, 4000.042999999])
    assert absolute_bins(recording, 1) == [42, 50, 4_000_042]


@given(
    edges=st.lists(st.tuples(st.integers(-9999, 9999), st.integers(-2, 2)), min_size=1),
    width=WIDTHS,
    offset=OFFSETS,
    unit=st.sampled_from(["s", "ms"]),
)
def test_decimal_times_match_exact_arithmetic(edges, width, offset, unit):
    bin_s = Decimal(width) / 1000
    times = [(offset // bin_s + edge) * bin_s + Decimal(ns) / 10**9 for edge, ns in edges]
    written = [float(time * (1000 if unit == "ms" else 1)) for time in times]
    expected = {math.floor(Fraction(time) / Fraction(bin_s)) for time in times}
    assert absolute_bins(one_unit(written, unit), float(width)) == sorted(expected)


@given(
    samples=st.lists(st.integers(0, 3000), min_size=1),
    first=st.sampled_from([0, 2**31 - 1500, 2**32, 2**33]),
    rate=st.sampled_from(["20000", "30000", "24414.0625", "30000.25"]),
    width=WIDTHS,
)
def test_sample_numbers_match_exact_arithmetic(samples, first, rate, width):
    samples = [first + sample for sample in samples]
    recording = one_unit(np.array(samples, np.uint64), "samples", sampling_rate=float(rate))
    expected = {sample * 1000 // (Fraction(rate) * Fraction(width)) for sample in samples}
    assert absolute_bins(recording, float(width)) == sorted(expected)


@given(start=st.integers(-50, 50), length=st.integers(1, 200), width=WIDTHS, offset=OFFSETS)
def test_the_window_matches_exact_arithmetic(start, length, width, offset):
    step, bin_s = Fraction(1, 10_000), Fraction(width) / 1000
    times = [offset + k * step for k in range(-60, 260)]
    start_s, stop_s = offset + start * step, offset + (start + length) * step
    binned = bin_recording(
        one_unit([float(time) for time in times]),
        float(width),
        start_s=float(start_s),
        stop_s=float(stop_s),
    )
    expected = {(time - start_s) // bin_s for time in times if start_s <= time < stop_s}
    assert binned.trains[0].tolist() == sorted(expected)
    assert binned.n_spikes == (length,)
    assert binned.n_bins == math.ceil((stop_s - start_s) / bin_s)
    assert binned.start_s == float(start_s)


@pytest.mark.parametrize("first", [0, 2**31 - 500])
def test_consecutive_samples_stay_apart(first):
    samples = np.arange(first, first + 1000)
    for recording in (
        one_unit(samples, None, sampling_rate=30_000),
        one_unit(samples / 30_000),
        one_unit(np.round(samples / 30_000, 9)),
        one_unit(np.round(samples / 30_000, 6), sampling_rate=30_000),
    ):
        assert absolute_bins(recording, 1 / 30) == samples.tolist()


def test_float32_is_flagged_or_refused_when_too_coarse():
    recording = one_unit(np.float32([4000.043, 4000.5]))
    assert "about 0.24 ms" in bin_recording(recording, 1).notes[0]
    assert not bin_recording(recording, 10).notes
    with pytest.raises(InputError, match="float64"):
        bin_recording(recording, 0.1)


def test_duplicates_and_shared_bins_are_counted_apart():
    recording = recording_from_object(([0.0435, 0.043, 0.043, 0.05, 0.045], list("aaaab")))
    binned = bin_recording(recording, 1)
    assert (binned.n_spikes, binned.n_duplicates, binned.n_shared) == ((4, 1), (1, 0), (1, 0))
    assert (binned.start_s, binned.n_bins, binned.duration_s) == (0.043, 8, 0.008)
    assert np.argwhere(binned.raster()).tolist() == [[0, 0], [2, 1], [7, 0]]
    assert binned.trains[0].dtype == np.int64
    assert "1 duplicate spike" in binned.notes[0] and "1 of 5 spikes shared" in binned.notes[1]


def test_silent_identical_and_slow_units():
    recording = recording_from_object(([0.1, 0.6, 0.1, 0.6, 0.3, 2.5], [1, 1, 2, 2, 3, 4]))
    binned = bin_recording(recording, 1, start_s=0, stop_s=1)
    assert binned.units == ("1", "2", "3", "4")
    assert binned.notes[0].endswith("window: 4.") and "1, 2 are identical" in binned.notes[1]
    binned = bin_recording(recording, 1, start_s=0, stop_s=1, min_rate_hz=2)
    assert binned.units == ("1", "2")
    assert "below min_rate_hz=2: 3, 4" in binned.notes[0]


def test_choosing_units_keeps_their_order_and_the_window():
    recording = recording_from_object(([0.1, 0.2, 0.3, 0.4], [1, 2, 3, 1]))
    binned = bin_recording(recording, 100, units=[3, "2"])
    assert binned.units == ("3", "2")
    assert binned.raster().tolist() == [[0, 0], [0, 1], [1, 0], [0, 0]]


def test_time_before_the_recording_is_reported():
    binned = bin_recording(one_unit([4000.5, 4001.25]), 1, start_s=0)
    assert "No unit fires from 0 s to 4000.5 s" in binned.notes[0]


@pytest.mark.parametrize("bin_ms", [1, 0.1, 0.3, 1 / 30, 7])
def test_a_raster_comes_back_whole(bin_ms):
    raster = np.random.default_rng(0).random((5000, 12)) < 0.3
    raster[:4] = raster[-4:] = raster[:, 2] = False
    binned = bin_recording(recording_from_object(raster, bin_ms=bin_ms, format="raster"), bin_ms)
    np.testing.assert_array_equal(binned.raster(), raster)
    assert binned.units == tuple(str(unit) for unit in range(1, 13))


def test_a_raster_is_not_extended_or_divided():
    recording = recording_from_object([[0], [1], [1], [0], [1]], bin_ms=1, format="raster")
    assert bin_recording(recording, 2).raster().tolist() == [[1], [1], [1]]
    binned = bin_recording(recording, 1, start_s=0.002, stop_s=9)
    assert binned.raster().tolist() == [[1], [0], [1]]
    assert "ends at 0.005 s" in binned.notes[0]
    assert "not a multiple" in bin_recording(recording, 1.5).notes[0]
    with pytest.raises(InputError, match="cannot be divided"):
        bin_recording(recording, 0.5)
    with pytest.raises(InputError, match="starts at 0"):
        bin_recording(recording, 1, start_s=-1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bin_ms": 0}, "bin_ms must be"),
        ({"bin_ms": float("nan")}, "bin_ms must be"),
        ({"start_s": 0, "stop_s": 20}, r"runs from 4000\.5 s to 4010\.25 s"),
        ({"stop_s": 20}, "no spikes from the start to stop_s=20"),
        ({"start_s": 5000}, "no spikes from start_s=5000"),
        ({"start_s": 4005, "stop_s": 4001}, "later stop_s"),
        ({"start_s": "soon"}, "start_s must be"),
        ({"stop_s": 1e300}, "the limit is"),
        ({"start_s": -1e308}, "the limit is"),
        ({"units": ["7"]}, "Its units are 1"),
        ({"units": []}, "units is empty"),
        ({"units": [1, "1"]}, "twice"),
        ({"min_rate_hz": 5}, "leaves no unit"),
        ({"min_rate_hz": -1}, "min_rate_hz must be"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        bin_recording(one_unit([4000.5, 4010.25]), **{"bin_ms": 1, **settings})


def test_explicit_seconds_are_believed_up_to_the_limit(monkeypatch):
    binned = bin_recording(one_unit([0, 4e6]), 1)
    assert binned.trains[0].tolist() == [0, 4 * 10**9]
    monkeypatch.setattr("simstudy._support.checks.memory_limit", lambda: 10**9)
    with pytest.raises(InputError, match="GB of memory"):
        binned.raster()
    for last in (1e8, 1e308):
        with pytest.raises(InputError, match="time_unit"):
            bin_recording(one_unit([0, last]), 1)
