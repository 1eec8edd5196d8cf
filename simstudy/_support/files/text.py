"""Unpack and decode a user's text file, whatever program saved it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.files.guards import check_file, reading

MAX_TEXT_BYTES = 10**9
# Copies of the text that are alive at once, and what a line costs as Python strings.
MEMORY_PER_BYTE = 4
MEMORY_PER_LINE = 200

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# By the first bytes of a file: what it is instead of text, and the remedy.
NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the sheet as CSV",
    b"MATLAB 5.0 MAT": "a MATLAB file, which is not read here. Save a CSV file with writematrix",
    b"MATLAB 7.3 MAT": "a MATLAB file, which is not read here. Save a CSV file with writematrix",
    b"NEX5": "in NeuroExplorer's format .nex5, which is not read. Save it as .nex",
}
# By the first bytes of a compressed file: what opens it.
UNPACKERS: dict[bytes, Callable[[Path], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh91AY": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
BYTES_UNPACKED_AT_ONCE = 2**24
UTF16_SAMPLE_BYTES = 4096
FULL_WIDTH_OFFSET = 0xFEE0  # from an ASCII character to its full-width form
# What word processors and spreadsheets put in place of plain characters.
TYPOGRAPHY = {
    "\u2212": "-",
    "\u2013": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u201c": '"',
    "\u201d": '"',
    "\u2018": "'",
    "\u2019": "'",
    "\ufeff": "",
    "\u200b": "",
    # East Asian keyboards type full-width digits and punctuation.
    **{chr(ord(plain) + FULL_WIDTH_OFFSET): plain for plain in "0123456789+-.,;"},
}


class DecodedText(NamedTuple):
    """The text of a file, and whether its encoding had to be assumed to be Windows-1252."""

    text: str
    assumed_code_page: bool = False


def read_text(path: Path, max_bytes: int | None = None) -> DecodedText:
    """Return the text of `path`, with plain characters and Unix line ends."""
    with reading(path, "text file"):
        text, assumed_code_page = _decode(path, _read_unpacked(path, max_bytes))
    n_characters = len(text)
    text = text.rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV in UTF-8.")
    _check_memory(path, MEMORY_PER_BYTE * n_characters + MEMORY_PER_LINE * text.count("\n"))
    return DecodedText(plain_text(text), assumed_code_page)


def plain_text(text: str) -> str:
    """Replace typographic characters by plain ones, and join accents to their letters."""
    if not text.isascii():
        for fancy, plain in TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
        text = unicodedata.normalize("NFC", text)
    return text


def without_formula_guard(name: str) -> str:
    """Remove the apostrophe that keeps a name in our tables from being taken for a formula."""
    return re.sub(r"^'(?=[=@+-])", "", name)


def check_text_size(path: Path, size: int, max_bytes: int | None = None) -> None:
    """Refuse `size` bytes of text if they exceed `max_bytes`, or would not fit in memory."""
    max_bytes = max_bytes or MAX_TEXT_BYTES
    if size > max_bytes:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB or more of text, and the limit for this kind of text "
            f"file is {max_bytes / 1e6:,.0f} MB. Check the path, or use a binary format such as "
            "NumPy's."
        )
    _check_memory(path, MEMORY_PER_BYTE * size)


def _check_memory(path: Path, n_bytes: int) -> None:
    checks.fits_in_memory(n_bytes, f"Reading {path}", "Use a NumPy file instead.")


def _read_unpacked(path: Path, max_bytes: int | None) -> bytes:
    """Return the bytes of `path`, unpacked if it is a gzip, bzip2 or xz file."""
    size = check_file(path)
    check_text_size(path, size, max_bytes)
    raw = path.read_bytes()
    for magic, unpack in UNPACKERS.items():
        if raw.startswith(magic):
            # Measured first, so that a file past the limit takes no memory.
            with unpack(path) as file:
                while file.read(BYTES_UNPACKED_AT_ONCE):
                    check_text_size(path, file.tell(), max_bytes)
            with unpack(path) as file:
                return file.read()
    return raw


def _decode(path: Path, raw: bytes) -> DecodedText:
    """Decode `raw` by its byte-order mark, or else as UTF-16, UTF-8 or Windows-1252."""
    for magic, problem in NOT_TEXT.items():
        if raw.startswith(magic):
            raise InputError(f"{path} is {problem}.")
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return DecodedText(raw.decode(encoding))
    if utf16 := _unmarked_utf16(raw[:UTF16_SAMPLE_BYTES]):
        return DecodedText(raw.decode(utf16))
    try:
        return DecodedText(raw.decode("utf-8"))
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong one can only misspell a name.
        return DecodedText(raw.decode("cp1252", errors="backslashreplace"), assumed_code_page=True)


def _unmarked_utf16(head: bytes) -> str | None:
    """Return the encoding of UTF-16 text that has no byte-order mark, or None for other text.

    The high byte of every digit is zero, so zeros fill either the even or the odd positions.
    """
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 40:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
