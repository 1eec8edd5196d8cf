"""A Phy or Kilosort output folder."""

import math
import re
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.npy import read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, read_table
from simstudy._support.files.text import read_text
from simstudy.recordings.reading import names, vocabulary
from simstudy.recordings.reading.contents import Array, Contents
from simstudy.recordings.reading.options import ReadOptions

TIMES = "spike_times.npy"
# Before any curation, Kilosort's templates are the clusters.
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
PARAMS = "params.py"
# A curator's label in an earlier file overrides the sorter's in a later one.
LABELS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
LABEL_COLUMNS = ("group", "kslabel")
SITE_COLUMNS = {"sh": "shank", "ch": "channel"}
MAX_PARAMS_BYTES = 10**6
SAMPLE_RATE = re.compile(r"^[ \t]*sample_rate[ \t]*=([^#;\n]*)", re.M | re.I)


def recognises(path: Path) -> bool:
    if path.is_dir():
        return (path / TIMES).exists() or (path / CLUSTERS[0]).exists()
    return path.name in (TIMES, PARAMS, *CLUSTERS, *LABELS)


def read(path: Path, options: ReadOptions) -> Contents:
    folder = path if path.is_dir() else path.parent
    clusters = next((folder / name for name in CLUSTERS if (folder / name).exists()), None)
    if clusters is None or not (folder / TIMES).exists():
        raise InputError(
            f"{folder} has no {TIMES if clusters else CLUSTERS[0]}. Set data to the whole "
            "folder that Phy or Kilosort wrote."
        )
    times, ids = read_npy(folder / TIMES), read_npy(clusters)
    if times.size != ids.size or times.size != max(times.shape, default=1):
        raise InputError(
            f"{folder} has {times.size:,} times but {ids.size:,} ids in {clusters.name}. Copy both "
            "files again from one sorting."
        )
    if times.dtype.kind == "f" and (times % 1).any():
        raise InputError(
            f"{folder / TIMES} has fractions, but Phy keeps whole sample numbers there. Restore "
            "the sorter's file, or save times and ids in a .npz file."
        )
    tables = [_label_columns(folder / name) for name in LABELS if (folder / name).exists()]
    labels: dict[str, str] = {}
    for column in LABEL_COLUMNS:
        for table in tables:
            for unit, label in table.get(column, {}).items():
                if label != "unsorted" and not names.is_missing(label):
                    labels.setdefault(unit, label)
    return Contents(
        str(folder),
        [Array.of(("spike_times",), times, "samples"), Array.of(("spike_clusters",), ids)],
        [] if labels else ["The folder has no cluster labels, so every cluster was kept."],
        _sample_rate(folder / PARAMS, options),
        {"quality": labels}
        | {
            name: table[key]
            for table in tables
            for key, name in SITE_COLUMNS.items()
            if key in table
        },
    )


def _sample_rate(path: Path, options: ReadOptions) -> float | None:
    # The file is Python, but only this line is looked at. Nothing in it is run, and the
    # backslashes of a Windows path on another line cannot break the reading.
    found = SAMPLE_RATE.findall(read_text(path, MAX_PARAMS_BYTES)[0]) if path.exists() else []
    try:
        rate = float(found[-1].strip().strip("'\""))
    except (IndexError, ValueError):
        rate = math.nan
    if 0 < rate < math.inf:
        return rate
    if options.sampling_rate is None:
        problem = "gives no number for sample_rate" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Set sampling_rate in Hz.")
    return None


def _label_columns(path: Path) -> dict[str, dict[str, str]]:
    """The label of each cluster, for each label column of the file."""
    table = read_table(path)
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        header = table.cells(row)
        ids = vocabulary.find(header, ("cluster", "id"))
        columns = {name: at for name in LABEL_COLUMNS for at in vocabulary.find(header, [name])}
        if ids and columns:
            columns |= {name: header.index(name) for name in SITE_COLUMNS if name in header}
            break
    else:
        raise InputError(
            f"{path} has no header with cluster_id and group or KSLabel, so noise clusters "
            "cannot be told. Restore the header, or remove the file to keep every cluster."
        )
    body = table[row + 1 :]
    if not len(body):
        return {}
    units = names.spell(body.numbers(ids[:1])[:, 0])
    names.check_distinct(str(path), units)
    return {
        name: dict(zip(units, map(str.lower, body.column(at)), strict=True))
        for name, at in columns.items()
    }
