import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from neo import rawio
from vendor_files import (
    RATE,
    save_blackrock,
    save_neuralynx,
    save_neuroexplorer,
    save_plexon,
    save_spike2,
)

import simstudy
from simstudy._support.errors import InputError
from simstudy.recordings.reading.read import read_recording

UNITS = [(1, 0), (1, 1), (1, 2), (3, 1)]  # channel and number
CELLS = [(0, 0), (0, 1), (0, 7)]


def draw(units, seed=0, start=0, stop=4 * RATE, n_each=40):
    """Return spikes (tick, channel, number) in order of time."""
    ticks = start + np.random.default_rng(seed).choice(stop - start, n_each * len(units), False)
    return sorted((int(tick), *units[k % len(units)]) for k, tick in enumerate(ticks))


def ticks_by_name(spikes, name):
    trains = {}
    for tick, channel, number in sorted(spikes):
        trains.setdefault(name.format(channel, number), []).append(tick)
    return trains


def ticks_of(recording, rate=RATE):
    ticks = [np.rint(times * rate).astype(int).tolist() for times in recording.times]
    return dict(zip(recording.units, ticks, strict=True))


def note(recording, word):
    (found,) = [note for note in recording.notes if word in note]
    return found


def save_as_neuroexplorer(path, spikes):
    return save_neuroexplorer(path, ticks_by_name(spikes, "n{}_{}"))


# By suffix: the writer, the name of a channel's unit, and the ticks per second.
VENDORS = {
    ".plx": (save_plexon, "sig{:03d}#{}", RATE),
    ".nex": (save_as_neuroexplorer, "n{}_{}", RATE),
    ".nev": (save_blackrock, "ch{}#{}", RATE),
    ".smr": (save_spike2, "nw-{}#{}", RATE),
    ".nse": (save_neuralynx, "chE2#4#{1}", 10**6),
    ".nst": (save_neuralynx, "chE2#4#{1}", 10**6),
    ".ntt": (save_neuralynx, "chE2#4#{1}", 10**6),
}


@pytest.mark.parametrize("suffix", VENDORS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), start=st.integers(0, 2 * 10**9))
def test_each_spike_is_read_once_on_the_files_clock(suffix, seed, start):
    save, name, rate = VENDORS[suffix]
    spikes = draw(CELLS if save is save_neuralynx else UNITS, seed, start, start + 4 * rate)
    with tempfile.TemporaryDirectory() as folder:
        recording = read_recording(save(Path(folder) / f"s{suffix}", spikes))
    assert ticks_of(recording, rate) == ticks_by_name(spikes, name)


@pytest.mark.parametrize("suffix", [suffix for suffix in VENDORS if suffix != ".nex"])
def test_unit_0_is_named_as_unsorted(tmp_path, suffix, capsys):
    save, name, _ = VENDORS[suffix]
    recording = read_recording(save(tmp_path / f"s{suffix}", draw(UNITS)))
    assert f": unit {name.format(1, 0)}. " in note(recording, "unsorted")
    recording = read_recording(save(tmp_path / f"s{suffix}", draw(UNITS[1:])))
    assert "unsorted" not in " ".join(recording.notes)
    assert capsys.readouterr() == ("", "")


@settings(max_examples=60)
@given(st.sampled_from(list(VENDORS)), st.floats(0, 1))
def test_a_file_cut_short_is_refused_or_has_no_false_spike(suffix, share):
    save, _, rate = VENDORS[suffix]
    spikes = draw(UNITS)
    with tempfile.TemporaryDirectory() as folder:
        path = save(Path(folder) / f"s{suffix}", spikes)
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        try:
            trains = ticks_of(read_recording(path), rate)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert set().union(*trains.values()) <= {tick for tick, _, _ in spikes}


@pytest.mark.parametrize("suffix", [".nse", ".ntt"])
def test_neo_finds_the_same_names_and_spikes_in_a_neuralynx_file(tmp_path, suffix):
    path = save_neuralynx(tmp_path / f"s{suffix}", draw(CELLS, start=10**9, stop=10**9 + 10**7))
    reader = rawio.NeuralynxRawIO(str(tmp_path), keep_original_times=True)
    reader.parse_header()
    first_wire = reader.header["spike_channels"]["name"][: len(CELLS)]
    assert ticks_of(read_recording(path), 10**6) == {
        unit: reader.get_spike_timestamps(0, 0, index, 0, 10**6).tolist()
        for index, unit in enumerate(first_wire)
    }


@pytest.mark.parametrize("start_s", [5000, 1_600_000_000])
def test_a_window_is_on_neuralynxs_clock(tmp_path, start_s):
    spikes = draw(CELLS, start=start_s * 10**6, stop=(start_s + 4) * 10**6)
    path = save_neuralynx(tmp_path / "S.NTT", spikes)
    shown = simstudy.inspect(data=path, start_s=start_s + 1, units=["chE2#4#1", "chE2#4#7"])
    late = [cell for tick, _, cell in spikes if tick >= (start_s + 1) * 10**6]
    assert shown.units["n_spikes"].tolist() == [late.count(1), late.count(7)]
    assert f"{spikes[0][0] / 1e6:.3f} s" in note(shown, "own clock")


def test_neuralynx_files_that_are_not_what_they_are_called(tmp_path):
    path = save_neuralynx(tmp_path / "s.ntt", draw(CELLS))
    whole = path.read_bytes()
    for name, content, cause in [
        ("Events.nev", whole, "Neuralynx's events"),
        ("s.ntt", whole[:-1], "cut short"),
        ("s.ntt", whole[: 2**14], "no spikes"),
        ("s.ntt", whole[304:], "lacks the header"),
    ]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / name)


def test_plexons_blocks_need_not_be_in_order_of_time(tmp_path):
    spikes = draw(UNITS, start=2**32 - RATE, stop=2**32 + RATE)
    path = save_plexon(tmp_path / "s.plx", sorted(spikes, key=lambda spike: spike[1:])[::-1])
    assert ticks_of(read_recording(path)) == ticks_by_name(spikes, "sig{:03d}#{}")


def test_a_channels_only_unit_has_its_name(tmp_path):
    recording = read_recording(save_plexon(tmp_path / "s.plx", draw([(1, 1), (2, 0)])))
    assert recording.units == ("sig001", "sig002")
    assert ": unit sig002. " in note(recording, "unsorted")


def test_a_unit_on_four_wires_is_read_once(tmp_path):
    spikes = draw([(1, 1), (1, 2)])
    on_wires = [(tick, wire, number) for tick, _, number in spikes for wire in (1, 2, 3, 4)]
    recording = read_recording(save_plexon(tmp_path / "s.plx", on_wires))
    assert ticks_of(recording) == ticks_by_name(spikes, "sig{:03d}#{}")
    assert "sig004#2 (as sig001#2)" in note(recording, "another wire")


def test_neuroexplorers_waveforms_are_units_only_without_neurons(tmp_path):
    first, second, third = ticks_by_name(draw(CELLS), "{1}").values()
    neurons = {"sig001a": first, "sig001i": second}
    waveforms = {"sig001a_wf": first, "sig001i_wf": second}
    path = save_neuroexplorer(
        tmp_path / "s.nex", neurons, waveforms | {"sig001a_template": [0]}, {"Reward": third}
    )
    recording = read_recording(path)
    assert ticks_of(recording) == neurons
    assert "sig001a_wf, sig001i_wf, sig001a_template." in note(recording, "not read as units")
    assert ": unit sig001i. " in note(recording, "unsorted")
    assert ticks_of(read_recording(save_neuroexplorer(path, {}, waveforms))) == waveforms


def test_a_neuroexplorer_file_that_lacks_its_last_spikes_is_refused(tmp_path):
    path = save_as_neuroexplorer(tmp_path / "s.nex", draw(UNITS))
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="fewer spikes than it declares"):
        read_recording(path)


@pytest.mark.parametrize("version", [(2, 1), (2, 2), (2, 3), (3, 0)])
def test_blackrocks_noise_is_left_out(tmp_path, version):
    spikes = draw([*UNITS, (3, 255)])
    path = save_blackrock(tmp_path / "s.nev", spikes, version)
    recording = read_recording(path)
    assert ticks_of(recording) == ticks_by_name([x for x in spikes if x[2] < 255], "ch{}#{}")
    assert "40 spikes: ch3#255." in note(recording, "noise")
    assert "ch3#255" in read_recording(path, ignore="quality").units


def test_only_the_nev_file_is_opened_wherever_it_lies(tmp_path):
    folder = tmp_path / "day.nev.sorted"
    folder.mkdir()
    (folder / "s.ns5").write_bytes(b"cut short")
    path = save_blackrock(folder / "s.nev", draw(UNITS))
    assert read_recording(path).n_spikes == 160
    assert read_recording(path.rename(folder / "s.NEV")).n_spikes == 160


def test_a_blackrock_clock_that_starts_again_loses_no_spike(tmp_path):
    path = save_blackrock(tmp_path / "s.nev", draw(UNITS, 1) + draw(UNITS, 2))
    recording = read_recording(path)
    assert list(map(len, recording.times)) == [80] * 4
    assert len(recording.observed["ch1#1"]) == 2


def test_spike2s_other_channels_are_listed(tmp_path):
    spikes = draw(UNITS)
    sweep = (RATE, 2 * RATE)  # a signal that is shorter than the recording
    path = save_spike2(tmp_path / "s.smr", spikes, [sweep], real_marks=[5, 900], events=[70])
    recording = read_recording(path)
    assert ticks_of(recording) == ticks_by_name(spikes, "nw-{}#{}")
    assert note(recording, "measurements").endswith(": Heat.")
    assert note(recording, "Event").endswith(": Stim.")


def test_a_pause_of_spike2_is_a_gap_only_if_it_has_no_spikes(tmp_path):
    sweeps = [(100, 2 * RATE), (9 * RATE + 100, 11 * RATE)]
    paused = draw(UNITS, 1, 0, 2 * RATE) + draw(UNITS, 2, 9 * RATE, 11 * RATE)
    for spikes, n_intervals in ((paused, 2), (draw(UNITS, stop=11 * RATE), 0)):
        recording = read_recording(save_spike2(tmp_path / "s.smr", spikes, sweeps))
        assert ticks_of(recording) == ticks_by_name(spikes, "nw-{}#{}")
        assert len(recording.observed.get("nw-1#1", [])) == n_intervals


@pytest.mark.parametrize("suffix", [".plx", ".nev"])
def test_neo_finds_the_same_spikes_in_a_plexon_or_blackrock_file(tmp_path, suffix):
    path = VENDORS[suffix][0](tmp_path / f"s{suffix}", draw(UNITS))
    if suffix == ".plx":
        reader = rawio.PlexonRawIO(str(path), progress_bar=False)
    else:
        reader = rawio.BlackrockRawIO(str(path.with_suffix("")))
    reader.parse_header()
    theirs = [reader.get_spike_timestamps(0, 0, unit, 0, 10**6).tolist() for unit in range(4)]
    assert list(ticks_of(read_recording(path)).values()) == theirs


@pytest.mark.parametrize("suffix", [".plx", ".nev", ".smr"])
def test_units_share_the_electrode_that_their_names_say(tmp_path, suffix):
    recording = read_recording(VENDORS[suffix][0](tmp_path / f"s{suffix}", draw(UNITS)))
    first, second, third, fourth = recording.electrodes.values()
    assert first == second == third != fourth


@pytest.mark.parametrize("late", [RATE // 30, 10 * RATE])
def test_blackrock_packets_that_are_stored_late_keep_their_times(tmp_path, late):
    def stored(spikes):
        return sorted(spikes, key=lambda spike: spike[0] + late * (spike[1] == 3))

    spikes = draw(UNITS)
    recording = read_recording(save_blackrock(tmp_path / "s.nev", stored(spikes)))
    assert ticks_of(recording) == ticks_by_name(spikes, "ch{}#{}") and not recording.observed
    path = save_blackrock(tmp_path / "s.nev", stored(spikes) + stored(draw(UNITS, 1)))
    assert len(read_recording(path).observed["ch1#1"]) == 2


def test_other_signals_and_longer_waveforms_do_not_matter(tmp_path):
    path = save_plexon(tmp_path / "s.plx", draw(UNITS), signal_rates=(1000, 250))
    assert ticks_of(read_recording(path)) == ticks_by_name(draw(UNITS), "sig{:03d}#{}")
    path = save_neuralynx(tmp_path / "s.nse", draw(CELLS), n_samples=64)
    assert ticks_of(read_recording(path), 10**6) == ticks_by_name(draw(CELLS), "chE2#4#{1}")


def test_what_is_not_read_is_named_and_never_called_damaged(tmp_path):
    (tmp_path / "s.nex5").write_bytes(b"NEX5" + bytes(400))
    (tmp_path / "day").mkdir()
    (tmp_path / "day" / "CheetahLogFile.txt").write_text("Recording started")
    for name in ("TT1.ntt", "TT2.ntt"):
        save_neuralynx(tmp_path / "day" / name, draw(CELLS))
    for path, cause in [
        (tmp_path / "s.nex5", "format .nex5, which is not read"),
        (save_plexon(tmp_path / "s.plx", []), "has no spikes"),
        (tmp_path / "day", "read one at a time: TT1.ntt, TT2.ntt"),
    ]:
        with pytest.raises(InputError, match=cause) as caught:
            read_recording(path)
        assert "damaged" not in str(caught.value).replace(str(tmp_path), "")
