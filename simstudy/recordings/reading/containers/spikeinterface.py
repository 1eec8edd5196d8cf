"""The folders and .npz archives in which SpikeInterface saves a sorting."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.files.guards import reading
from simstudy._support.files.npy import read_npy
from simstudy._support.files.text import read_text
from simstudy.recordings.reading.contents import Array, Contents, split_fields

INFO_FILE = "numpysorting_info.json"
FACT_OF_PROPERTY = {"group": "electrode_group", "quality": "quality"}


def read_folder(folder: Path) -> Contents:
    """Read a folder whose spikes are records of a sample, a unit's index and a segment."""
    with reading(folder, "SpikeInterface folder"):
        info = json.loads(read_text(folder / INFO_FILE).text)
        spikes = read_npy(folder / "spikes.npy")
        ids = np.array(info["unit_ids"])
        arrays = [array for array in split_fields((), spikes) if array.name != "unit_index"]
        arrays.append(Array.of(("unit",), ids[spikes["unit_index"]]))
        arrays.append(Array.of(("unit_ids",), ids))
        rate = checks.number(f"sampling_frequency in {folder}", info["sampling_frequency"], 0)

    contents = Contents(str(folder), arrays, sampling_rate=rate)
    for property_name, fact in FACT_OF_PROPERTY.items():
        path = folder / "properties" / f"{property_name}.npy"
        if not path.exists():
            continue
        try:
            values = names.spell(read_npy(path))
        except InputError:
            contents.notes.append(f"{path} is pickled or unreadable, so its labels are not used.")
        else:
            contents.facts[fact] = dict(zip(names.spell(ids), values, strict=False))
    return contents


def join_segments(contents: Contents) -> Contents:
    """Join the samples and units that an archive keeps in a pair of arrays for each segment.

    The contents of any other .npz file are returned as they are.
    """
    by_name = {str(array): array for array in contents.arrays}
    n_segments = sum(name.startswith("spike_indexes_seg") for name in by_name)
    sample_names = [f"spike_indexes_seg{segment}" for segment in range(n_segments)]
    label_names = [f"spike_labels_seg{segment}" for segment in range(n_segments)]
    if not n_segments or not all(name in by_name for name in sample_names + label_names):
        return contents

    samples = [by_name.pop(name).values.ravel() for name in sample_names]
    labels = [by_name.pop(name).values.ravel() for name in label_names]
    # An empty segment's labels may have another dtype, which would change that of the rest.
    labels = [segment for segment in labels if segment.size] or labels
    spike_counts = [len(segment) for segment in samples]
    joined = [
        Array.of(("spike_samples",), np.concatenate(samples)),
        Array.of(("spike_units",), np.concatenate(labels)),
        Array.of(("segment",), np.arange(n_segments).repeat(spike_counts)),
    ]
    return replace(contents, arrays=[*joined, *by_name.values()])
