"""Parquet files that can tell when they are damaged."""

import json
import zlib
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

_NOTES = b"simstudy"
_CHECKSUM = b"simstudy crc32 "
_BLANK = b"00000000"


class DamagedFile(Exception):
    pass


def encode(table: pa.Table, notes: dict[str, Any]) -> bytes:
    """An ordinary Parquet file, whose footer holds `notes` and a checksum of all its bytes."""
    sink = pa.BufferOutputStream()
    repeated = [field.name for field in table.schema if field.type != pa.float64()]
    with pq.ParquetWriter(
        sink, table.schema, use_dictionary=repeated, store_schema=False, write_statistics=False
    ) as writer:
        writer.write_table(table)
        # The prefix goes in hexadecimal, so that no note can contain it by accident.
        writer.add_key_value_metadata(
            {_NOTES: json.dumps(notes), b"checksum": _CHECKSUM.hex().encode() + _BLANK}
        )
    head, _, tail = _split(sink.getvalue().to_pybytes())
    return head + _checksum(head, tail) + tail


def read(path: Path, columns: list[str] | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """Those of `columns` that the file has, and its notes."""
    try:
        content = path.read_bytes()
        head, stored, tail = _split(content)
        if stored != _checksum(head, tail):
            raise DamagedFile(path)
        file = pq.ParquetFile(pa.BufferReader(content))
        held = columns and [name for name in columns if name in file.schema_arrow.names]
        return file.read(held, use_threads=False), json.loads(file.metadata.metadata[_NOTES])
    except (ValueError, KeyError, pa.ArrowException) as error:
        raise DamagedFile(path) from error


def _split(content: bytes) -> tuple[bytes, bytes, bytes]:
    marker = _CHECKSUM.hex().encode()
    start = content.rindex(marker) + len(marker)
    return content[:start], content[start : start + len(_BLANK)], content[start + len(_BLANK) :]


def _checksum(head: bytes, tail: bytes) -> bytes:
    return b"%08x" % zlib.crc32(tail, zlib.crc32(head))
