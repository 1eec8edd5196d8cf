import numpy as np
import pytest

from simstudy.recordings.reading.binning import bin_recording
from simstudy.recordings.reading.read import read_recording


@pytest.mark.parametrize(
    ("name", "n_units", "n_spikes"),
    [
        ("spycon-20/spikes.npz", 20, 93_699),
        ("kim-9/spikes.mat", 9, 22_292),
        ("ca1-linear-track/spikes.mat", 31, 28_829),
        ("ca1-linear-track/spikes.csv", 31, 28_829),
        ("nwb/A8604-211122.nwb", 3, 21_354),
        ("klusters", 15, 98_794),
        ("mat-cells/all_unit.mat", 16, 35_112),
    ],
)
def test_published_counts(public_data, name, n_units, n_spikes):
    binned = bin_recording(read_recording(public_data / name, bin_ms=1), 1)
    assert (len(binned.units), sum(binned.n_spikes)) == (n_units, n_spikes)


def test_both_copies_of_ca1_fall_in_the_same_bins(public_data):
    original, converted = (
        bin_recording(read_recording(public_data / "ca1-linear-track" / name), 1)
        for name in ("spikes.mat", "spikes.csv")
    )
    assert original.start_s == converted.start_s == 4397.002
    np.testing.assert_array_equal(np.concatenate(original.trains), np.concatenate(converted.trains))
