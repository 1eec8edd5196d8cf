"""Write and remove the files that a table has in the folder tables/."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from simstudy._support.files.outputs import remove_outdated, remove_output, write_output
from simstudy.reporting.csv_files import write_csv
from simstudy.reporting.latex import PACKAGES, titled, to_latex, to_table, typeset
from simstudy.reporting.notation import in_notation, words_for
from simstudy.reporting.tables import Layout, to_markdown

MAX_PART_FILES = 200  # of one table
MAX_NAME_LENGTH = 80  # of a part's file, before anything is added to make it unique


def write_table(
    folder: Path, name: str, table: pd.DataFrame, layouts: list[Layout], caption: str = ""
) -> None:
    """Write tables/NAME.csv, .md and .tex. Of several layouts, each also gets a NAME-PART.tex.

    In NAME.tex, several layouts stand under one `caption`, with their own as titles.
    """
    path = folder / "tables" / name
    layouts = [in_notation(layout) for layout in layouts]
    write_csv(path.with_suffix(".csv"), table)
    write_output(path.with_suffix(".md"), "\n".join(map(to_markdown, layouts)))

    part_files = []
    if len(layouts) > 1:
        part_files = _write_parts(path, layouts, caption)
    else:
        no_rows = Layout(f"{caption} This table has no rows.", [words_for(name)], [])
        latex = to_latex(layouts[0] if layouts else no_rows, name)
        write_output(path.with_suffix(".tex"), PACKAGES + latex)
    _remove_parts(folder, name, keep=part_files)


def remove_table(folder: Path, name: str) -> None:
    """Delete all files of a table."""
    for suffix in (".csv", ".md", ".tex"):
        remove_output(folder / "tables" / f"{name}{suffix}")
    _remove_parts(folder, name)


def _write_parts(path: Path, layouts: list[Layout], caption: str) -> list[Path]:
    """Write all the layouts as one LaTeX table, and the first ones singly. Return their files."""
    parts = [typeset(layout) for layout in layouts]
    tabulars = []
    for layout, part in zip(layouts, parts, strict=True):
        tabulars += titled(part, layout.caption)
    comments = PACKAGES
    if len(layouts) > MAX_PART_FILES:
        comments += f"% Only the first {MAX_PART_FILES} parts have files of their own.\n"
    write_output(path.with_suffix(".tex"), comments + to_table(tabulars, caption, path.name))

    files = []
    labelled = _labelled_parts(path.name, layouts[:MAX_PART_FILES])
    for (label, layout), part in zip(labelled, parts, strict=False):
        files.append(path.with_name(f"{label}.tex"))
        write_output(files[-1], PACKAGES + to_table(part, layout.caption, label))
    return files


def safe_label(text: str) -> str:
    """Return the words of a text, joined so that they are safe in a path and in LaTeX."""
    return "-".join(re.findall(r"[A-Za-z0-9_]+", text))[:MAX_NAME_LENGTH] or "table"


def _labelled_parts(name: str, layouts: list[Layout]) -> Iterator[tuple[str, Layout]]:
    """Yield each layout with a label that is safe in a path and in LaTeX.

    Labels differ in more than their case, which some file systems ignore.
    """
    taken: set[str] = set()
    for layout in layouts:
        part = layout.name.replace("epsilon", "eps").replace("e-0", "e")
        label = safe_label(f"{name} {part}")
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
