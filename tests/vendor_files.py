"""Small files in the binary layouts of acquisition systems, written field by field.

A spike is (tick, channel, unit number), and spikes are written in the order given.
"""

import struct

RATE = 40_000  # ticks per second, except for Neuralynx's microseconds


def fill(content, size):
    return content.ljust(size, b"\0")


def save_neuralynx(path, spikes, n_samples=32):
    """16 kB of text, then a record per spike with the samples of each wire."""
    n_wires = {".nse": 1, ".nst": 2, ".ntt": 4}[path.suffix.lower()]
    lines = [
        "######## Neuralynx Data File Header",
        "## Time Opened (m/d/y): 3/4/2020  (h:m:s.ms) 9:00:00.000",
        "-CheetahRev 5.6.3",
        "-AcqEntName E2",
        f"-RecordSize {48 + 2 * n_samples * n_wires}",
        "-SamplingFrequency 32000",
        "-ADBitVolts" + " 3e-08" * n_wires,
        "-ADChannel " + " ".join(str(4 + wire) for wire in range(n_wires)),
        "-DspFilterDelay_µs 484",
    ]
    records = [
        struct.pack("<QII", *spike) + b"\x07" * (32 + 2 * n_samples * n_wires) for spike in spikes
    ]
    path.write_bytes(fill("\r\n".join(lines).encode("latin-1"), 2**14) + b"".join(records))
    return path


def save_plexon(path, spikes, signal_rates=()):
    """A header of 7504 bytes, one of 1020 per channel and 296 per event, then blocks of data."""
    channels = sorted({channel for _, channel, _ in spikes})
    head = struct.pack("<4si128s4i", b"PLEX", 105, b"", RATE, len(channels), 1, len(signal_rates))
    head += struct.pack("<10id", 32, 8, 2020, 3, 4, 9, 0, 0, 0, RATE, max(spikes, default=[0])[0])
    head += struct.pack("<4B3H", 1, 1, 12, 12, 3000, 5000, 1000)
    parts = [fill(head, 7504)]
    for channel in channels:
        name = b"sig%03d" % channel
        parts.append(fill(struct.pack("<32s32s5i", name, name, channel, 0, channel, 0, 2), 1020))
    parts.append(fill(struct.pack("<32si", b"Strobed", 257), 296))
    for channel, rate in enumerate(signal_rates):
        parts.append(fill(struct.pack("<32s5i", b"AD%02d" % channel, channel, rate, 1, 1, 1), 296))
    for channel, rate in enumerate(signal_rates):
        parts.append(struct.pack("<HHI4H", 5, 0, 0, channel, 0, 1, rate) + bytes(2 * rate))
    for tick, channel, unit in spikes:
        parts.append(struct.pack("<HHI4H64x", 1, tick >> 32, tick % 2**32, channel, unit, 1, 32))
    path.write_bytes(b"".join(parts))
    return path


def save_neuroexplorer(path, neurons, waveforms=None, events=None):
    """A header of 544 bytes, one of 208 per variable, then their data. Give ticks by name."""
    kinds = {0: neurons, 3: waveforms or {}, 1: events or {}}
    variables = [(kind, *item) for kind, named in kinds.items() for item in named.items()]
    last = max(max(ticks) for _, _, ticks in variables)
    head = struct.pack("<4si256sd3i260x", b"NEX1", 104, b"", RATE, 0, last + 1, len(variables))
    body = b""
    for kind, name, ticks in variables:
        offset = 544 + 208 * len(variables) + len(body)
        n_points = 32 if kind == 3 else 0
        head += struct.pack("<ii64sii32x", kind, 100, name.encode(), offset, len(ticks))
        head += struct.pack("<ddi76x", RATE, 0.001, n_points)
        body += struct.pack(f"<{len(ticks)}i", *ticks) + bytes(2 * n_points * len(ticks))
    path.write_bytes(head + body)
    return path


def save_blackrock(path, spikes, version=(2, 3)):
    """A header of 336 bytes, one of 32 per channel, then a packet per spike."""
    channels = sorted({channel for _, channel, _ in spikes})
    packet = struct.Struct("<QHBx96x" if version >= (3, 0) else "<IHBx96x")
    magic = b"BREVENTS" if version >= (3, 0) else b"NEURALEV"
    head = struct.pack("<8sBBH", magic, *version, 1)
    head += struct.pack("<4I", 336 + 32 * len(channels), packet.size, RATE, RATE)
    head += struct.pack("<8H288xI", 2020, 3, 3, 4, 9, 0, 0, 0, len(channels))
    for channel in channels:
        head += struct.pack("<8sHBBH6xBBH8x", b"NEUEVWAV", channel, 1, 1, 250, 2, 2, 48)
    path.write_bytes(head + b"".join(packet.pack(*spike) for spike in spikes))
    return path


def save_spike2(path, spikes, sweeps=(), real_marks=(), events=()):
    """A header of 512 bytes, one of 140 per channel, then each channel's chain of blocks.

    Spikes go into WaveMark channels. `sweeps` are the (start, stop) ticks of a signal at 100 Hz.
    """
    step = RATE // 100
    channels = []  # the title, the kind, the bytes of an item's samples, and blocks of items
    for channel in sorted({channel for _, channel, _ in spikes}):
        items = [(t, struct.pack("<iB3x64x", t, unit)) for t, c, unit in spikes if c == channel]
        channels.append((b"nw-%d" % channel, 6, 64, [items[:5], items[5:]]))
    if sweeps:
        blocks = [[(tick, bytes(2)) for tick in range(*sweep, step)] for sweep in sweeps]
        channels.append((b"EEG", 1, 0, blocks))
    if real_marks:
        channels.append((b"Heat", 7, 4, [[(t, struct.pack("<i4xf", t, 37)) for t in real_marks]]))
    if events:
        channels.append((b"Stim", 3, 0, [[(tick, struct.pack("<i", tick)) for tick in events]]))

    def text(content):
        return bytes([len(content)]) + content

    head = struct.pack("<h10s8s3hih", 6, b"(C) CED 87", b"", 10**6 // RATE, 1, 0, 0, len(channels))
    head = fill(head + struct.pack("<12xd", 1e-6), 512)
    body = b""
    start = 512 + 140 * len(channels)
    for number, (title, kind, n_extra, blocks) in enumerate(channels):
        blocks = [block for block in blocks if block]
        head += struct.pack("<6xi4xhh8x72x", start + len(body), len(blocks), n_extra)
        head += struct.pack("<4xih10sfBxff6sh", step, 0, text(title), 100, kind, 1, 0, b"", 1)
        for block in blocks:
            data = b"".join(item for _, item in block)
            following = -1 if block is blocks[-1] else start + len(body) + 20 + len(data)
            body += struct.pack(
                "<4i2h", -1, following, block[0][0], block[-1][0], number, len(block)
            )
            body += data
    path.write_bytes(head + body)
    return path
