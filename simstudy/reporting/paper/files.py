"""Write and remove the folder paper/: table1.tex and so on, figure1.pdf and main.tex."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from simstudy._support.files.outputs import mark_stale, remove_output, write_output
from simstudy.reporting.latex import PACKAGES, titled, to_table, typeset
from simstudy.reporting.latex_text import paragraph
from simstudy.reporting.paper.beside_published import findings
from simstudy.reporting.paper.paper_tables import N_TABLES, SCENARIOS, PaperTable
from simstudy.study.aggregator.aggregate import Aggregate

WHERE = "The folder paper/ has these for LaTeX, and its main.tex holds them all."
_SIGNATURE = "% Written by simstudy, which replaces this file with every report.\n"
_PREAMBLE = r"""\documentclass[12pt]{article}
\usepackage{booktabs,graphicx}
\begin{document}
\section*{The simulation study, reproduced}
"""


class DrawnFigure(NamedTuple):
    """Figure 1, rendered."""

    caption: str
    pdf: bytes


def write_paper(aggregate: Aggregate, tables: list[PaperTable], figure: DrawnFigure | None) -> None:
    """Write the tables and the figure that the study has, and delete those that it has not."""
    folder = aggregate.folder / "paper"
    if _is_users(folder):
        mark_stale(folder, "it holds a main.tex that simstudy did not write. Move that away")
        return
    latex = {table.number: _latex(table) for table in tables}
    contents: dict[str, str | bytes] = {"main.tex": _main(aggregate, latex, figure)}
    for number, text in latex.items():
        contents[f"table{number}.tex"] = PACKAGES + text
    if figure:
        contents["figure1.pdf"] = figure.pdf
    for name in _files_in(folder) - contents.keys():
        remove_output(folder / name)
    for name, content in contents.items():
        write_output(folder / name, content)


def remove_paper(study_folder: Path) -> None:
    """Delete what an earlier `simstudy paper` wrote into paper/."""
    folder = study_folder / "paper"
    if not (folder / "main.tex").is_file() or _is_users(folder):
        return
    for name in _files_in(folder):
        remove_output(folder / name)
    with suppress(OSError):  # it stays if the user has files in it
        folder.rmdir()


def _files_in(folder: Path) -> set[str]:
    """Return the names of the files that an earlier report may have written."""
    main = (folder / "main.tex").read_bytes() if (folder / "main.tex").is_file() else b""
    numbers = {*range(1, N_TABLES + 1), *map(int, re.findall(rb"\\input\{table(\d+)\}", main))}
    return {"main.tex", "figure1.pdf", *(f"table{number}.tex" for number in numbers)}


def _is_users(folder: Path) -> bool:
    """Return whether the folder holds someone's own manuscript, as its name makes likely."""
    main = folder / "main.tex"
    return main.is_file() and _SIGNATURE.strip().encode() not in main.read_bytes()


def _latex(table: PaperTable) -> str:
    tabulars = []
    for panel in table.panels:
        tabulars += titled(typeset(panel.ours), panel.ours.caption)
    return to_table(tabulars, table.caption, f"table{table.number}")


def _main(aggregate: Aggregate, tables: dict[int, str], figure: DrawnFigure | None) -> str:
    """Return a document with the tables and the figure, in the paper's order and numbers."""
    inputs = {
        n: f"\\setcounter{{table}}{{{n - 1}}}\\input{{table{n}}}\\clearpage\n" for n in tables
    }
    pieces = [latex for number, latex in inputs.items() if number <= len(SCENARIOS)]
    if figure:
        pieces.append(
            "\\begin{figure}[htbp]\n\\centering\n"
            "\\includegraphics[width=0.9\\linewidth,height=0.7\\textheight,keepaspectratio]{figure1}\n"
            f"\\caption{{{paragraph(figure.caption)}}}\\label{{fig:figure1}}\n\\end{{figure}}\n"
        )
    pieces += [latex for number, latex in inputs.items() if number > len(SCENARIOS)]

    remarks = [*findings(aggregate), *_gaps(aggregate, set(inputs), figure is not None)]
    introduction = "".join(f"{paragraph(remark)}\n\n" for remark in remarks)
    body = "".join(pieces)
    return f"{_SIGNATURE}{_PREAMBLE}\\sloppy\n{introduction}{body}\\end{{document}}\n"


def _gaps(aggregate: Aggregate, numbers: set[int], has_figure: bool) -> list[str]:
    """Say what the document lacks."""
    sentences = []
    n_stored, n_failed, n_wanted = aggregate.tables["cells"][
        ["n_replicas", "n_failed", "n_wanted"]
    ].sum()
    if n_stored + n_failed < n_wanted:
        sentences.append(f"This run is unfinished: it has {n_stored:,} of {n_wanted:,} replicas.")
    missing = [f"Table {number}" for number in range(1, N_TABLES + 1) if number not in numbers]
    if not has_figure:
        missing.append("Figure 1")
    if missing:
        sentences.append(f"Not made in this run: {', '.join(missing)}.")
    return sentences
