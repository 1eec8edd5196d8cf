import shlex

import numpy as np
import pandas as pd
import pytest
from spike_files import RATE, cell, draw, listed, padded, samples, save_mat, save_nwb

import simstudy
from simstudy._support.errors import InputError
from simstudy.cli.main import main
from simstudy.recordings.reading.binning import bin_recording
from simstudy.recordings.reading.read import read_recording, recording_from_object

TRAINS = draw(1, 4, 24)
TIMES, IDS = listed(TRAINS)
TRIAL, WITHIN = (TIMES // 2).astype(int) + 1, TIMES % 2
COUNTS = [len(train) for train in TRAINS.values()]
BY_TRIAL = [[x[x // 2 == k] % 2 for k in range(12)] for x in TRAINS.values()]


def table(folder, **columns):
    pd.DataFrame(columns).to_csv(folder / "my spikes.csv", index=False)
    return folder / "my spikes.csv"


def proposed(path):
    """The refusal, and what each command in it reads."""
    with pytest.raises(InputError, match="It holds") as caught:
        read_recording(path, bin_ms=1)
    lines = [shlex.split(line) for line in str(caught.value).splitlines() if line[0] == " "]
    assert all(line[:2] == ["simstudy", "infer"] for line in lines)
    return str(caught.value), [lambda line=line: simstudy.inspect(*line[2:]) for line in lines]


def assert_laid_out(recording, start=0.0):
    """Each trial has an interval of its own, in which its spikes keep their distances."""
    spans = recording.observed[recording.units[0]]
    assert len(spans) == 12 and (spans[1:, 0] > spans[:-1, 1]).all()
    times = np.sort(np.concatenate(recording.times))
    assert (spans[:, 0].searchsorted(times + 1e-9, "right") == TRIAL).all()
    assert (times <= spans[TRIAL - 1, 1]).all()
    shifts = times - (WITHIN + start)
    assert all(np.ptp(shifts[k == TRIAL]) < 1e-6 for k in range(1, 13))
    np.testing.assert_allclose(shifts * 10, np.rint(shifts * 10), atol=1e-5)


@pytest.mark.parametrize("name", ["trial", "Sweep No", "rep"])
def test_trials_are_laid_end_to_end(tmp_path, name):
    columns = {name: TRIAL, "stimulus": TRIAL % 3, "time_ms": 1000 * WITHIN, "unit": IDS}
    assert_laid_out(read_recording(table(tmp_path, **columns)))


def test_trials_in_matlab(tmp_path):
    trains = list(TRAINS.values())
    spike = {"timestamp": cell([samples(x) for x in trains]), "trialtime": [[-0.5, 1.5]] * 12}
    spike |= {"time": cell([x % 2 - 0.5 for x in trains]), "label": cell(list("abcd"))}
    spike |= {
        "trial": cell([x // 2 + 1 for x in trains]),
        "unit": cell([x * np.nan for x in trains]),
    }
    recording = read_recording(save_mat(tmp_path, spike=spike))
    assert_laid_out(recording, -0.5)
    assert np.diff(recording.observed["d"]).ravel() == pytest.approx(2)
    rows = [(u, k, x) for u, unit in enumerate(BY_TRIAL) for k, x in enumerate(unit)]
    structs = np.array(rows, [("neuron", object), ("trial", object), ("times", object)])
    assert_laid_out(read_recording(save_mat(tmp_path, data=structs)))


@pytest.mark.parametrize("nested", [False, True])
def test_cells_of_units_by_trials_need_the_users_word(tmp_path, nested):
    rows = [cell(unit) for unit in BY_TRIAL]
    path = save_mat(tmp_path, x=cell(rows) if nested else np.array(rows))
    _, (columns, _, each) = proposed(path)
    assert columns().units["n_spikes"].tolist() == COUNTS and len(each().units) == 48
    assert_laid_out(read_recording(path, unit_from="rows"))


def test_vectors_of_trials_need_their_units(tmp_path):
    structs = np.array([*enumerate(BY_TRIAL[0])], [("trial", object), ("times", object)])
    message, (each,) = proposed(save_mat(tmp_path, data=structs))
    assert "which are of the same unit" in message and len(each().units) == 12
    with pytest.raises(InputError, match="trial_from names no trials"):
        read_recording(save_mat(tmp_path, a=padded(TRAINS, np.nan)), trial_from="columns")


def test_a_trial_with_spikes_but_no_interval_is_refused(tmp_path):
    rows = [
        (unit, trial, times, [] if trial == 3 else [0.0, 2.0])
        for unit, trains in enumerate(BY_TRIAL)
        for trial, times in enumerate(trains)
    ]
    fields = [(name, object) for name in ("neuron", "trial", "times", "obs_intervals")]
    structs = np.empty(len(rows), fields)
    structs[:] = rows
    path = save_mat(tmp_path, data=structs)
    with pytest.raises(InputError, match="trial 3 has spikes but no observed interval"):
        read_recording(path)
    assert_laid_out(read_recording(path, ignore="obs_intervals"))


def test_the_trials_of_a_raster_cut_its_history(tmp_path):
    raster = np.arange(300)[:, None] % [2, 5] == 0
    recording = read_recording(save_mat(tmp_path, x=raster, trial=np.arange(300) // 100), bin_ms=1)
    assert bin_recording(recording, 1).stretches(1).tolist() == [[0, 100], [100, 200], [200, 300]]


def test_a_short_trial_is_not_taken_for_silence(tmp_path):
    kept = (TRIAL != 3) | (WITHIN < 0.5)
    path = table(tmp_path, trial=TRIAL[kept], time=WITHIN[kept], unit=IDS[kept])
    lengths = np.diff(read_recording(path).observed[str(IDS[0])]).ravel()
    assert lengths[2] < 0.5 and (np.delete(lengths, 2) > 1.9).all()


def test_trials_on_one_clock_have_gaps_only_if_the_spikes_do(tmp_path):
    assert not read_recording(table(tmp_path, trial=TRIAL, time=TIMES, unit=IDS)).observed
    for name, values in (("trial", TRIAL * (WITHIN < 1.5)), ("epoch", TRIAL % 2)):
        recurring = read_recording(table(tmp_path, **{name: values}, time=TIMES, unit=IDS))
        assert not recurring.observed and recurring.span_s == (TIMES[0], TIMES[-1])
    spaced = read_recording(table(tmp_path, trial=TRIAL, time=TIMES + 3 * TRIAL, unit=IDS))
    assert np.diff(spaced.observed[str(IDS[0])]).sum() == pytest.approx(24, rel=0.05)


@pytest.mark.parametrize("name", ["Durchgang", "session"])
def test_a_label_that_may_be_a_clock_or_a_place_is_the_cause(tmp_path, name):
    message, commands = proposed(table(tmp_path, **{name: TRIAL}, time=WITHIN, unit=IDS))
    assert f"under one {name} overlap" in message
    as_trials, as_units = (read() for read in commands[:2])
    assert as_trials.units["n_intervals"].tolist() == [12] * 4 and len(as_units.units) == 48


def test_labels_that_change_nothing_are_only_listed(tmp_path):
    noise = np.random.default_rng(0).integers(5, size=len(TIMES))
    columns = {"block": TRIAL % 2, "region": IDS.min() < IDS, "amplitude": noise, "q": TIMES**2}
    columns["k"] = pd.Series(IDS).groupby(IDS).cumcount()
    order = np.argsort(columns["block"], kind="stable")
    frame = pd.DataFrame({"time": TIMES, "unit": IDS, **columns}).iloc[order]
    recording = read_recording(table(tmp_path, **frame))
    assert list(map(len, recording.times)) == COUNTS and not recording.observed
    assert recording.notes[-1].startswith("Not used: block")


def test_times_that_start_again_unexplained(tmp_path):
    message, (as_trials, overlaid) = proposed(table(tmp_path, time=WITHIN, unit=IDS))
    assert "start again, 11 times" in message
    assert as_trials().span_s[1] > 24 and overlaid().span_s[1] <= 2
    with pytest.raises(InputError, match="start again"):
        recording_from_object([train % 2 for train in TRAINS.values()])
    with pytest.raises(InputError, match="start again"):
        read_recording(table(tmp_path, trial=TRIAL > 6, time=WITHIN, unit=IDS))


def test_a_label_of_the_time_within_a_trial_does_not_hide_the_restarts(tmp_path):
    with pytest.raises(InputError, match="start again"):
        read_recording(table(tmp_path, time=WITHIN, unit=IDS, light=WITHIN > 1))


def test_other_things_with_times_are_not_taken_for_the_spikes(tmp_path):
    other, trains = {"times": TIMES[:60], "id": IDS[:60]}, cell([*TRAINS.values()])
    assert read_recording(save_mat(tmp_path, x=trains, events=other)).n_spikes == len(TIMES)
    with pytest.raises(InputError, match=r"several variables .*: pokes\.times, x"):
        read_recording(save_mat(tmp_path, x=trains, pokes=other))


def test_no_mere_order_of_rows_is_a_restart():
    index, rng = np.arange(len(TIMES)), np.random.default_rng(0)
    chunks = np.array_split(index, 6)
    orders = [index[::-1], rng.permutation(index), np.argsort(IDS, kind="stable")]
    for order in [*orders, np.concatenate(chunks[::2] + chunks[1::2])]:
        assert list(map(len, recording_from_object((TIMES[order], IDS[order])).times)) == COUNTS


@pytest.mark.parametrize("name", ["well", "Animal ID"])
def test_units_that_share_a_number_stay_apart(tmp_path, name):
    rank = np.searchsorted(list(TRAINS), IDS)
    columns = {name: np.array(["B2", "B3"])[rank // 2], "unit": rank % 2, "time": TIMES}
    recording = read_recording(table(tmp_path, **columns))
    assert recording.units == ("B2-0", "B2-1", "B3-0", "B3-1")
    assert list(map(len, recording.times)) == COUNTS


def test_a_tetrodes_vector_is_split_by_its_clusters(tmp_path):
    rank = np.searchsorted(list(TRAINS), IDS)
    rows = [(TIMES[rank // 2 == k], rank[rank // 2 == k] % 2) for k in (0, 1)]
    structs = np.array(rows, [("times", object), ("cluster", object)])
    recording = read_recording(save_mat(tmp_path, tt=structs))
    assert recording.units == ("1-0", "1-1", "2-0", "2-1")
    assert list(map(len, recording.times)) == COUNTS


@pytest.mark.parametrize(("dtype", "edge"), [(np.int32, 2**31), (np.uint32, 2**32)])
def test_overflow_is_undone_if_the_order_shows_it(dtype, edge):
    true = samples(TIMES) + edge - 10 * RATE
    recording = recording_from_object((true.astype(dtype), IDS), sampling_rate=RATE)
    assert np.sort(np.concatenate(recording.ticks)).tolist() == true.tolist()
    order = np.argsort(true.astype(dtype))
    with pytest.raises(InputError, match="overflowed"):
        recording_from_object((true.astype(dtype)[order], IDS[order]), sampling_rate=RATE)


@pytest.mark.parametrize(
    "variables",
    [
        {"x": np.c_[IDS, TIMES, np.sin(TIMES)]},
        {"wann": TIMES, "wer": IDS, "hoehe": np.sin(TIMES)},
        {"a": cell([*TRAINS.values()]), "b": cell([[0.1, 0.2], [0.3]])},
        {**{f"n{k}": x for k, x in TRAINS.items()}, "lfp": np.sin(TIMES)},
        {"x": (np.arange(2000) < np.array(COUNTS)[:, None])},
    ],
)
def test_the_first_command_of_a_refusal_reads_the_file(tmp_path, variables):
    _, commands = proposed(save_mat(tmp_path, **variables))
    assert commands[0]().units["n_spikes"].tolist() == COUNTS


def test_unnamed_vectors_of_shape_n_by_1_get_a_command_too(tmp_path):
    columns = {"hoehe": np.sin(TIMES), "wann": TIMES, "wer": IDS}
    np.savez(tmp_path / "s.npz", **{name: values[:, None] for name, values in columns.items()})
    _, commands = proposed(tmp_path / "s.npz")
    assert commands[0]().units["n_spikes"].tolist() == COUNTS


def test_trains_of_one_length_could_be_anything(tmp_path):
    np.savetxt(tmp_path / "s.txt", padded(TRAINS, 0)[:50])
    _, (command,) = proposed(tmp_path / "s.txt")
    assert command().units["n_spikes"].tolist() == [50] * 4


@pytest.mark.parametrize(
    "key", ["time_from", "unit_from", "trial_from", "electrode_from", "ignore"]
)
def test_a_key_that_names_nothing_is_refused(tmp_path, key):
    with pytest.raises(InputError, match=f"{key} .*'nope'.*It holds time"):
        read_recording(table(tmp_path, time=TIMES, unit=IDS), **{key: "nope"})


def test_intervals_of_the_file_and_of_the_user_all_hold(tmp_path):
    own = {"units/obs_intervals": [[0, 24]] * 3 + [[2, 9], [12, 20]]}
    own["units/obs_intervals_index"] = [1, 2, 3, 5]
    for name, (start, stop) in {"invalid_times": (5, 6), "epochs": (4, 13)}.items():
        own |= {f"intervals/{name}/start_time": [start], f"intervals/{name}/stop_time": [stop]}
    path, last = save_nwb(tmp_path, TRAINS, **own), str(max(TRAINS))

    def observed(**options):
        return read_recording(path, **options).observed[last].tolist()

    assert observed() == [[2, 5], [6, 9], [12, 20]]
    assert observed(observed="epochs") == [[4, 5], [6, 9], [12, 13]]
    assert observed(observed=[[8, 14], [0, 3]], ignore="obs_intervals") == [[0, 3], [8, 14]]
    (tmp_path / "i.csv").write_text(f"unit,start_ms,stop_ms\n{last},1000,7000\n")
    assert observed(observed=str(tmp_path / "i.csv"), ignore="invalid_times") == [[2, 7]]
    for bad, cause in (([[3, 1]], "later stop"), ("trials", "own lists are .*epochs")):
        with pytest.raises(InputError, match=cause):
            observed(observed=bad)


def test_nwb_trials_count_only_if_nothing_else_was_kept(tmp_path):
    starts = np.arange(0, 24, 2.0)
    trials = {"intervals/trials/start_time": starts, "intervals/trials/stop_time": starts + 1}
    assert not read_recording(save_nwb(tmp_path, TRAINS, **trials)).observed
    inside = {unit: train[train % 2 < 1] for unit, train in TRAINS.items()}
    recording = read_recording(save_nwb(tmp_path, inside, **trials))
    assert recording.observed[str(IDS[0])].tolist() == np.c_[starts, starts + 1].tolist()


def test_inspect_shows_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table(tmp_path, time_ms=1000 * TIMES, unit=IDS, depth=IDS).rename("~a,b=1.csv")
    assert main(["inspect", "~a,b=1.csv", "observed=[[0,10],[14,24]]"]) == 0
    shown, kept = capsys.readouterr().out, ((TIMES < 10) | (TIMES >= 14)).sum()
    assert f"4 units with {kept:,} spikes" in shown and "clock: milliseconds" in shown
    assert "Not used: depth" in shown and f"Left out {len(TIMES) - kept} spikes" in shown
    assert [path.name for path in tmp_path.iterdir()] == ["~a,b=1.csv"]
