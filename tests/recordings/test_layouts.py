import gzip
import sys
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from spike_files import WRITERS, cell, draw, listed, save_hdf5, save_mat, save_mat73, save_nwb

from simstudy._support.errors import InputError
from simstudy.recordings.reading.read import read_recording

TRAINS = draw(0)
TIMES, IDS = listed(TRAINS)


def write(layout, folder, trains):
    written = WRITERS[layout][0](folder, trains)
    return written if isinstance(written, tuple) else (written, {})


def check(layout, trains):
    with tempfile.TemporaryDirectory() as folder:
        path, options = write(layout, Path(folder), trains)
        recording = read_recording(path, **options)
    name = WRITERS[layout][1]
    units = [name.format(unit) if name else str(k) for k, unit in enumerate(trains, 1)]
    assert recording.units == tuple(units)
    for found, true in zip(recording.times, trains.values(), strict=True):
        np.testing.assert_allclose(found, true, rtol=0, atol=1e-9)


@pytest.mark.parametrize("layout", WRITERS)
def test_each_layout(layout):
    check(layout, TRAINS)


@pytest.mark.slow
@settings(max_examples=120)
@given(st.sampled_from(list(WRITERS)), st.integers(0, 10**6), st.integers(2, 7), st.integers(2, 5))
def test_any_recording_in_any_layout(layout, seed, n_units, seconds):
    check(layout, draw(seed, n_units, seconds))


@settings(max_examples=100)
@given(st.sampled_from(list(WRITERS)), st.floats(0, 1), st.binary(max_size=4))
def test_damage_is_never_a_traceback(layout, where, noise):
    with tempfile.TemporaryDirectory() as folder:
        path, options = write(layout, Path(folder), TRAINS)
        file = min(path.iterdir()) if path.is_dir() else path
        whole = file.read_bytes()
        at = int(where * len(whole))
        # HDF5's own library is not safe against changed bytes, so its files are only cut short.
        rest = noise + whole[at + len(noise) :] if noise and b"\x89HDF" not in whole else b""
        file.write_bytes(whole[:at] + rest)
        try:
            assert 0 < read_recording(path, **options).n_spikes <= len(TIMES) + 2
        except InputError as error:
            assert Path(folder).name in str(error)


def test_matlab_73_has_empty_cells_text_and_sparse_rasters(tmp_path):
    path = save_mat73(tmp_path, s={"times": [np.array([0.1, 0.2]), ()], "label": ["神経", "b"]})
    recording = read_recording(path)
    assert dict(zip(recording.units, map(len, recording.times), strict=True)) == {"神経": 2, "b": 0}
    matrix = sparse.csc_array(np.array([[0, 1], [0, 0], [1, 1], [0, 0]]))
    with h5py.File(save_mat73(tmp_path), "a") as file:
        file.update({"x/ir": matrix.indices, "x/jc": matrix.indptr, "x/data": matrix.data})
        file["x"].attrs["MATLAB_sparse"] = 4
    assert [x.tolist() for x in read_recording(path, bin_ms=1).ticks] == [[2], [0, 2]]


def test_vectors_of_any_length_in_hdf5(tmp_path):
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.create_dataset("trains", data=cell([*TRAINS.values()]), dtype=h5py.vlen_dtype(float))
    assert read_recording(tmp_path / "s.h5").n_spikes == len(TIMES)


def test_a_sheet_is_chosen_by_name(tmp_path):
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        for name, n in (("before", 50), ("after", 70)):
            pd.DataFrame({"time": TIMES[:n], "unit": IDS[:n]}).to_excel(book, sheet_name=name)
    assert read_recording(tmp_path / "s.xlsx", variable="after").n_spikes == 70
    with pytest.raises(InputError, match="sheets before, after"):
        read_recording(tmp_path / "s.xlsx")


def test_no_file_makes_us_open_another(tmp_path):
    other = save_hdf5(tmp_path / "other.h5", {"times": TIMES})
    links = {"out": h5py.ExternalLink(other, "/"), "times": h5py.SoftLink("/out/times")}
    with pytest.raises(InputError, match=r"It holds ids \(\d+\)\."):
        read_recording(save_hdf5(tmp_path / "s.h5", {"ids": IDS, **links}))
    TIMES.tofile(tmp_path / "raw")
    with h5py.File(save_hdf5(tmp_path / "s.h5", {"ids": IDS}), "a") as file:
        file.create_dataset("times", TIMES.shape, float, external=str(tmp_path / "raw"))
    with pytest.raises(InputError, match="stored in other files"):
        read_recording(tmp_path / "s.h5")


def test_a_cell_that_holds_itself_is_refused(tmp_path):
    with h5py.File(save_mat73(tmp_path, u=[TIMES, TIMES]), "a") as file:
        file["u"][0, 0] = file["u"].ref
    with pytest.raises(InputError, match="nested too deeply"):
        read_recording(tmp_path / "s.mat")


def test_size_limits_hold_after_decompression(tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy._support.files.npy.MAX_ARRAY_BYTES", 10**5)
    monkeypatch.setattr("simstudy._support.files.text.MAX_TEXT_BYTES", 10**5)
    columns = {"times": np.full(10**4, 0.5), "ids": np.ones(10**4)}  # each alone is within it
    (tmp_path / "s.gz").write_bytes(gzip.compress(b"0.5,1\n" * 10**5))
    pd.DataFrame(columns).to_parquet(tmp_path / "s.parquet")
    np.savez_compressed(tmp_path / "s.npz", **columns)
    with zipfile.ZipFile(tmp_path / "s.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", " " * 10**6)
    with h5py.File(tmp_path / "s.h5", "w") as file:
        for name, values in columns.items():
            file.create_dataset(name, data=values, compression="gzip")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 10**5
        with pytest.raises(InputError, match="the limit"):
            read_recording(path)


@pytest.mark.parametrize(
    ("layout", "package", "extra"),
    [("neuroexplorer", "neo", "neo"), ("workbook_with_numbered_columns", "openpyxl", "excel")],
)
def test_a_missing_package_names_its_extra(tmp_path, monkeypatch, layout, package, extra):
    path, _ = write(layout, tmp_path, TRAINS)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read_recording(path)


def test_electrode_groups_come_from_the_file_or_the_user(tmp_path):
    units = list(map(str, TRAINS))

    def groups(path, **options):
        return [read_recording(path, **options).electrodes.get(unit) for unit in units]

    with h5py.File(path := save_nwb(tmp_path, TRAINS), "a") as file:
        a, b = (file.create_group(f"general/extracellular_ephys/{x}").ref for x in "ab")
        file.create_dataset("units/electrode_group", data=[a, b, a], dtype=h5py.ref_dtype)
    assert groups(path) == ["a", "b", "a"]
    assert groups(path, electrodes={units[1]: 7}) == [None, "7", None]
    (tmp_path / "e.csv").write_text(f"tetrode,unit\nT1,{units[0]}\nT2,{units[2]}\n")
    assert groups(path, electrodes=str(tmp_path / "e.csv")) == ["T1", None, "T2"]
    with pytest.raises(InputError, match="lacks: 99"):
        groups(path, electrodes={99: 1})
    rows = {"units/electrodes": [2, 0, 1, 0], "units/electrodes_index": [1, 3, 4]}
    rows["general/extracellular_ephys/electrodes/group_name"] = ["a", "a", "b"]
    assert groups(save_nwb(tmp_path, TRAINS, **rows)) == ["b", "a", "a"]
    path = save_mat(tmp_path, times=TIMES, ids=IDS, wire=IDS.max() == IDS)
    assert groups(path, electrode_from="wire") == ["0", "0", "1"]
