import numpy as np
import pytest

from simstudy._support.errors import InputError
from simstudy.recordings.reading.binning import bin_recording
from simstudy.recordings.reading.read import read_recording

SPIKES = {"2": [0.043, 1.5], "10": [0.25]}
CLEAN = "time,unit\n1.5,2\n0.25,10\n0.043,2\n"
RASTER = [[0, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 0]]
ROWS = "0,1,0\n1,1,0\n0,0,1\n0,0,0\n"


def spikes(recording):
    return {unit: t.tolist() for unit, t in zip(recording.units, recording.times, strict=True)}


def write(folder, content, name="spikes.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.upper().replace(",", "\t").encode("utf-8-sig"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ","),
        "Rat 3, day 2\nexported,2024\n\n" + CLEAN.replace("\n", ",\r\n,,\r\n"),
        'Cluster ID,Spike time (ms)\n2,"1,500.0"\n10,250\n2,43\n',
        "time (ms) unit\n1500 2\n250 10\n43 2\n",
        "unit,spikeTimeUs\n2,1500000\n10,250000\n2,43000\n",
        "# time_ms unit\n1.5e+03 2.0e+00\n2.5e+02 1.0e+01\n4.3e+01 2.0e+00\n",
        ",time,unit,remark\n0,1.5,2.0\n1,0.25,10.0,a burst\n2,0.043,2.0,\n",
        '"time" "unit"\n"1" 1.5 2\n"2" 0.25 10\n"3" 0.043 2\n',
        "id,channel,neuron,t\n1,4,2,1.5\n2,5,10,0.25\n3,4,2,0.043\n",
        "trial,time,unit\n2,1.5,2\n1,0.25,10\n1,0.043,2\n",
        "1.5,2\n0.25,10\n0.043,2\n",
        "2,1.5\n10,0.25\n2,0.043\n",
        "Neuron;Zeit (ms)\n2;1500\n10;250\n2;43\n",
    ],
)
def test_every_spelling_gives_the_same_spikes(tmp_path, content):
    recording = read_recording(write(tmp_path, content))
    assert spikes(recording) == SPIKES
    assert recording.units == ("2", "10")


@pytest.mark.parametrize(
    "content",
    [
        "u2,u10,u11\n0.043,0.25,\n1.5,,\n",
        "Rat 3\nu2;u10;u11\nms;ms;ms\n43;250;\n1500;;\n",
        "Rat 3\nexported,2024\nu2,0.043,1.5,NaN,NaN,NaN,NaN\nu10,0.25\nnext tetrode\nu11\n",
    ],
)
def test_every_spelling_of_a_column_or_row_per_unit(tmp_path, content):
    found = spikes(read_recording(write(tmp_path, content)))
    assert {name.lstrip("u"): times for name, times in found.items()} == {**SPIKES, "11": []}


def test_sample_numbers_in_a_table(tmp_path):
    path = write(tmp_path, f"sample,unit\n{2**32 + 1},a\n30,a\n")
    assert spikes(read_recording(path, sampling_rate=30_000)) == {
        "a": [0.001, (2**32 + 1) / 30_000]
    }
    with pytest.raises(InputError, match="Set sampling_rate"):
        read_recording(path)
    with pytest.raises(InputError, match="time_unit is ms, but"):
        read_recording(path, time_unit="ms")


def test_clusters_of_different_tetrodes_are_not_merged(tmp_path):
    path = write(tmp_path, "tetrode,cluster,time\n1,1,0.1\n2,1,0.2\n1,1,0.3\n")
    assert spikes(read_recording(path)) == {"1-1": [0.1, 0.3], "2-1": [0.2]}


def test_an_assumed_code_page_is_reported(tmp_path):
    recording = read_recording(write(tmp_path, "time,unit\n0.5,célula\n".encode("cp1252")))
    assert recording.units == ("célula",)
    assert "Windows-1252" in recording.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,unit\n", "no spikes"),
        ("# nothing\n", "no spikes"),
        ("10,20,30\n", "no rows of data"),
        (CLEAN + "\nsoon,2\n", "line 6, column 1: 'soon'"),
        ("time,unit\nNaN,1\n0.5,1\n", "line 2, column 1"),
        (CLEAN + "2.5", "line 5 has no unit"),
        ("time,unit\n1,5,2\n0,25,10\n", "line 2 has 3 values.*decimal commas"),
        ("time\tunit\n1,234\t1\n", "decimals or thousands"),
        ('time,unit\n"0.5,1\n0.7,1\n', "line 2"),
        ("time,time,unit\n0.1,0.2,1\n", "two columns called"),
        ("session,time,unit\n1,0.1,1\n1,0.9,1\n2,0.2,1\n", "not be on one clock"),
        ("a,b,c\n0.l,0.2,0.3\n0.4,0.5,0.6\n,0.7,0.8\n", "line 2, column 1: '0.l'"),
        ("a b c\n0.1 0.2 0.3\n0.4 0.5 0.6\n0.7 0.8\n0.9\n", "different number of values"),
        (
            "a,b\n0.1,0.2\n,0.3\n0.4,0.5\n0.6,\n0.7,\n",
            "a cannot be spike times|which column|no unit",
        ),
        ("0.1,0.15\n0.2,0.35\n0.4,0.5\n", "which column"),
        ("0.1,1,5\n0.2,2,5\n0.7,1,5\n", "header time,unit"),
        ("0,1\n2,0\n0,0\n", "line 2 has 2 in column 1. A raster"),
        ("0,2\n1,0\n0,0\n", "line 1 has 2 in column 2"),
        ("O,1,0\n" + ROWS, "line 1, column 1: 'O'"),
        ("0,1,0,0,1\n1,0,0,0,0\n", "transposed"),
        (ROWS + "0,1", "line 5 has a different number"),
        ("a,b,c,d\n" + ROWS, "names 4 columns"),
        ("a,b,a\n" + ROWS, "two units 'a'"),
        ("time,a,b\n0,0,1\n0.002,1,0\n0.004,0,0\n", "rises by 0.002.*sampling_rate"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_recording(write(tmp_path, content), bin_ms=1)


@pytest.mark.parametrize(
    ("content", "units"),
    [
        (ROWS, "123"),
        ("A title\n\n" + ROWS.replace(",", ",0;").replace("\n", "\n\n"), "123"),
        (ROWS.replace("0", "False").replace("1", "True"), "123"),
        ("a,b,c\n" + ROWS, "abc"),
        ("0,1,2\n" + ROWS, "012"),
        (",0,1,2\n0,0,1,0\n1,1,1,0\n2,0,0,1\n3,0,0,0\n", "012"),
        ('"a" "b" "c"\n"1" 0 1 0\n"2" 1 1 0\n"3" 0 0 1\n"4" 0 0 0\n', "abc"),
        ("time,a,b,c\n0,0,1,0\n0.001,1,1,0\n0.002,0,0,1\n0.003,0,0,0\n", "abc"),
        ("c,b,a\n0,1,0\n0,1,1\n1,0,0\n0,0,0\n", "abc"),
    ],
)
def test_every_spelling_gives_the_same_raster(tmp_path, content, units):
    binned = bin_recording(read_recording(write(tmp_path, content), bin_ms=1), 1)
    assert binned.raster().tolist() == RASTER
    assert binned.units == tuple(units)


def test_a_raster_is_read_in_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("simstudy.recordings.reading.containers.text_raster.CHUNK_CELLS", 9)
    recording = read_recording(write(tmp_path, ROWS * 3), bin_ms=1)
    assert bin_recording(recording, 1).raster().tolist() == RASTER * 3


def test_the_length_of_a_row_comes_from_the_settings(tmp_path):
    path = write(tmp_path, ROWS)
    assert read_recording(path, bin_ms=5).span_s == (0, 0.02)
    assert read_recording(path, bin_ms=5, sampling_rate=1000).span_s == (0, 0.004)
    with pytest.raises(InputError, match="Set bin_ms or sampling_rate"):
        read_recording(path)


def test_format_overrides_the_guess(tmp_path):
    path = write(tmp_path, "0,1\n1,1\n2,1\n3,1\n")
    assert spikes(read_recording(path, format="csv", time_unit="s")) == {"1": [0, 1, 2, 3]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xls"}, "format must be one of"),
        ({"format": "folder"}, "needs a folder"),
        ({"format": "npz"}, "not a readable .npz"),
        ({"format": "phy"}, "has no spike_clusters.npy"),
        ({"format": "klusters"}, "No Klusters"),
        ({"variable": "x"}, "variable applies to"),
    ],
)
def test_settings_that_do_not_fit_the_file(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_recording(write(tmp_path, CLEAN), **options)


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(InputError, match=r"does not exist\. Check data"):
        read_recording(tmp_path / "absent.csv")
    with write(tmp_path, CLEAN).open("ab") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(InputError, match="limit for this kind of text file is 1,000 MB"):
        read_recording(tmp_path / "spikes.csv")
    (tmp_path / "spikes.csv").unlink()


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n0.043\n",
        "1,5\r\n\r\n0,043".encode("utf-16"),
        "Unit 2\nSpike times\n1.5\n0.043\n",
        "0.043, 1.5\n",
        "0.043 1.5",
        "0.043,\n1.5,\n",
        "0,043;\n1,5;\n",
        "amplitude,time\n80,0.043\n75,1.5\n",
    ],
)
def test_a_folder_has_one_file_per_unit(tmp_path, content):
    write(tmp_path, content, "2.txt")
    write(tmp_path, "0.25", "10.csv")
    write(tmp_path, "", "11.txt")
    write(tmp_path, "time\n", "12.txt")
    write(tmp_path, "2 units, 1 rat", "README.txt")
    write(tmp_path, "sorted by hand", "about.txt")
    write(tmp_path, b"\0\5", "._2.txt")
    recording = read_recording(tmp_path)
    assert spikes(recording) == {**SPIKES, "11": [], "12": []}
    assert "README.txt, about.txt" in recording.notes[-1]


def test_a_folder_takes_the_unit_of_time_from_its_headers(tmp_path):
    write(tmp_path, "time (ms)\n43\n1500\n", "2.txt")
    write(tmp_path, "# time_ms\n250\n", "10.txt")
    assert spikes(read_recording(tmp_path)) == SPIKES


def test_a_skipped_first_line_is_reported(tmp_path):
    write(tmp_path, "O.1\n0.2\n0.3\n", "a.txt")
    assert "a.txt" in read_recording(tmp_path).notes[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no text files"),
        ({"a.txt": "0.1\nx\n0.3\n"}, r"a\.txt, line 2"),
        ({"a.txt": "0.1,7\n0.2,8\n"}, "2 columns"),
        ({"a.txt": "0.1", "a.csv": "0.2"}, "two units 'a'"),
        ({"a.txt": "time_ms\n1.5", "b.txt": "0.2"}, "disagree"),
        ({"spikes.csv": CLEAN}, "Set data to that file"),
    ],
)
def test_bad_folders_are_refused(tmp_path, files, message):
    for name, content in files.items():
        write(tmp_path, content, name)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path)


def test_a_long_table_is_read_exactly(tmp_path):
    rng = np.random.default_rng(0)
    times, ids = rng.uniform(0, 100, 20_000), rng.integers(3, size=20_000)
    rows = "".join(f"{time!r};{unit}\n" for time, unit in zip(times.tolist(), ids, strict=True))
    recording = read_recording(write(tmp_path, "time;unit\n" + rows.replace(".", ",")))
    assert spikes(recording) == {str(unit): sorted(times[ids == unit]) for unit in range(3)}
