"""Tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.files.atomic import write_atomically

MAX_DIGITS = 5  # of a value with an error; an error below the last digit is rounded up to it
LONG_TABLE_ROWS = 45  # more do not fit a page
_FORMULA = re.compile(r"\s*[=@\t\r]|\s*[+-](?![\d.]+(e[+-]?\d+)?$)")
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ these would be read as its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "→": r"$\to$",
    "ε": r"$\epsilon$",
    "†": r"$^\dagger$",
    "±": r"$\pm$",
    "–": "--",
}


@dataclass(frozen=True)
class Layout:
    """A table for reading. The first `n_labels` columns are aligned left, the others right."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    n_labels: int = 1


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.copy(deep=False)
    for k, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "biuf" and any(
            _inert(one) is not one for one in column.unique()
        ):
            safe.isetitem(k, column.astype(object).map(_inert))
    header = list(map(_inert, table))
    write_atomically(path, safe.to_csv(index=False, header=header, lineterminator="\n"))


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_matrix(path: Path, matrix: pd.DataFrame) -> None:
    """The index is the first column, even if another column has its name."""
    write_csv(path, matrix.reset_index(allow_duplicates=True))


def plain(value: Any) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def with_error(value: float, mcse: float) -> str:
    """0.0187 (0.0026): two digits of the error, and the value to match."""
    if not math.isfinite(value):
        return plain(value)
    if not (math.isfinite(mcse) and mcse > 1e-12):
        return f"{plain(value)} ({'0' if mcse <= 1e-12 else '–'})"
    digits = 1 - math.floor(math.log10(mcse))
    digits = max(min(digits, MAX_DIGITS - 1 - math.floor(math.log10(max(abs(value), mcse)))), 0)
    return f"{value:.{digits}f} ({max(mcse, 10.0**-digits):.{digits}f})"


def readable(table: pd.DataFrame, name: str) -> list[str]:
    """One column as text, with its Monte Carlo error if it has one."""
    if f"{name}_mcse" in table:
        return list(map(with_error, table[name].tolist(), table[f"{name}_mcse"].tolist()))
    return list(map(plain, table[name].tolist()))


def listing(table: pd.DataFrame, caption: str, n_labels: int = 1) -> Layout:
    """A tidy table as it stands, with each error in brackets beside its mean."""
    names = [name for name in table if name.removesuffix("_mcse") == name or name[:-5] not in table]
    columns = [readable(table, name) for name in names]
    return Layout(caption, names, [list(row) for row in zip(*columns, strict=True)], n_labels)


def to_markdown(layout: Layout) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(cell.split()))

    rule = [":--" if k < layout.n_labels else "--:" for k in range(len(layout.header))]
    rows = [map(text, layout.header), rule, *(map(text, row) for row in layout.rows)]
    return f"{text(layout.caption)}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_latex(layout: Layout) -> str:
    """Needs booktabs, and longtable for a table longer than a page."""
    escapes = str.maketrans(_LATEX)

    def line(cells: list[str]) -> str:
        texts = (re.sub(r"^-(?=\d)", "$-$", " ".join(c.split()).translate(escapes)) for c in cells)
        return " & ".join(texts) + " \\\\\n"

    columns = "l" * layout.n_labels + "r" * (len(layout.header) - layout.n_labels)
    caption = f"\\caption{{{' '.join(layout.caption.split()).translate(escapes)}}}"
    head, body = f"\\toprule\n{line(layout.header)}\\midrule\n", "".join(map(line, layout.rows))
    if len(layout.rows) > LONG_TABLE_ROWS:
        return (
            f"{{\\footnotesize\n\\begin{{longtable}}{{{columns}}}\n{caption}\\\\\n"
            f"{head}\\endfirsthead\n{head}\\endhead\n{body}\\bottomrule\n\\end{{longtable}}}}\n"
        )
    return (
        f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n{caption}\n"
        f"\\begin{{tabular}}{{{columns}}}\n{head}{body}\\bottomrule\n\\end{{tabular}}\n"
        "\\end{table}\n"
    )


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


def write_table(folder: Path, name: str, table: pd.DataFrame, layouts: list[Layout]) -> None:
    """tables/NAME.csv, and the layouts as NAME.md and NAME.tex."""
    base = folder / "tables" / name
    write_csv(base.with_suffix(".csv"), table)
    write_atomically(base.with_suffix(".md"), "\n".join(map(to_markdown, layouts)))
    packages = "% \\usepackage{booktabs,longtable}\n"
    write_atomically(base.with_suffix(".tex"), packages + "\n".join(map(to_latex, layouts)))
