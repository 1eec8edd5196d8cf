"""The NEST simulator's spike recorder: a file per thread, of senders and times in ms."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simstudy._support.files.table import read_table_if_any
from simstudy._support.wording import first_few
from simstudy.recordings.reading import vocabulary
from simstudy.recordings.reading.contents import Array, Contents

FILE_NAME = re.compile(r".+-\d+-\d+\.(?:dat|gdf|spikes)|.+\.gdf")
HEADER = ["sender", "time_ms"]


def read(source: Path, files: Sequence[Path]) -> Contents | None:
    """Join the spikes in `files`. Return None if the files are not a spike recorder's."""
    spikes_by_file = []  # each is (spikes, 2)
    ignored = []
    for file in files:
        table = read_table_if_any(file)
        if table is None:
            continue
        has_header = table.cells(0) == HEADER
        # Other recorders write .dat files too, so those must have the header.
        may_lack_header = file.suffix != ".dat" and not vocabulary.find_times(table.cells(0))
        body = table[1:] if has_header else table
        if (has_header or may_lack_header) and len(body) and body.common_width() == len(HEADER):
            spikes_by_file.append(body.numbers([0, 1]))
        elif not has_header:
            ignored.append(file.name)
    if not spikes_by_file:
        return None
    senders, times = np.concatenate(spikes_by_file).T
    if (senders % 1).any():
        return None

    contents = Contents(
        str(source), [Array.of(("sender",), senders), Array.of(("time_ms",), times)]
    )
    if ignored:
        contents.notes.append(f"These files are not of a spike recorder: {first_few(ignored)}.")
    return contents
