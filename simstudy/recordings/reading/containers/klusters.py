"""Klusters and NeuroScope: BASE.res.N (samples), BASE.clu.N (clusters) and BASE.xml."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.table import read_table
from simstudy._support.files.text import read_text, reading
from simstudy._support.wording import first_few
from simstudy.recordings.reading import names
from simstudy.recordings.reading.containers.folder import visible_files
from simstudy.recordings.reading.contents import Contents
from simstudy.recordings.reading.options import ReadOptions
from simstudy.recordings.reading.recording import split_by_code

# The group's number follows the kind, or in older sessions stands before it.
SPIKE_FILE = re.compile(
    r"(?P<base>.+?)(?:\.(?P<early>[0-9]+))?\.(?P<kind>res|clu)(?(early)|(?:\.(?P<group>[0-9]+))?)",
    re.I,
)
SESSION_FILE = re.compile(r"(?P<base>.+)\.(?:xml|(?:res|clu|fet|spk)(?:\.[0-9]+)?)", re.I)
NOISE_CLUSTERS = ("0", "1")
MAX_XML_BYTES = 10**7


def recognises(path: Path) -> bool:
    if path.is_dir():
        return any(SPIKE_FILE.fullmatch(file.name) for file in visible_files(path))
    return SESSION_FILE.fullmatch(path.name) is not None


def read(path: Path, options: ReadOptions) -> Contents:
    folder = path if path.is_dir() else path.parent
    base, groups = _find_session(path, folder)
    trains, quality, electrodes = {}, {}, {}
    for group, files in groups.items():
        for cluster, train in _read_group(files).items():
            name = f"{group}-{cluster}" if group else cluster
            trains[name], electrodes[name] = train, group
            quality[name] = "noise" if cluster in NOISE_CLUSTERS else ""
    contents = Contents.of_trains(str(folder / base), trains, "samples")
    contents.sampling_rate = _sampling_rate(folder / f"{base}.xml", options)
    contents.facts = {"quality": quality, "electrode_group": electrodes}
    return contents


def _find_session(path: Path, folder: Path) -> tuple[str, dict[str, dict[str, Path]]]:
    """The session's base name, and the res and clu file of each electrode group."""
    sessions: dict[str, dict[str, dict[str, Path]]] = {}
    for file in visible_files(folder):
        if match := SPIKE_FILE.fullmatch(file.name):
            groups = sessions.setdefault(match["base"], {})
            groups.setdefault(match["group"] or match["early"] or "", {})[match["kind"].lower()] = (
                file
            )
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


def _read_group(files: dict[str, Path]) -> dict[str, np.ndarray]:
    for kind, other in (("res", "clu"), ("clu", "res")):
        if other not in files:
            raise InputError(
                f"{files[kind]} has no matching .{other} file. Add it, or move this one away to "
                "leave its group out."
            )
    samples, clusters = _whole_numbers(files["res"]), _whole_numbers(files["clu"])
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
    return dict(zip(names.spell(ids), split_by_code(samples, codes, len(ids)), strict=False))


def _whole_numbers(path: Path) -> np.ndarray:
    # An electrode group without spikes leaves an empty file.
    with reading(path, "file"):
        table = read_table(path) if path.stat().st_size else None
    if table is None or not len(table):
        return np.empty(0)
    body = table[table.count_text_rows() :]
    values = body.numbers([0])[:, 0]
    if (bad := np.flatnonzero((body.widths != 1) | (values % 1 != 0))).size:
        raise InputError(
            f"{body.where(bad[0])} is {body.lines[bad[0]][:40]!r}, but Klusters files have one "
            "whole number per line. Restore the sorter's file."
        )
    return values


def _sampling_rate(path: Path, options: ReadOptions) -> float | None:
    written = None
    if path.exists():
        with reading(path, "XML file"):
            root = ElementTree.fromstring(read_text(path, MAX_XML_BYTES)[0].strip())
        # The LFP and video have rates of their own, under other elements.
        written = root.findtext(".//{*}acquisitionSystem/{*}samplingRate")
    if written and written.strip():
        return checks.number(f"samplingRate in {path}", written.strip(), 0)
    if options.sampling_rate is None:
        problem = "has no acquisitionSystem/samplingRate" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Set sampling_rate in Hz.")
    return None
