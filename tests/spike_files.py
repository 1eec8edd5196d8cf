"""One recording, written as many programs write it. A writer returns the path and any settings."""

import gzip
import json
from itertools import zip_longest

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat

RATE = 20_000
WRITERS = {}


def draw(seed, n_units=3, seconds=6, first_id=2):
    """Return trains of different lengths on samples, by unit id."""
    rng = np.random.default_rng(seed)
    ids = first_id + np.sort(rng.choice(30, n_units, replace=False))
    counts = rng.choice(np.arange(8 * seconds, 15 * seconds), n_units, replace=False)
    samples = [1 + np.sort(rng.choice(seconds * RATE - 1, n, replace=False)) for n in counts]
    return {int(unit): train / RATE for unit, train in zip(ids, samples, strict=True)}


def listed(trains):
    """Return the time and the unit of each spike, in order of time."""
    times = np.concatenate(list(trains.values()))
    ids = np.repeat(list(trains), [len(train) for train in trains.values()])
    order = np.argsort(times, kind="stable")
    return times[order], ids[order]


def samples(times):
    return np.rint(times * RATE).astype(np.int64)


def cell(items):
    """Return `items` as an array that scipy saves as a MATLAB cell array."""
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def padded(trains, filler):
    """Return a matrix with a column of times per unit, filled up with `filler`."""
    return np.array(list(zip_longest(*trains.values(), fillvalue=filler)))


def save_mat(folder, **variables):
    savemat(folder / "s.mat", variables)
    return folder / "s.mat"


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


def save_mat73(folder, **variables):
    """Save as MATLAB 7.3: axes reversed, text in UTF-16, cells as references into #refs#."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                put(node, key, inner)
        elif isinstance(value, list):
            inner = [put(refs, f"{len(refs)}", element).ref for element in value]
            node, kind = group.create_dataset(name, data=[inner], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            node, kind = group.create_dataset(name, data=codes[:, None]), "char"
        elif np.size(value):
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        else:
            node, kind = group.create_dataset(name, data=np.uint64([0, 0])), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(folder / "s.mat", "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with (folder / "s.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "s.mat"


def save_nwb(folder, trains, **more):
    table = {
        "units/id": list(trains),
        "units/spike_times": np.concatenate(list(trains.values())),
        "units/spike_times_index": np.cumsum([len(train) for train in trains.values()]),
    }
    return save_hdf5(folder / "s.nwb", table | more)


def writer(name):
    """Return a decorator that adds a function to WRITERS.

    `name` formats a unit's id, or is None if the layout keeps only the units' order.
    """

    def register(write):
        WRITERS[write.__name__] = (write, name)
        return write

    return register


@writer("{}")
def compressed_table(folder, trains):
    times, ids = listed(trains)
    text = pd.DataFrame({"Neuron ID": ids, "amp": ids % 2, "Time (ms)": times * 1000}).to_csv()
    (folder / "s.csv.gz").write_bytes(gzip.compress(text.encode()))
    return folder / "s.csv.gz"


@writer("{}")
def parquet(folder, trains):
    pd.DataFrame(dict(zip(("t", "cluster"), listed(trains), strict=True))).to_parquet(folder / "s")
    return folder / "s"


@writer("{}")
def parquet_of_lists(folder, trains):
    frame = pd.DataFrame({"unit_id": list(trains), "spike_times": list(trains.values())})
    frame.to_parquet(folder / "s.parquet")
    return folder / "s.parquet"


@writer("sig{}")
def column_per_unit(folder, trains):
    frame = pd.DataFrame({f"sig{unit}": pd.Series(train) for unit, train in trains.items()})
    frame.to_csv(folder / "s.csv", sep=";", decimal=",")
    return folder / "s.csv"


@writer("{}")
def workbook_with_numbered_columns(folder, trains):
    frame = pd.DataFrame({unit: pd.Series(train) for unit, train in trains.items()})
    frame.to_excel(folder / "s.xlsx", index=False)
    return folder / "s.xlsx"


@writer("u{}")
def named_rows(folder, trains):
    rows = (",".join([f"u{unit}", *map(repr, x.tolist())]) for unit, x in trains.items())
    (folder / "s.txt").write_text("unit,spike_times\n" + "\n".join(rows))
    return folder / "s.txt"


@writer(None)
def bare_rows(folder, trains):
    (folder / "s.txt").write_text("\n".join(" ".join(map(str, x)) for x in trains.values()))
    return folder / "s.txt"


@writer("A1_{}")
def axion(folder, trains):
    rows = [f",,{time},A1_{unit},0.02" for time, unit in zip(*listed(trains), strict=True)]
    rows[0] = f"Sampling Frequency,12.5 kHz{rows[0][1:]}"
    head, foot = "Investigator,,Time (s),Electrode,Amplitude(mV)", "Well Information,,,,"
    lines = [head, *rows, "Threshold,6,,,", ",,,,", foot, "Well,A1,A2,A3,B1,B2,B3"]
    (folder / "s.csv").write_text("\r\n".join(lines))
    return folder / "s.csv"


@writer("{}")
def two_columns(folder, trains):
    np.save(folder / "s.npy", np.column_stack(listed(trains)[::-1]))
    return folder / "s.npy"


@writer("{}")
def two_rows(folder, trains):
    return save_mat(folder, firings=np.array(listed(trains)), dt=0.1)


@writer(None)
def padded_with_nan(folder, trains):
    return save_mat73(folder, spk=padded(trains, np.nan).T)


@writer(None)
def padded_with_zeros(folder, trains):
    return save_mat(folder, data=padded(trains, 0.0))


@writer("sig{}a")
def variable_per_unit(folder, trains):
    others = {"fs": RATE, "StimOnset": [1.0, 2.5], "AllFile": [0, 6.0]}
    return save_mat(folder, **{f"sig{unit}a": x for unit, x in trains.items()}, **others)


@writer("{}")
def struct_of_samples(folder, trains):
    times, ids = listed(trains)
    return save_mat73(folder, sp={"st": samples(times), "clu": ids, "sample_rate": RATE})


@writer("{}")
def cell_explorer(folder, trains):
    times = list(trains.values())
    spikes = {"ts": list(map(samples, times)), "times": times, "UID": np.array(list(trains))}
    spikes |= {"ids": [np.arange(len(x)) for x in times], "sr": RATE, "basename": "rat"}
    return save_mat73(folder, spikes=spikes | {"spindices": np.column_stack(listed(trains))})


@writer(None)
def asdf(folder, trains):
    bins = [samples(train) for train in trains.values()]
    return save_mat(folder, asdf_raw=cell([*bins, 1000 / RATE, [len(trains), 10**6]]))


@writer("{}")
def wave_clus(folder, trains):
    times, ids = listed(trains)
    waves = np.sin(np.outer(times, range(1, 33)) * 999)
    return save_mat(folder, cluster_class=np.c_[ids, 1000 * times], spikes=waves), {
        "time_unit": "ms"
    }


@writer("Ch{}")
def struct_per_channel(folder, trains):
    structs = {f"Ch{k}": {"times": x, "codes": np.zeros((len(x), 4))} for k, x in trains.items()}
    return save_mat(folder, **structs)


@writer("cell {}")
def array_of_structs(folder, trains):
    rows = [(f"cell {unit}", train, np.ones((4, 32))) for unit, train in trains.items()]
    fields = [("name", object), ("spikeTimes", object), ("waveform", object)]
    return save_mat(folder, units=np.array(rows, fields))


@writer("{}")
def alf(folder, trains):
    for name, values in zip(("times", "clusters"), listed(trains), strict=True):
        np.save(folder / f"spikes.{name}.npy", values)
    (folder / "cluster_notes.csv").write_text("id,good\n1,1\n")
    return folder


@writer("{}")
def spikeinterface_archive(folder, trains):
    times, ids = listed(trains)
    arrays = {"spike_indexes_seg0": samples(times), "spike_labels_seg0": ids.astype(str)}
    np.savez(folder / "s.npz", unit_ids=list(trains), sampling_frequency=[RATE], **arrays)
    return folder / "s.npz"


@writer("{}")
def spikeinterface_folder(folder, trains):
    times, ids = listed(trains)
    columns = [samples(times), np.searchsorted(list(trains), ids), 0 * ids]
    spikes = np.rec.fromarrays(columns, names="sample_index,unit_index,segment_index")
    np.save(folder / "spikes.npy", spikes)
    info = {"sampling_frequency": RATE, "unit_ids": list(trains), "num_segments": 1}
    (folder / "numpysorting_info.json").write_text(json.dumps(info))
    return folder


@writer("{}")
def brian(folder, trains):
    np.savez(folder / "s.npz", **dict(zip("ti", listed(trains), strict=True)))
    return folder / "s.npz"


@writer("{}")
def sonata(folder, trains):
    times, ids = listed(trains)
    with h5py.File(folder / "s.h5", "w") as file:
        file.update({"spikes/v1/timestamps": times * 1000, "spikes/v1/node_ids": ids})
        file["spikes/v1/timestamps"].attrs["units"] = "ms"
    return folder / "s.h5"


@writer("ch{}")
def end_to_end_with_counts(folder, trains):
    arrays = {"spikes": np.concatenate(list(trains.values()))}
    arrays |= {"sCount": list(map(len, trains.values())), "names": [f"ch{x}" for x in trains]}
    return save_hdf5(folder / "s.h5", arrays)


@writer("unit_{}")
def group_per_unit(folder, trains):
    return save_hdf5(folder / "s.h5", {f"day/unit_{k}/times": x for k, x in trains.items()})


@writer("n{}")
def nwb_with_names(folder, trains):
    return save_nwb(folder, trains, **{"units/unit_name": [f"n{unit}" for unit in trains]})


@writer("{}")
def nest(folder, trains):
    times, ids = listed(trains)
    for thread in range(3):
        rows = [
            f"{k}\t{1000 * t:.3f}\n" for t, k in zip(times, ids, strict=True) if k % 3 == thread
        ]
        text = "# NEST version: 3.6\nsender\ttime_ms\n" + "".join(rows)
        (folder / f"spike_recorder-9-{thread}.dat").write_text(text)
    (folder / "multimeter-8-0.dat").write_text("sender\ttime_ms\tV_m\n1\t1.0\t-70.0\n")
    return folder


@writer("3-{}")
def klusters_with_the_group_first(folder, trains):
    times, ids = listed(trains)
    np.savetxt(folder / "rat.3.res", samples(times), "%d")
    np.savetxt(folder / "rat.3.clu", [len(trains), *ids], "%d")
    return folder / "rat.3.clu", {"sampling_rate": RATE}


@writer("sig{}")
def neuroexplorer(folder, trains):
    """A header of 544 bytes, one of 208 for each variable, and then their 32-bit samples."""
    head = np.zeros(1, "S4,<i4,S256,<f8,<i4,<i4,<i4,S260")
    head[0] = b"NEX1", 104, b"", RATE, 0, samples(listed(trains)[0][-1]) + 1, len(trains), b""
    variables, at = np.zeros(len(trains), "<i4,<i4,S64,<i4,<i4,S128"), 544 + 208 * len(trains)
    for row, (unit, train) in enumerate(trains.items()):
        variables[row] = 0, 100, f"sig{unit}".encode(), at, len(train), b""
        at += 4 * len(train)
    body = samples(np.concatenate(list(trains.values()))).astype("<i4")
    (folder / "s.nex").write_bytes(head.tobytes() + variables.tobytes() + body.tobytes())
    return folder / "s.nex"
