"""The spike files of Plexon, Blackrock and Neuralynx: a header, then a packet for each spike.

neo is not used for these. It refuses a Plexon file whose signals differ in rate, starts a segment
at each Blackrock packet that is stored late, and cannot read Neuralynx's stereotrodes.
"""

import mmap
import re
import struct
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simstudy._support.errors import InputError
from simstudy.recordings.reading.containers.budget import BYTES_PER_NUMBER, Budget

NEURALYNX_MAGIC = b"########"
NEURALYNX_HEADER_BYTES = 2**14
WIRES_BY_SUFFIX = {".nse": 1, ".nst": 2, ".ntt": 4}
# The bytes of Plexon's headers: of the file, and of a channel of spikes, events or signals.
PLEXON_HEADER_BYTES = (7504, 1020, 296, 296)
PLEXON_SPIKE, PLEXON_EVENT, PLEXON_SIGNAL = 1, 4, 5
MAX_BLACKROCK_CHANNEL = 10_000  # higher ids mark other kinds of packet


class Packets(NamedTuple):
    """Each spike of a file, in the order in which they are stored."""

    ticks: np.ndarray
    channels: np.ndarray
    numbers: np.ndarray  # of the unit on its channel
    rate: float  # ticks per second
    name_of: Callable[[int, int], str]  # a channel's unit


def read_plexon(path: Path) -> Packets:
    """Read a .plx file, whose blocks have a header of 16 bytes and any number of samples."""
    block, fields = struct.Struct("<HHIHHHH"), array("q")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[:4] != b"PLEX":
            raise ValueError("it lacks the header")
        rate, *n_channels = struct.unpack_from("<4i", content, 136)
        names = {}
        for index in range(n_channels[0]):
            start = PLEXON_HEADER_BYTES[0] + index * PLEXON_HEADER_BYTES[1]
            name, channel = struct.unpack_from("<32s32xi", content, start)
            names[channel] = name.partition(b"\0")[0].decode("latin-1")
        position = int(np.dot(PLEXON_HEADER_BYTES, [1, *n_channels]))
        while position < len(content):
            kind, high, low, channel, unit, n_waves, n_words = block.unpack_from(content, position)
            if kind == PLEXON_SPIKE:
                fields.extend((high << 32 | low, channel, unit))
            elif kind not in (PLEXON_EVENT, PLEXON_SIGNAL):
                raise ValueError(f"it has a block of the unknown type {kind}")
            position += block.size + 2 * n_waves * n_words
    ticks, channels, numbers = np.array(fields).reshape(-1, 3).T
    return Packets(ticks, channels, numbers, rate, lambda channel, _: names.get(channel, ""))


def read_blackrock(path: Path) -> Packets:
    """Read a .nev file of the versions 2.1 to 3.0."""
    with path.open("rb") as file:
        magic, version, header_bytes, packet_bytes, rate = struct.unpack("<8sB3x3I", file.read(24))
    if magic == NEURALYNX_MAGIC:
        raise InputError(
            f"{path} holds Neuralynx's events, not spikes. Set data to a .ntt, .nst or .nse file."
        )
    if magic not in (b"NEURALEV", b"BREVENTS"):
        raise ValueError("it lacks the header")
    fields = [("tick", "<u8" if version >= 3 else "<u4"), ("channel", "<u2"), ("number", "u1")]
    packets = _records(path, fields, header_bytes, packet_bytes)
    channels = packets["channel"]
    continues = packets["tick"] == np.iinfo(packets["tick"].dtype).max  # the packet before it
    spikes = packets[(channels > 0) & (channels <= MAX_BLACKROCK_CHANNEL) & ~continues]
    return Packets(spikes["tick"], spikes["channel"], spikes["number"], rate, "ch{}#{}".format)


def read_neuralynx(path: Path) -> Packets:
    """Read a .nse, .nst or .ntt file, which has one electrode."""
    with path.open("rb") as file:
        text = file.read(NEURALYNX_HEADER_BYTES)
    if not text.startswith(NEURALYNX_MAGIC):
        raise ValueError("it lacks the header")
    # The first value of each line such as "-ADChannel 0 1 2 3".
    header = dict(re.findall(r"-(\w+)[ \t]+([^\s\0]+)", text.decode("latin-1")))
    n_samples = int(header.get("WaveformLength", 32)) * WIRES_BY_SUFFIX[path.suffix.lower()]
    record_bytes = int(header.get("RecordSize", 48 + 2 * n_samples))
    if (path.stat().st_size - NEURALYNX_HEADER_BYTES) % record_bytes:
        raise EOFError("it does not end with a whole record")
    fields = [("time_us", "<u8"), ("electrode", "<u4"), ("cell", "<u4")]
    records = _records(path, fields, NEURALYNX_HEADER_BYTES, record_bytes)
    # The electrode and its first wire, as neo names them.
    prefix = f"ch{header.get('AcqEntName', 'unknown')}#{header.get('ADChannel', 'unknown')}"
    channels = np.zeros(len(records), int)
    return Packets(records["time_us"], channels, records["cell"], 1e6, lambda _, n: f"{prefix}#{n}")


def _records(path: Path, fields: list[tuple[str, str]], start: int, size: int) -> np.ndarray:
    """Return the first fields of each whole record of `size` bytes, from the byte `start` on."""
    n_records = (path.stat().st_size - start) // size
    Budget(path).spend(len(fields) * BYTES_PER_NUMBER * n_records)
    if n_records <= 0:
        return np.zeros(0, fields)
    record = np.dtype([*fields, ("rest", f"V{size - np.dtype(fields).itemsize}")])
    mapped = np.memmap(path, record, mode="r", offset=start, shape=n_records)
    return np.array(mapped[[name for name, _ in fields]], fields)


def restarts(ticks: np.ndarray, units: np.ndarray) -> list[int]:
    """Return the packets at which the clock starts again.

    It does so where the time falls by over half, and some unit's own times fall with it. A packet
    that is only stored late keeps its unit's order.
    """
    falls = np.flatnonzero(ticks[1:] < ticks[:-1]) + 1
    starts = [0]
    for fall, end in zip(falls, [*falls[1:], len(ticks)], strict=False):
        if 2 * int(ticks[fall]) < ticks[fall - 1]:
            latest = np.zeros(units.max() + 1, ticks.dtype)
            np.maximum.at(latest, units[starts[-1] : fall], ticks[starts[-1] : fall])
            if (ticks[fall:end] < latest[units[fall:end]]).any():
                starts.append(int(fall))
    return starts[1:]
