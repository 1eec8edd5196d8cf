"""Parquet files with a checksum, so that damage is noticed when they are read."""

import json
import zlib
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

_NOTES_KEY = b"simstudy"
# The checksum follows this marker. It is in hexadecimal, so that no note contains it by accident.
_CHECKSUM_MARKER = b"simstudy crc32 ".hex().encode()
_BLANK_CHECKSUM = b"00000000"


class DamagedFile(Exception):
    """A file that fails its checksum, or cannot be parsed."""


def encode(table: pa.Table, notes: dict[str, Any]) -> bytes:
    """Return an ordinary Parquet file whose footer holds `notes` and a checksum of its bytes."""
    sink = pa.BufferOutputStream()
    # A dictionary saves space where values repeat, which floats rarely do.
    repeating_columns = [field.name for field in table.schema if field.type != pa.float64()]
    with pq.ParquetWriter(
        sink,
        table.schema,
        use_dictionary=repeating_columns,
        store_schema=False,
        write_statistics=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(
            {_NOTES_KEY: json.dumps(notes), b"checksum": _CHECKSUM_MARKER + _BLANK_CHECKSUM}
        )
    head, _, tail = _split_at_checksum(sink.getvalue().to_pybytes())
    return head + _checksum(head, tail) + tail


def read(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """Return the table and notes in `path`. Of `columns`, any that it lacks are left out."""
    try:
        content = path.read_bytes()
        head, stored_checksum, tail = _split_at_checksum(content)
        if stored_checksum != _checksum(head, tail):
            raise DamagedFile(path)
        file = pq.ParquetFile(pa.BufferReader(content))
        if columns is not None:
            stored = set(file.schema_arrow.names)
            columns = [name for name in columns if name in stored]
        table = file.read(columns, use_threads=False)
        return table, json.loads(file.metadata.metadata[_NOTES_KEY])
    except (ValueError, KeyError, pa.ArrowException) as error:
        raise DamagedFile(path) from error


def _split_at_checksum(content: bytes) -> tuple[bytes, bytes, bytes]:
    """Return the bytes before the checksum, the checksum, and the bytes after it."""
    start = content.rindex(_CHECKSUM_MARKER) + len(_CHECKSUM_MARKER)
    stop = start + len(_BLANK_CHECKSUM)
    return content[:start], content[start:stop], content[stop:]


def _checksum(head: bytes, tail: bytes) -> bytes:
    """Return the CRC-32 of `head` and `tail` together, as eight hexadecimal digits."""
    return b"%08x" % zlib.crc32(tail, zlib.crc32(head))
