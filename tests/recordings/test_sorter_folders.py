import h5py
import numpy as np
import pytest
from spike_files import draw, save_nwb, spikeinterface_folder

from simstudy._support.errors import InputError
from simstudy.recordings.electrodes import numbers_and_apart
from simstudy.recordings.reading.read import read_recording

XML = """<?xml version='1.0'?>
<parameters><video><samplingRate>25</samplingRate></video>
<acquisitionSystem><samplingRate>20000</samplingRate></acquisitionSystem></parameters>"""


def spikes(recording):
    return {unit: t.tolist() for unit, t in zip(recording.units, recording.times, strict=True)}


def change(folder, files):
    for name, content in files.items():
        if content is None:
            (folder / name).unlink()
        else:
            (folder / name).write_text(content)


@pytest.fixture
def phy(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.uint64([[30], [60], [90], [3 * 2**31]]))
    np.save(tmp_path / "spike_clusters.npy", np.int32([0, 7, 3, 0]))
    (tmp_path / "params.py").write_text(
        "dat_path = 'C:\\Users\\new\\x.dat'\nraise SystemExit\n"
        "# sample_rate = 1\nsample_rate = 30000.  # Hz\n"
    )
    return tmp_path


@pytest.fixture
def klusters(tmp_path):
    files = {
        "rat.1.res.1": f"20\n40\n60\n{2**32}\n",
        "rat.1.clu.1": "3\n2\n0\n1\n2\n",
        "rat.1.res.2": "80\n",
        "rat.1.clu.2": "1\n2\n",
        "rat.1.res.3": "",
        "rat.1.clu.3": "0\n",
        "rat.1.xml": XML,
    }
    change(tmp_path, files)
    return tmp_path


@pytest.mark.parametrize(
    "files",
    [
        {"cluster_group.tsv": "cluster_id\tgroup\n0\tgood\n7\tnoise\n"},
        {"cluster_group.tsv": "cluster_id\tKSLabel\r\n7\tNoise\r\n"},
        {"cluster_KSLabel.tsv": "KSLabel,cluster_id\nnoise,7\n"},
        {"cluster_info.tsv": "id\tKSLabel\tgroup\tsh\n0\tnoise\tgood\t1\n7\tnoise\t\t1\n"},
        {
            "cluster_group.tsv": "cluster_id\tgroup\n0\tgood\n7\tnoise\n",
            "cluster_KSLabel.tsv": "cluster_id\tKSLabel\n0\tnoise\n7\tgood\n",
        },
    ],
)
def test_phy_leaves_out_noise_and_never_runs_params(phy, files):
    change(phy, files)
    recording = read_recording(phy)
    assert spikes(recording) == {"0": [0.001, 2**31 / 10_000], "3": [0.003]}
    assert recording.notes[0] == "Left out 1 noise cluster with 1 spike: 7."


def test_phy_before_curation(phy):
    (phy / "spike_clusters.npy").rename(phy / "spike_templates.npy")
    (phy / "params.py").unlink()
    recording = read_recording(phy / "spike_times.npy", sampling_rate=1000)
    assert recording.units == ("0", "3", "7")
    assert recording.times[2].tolist() == [0.06]
    assert "no cluster labels" in recording.notes[0]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"params.py": None}, {}, "Set sampling_rate"),
        ({"params.py": "sample_rate = 3 * 10000"}, {}, "no number for sample_rate"),
        ({}, {"sampling_rate": 20_000}, "says 30000 Hz"),
        ({"spike_clusters.npy": None}, {}, "has no spike_clusters.npy"),
        ({"spike_times.npy": "30\n60\n"}, {}, "not a readable .npy"),
        ({"cluster_group.tsv": "0\tgood\n"}, {}, "no header"),
        ({"cluster_group.tsv": "id,group\n0,noise\n3,noise\n7,noise"}, {}, "no spikes.*3 noise"),
    ],
)
def test_bad_phy_folders_are_refused(phy, files, options, message):
    change(phy, files)
    with pytest.raises(InputError, match=message):
        read_recording(phy, **options)


@pytest.mark.parametrize("name", ["", "rat.1.res.2", "rat.1.clu.1", "rat.1.xml"])
def test_klusters_from_its_folder_or_any_file(klusters, name):
    recording = read_recording(klusters / name)
    assert spikes(recording) == {"1-2": [0.001, 2**32 / 20_000], "2-2": [0.004]}
    assert "2 spikes: 1-0, 1-1." in recording.notes[0]


def test_klusters_sessions_in_one_folder_stay_apart(klusters):
    change(klusters, {"other.res.1": "5\n", "other.clu.1": "1\n4\n"})
    assert spikes(read_recording(klusters / "other.res.1", sampling_rate=10)) == {"1-4": [0.5]}
    with pytest.raises(InputError, match="several Klusters sessions"):
        read_recording(klusters)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"rat.1.xml": None}, "Set sampling_rate"),
        ({"rat.1.xml": XML[:90]}, "not a readable XML"),
        ({"rat.1.xml": XML.replace("20000", "0")}, "samplingRate in"),
        ({"rat.1.clu.2": None}, r"no matching \.clu"),
        ({"rat.1.clu.1": "3\n2\n0\n1\n"}, "cut short"),
        ({"rat.1.res.2": "0.004\n"}, "whole number"),
    ],
)
def test_bad_klusters_sessions_are_refused(klusters, files, message):
    change(klusters, files)
    with pytest.raises(InputError, match=message):
        read_recording(klusters)


@pytest.mark.parametrize(
    ("columns", "rows", "apart"),
    [
        ("sh ch depth", ["0 60 600", "0 62 620", "0 120 1200"], [False, True]),
        ("sh ch depth", ["0 60 600", "1 62 620", "0 63 640"], [True, False]),
        ("sh ch depth", ["0 60 600", "0 62 620", "0 63 640"], [False, False]),
        ("sh ch", ["0 60", "0 60", "0 120"], [False, True]),
    ],
)
def test_units_far_apart_on_one_shank_share_no_electrode(phy, columns, rows, apart):
    lines = [f"{unit} good {row}" for unit, row in zip((0, 3, 7), rows, strict=True)]
    text = "\n".join([f"cluster_id group {columns}", *lines])
    change(phy, {"cluster_info.tsv": text.replace(" ", "\t")})
    _, found = numbers_and_apart(list(read_recording(phy).electrodes.values()))
    assert found[0, 1:].tolist() == apart


def test_an_analyzer_is_read_from_its_sorting_and_a_pickled_label_is_left_out(tmp_path):
    (tmp_path / "made").mkdir()
    sorting = spikeinterface_folder(tmp_path / "made", draw(0))
    expected = spikes(read_recording(sorting))
    sorting = sorting.rename(tmp_path / "sorting")
    np.save(tmp_path / "sparsity_mask.npy", np.eye(40, 3, dtype=bool))
    (sorting / "properties").mkdir(exist_ok=True)
    np.save(sorting / "properties" / "quality.npy", np.array(["good", None, "noise"], object))
    recording = read_recording(tmp_path)
    assert spikes(recording) == expected and "quality.npy is pickled" in " ".join(recording.notes)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_an_array_of_0_and_1_in_a_folder_is_a_raster_only_on_request(tmp_path, save):
    save(tmp_path / "mask", np.eye(40, 3, dtype=bool))
    with pytest.raises(InputError, match="may be a raster, or only a mask"):
        read_recording(tmp_path, bin_ms=1)
    assert read_recording(tmp_path, bin_ms=1, format="raster").n_spikes == 3


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_an_nwb_file_may_be_open_in_the_same_process(tmp_path, mode):
    path = save_nwb(tmp_path, draw(0))
    expected = spikes(read_recording(path))
    with h5py.File(path, mode):
        assert spikes(read_recording(path)) == expected
