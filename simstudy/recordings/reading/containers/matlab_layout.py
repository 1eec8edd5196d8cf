"""A walk over the elements of a MATLAB file, before scipy parses it.

scipy trusts each element's type code, and a damaged one crashes the interpreter. It also cannot
tell the size of a cell array without loading it.
"""

import struct
import zlib
from collections.abc import Iterator

from simstudy._support.files.npy import check_array_size

HEADER_BYTES = 128
MATRIX, COMPRESSED = 14, 15
DATA_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
CHAR_CLASS, SPARSE_CLASS, LAST_NUMERIC_CLASS = 4, 5, 15
COMPLEX_FLAG = 0x800


def check_layout(content: bytes, source: str) -> None:
    """Raise ValueError if the version 5 to 7 file `content` is damaged."""
    order = "<" if content[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    total = 0
    for kind, data in _elements(memoryview(content)[HEADER_BYTES:], order):
        if kind == COMPRESSED:
            # A variable begins with its own length, so a huge one is refused unopened.
            head = zlib.decompressobj().decompress(data[:4096], 8)
            total += (size := struct.unpack(f"{order}II", head)[1])
            check_array_size(total, source)
            inflated = zlib.decompressobj().decompress(data, size + 8)
            kind, data = next(_elements(memoryview(inflated), order))
        if kind == MATRIX:
            _check_matrix(data, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 8]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _check_matrix(data: memoryview, order: str) -> None:
    parts = list(_elements(data, order))
    if not parts:
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    array_class = flags & 0xFF
    if CHAR_CLASS <= array_class <= LAST_NUMERIC_CLASS:
        # Flags, shape, name and values; then a sparse array's indices, and any imaginary part.
        expected = 4 + 2 * (array_class == SPARSE_CLASS) + bool(flags & COMPLEX_FLAG)
        if len(parts) < expected or any(kind not in DATA_TYPES for kind, _ in parts[:expected]):
            raise ValueError("an array is incomplete or of an unknown type")
    for kind, part in parts:
        if kind == MATRIX:
            _check_matrix(part, order)
