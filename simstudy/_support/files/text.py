"""Bytes of a user's text file to clean text, whatever program saved it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simstudy._support import checks
from simstudy._support.errors import InputError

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
NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the sheet as CSV",
}
UNPACKERS: dict[bytes, Callable[[Path], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh91AY": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
UNPACKED_AT_ONCE = 2**24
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
    **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,;"},
}


def file_size(path: Path) -> int:
    """The size in bytes of `path`, which must be an ordinary file that is not empty."""
    with reading(path, "file"):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            kind = "a folder" if path.is_dir() else "a pipe or device"
            raise InputError(f"{path} is {kind}. Give the path of a file.")
        size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    return size


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged `kind` of file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Check its rights.") from None
    # zipfile, zlib, numpy, scipy and h5py raise a dozen unrelated types between them.
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path} is not a readable {kind} ({cause}). It may be damaged or cut short: "
            "copy or export it again."
        ) from error


@contextmanager
def needing(package: str, extra: str, path: Path) -> Iterator[None]:
    """Around the import of an optional package."""
    try:
        yield
    except ImportError:
        raise InputError(
            f'Reading {path} needs {package}. Install it with: pip install ".[{extra}]"'
        ) from None


def unguarded(name: str) -> str:
    """Without the apostrophe that keeps a name in our tables from being taken for a formula."""
    return re.sub(r"^'(?=[=@+-])", "", name)


def check_text_size(path: Path, size: int, max_bytes: int | None = None) -> None:
    if size > (max_bytes := max_bytes or MAX_TEXT_BYTES):
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB or more of text, and the limit for this kind of text "
            f"file is {max_bytes / 1e6:,.0f} MB. Check the path, or use a binary format such as "
            "NumPy's."
        )
    checks.fits_in_memory(MEMORY_PER_BYTE * size, f"Reading {path}", "Use a NumPy file instead.")


def _unpacked(path: Path, max_bytes: int | None) -> bytes:
    check_text_size(path, file_size(path), max_bytes)
    raw = path.read_bytes()
    for magic, unpack in UNPACKERS.items():
        if raw.startswith(magic):
            # Measured first, so that a file past the limit takes no memory.
            with unpack(path) as file:
                while file.read(UNPACKED_AT_ONCE):
                    check_text_size(path, file.tell(), max_bytes)
            with unpack(path) as file:
                return file.read()
    return raw


def read_text(path: Path, max_bytes: int | None = None) -> tuple[str, bool]:
    """The file's text with \\n line ends, and whether its code page had to be assumed."""
    with reading(path, "text file"):
        text, assumed = _decode(path, _unpacked(path, max_bytes))
    size, task, remedy = len(text), f"Reading {path}", "Use a NumPy file instead."
    # DOS programs end a file with Ctrl-Z.
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it as CSV in UTF-8.")
    checks.fits_in_memory(MEMORY_PER_BYTE * size + MEMORY_PER_LINE * text.count("\n"), task, remedy)
    return plain_text(text), assumed


def plain_text(text: str) -> str:
    if not text.isascii():
        for fancy, plain in TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
        text = unicodedata.normalize("NFC", text)
    return text


def _decode(path: Path, raw: bytes) -> tuple[str, bool]:
    for magic, problem in NOT_TEXT.items():
        if raw.startswith(magic):
            raise InputError(f"{path} is {problem}.")
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), False
    # Unmarked UTF-16 shows itself: the high byte of every digit is zero.
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return raw.decode("utf-16-be" if even > odd else "utf-16-le"), False
    try:
        return raw.decode("utf-8"), False
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong one can only misspell a name.
        return raw.decode("cp1252", errors="backslashreplace"), True
