import sys
import zipfile

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from simstudy._support.errors import InputError
from simstudy.recordings.reading.binning import bin_recording
from simstudy.recordings.reading.read import read_recording

TIMES, IDS = [1.5, 0.25, 0.043], [2, 10, 2]
SPIKES = {"2": [0.043, 1.5], "10": [0.25]}
RASTER = np.array([[0, 1], [1, 1], [0, 0], [0, 0]], dtype=bool)


def spikes(recording):
    return {unit: t.tolist() for unit, t in zip(recording.units, recording.times, strict=True)}


def raster_of(path, **options):
    return bin_recording(read_recording(path, bin_ms=1, **options), 1).raster()


def cell(*items):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def mat(folder, **variables):
    savemat(folder / "spikes.mat", variables, do_compression=True)
    return folder / "spikes.mat"


def npz(folder, **arrays):
    np.savez_compressed(folder / "spikes.npz", **arrays)
    return folder / "spikes.npz"


def nwb(folder, group="units", **columns):
    table = {"id": [10, 2], "spike_times": [0.25, 1.5, 0.043], "spike_times_index": [1, 3]}
    with h5py.File(folder / "spikes.nwb", "a") as file:
        for name, values in (table | columns).items():
            file[f"{group}/{name}"] = values
    return folder / "spikes.nwb"


def test_npz_with_times_and_ids(tmp_path):
    path = npz(tmp_path, times=TIMES, ids=IDS, nodes=[2, 3, 10], extra=np.array({}, dtype=object))
    assert spikes(read_recording(path)) == {**SPIKES, "3": []}
    assert spikes(read_recording(tmp_path)) == {**SPIKES, "3": []}
    path = npz(tmp_path, times_ms=[1500, 250, 43], units=[2, 10], clusters=IDS)
    assert spikes(read_recording(path)) == SPIKES


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"times": TIMES, "ids": np.array(IDS, dtype=object)}, "pickled"),
        ({"times": TIMES, "ids": [1, 2]}, "3 times but 2 ids"),
        ({"a": TIMES, "b": IDS, "c": TIMES}, r"It holds a \(3\), b"),
        ({"a": RASTER, "b": RASTER}, "variable"),
    ],
)
def test_bad_archives_are_refused(tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        read_recording(npz(tmp_path, **arrays))


def test_a_declared_size_is_refused_before_reading(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        for name in ("times.npy", "ids.npy"):
            with archive.open(name, "w") as file:
                np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="limit is 4 GB"):
        read_recording(tmp_path / "huge.npz")


def test_rasters_in_binary_files(tmp_path):
    np.save(tmp_path / "raster.npy", RASTER)
    other = np.full((3, 3), 0.5)
    np.testing.assert_array_equal(raster_of(tmp_path / "raster.npy"), RASTER)
    np.testing.assert_array_equal(raster_of(npz(tmp_path, x=RASTER, b=other)), RASTER)
    np.testing.assert_array_equal(raster_of(mat(tmp_path, b=other, x=RASTER, n=1)), RASTER)
    np.testing.assert_array_equal(raster_of(mat(tmp_path, x=sparse.csc_array(RASTER))), RASTER)
    path = mat(tmp_path, x=RASTER, y=~RASTER)
    np.testing.assert_array_equal(raster_of(path, variable="y", format="raster"), ~RASTER)
    with pytest.raises(InputError, match="several variables that may hold the spikes: x, y"):
        raster_of(path)


@pytest.mark.parametrize(
    ("variables", "variable", "expected"),
    [
        ({"u": cell([1.5, 0.1], [], [0.25])}, None, {"1": [0.1, 1.5], "2": [], "3": [0.25]}),
        (
            {"u": cell([0.1, 0.2], []), "names": cell("a", "b"), "fs": 1e3},
            None,
            {"a": [0.1, 0.2], "b": []},
        ),
        ({"times": TIMES, "ids": IDS}, None, SPIKES),
        ({"when": TIMES, "ids": IDS}, "when", SPIKES),
        (
            {"s": {"ts": cell([3, 6], [9]), "times": cell([0.1, 0.2], [0.3])}},
            None,
            {"1": [0.1, 0.2], "2": [0.3]},
        ),
        ({"s": {"a": cell([0.1], [0.2]), "b": 1}}, "s.a", {"1": [0.1], "2": [0.2]}),
        (
            {"s": np.array([([100, 200],), ([300],)], dtype=[("time_ms", object)])},
            None,
            {"1": [0.1, 0.2], "2": [0.3]},
        ),
    ],
)
def test_matlab_layouts(tmp_path, variables, variable, expected):
    assert spikes(read_recording(mat(tmp_path, **variables), variable=variable)) == expected


def test_nested_cells_are_named_by_place(tmp_path):
    def unit(*times):
        return {"timerange": [0.0, 9.0], "time": np.array(times), "meanrate": 0.5}

    tetrodes = cell(cell(unit(0.1, 0.2), [], unit()), [], cell([], unit(0.3)))
    recording = read_recording(mat(tmp_path, spikes=cell(cell(tetrodes))))
    assert spikes(recording) == {"1-1": [0.1, 0.2], "3-2": [0.3]}
    assert "silent units, whose struct has no spike times: 1-3." in recording.notes[0]


@pytest.mark.parametrize(
    ("variables", "variable", "message"),
    [
        ({"x": RASTER.T}, None, "transposed"),
        ({"x": 2 * RASTER}, None, "2 in row 1, column 2"),
        ({"x": 2 * RASTER, "n": 1}, None, r"x \(4 × 2\), n \(1 × 1\)"),
        ({"x": RASTER}, "y", "It holds x"),
        ({"s": {"a": 1}}, None, "which unit.*It holds s.a"),
        ({"s": {"a": 1}}, "s.b", "not in .* It holds s.a"),
        ({"u": cell([0.1], [0.2], [0.3], [0.4]).reshape(2, 2)}, None, "2 × 2 array"),
        ({"u": cell([0.1, np.nan], [0.2])}, None, "Unit 1 .* nan"),
        ({"u": cell("a", [0.2])}, None, "text"),
    ],
)
def test_bad_matlab_files_are_refused(tmp_path, variables, variable, message):
    with pytest.raises(InputError, match=message):
        read_recording(mat(tmp_path, **variables), variable=variable, bin_ms=1)


def test_a_type_code_that_would_crash_scipy_is_refused(tmp_path):
    path = tmp_path / "spikes.mat"
    savemat(path, {"u": cell([0.1, 0.2])})
    two_doubles = np.uint32([9, 16]).tobytes()
    path.write_bytes(path.read_bytes().replace(two_doubles, np.uint32([200, 16]).tobytes()))
    with pytest.raises(InputError, match="unknown type"):
        read_recording(path)


def test_the_size_limit_sees_inside_compressed_cells(tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy._support.files.npy.MAX_ARRAY_BYTES", 10_000)
    with pytest.raises(InputError, match="the limit is"):
        read_recording(mat(tmp_path, u=cell(np.full(5000, 0.5))))


def test_nwb_units(tmp_path):
    path = nwb(tmp_path, id=[10, 2, 5], spike_times_index=np.uint8([1, 3, 3]))
    assert spikes(read_recording(path)) == {**SPIKES, "5": []}
    with pytest.raises(InputError, match="time_unit is ms"):
        read_recording(path, time_unit="ms")


def test_nwb_noise_is_left_out_and_intervals_are_kept(tmp_path):
    path = nwb(tmp_path, quality=["noise", "good"], obs_intervals=[[0, 1], [0, 2]])
    recording = read_recording(path)
    assert recording.units == ("2",)
    assert recording.observed["2"].tolist() == [[0, 2]] and "1 noise cluster" in recording.notes[0]


def test_nwb_repeated_ids_stay_apart(tmp_path):
    assert spikes(read_recording(nwb(tmp_path, id=[0, 0]))) == {"1": [0.25], "2": [0.043, 1.5]}


def test_nwb_tables_elsewhere(tmp_path):
    path = nwb(tmp_path, "processing/a")
    assert spikes(read_recording(path)) == SPIKES
    nwb(tmp_path, "processing/b", id=[7, 8])
    assert read_recording(path, variable="processing/b").units == ("7", "8")
    with pytest.raises(InputError, match=r"variable=processing\.a"):
        read_recording(path)


def test_nwb_without_units_index_or_h5py(tmp_path, monkeypatch):
    path = tmp_path / "empty.nwb"
    h5py.File(path, "w").close()
    with pytest.raises(InputError, match="has no units"):
        read_recording(path)
    with pytest.raises(InputError, match="spike_times_index does not match"):
        read_recording(nwb(tmp_path, spike_times_index=[1, 2]))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r'pip install "\.\[nwb\]"'):
        read_recording(path)


@pytest.mark.parametrize(
    "save",
    [
        lambda folder: npz(folder, times=TIMES, ids=IDS),
        lambda folder: mat(folder, u=cell([0.1, 0.2], [0.3])),
        nwb,
    ],
)
def test_truncated_files_are_refused(tmp_path, save):
    path = save(tmp_path)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 9, 12).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=path.name):
            read_recording(path)
