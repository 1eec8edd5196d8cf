"""Check the elements of a MATLAB file of versions 5 to 7, before scipy parses it.

scipy trusts each element's type code, and a damaged one crashes the interpreter. It also cannot
tell the size of a cell array without loading it.

An element is a tag (its type code and its size in bytes) and then its data. The data of a matrix
are elements in turn.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from simstudy._support.files.npy import check_array_size

HEADER_BYTES = 128
TAG_BYTES = 8
BYTES_TO_INFLATE_A_TAG = 4096

# The type codes of elements.
MATRIX = 14
COMPRESSED = 15
DATA_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})  # numbers and text

# In the flags of a matrix.
CLASS_MASK = 0xFF
CHAR_CLASS = 4
SPARSE_CLASS = 5
LAST_NUMERIC_CLASS = 15
COMPLEX_FLAG = 0x800


class _Element(NamedTuple):
    type_code: int
    data: memoryview


def check_elements(content: bytes, source: str) -> None:
    """Raise ValueError if the file `content` is damaged, and refuse it if it is too large."""
    byte_order = "<" if content[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    total_size = 0
    for element in _elements(memoryview(content)[HEADER_BYTES:], byte_order):
        if element.type_code == COMPRESSED:
            # A variable begins with its own length, so a huge one is refused unopened.
            tag = zlib.decompressobj().decompress(element.data[:BYTES_TO_INFLATE_A_TAG], TAG_BYTES)
            _, size = struct.unpack(f"{byte_order}II", tag)
            total_size += size
            check_array_size(total_size, source)
            inflated = zlib.decompressobj().decompress(element.data, TAG_BYTES + size)
            element = next(_elements(memoryview(inflated), byte_order))
        if element.type_code == MATRIX:
            _check_matrix(element.data, byte_order)


def _elements(data: memoryview, byte_order: str) -> Iterator[_Element]:
    """Yield the elements that lie one after another in `data`."""
    offset = 0
    while offset + TAG_BYTES <= len(data):
        type_code, size = struct.unpack_from(f"{byte_order}II", data, offset)
        tag_end = offset + TAG_BYTES
        if type_code >> 16:
            # A small element is all tag: two bytes each of size and type, then four of data.
            yield _Element(type_code & 0xFFFF, data[offset + 4 : tag_end])
            offset = tag_end
        else:
            yield _Element(type_code, data[tag_end : tag_end + size])
            padding = 0 if type_code == COMPRESSED else -size % TAG_BYTES
            offset = tag_end + size + padding


def _check_matrix(data: memoryview, byte_order: str) -> None:
    """Raise ValueError if a matrix, or one within it, lacks an element or has an unknown one."""
    elements = list(_elements(data, byte_order))
    if not elements:
        return
    (flags,) = struct.unpack_from(f"{byte_order}I", elements[0].data)
    array_class = flags & CLASS_MASK
    if CHAR_CLASS <= array_class <= LAST_NUMERIC_CLASS:
        n_expected = 4  # flags, shape, name and values
        if array_class == SPARSE_CLASS:
            n_expected += 2  # the indices of rows and of columns
        if flags & COMPLEX_FLAG:
            n_expected += 1  # the imaginary part
        type_codes = [element.type_code for element in elements[:n_expected]]
        if len(type_codes) < n_expected or not DATA_TYPES.issuperset(type_codes):
            raise ValueError("an array is incomplete or of an unknown type")
    for element in elements:
        if element.type_code == MATRIX:
            _check_matrix(element.data, byte_order)
