"""Klusters and NeuroScope: BASE.res.N (samples), BASE.clu.N (clusters) and BASE.xml."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.files.guards import reading
from simstudy._support.files.table import read_table_if_any
from simstudy._support.files.text import read_text
from simstudy._support.wording import first_few
from simstudy.recordings.reading.containers.folder import visible_files
from simstudy.recordings.reading.contents import Contents
from simstudy.recordings.reading.options import ReadOptions
from simstudy.recordings.reading.recording import split_by_code

SPIKE_FILE = re.compile(
    r"""
    (?P<base>.+?)
    (?:\.(?P<group_before>[0-9]+))?  # older sessions put the group's number before the kind
    \.(?P<kind>res|clu)
    (?(group_before)|(?:\.(?P<group_after>[0-9]+))?)  # otherwise it may follow
    """,
    re.I | re.VERBOSE,
)
SESSION_FILE = re.compile(r"(?P<base>.+)\.(?:xml|(?:res|clu|fet|spk)(?:\.[0-9]+)?)", re.I)
NOISE_CLUSTERS = ("0", "1")
MAX_XML_BYTES = 10**7

# The files of one electrode group, by their kind: "res" or "clu".
_GroupFiles = dict[str, Path]


def recognises(path: Path) -> bool:
    """Return whether `path` is a file of a Klusters session, or a folder that has one."""
    if path.is_dir():
        return any(SPIKE_FILE.fullmatch(file.name) for file in visible_files(path))
    return SESSION_FILE.fullmatch(path.name) is not None


def read(path: Path, options: ReadOptions) -> Contents:
    """Return the trains of all electrode groups in samples, named GROUP-CLUSTER."""
    folder = path if path.is_dir() else path.parent
    base, groups = _find_session(path, folder)
    trains = {}
    quality = {}
    electrode_group = {}
    for group, files in groups.items():
        for cluster, train in _read_group(files).items():
            unit = f"{group}-{cluster}" if group else cluster
            trains[unit] = train
            quality[unit] = "noise" if cluster in NOISE_CLUSTERS else ""
            electrode_group[unit] = group
    contents = Contents.of_trains(str(folder / base), trains, "samples")
    contents.sampling_rate = _read_sampling_rate(folder / f"{base}.xml", options)
    contents.facts = {"quality": quality, "electrode_group": electrode_group}
    return contents


def _find_session(path: Path, folder: Path) -> tuple[str, dict[str, _GroupFiles]]:
    """Return the base name of the session that `path` means, and the files of each group."""
    sessions: dict[str, dict[str, _GroupFiles]] = {}
    for file in visible_files(folder):
        if match := SPIKE_FILE.fullmatch(file.name):
            group = match["group_after"] or match["group_before"] or ""
            groups = sessions.setdefault(match["base"], {})
            files = groups.setdefault(group, {})
            files[match["kind"].lower()] = file
    if not path.is_dir():
        match = SPIKE_FILE.fullmatch(path.name) or SESSION_FILE.fullmatch(path.name)
        base = match["base"] if match else path.stem
        sessions = {base: sessions[base]} if base in sessions else {}
    if not sessions:
        raise InputError(
            f"No Klusters .res and .clu files go with {path}. Set data to the folder that has them."
        )
    if len(sessions) > 1:
        raise InputError(
            f"{folder} holds several Klusters sessions: {first_few(sessions)}. Set data to "
            "one file of the session that you want."
        )
    return next(iter(sessions.items()))


def _read_group(files: _GroupFiles) -> dict[str, np.ndarray]:
    """Return the samples of each cluster of one electrode group."""
    for kind, other in (("res", "clu"), ("clu", "res")):
        if other not in files:
            raise InputError(
                f"{files[kind]} has no matching .{other} file. Add it, or move this one away to "
                "leave its group out."
            )
    samples = _read_whole_numbers(files["res"])
    clusters = _read_whole_numbers(files["clu"])
    if not samples.size and not clusters.size:
        return {}
    if len(clusters) != len(samples) + 1:
        raise InputError(
            f"{files['res']} has {len(samples):,} spikes, so {files['clu'].name} should have "
            f"{len(samples) + 1:,} lines (the number of clusters, then one per spike), but it has "
            f"{len(clusters):,}. One may be cut short: copy both again."
        )
    ids, codes = np.unique(clusters[1:], return_inverse=True)
    names.check_count(str(files["clu"]), len(ids))
    trains = split_by_code(samples, codes, len(ids))
    return dict(zip(names.spell(ids), trains, strict=False))


def _read_whole_numbers(path: Path) -> np.ndarray:
    """Return the numbers in a file that has one whole number per line."""
    with reading(path, "file"):
        table = read_table_if_any(path)
    if table is None:  # an electrode group without spikes leaves an empty file
        return np.empty(0)
    body = table[table.count_text_rows() :]
    values = body.numbers([0])[:, 0]
    bad_rows = np.flatnonzero((body.widths != 1) | (values % 1 != 0))
    if bad_rows.size:
        row = bad_rows[0]
        raise InputError(
            f"{body.where(row)} is {body.lines[row][:40]!r}, but Klusters files have one "
            "whole number per line. Restore the sorter's file."
        )
    return values


def _read_sampling_rate(path: Path, options: ReadOptions) -> float | None:
    """Return the rate in Hz in the session's XML file. It may have none if `options` give one."""
    if path.exists():
        with reading(path, "XML file"):
            root = ElementTree.fromstring(read_text(path, MAX_XML_BYTES).text.strip())
        # The LFP and video have rates of their own, under other elements.
        rate = root.findtext(".//{*}acquisitionSystem/{*}samplingRate", default="").strip()
        if rate:
            return checks.number(f"samplingRate in {path}", rate, 0)
    if options.sampling_rate is None:
        problem = "has no acquisitionSystem/samplingRate" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Set sampling_rate in Hz.")
    return None
