"""The binary files of acquisition systems. neo reads those of NeuroExplorer and Spike2.

A channel of spikes is not always a unit. It may be a neuron's waveforms, a series of measurements,
noise, or the same unit again on another wire.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simstudy._support.errors import InputError
from simstudy._support.files import names
from simstudy._support.files.guards import check_file, needing, reading
from simstudy._support.wording import first_few
from simstudy.recordings.reading.containers import spike_packets
from simstudy.recordings.reading.containers.budget import Budget
from simstudy.recordings.reading.contents import Contents
from simstudy.recordings.reading.recording import split_by_code

VENDOR_BY_SUFFIX = {
    ".plx": "Plexon",
    ".nex": "NeuroExplorer",
    ".nev": "Blackrock",
    ".smr": "Spike2",
    **dict.fromkeys(spike_packets.WIRES_BY_SUFFIX, "Neuralynx"),
}
PACKET_READERS = {
    "Plexon": spike_packets.read_plexon,
    "Blackrock": spike_packets.read_blackrock,
    "Neuralynx": spike_packets.read_neuralynx,
}
UNSORTED, BLACKROCK_NOISE = 0, 255  # numbers of units on a channel
# Without bounds, neo drops the spikes outside a Spike2 file's signals.
ALL_TIME = {"t_start": 0.0, "t_stop": 2.0**32}


@dataclass(frozen=True, kw_only=True)
class _Channel:
    """The spikes that a file keeps under one name and number."""

    name: str  # for Plexon and Spike2, that of the electrode, which its units share
    trains: list[np.ndarray]  # in seconds, for each segment
    electrode: str = ""
    number: int | None = None  # of the unit on its electrode
    is_unit: bool = True  # False for waveforms and measurements


def read(path: Path) -> Contents:
    """Return the train of each unit in each segment, in seconds on the file's own clock."""
    check_file(path)
    vendor = VENDOR_BY_SUFFIX[path.suffix.lower()]
    notes: list[str] = []
    with reading(path, f"{vendor} file"):
        if vendor in PACKET_READERS:
            channels = _from_packets(path, PACKET_READERS[vendor](path), vendor == "Blackrock")
        else:
            channels = _read_with_neo(path, vendor, notes)
    if not channels:
        raise InputError(f"{path} has no spikes. Check data.")
    if vendor == "Neuralynx":
        first = min(channel.trains[0].min() for channel in channels)
        notes.append(
            f"Times are on Neuralynx's own clock, on which the first spike is at {first:.3f} s."
        )
    channels = _without_other_data(channels, notes)
    units = _without_copies(dict(zip(_unit_names(channels), channels, strict=True)), notes)

    by_segment = list(zip(*(channel.trains for channel in units.values()), strict=True))
    contents = Contents.of_segments(str(path), units=list(units), trains=by_segment, time_unit="s")
    contents.notes = notes
    qualities: dict[int | None, str] = {
        UNSORTED: "unsorted",
        BLACKROCK_NOISE: "noise" if vendor == "Blackrock" else "",
    }
    contents.facts["quality"] = {unit: qualities.get(one.number, "") for unit, one in units.items()}
    if vendor != "Neuralynx":  # whose file is one electrode
        contents.facts["electrode"] = {unit: one.electrode for unit, one in units.items()}
    return contents


def _from_packets(path: Path, packets: spike_packets.Packets, may_restart: bool) -> list[_Channel]:
    if not len(packets.ticks):
        return []
    if not packets.rate > 0:
        raise ValueError("its clock has no rate")
    keys, units = np.unique(
        packets.channels.astype(np.int64) << 32 | packets.numbers, return_inverse=True
    )
    names.check_count(str(path), len(keys))
    restarts = spike_packets.restarts(packets.ticks, units) if may_restart else []
    seconds = np.split(packets.ticks / packets.rate, restarts)
    by_segment = [
        split_by_code(*one, len(keys))
        for one in zip(seconds, np.split(units, restarts), strict=True)
    ]
    channels = []
    for key, *trains in zip(keys.tolist(), *by_segment, strict=True):
        channel, number = divmod(key, 2**32)
        name = packets.name_of(channel, number).strip()
        channels.append(_Channel(name=name, trains=trains, electrode=str(channel), number=number))
    return channels


def _read_with_neo(path: Path, vendor: str, notes: list[str]) -> list[_Channel]:
    # Left to choose a reader, neo also unpickles files and downloads libraries.
    with needing("neo", "neo", path):
        from neo import rawio
    reader = (rawio.Spike2RawIO if vendor == "Spike2" else rawio.NeuroExplorerRawIO)(str(path))
    reader.parse_header()
    notes.append("neo read the file.")
    if vendor == "Spike2" and len(events := reader.header["event_channels"]["name"]):
        notes.append(f"Event and marker channels were not read as units: {first_few(events)}.")
    headers = reader.header["spike_channels"]
    names.check_count(str(path), len(headers))
    budget = Budget(path)
    channels = []
    for index, header in enumerate(headers):
        trains = _read_trains(reader, index)
        budget.spend(sum(train.nbytes for train in trains))
        channel = _Channel(
            name=str(header["name"]).strip(), trains=trains, is_unit=_is_unit(reader, vendor, index)
        )
        if vendor == "Spike2":
            electrode, _, number = str(header["id"]).rpartition("#")  # as in ch3#1
            channel = replace(channel, electrode=electrode, number=int(number))
        channels.append(channel)
    return channels


def _is_unit(reader: Any, vendor: str, index: int) -> bool:
    """Return False for NeuroExplorer's waveforms, and for Spike2's RealMark measurements."""
    header = reader.header["spike_channels"][index]
    if vendor == "NeuroExplorer":
        return not header["wf_units"]
    if header["wf_gain"] == 1:  # as for every RealMark, and few spikes
        return reader.get_spike_raw_waveforms(0, 0, index, **ALL_TIME).dtype.kind != "f"
    return True


def _read_trains(reader: Any, index: int) -> list[np.ndarray]:
    """Return a channel's spike times in seconds, for each segment of the file's only block."""
    ticks = reader.get_spike_timestamps(0, 0, index, **ALL_TIME)
    train = np.asarray(reader.rescale_spike_timestamp(ticks, "float64"))
    # Of a NeuroExplorer file that is cut short, neo returns what is there.
    if reader.segment_count(0) == 1 and len(train) < reader.spike_count(0, 0, index):
        raise EOFError("it has fewer spikes than it declares")
    # Spike2's segments share one clock, so the first has returned all spikes.
    return np.split(train, train.searchsorted(_middles_of_pauses(reader)))


def _middles_of_pauses(reader: Any) -> list[float]:
    """Return the time halfway between each segment and the next, in seconds."""
    return [
        (reader.segment_t_stop(0, segment - 1) + reader.segment_t_start(0, segment)) / 2
        for segment in range(1, reader.segment_count(0))
    ]


def _without_other_data(channels: list[_Channel], notes: list[str]) -> list[_Channel]:
    """Leave out waveforms and measurements, unless the file has nothing else. Add to `notes`."""
    units = [channel for channel in channels if channel.is_unit]
    others = first_few(dict.fromkeys(channel.name for channel in channels if not channel.is_unit))
    if len(units) == len(channels):
        return channels
    if not units:
        notes.append(f"The file has only waveforms or measurements, each read as a unit: {others}.")
        return channels
    notes.append(f"Waveforms and measurements were not read as units: {others}.")
    return units


def _unit_names(channels: list[_Channel]) -> list[str]:
    """Return the first names that tell the units apart: like sig001, like sig001#2, or 1 to N."""
    stored = names.spell(channel.name for channel in channels)
    numbered = [f"{channel.name}#{channel.number}" for channel in channels]
    if not any(map(names.is_missing, stored)):
        for units in (stored, numbered):
            if len(set(units)) == len(channels):
                return units
    return [str(position) for position in range(1, len(channels) + 1)]


def _without_copies(units: dict[str, _Channel], notes: list[str]) -> dict[str, _Channel]:
    """Keep a unit once if it stands on several wires, with its number and all its spikes."""
    kept = {}
    copies = []
    first_with: dict[tuple[int | None, bytes], str] = {}
    for unit, channel in units.items():
        original = first_with.setdefault(
            (channel.number, np.concatenate(channel.trains).tobytes()), unit
        )
        if original == unit or channel.number is None:
            kept[unit] = channel
        else:
            copies.append(f"{unit} (as {original})")
    if copies:
        notes.append(f"Left out units that repeat another wire's spikes: {first_few(copies)}.")
    return kept
