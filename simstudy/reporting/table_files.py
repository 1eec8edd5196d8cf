"""Write and remove the files that a table has in the folder tables/."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from simstudy._support.files.outputs import remove_outdated, remove_output, write_output
from simstudy.reporting.csv_files import write_csv
from simstudy.reporting.latex import PACKAGES, to_joined_latex, to_latex
from simstudy.reporting.tables import Layout, to_markdown

MAX_PART_FILES = 200  # of one table
MAX_NAME_LENGTH = 80  # of a part's file, before anything is added to make it unique


def write_table(folder: Path, name: str, table: pd.DataFrame, layouts: list[Layout]) -> None:
    """Write tables/NAME.csv, .md and .tex. Of several layouts, each also gets a NAME-PART.tex."""
    path = folder / "tables" / name
    write_csv(path.with_suffix(".csv"), table)
    write_output(path.with_suffix(".md"), "\n".join(map(to_markdown, layouts)))
    write_output(path.with_suffix(".tex"), PACKAGES + _whole_latex(name, layouts))

    part_files = []
    if len(layouts) > 1:
        for label, layout in _labelled_parts(name, layouts[:MAX_PART_FILES]):
            part_file = path.with_name(f"{label}.tex")
            write_output(part_file, PACKAGES + to_latex(layout, label))
            part_files.append(part_file)
    _remove_parts(folder, name, keep=part_files)


def remove_table(folder: Path, name: str) -> None:
    """Delete all files of a table."""
    for suffix in (".csv", ".md", ".tex"):
        remove_output(folder / "tables" / f"{name}{suffix}")
    _remove_parts(folder, name)


def _whole_latex(name: str, layouts: list[Layout]) -> str:
    """Return all the layouts of a table as one LaTeX table."""
    if not layouts:
        return to_latex(Layout(f"The table {name} has no rows.", [name], []), name)
    if len(layouts) == 1:
        return to_latex(layouts[0], name)
    latex = to_joined_latex(layouts, name)
    if len(layouts) > MAX_PART_FILES:
        return f"% Only the first {MAX_PART_FILES} parts have files of their own.\n{latex}"
    return latex


def _labelled_parts(name: str, layouts: list[Layout]) -> Iterator[tuple[str, Layout]]:
    """Yield each layout with a label that is safe in a path and in LaTeX.

    Labels differ in more than their case, which some file systems ignore.
    """
    taken: set[str] = set()
    for layout in layouts:
        words = re.findall(r"[A-Za-z0-9_]+", layout.name.replace("ε", "eps").replace("e-0", "e"))
        label = "-".join([name, *words])[:MAX_NAME_LENGTH]
        if label == name or label.lower() in taken:
            label += f"-{len(taken) + 1}"
        while label.lower() in taken:
            label += "x"
        taken.add(label.lower())
        yield label, layout


def _remove_parts(folder: Path, name: str, keep: Iterable[Path] = ()) -> None:
    """Delete a table's NAME-PART.tex files, except those in `keep`."""
    files = (folder / "tables").glob(f"{name}-*.tex")
    remove_outdated([file for file in files if re.fullmatch(r"[\w-]+", file.stem)], keep)
