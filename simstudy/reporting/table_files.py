"""A table's files: CSV, Markdown, and LaTeX in which users' text stays text."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from simstudy._support.files.outputs import remove_outdated, remove_output, write_output
from simstudy.reporting.tables import Layout, to_markdown, write_csv

LONG_TABLE_ROWS = 45  # more do not fit a page
MAX_FILES = 200  # of one table's layouts
_PACKAGES = "% \\usepackage{booktabs,longtable}\n"
_ESCAPES = str.maketrans(
    {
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
        "‡": r"$^\ddagger$",
        "±": r"$\pm$",
        "–": "--",
    }
)


def _text(text: str) -> str:
    escaped = " ".join(text.split()).translate(_ESCAPES)
    return f"$-${escaped[1:]}" if escaped[:1] == "-" and escaped[1:2].isdigit() else escaped


def _line(cells: list[str]) -> str:
    return " & ".join(map(_text, cells)) + " \\\\\n"


def _columns(layouts: list[Layout]) -> str:
    labels = min(one.n_labels for one in layouts)
    return ("l" * labels).ljust(max(len(one.header) for one in layouts), "r")


def _long(columns: str, top: str, head: str, body: str) -> str:
    return (
        f"{{\\footnotesize\n\\begin{{longtable}}{{{columns}}}\n{top}\\\\\n"
        f"{head}\\endfirsthead\n{head}\\endhead\n{body}\\bottomrule\n\\end{{longtable}}}}\n"
    )


def to_latex(layout: Layout, label: str = "table") -> str:
    """Needs booktabs, and longtable for a table longer than a page."""
    top = f"\\caption{{{_text(layout.caption)}}}\\label{{tab:{label}}}"
    head, body = f"\\toprule\n{_line(layout.header)}\\midrule\n", "".join(map(_line, layout.rows))
    if len(layout.rows) > LONG_TABLE_ROWS:
        return _long(_columns([layout]), top, head, body)
    return (
        f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n{top}\n"
        f"\\begin{{tabular}}{{{_columns([layout])}}}\n{head}{body}\\bottomrule\n\\end{{tabular}}\n"
        "\\end{table}\n"
    )


def _joined(name: str, layouts: list[Layout]) -> str:
    """Several layouts as the parts of one long table."""
    columns = _columns(layouts)
    body = "\\midrule\n".join(
        f"\\multicolumn{{{len(columns)}}}{{p{{0.9\\linewidth}}}}{{{_text(one.caption)}}} \\\\*\n"
        f"{_line(one.header)}\\midrule\n{''.join(map(_line, one.rows))}"
        for one in layouts
    )
    top = f"\\caption{{All parts of the table {_text(name)}.}}\\label{{tab:{name}}}"
    return _long(columns, top, "\\toprule\n", body)


def _labels(name: str, layouts: list[Layout]) -> Iterator[str]:
    """Names that are safe in a path and in LaTeX, and that differ even in case."""
    taken: set[str] = set()
    for layout in layouts:
        words = re.findall(r"[A-Za-z0-9_]+", layout.name.replace("ε", "eps").replace("e-0", "e"))
        base = label = "-".join([name, *words])[:80]
        while label.lower() in taken or label == name:
            label = f"{base}-{len(taken) + 1}" if label == base else f"{label}x"
        taken.add(label.lower())
        yield label


def remove_table(folder: Path, name: str) -> None:
    for suffix in (".csv", ".md", ".tex"):
        remove_output(folder / "tables" / f"{name}{suffix}")
    _remove_parts(folder, name)


def _remove_parts(folder: Path, name: str, kept: Iterable[Path] = ()) -> None:
    files = (folder / "tables").glob(f"{name}-*.tex")
    remove_outdated([file for file in files if re.fullmatch(r"[\w-]+", file.stem)], kept)


def write_table(folder: Path, name: str, table: pd.DataFrame, layouts: list[Layout]) -> None:
    """tables/NAME.csv, .md and .tex. Of several layouts, each also gets a NAME-PART.tex."""
    base = folder / "tables" / name
    write_csv(base.with_suffix(".csv"), table)
    write_output(base.with_suffix(".md"), "\n".join(map(to_markdown, layouts)))
    layouts = layouts or [Layout(f"The table {name} has no rows.", [name], [])]
    if len(layouts) == 1:
        write_output(base.with_suffix(".tex"), _PACKAGES + to_latex(layouts[0], name))
        _remove_parts(folder, name)
        return
    note = f"% Only the first {MAX_FILES} parts have files of their own.\n"
    text = _PACKAGES + note * (len(layouts) > MAX_FILES) + _joined(name, layouts)
    write_output(base.with_suffix(".tex"), text)
    parts = []
    for label, layout in zip(_labels(name, layouts), layouts[:MAX_FILES], strict=False):
        parts.append(base.with_name(f"{label}.tex"))
        write_output(parts[-1], _PACKAGES + to_latex(layout, label))
    _remove_parts(folder, name, parts)
