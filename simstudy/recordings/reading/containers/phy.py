"""A Phy or Kilosort output folder."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.files.npy import read_npy
from simstudy._support.files.table import MAX_TITLE_ROWS, Table, read_table
from simstudy._support.files.text import read_text
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Contents
from simstudy.recordings.reading.options import ReadOptions

TIMES_FILE = "spike_times.npy"
CLUSTERS_FILE = "spike_clusters.npy"
TEMPLATES_FILE = "spike_templates.npy"  # before any curation, Kilosort's templates are the clusters
PARAMS_FILE = "params.py"
# A curator's label, in an earlier file or column, overrides the sorter's in a later one.
LABEL_FILES = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
LABEL_COLUMNS = ("group", "kslabel")
FACT_OF_SITE_COLUMN = {"sh": "shank", "ch": "channel", "depth": "depth"}
MAX_PARAMS_BYTES = 10**6
SAMPLE_RATE_LINE = re.compile(r"^[ \t]*sample_rate[ \t]*=([^#;\n]*)", re.M | re.I)

# What a label file says: table[column][unit].
_LabelTable = dict[str, dict[str, str]]


def recognises(path: Path) -> bool:
    """Return whether `path` is a Phy folder, or is named like one of its files."""
    if path.is_dir():
        return (path / TIMES_FILE).exists() or (path / CLUSTERS_FILE).exists()
    return path.name in (TIMES_FILE, CLUSTERS_FILE, TEMPLATES_FILE, PARAMS_FILE, *LABEL_FILES)


def read(path: Path, options: ReadOptions) -> Contents:
    """Return the sample and cluster of each spike, and each cluster's quality and site."""
    folder = path if path.is_dir() else path.parent
    times, ids = _read_spikes(folder)
    tables = [_read_label_file(folder / name) for name in LABEL_FILES if (folder / name).exists()]
    quality = _quality_of_units(tables)
    facts: dict[str, Mapping[str, str]] = {"quality": quality}
    for table in tables:
        for column, fact in FACT_OF_SITE_COLUMN.items():
            if column in table:
                facts[fact] = table[column]
    return Contents(
        source=str(folder),
        arrays=[Array.of(("spike_times",), times, "samples"), Array.of(("spike_clusters",), ids)],
        notes=[] if quality else ["The folder has no cluster labels, so every cluster was kept."],
        sampling_rate=_read_sampling_rate(folder / PARAMS_FILE, options),
        facts=facts,
    )


def _read_spikes(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample number and the cluster id of each spike."""
    times_file = folder / TIMES_FILE
    ids_file = folder / CLUSTERS_FILE
    if not ids_file.exists() and (folder / TEMPLATES_FILE).exists():
        ids_file = folder / TEMPLATES_FILE
    for file in (ids_file, times_file):
        if not file.exists():
            raise InputError(
                f"{folder} has no {file.name}. Set data to the whole folder that Phy or Kilosort "
                "wrote."
            )
    times = read_npy(times_file)
    ids = read_npy(ids_file)
    is_vector = times.size == max(times.shape, default=1)
    if times.size != ids.size or not is_vector:
        raise InputError(
            f"{folder} has {times.size:,} times but {ids.size:,} ids in {ids_file.name}. Copy both "
            "files again from one sorting."
        )
    if times.dtype.kind == "f" and (times % 1).any():
        raise InputError(
            f"{times_file} has fractions, but Phy keeps whole sample numbers there. Restore "
            "the sorter's file, or save times and ids in a .npz file."
        )
    return times, ids


def _quality_of_units(tables: list[_LabelTable]) -> dict[str, str]:
    """Return the first real label that each unit has, such as good, mua or noise."""
    quality: dict[str, str] = {}
    for column in LABEL_COLUMNS:
        for table in tables:
            for unit, label in table.get(column, {}).items():
                if label != "unsorted" and not names.is_missing(label):
                    quality.setdefault(unit, label)
    return quality


def _read_sampling_rate(path: Path, options: ReadOptions) -> float | None:
    """Return the rate in Hz in params.py. It may have none if `options` give one."""
    if path.exists():
        # The file is Python, but only this line is looked at. Nothing in it is run, and the
        # backslashes of a Windows path on another line cannot break the reading.
        assignments = SAMPLE_RATE_LINE.findall(read_text(path, MAX_PARAMS_BYTES).text)
        with suppress(IndexError, ValueError):
            rate = float(assignments[-1].strip().strip("'\""))
            if 0 < rate < math.inf:
                return rate
    if options.sampling_rate is None:
        problem = "gives no number for sample_rate" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Set sampling_rate in Hz.")
    return None


def _read_label_file(path: Path) -> _LabelTable:
    """Return the columns of labels and of sites in `path`, in lower case."""
    id_column, columns, body = _find_label_columns(read_table(path))
    if not len(body):
        return {}
    units = names.spell(body.numbers([id_column])[:, 0])
    names.check_distinct(str(path), units)
    table = {}
    for name, index in columns.items():
        labels = [cell.lower() for cell in body.column(index)]
        table[name] = dict(zip(units, labels, strict=True))
    return table


def _find_label_columns(table: Table) -> tuple[int, dict[str, int], Table]:
    """Return the column of cluster ids, those of labels and sites by name, and their rows."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        header = table.cells(row)
        id_columns = vocabulary.find(header, ("cluster", "id"))
        columns = {}
        for name in LABEL_COLUMNS:
            if matches := vocabulary.find(header, [name]):
                columns[name] = matches[-1]
        if id_columns and columns:
            columns |= {name: header.index(name) for name in FACT_OF_SITE_COLUMN if name in header}
            return id_columns[0], columns, table[row + 1 :]
    raise InputError(
        f"{table.path} has no header with cluster_id and group or KSLabel, so noise clusters "
        "cannot be told. Restore the header, or remove the file to keep every cluster."
    )
