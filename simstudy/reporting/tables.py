"""Tables as CSV and as text, in which users' text stays text."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simstudy._support.files.outputs import write_output

MAX_DIGITS = 5  # of a value with an error; an error below the last digit is rounded up to it
LONG_ROWS = 50_000  # of a table that Arrow writes, as Python would take seconds
_ERROR_SUFFIXES = ("_mcse", "_low", "_high")
_QUOTED = re.compile(r'[",\r\n]')
_FORMULA = re.compile(r"\s*[=@\t\r]|\s*[+-](?![\d.]+(e[+-]?\d+)?$)")


@dataclass(frozen=True)
class Layout:
    """A table for reading. The first `n_labels` columns are aligned left, the others right."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    n_labels: int = 1
    name: str = ""  # what tells it from the other layouts of its table


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = ",".join(_cell(name) for name in table)
    if len(table) > LONG_ROWS:
        parts = (_lines(table[k : k + LONG_ROWS]) for k in range(0, len(table), LONG_ROWS))
        write_output(path, b"\n".join([header.encode(), *parts, b""]))
        return
    columns = [texts[codes].tolist() for texts, codes in (_cells(one) for _, one in table.items())]
    write_output(path, "\n".join([header, *map(",".join, zip(*columns, strict=True)), ""]))


def _cells(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Texts, and which each row has. Formatting a value once is much faster than pandas' writer."""
    codes, values = pd.factorize(column)
    texts = map(str if column.dtype.kind in "biuf" else _cell, values.tolist())
    return np.array([*texts, ""], object), codes % (len(values) + 1)


def _lines(table: pd.DataFrame) -> bytes:
    columns = []
    for _, column in table.items():
        # Arrow writes 2.0 as 2, so a column of a few round values would be read as integers.
        if column.dtype == float and column[:1000].nunique() > 100:
            columns.append(pa.array(column.to_numpy(), from_pandas=True).cast(pa.string()))
        else:
            texts, codes = _cells(column)
            columns.append(pa.array(texts, pa.string()).take(codes))
    lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace")
    return (
        pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py().encode()
    )


def _cell(value: object) -> str:
    text = f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else str(value)
    return '"' + text.replace('"', '""') + '"' if _QUOTED.search(text) else text


def write_matrix(path: Path, matrix: pd.DataFrame) -> None:
    """The index is the first column, even if another column has its name."""
    write_csv(path, matrix.reset_index(allow_duplicates=True))


def plain(value: object) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def with_error(value: float, mcse: float, low: float = math.nan, high: float = math.nan) -> str:
    """0.0187 (0.0026): two digits of the error, and the value to match.

    Replicas that all agree give no error. Their 95% interval stands in its place: 0 (<0.037).
    """
    if not math.isfinite(value):
        return plain(value)
    if not mcse > 1e-12 and high > low:
        digits = max(1 - math.floor(math.log10(high - low)), 0)
        ends = [f"{end:.{digits}f}" for end in (low, high)]
        bound = (
            f"<{ends[1]}" if value <= low else f">{ends[0]}" if value >= high else "–".join(ends)
        )
        return f"{plain(round(value, digits + 1))} ({bound})"
    if not (math.isfinite(mcse) and mcse > 1e-12):
        return f"{plain(value)} ({'0' if mcse <= 1e-12 else '–'})"
    digits = 1 - math.floor(math.log10(mcse))
    digits = min(digits, MAX_DIGITS - 1 - math.floor(math.log10(max(abs(value), mcse))))
    digits = max(digits, 0) if mcse < 1000 else 1 - math.floor(math.log10(mcse))
    value, mcse = round(value, digits) + 0.0, max(round(mcse, digits), 10.0**-digits)
    return f"{value:.{max(digits, 0)}f} ({mcse:.{max(digits, 0)}f})"


def readable(table: pd.DataFrame, name: str) -> list[str]:
    """One column as text, with its Monte Carlo error if it has one."""
    columns = [name + suffix for suffix in ("", *_ERROR_SUFFIXES) if name + suffix in table]
    if f"{name}_mcse" in table:
        return list(map(with_error, *(table[one].astype(float).tolist() for one in columns)))
    return list(map(plain, table[name].tolist()))


def listing(table: pd.DataFrame, caption: str, n_labels: int = 1, name: str = "") -> Layout:
    """A tidy table as it stands, with each error in brackets beside its mean."""
    errors = {one + suffix for one in table for suffix in _ERROR_SUFFIXES}
    header = [one for one in table if one not in errors]
    columns = [readable(table, one) for one in header]
    return Layout(
        caption, header, [list(row) for row in zip(*columns, strict=True)], n_labels, name
    )


def to_markdown(layout: Layout) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(cell.split()))

    rule = [":--" if k < layout.n_labels else "--:" for k in range(len(layout.header))]
    rows = [map(text, layout.header), rule, *(map(text, row) for row in layout.rows)]
    return f"{text(layout.caption)}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_terminal(layout: Layout) -> str:
    rows = [layout.header, *layout.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if k < layout.n_labels else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n  ".join([layout.caption, *lines])
