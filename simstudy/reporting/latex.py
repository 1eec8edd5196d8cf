"""Turn tables into LaTeX floats that fit one column or two, with no package but booktabs."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from numbers import Real
from typing import NamedTuple

from simstudy._support.errors import InputError
from simstudy.reporting.latex_fit import EM_PT, Block, Column, fit
from simstudy.reporting.latex_text import breakable, escape, paragraph, width
from simstudy.reporting.tables import Layout

PACKAGES = "% \\usepackage{booktabs}\n"  # a reminder, for the top of each file
TEXT_WIDTH_PT, COLUMN_WIDTH_PT, TEXT_HEIGHT_PT = 345, 229, 540  # the least of the class article
MAX_COLUMN_WIDTH_PT = 270  # no page has two columns that are wider
MIN_WIDTH_PT, MAX_WIDTH_PT = 130, 2000
MAX_WAITING_FLOATS = 5  # of one table; LaTeX stops when too many wait for a page
_CONTINUED = "{\\footnotesize\\tablename~\\thetable{} (continued)\\par}\n"


class Tabular(NamedTuple):
    """One block of a table's columns, as LaTeX. Heights and the width are upper bounds, in pt."""

    title: str  # as plain text
    head: str
    head_height: float
    rows: list[tuple[str, float]]  # each with its height
    width: float


def to_latex(layout: Layout, label: str = "table", width_pt: float | None = None) -> str:
    """Return a layout as a table that fits `width_pt`, or else any page of one or two columns."""
    return to_table(typeset(layout, width_pt), layout.caption, label, width_pt)


def typeset(layout: Layout, width_pt: float | None = None) -> list[Tabular]:
    """Return a layout's blocks of columns, each of which fits the width."""
    if width_pt is None:
        width_pt = TEXT_WIDTH_PT
    if not (isinstance(width_pt, Real) and MIN_WIDTH_PT <= width_pt <= MAX_WIDTH_PT):
        raise InputError(
            f"width_pt={width_pt!r}: give a number of points from {MIN_WIDTH_PT} to "
            f"{MAX_WIDTH_PT}, such as 252 for 3.5 inches. LaTeX prints yours with \\the\\linewidth."
        )
    first, *others = fit(layout, width_pt)
    further = "Continued, with further columns."
    return [_tabular(first, ""), *(_tabular(block, further) for block in others)]


def titled(tabulars: list[Tabular], title: str) -> list[Tabular]:
    """Put a title over a layout's blocks, to make them one part of a larger table."""
    return [tabulars[0]._replace(title=title), *tabulars[1:]]


def to_table(
    tabulars: Sequence[Tabular], caption: str, label: str, width_pt: float | None = None
) -> str:
    """Return blocks under one numbered caption, in as many floats as they need pages.

    A table that one of two columns cannot hold is a table*, which spans both. On a page of one
    column that is an ordinary table.
    """
    line_pt, environment = width_pt or TEXT_WIDTH_PT, "table"
    if line_pt > MAX_COLUMN_WIDTH_PT:
        is_narrow = all(tabular.width <= COLUMN_WIDTH_PT for tabular in tabulars)
        if is_narrow and _text_height(caption, COLUMN_WIDTH_PT) < TEXT_HEIGHT_PT / 2:
            line_pt = COLUMN_WIDTH_PT
        else:
            environment = "table*"

    caption = _cut_to_height(caption, line_pt, 0.8 * TEXT_HEIGHT_PT)
    heading = f"\\caption{{{paragraph(caption)}}}\\label{{tab:{label}}}\n"
    floats = []
    for number, body in enumerate(_pages(tabulars, _text_height(caption, line_pt), line_pt)):
        floats.append(
            f"\\begin{{{environment}}}[htbp]\n\\centering\n"
            f"{_CONTINUED if number else heading}{body}\\end{{{environment}}}\n"
        )
        if (number + 1) % MAX_WAITING_FLOATS == 0:
            floats.append("\\clearpage\n")
    return "".join(floats)


def _pages(tabulars: Sequence[Tabular], caption_height: float, line_pt: float) -> list[str]:
    """Deal the blocks onto pages. Only one that is taller than half a page is cut between rows."""
    pages, room = [""], TEXT_HEIGHT_PT - caption_height
    foot = "\\bottomrule\n\\end{tabular}\\par}\n"
    for tabular in tabulars:
        title = _cut_to_height(tabular.title, line_pt, TEXT_HEIGHT_PT / 3)
        head, head_height = f"\\medskip\n{tabular.head}", tabular.head_height
        if title:
            head = f"\\bigskip\n{{\\footnotesize {paragraph(title)}\\par}}{head}"
            head_height += _text_height(title, line_pt)
        whole = sum(height for _, height in tabular.rows)
        for index, (row, height) in enumerate(tabular.rows or [("", 0.0)]):
            needed = height
            if index == 0:
                needed = head_height + (whole if whole < TEXT_HEIGHT_PT / 2 else 3 * height)
            if needed > room:
                pages[-1] += foot if index else ""
                pages.append("")
                room = TEXT_HEIGHT_PT - _text_height("continued", line_pt)
            if index == 0 or not pages[-1]:
                pages[-1] += head
                room -= head_height
            pages[-1] += row
            room -= height
        pages[-1] += foot
    return pages


def _text_height(text: str, line_pt: float) -> float:
    """Return the height of a paragraph in 12 pt type, with the space around it."""
    return 14.5 * math.ceil(12 * width(text) / line_pt) + 10


def _cut_to_height(text: str, line_pt: float, height_pt: float) -> str:
    """Leave out the middle of a text that is too tall. Its end explains the marks."""
    half = int(len(text) * height_pt / _text_height(text, line_pt) / 2)
    return text if 2 * half >= len(text) else f"{text[:half]} … {text[-half:]}"


def _tabular(block: Block, title: str) -> Tabular:
    columns = list(zip(block.columns, block.widths, strict=True))
    alignment = "".join("r@{}l" if c.has_tails else "l" if c.is_left else "r" for c, _ in columns)
    leading = block.size + 2
    spans, n_span_lines = _spans(block)
    header = " & ".join(_header(column, room) for column, room in columns)
    n_header_lines = max(_count_lines(width(column.header), room) for column, room in columns)
    head = (
        f"{{\\linespread{{1}}\\fontsize{{{block.size}}}{{{leading}}}\\selectfont\\frenchspacing"
        f"\\setlength{{\\tabcolsep}}{{{block.gap / 2:.2f}em}}\n"
        f"\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{spans}{header} \\\\\n\\midrule\n"
    )
    rows = []
    for row in zip(*(_cells(column, room) for column, room in columns), strict=True):
        cells, n_lines = zip(*row, strict=True)
        rows.append((" & ".join(cells) + " \\\\\n", leading * (max(n_lines) + 0.05)))
    head_height = leading * (n_span_lines + n_header_lines + 2)  # with the rules and the space
    total = sum(block.widths) + block.gap * len(columns)
    return Tabular(title, head, head_height, rows, total * EM_PT[block.size])


def _spans(block: Block) -> tuple[str, int]:
    """Return the upper header with its rules, if the block has one, and its number of lines."""
    cells, rules, n_lines, start = [], "", 0, 1
    columns = zip(block.columns, block.widths, strict=True)
    for (_, text), group in groupby(columns, lambda pair: pair[0].span):
        covered = list(group)
        count = sum(1 + column.has_tails for column, _ in covered)
        room = sum(room + block.gap for _, room in covered) - block.gap
        cells.append(f"\\multicolumn{{{count}}}{{c}}{{{_wrapped_header(text, room, 'c')}}}")
        if text:
            rules += f"\\cmidrule(lr){{{start}-{start + count - 1}}}"
            n_lines = max(n_lines, _count_lines(width(text), room) + 1)
        start += count
    return (f"{' & '.join(cells)} \\\\\n{rules}\n" if rules else ""), n_lines


def _header(column: Column, room: float) -> str:
    if column.has_tails:
        return f"\\multicolumn{{2}}{{c}}{{{_wrapped_header(column.header, room, 'c')}}}"
    return _wrapped_header(column.header, room, "l" if column.is_left else "r")


def _wrapped_header(text: str, room: float, side: str) -> str:
    if width(text) <= room + 1e-9:
        return escape(text)
    return _parbox(escape(breakable(text, room)), room, side, "b")


@lru_cache(maxsize=256)  # the parts of a table have the same labels
def _cells(column: Column, room: float) -> list[tuple[str, int]]:
    """Return each cell as LaTeX, with its number of lines."""
    cells = []
    for cell in column.cells:
        n_lines = _count_lines(width(cell.value) + cell.tail_width, room)
        if n_lines > 1:
            latex = _parbox(escape(breakable("".join(cell), room)), room, "l", "t")
        else:
            latex = escape(cell.value) + ("&" if column.has_tails else "") + cell.tail_latex
        cells.append((latex, n_lines))
    return cells


def _count_lines(text_width: float, room: float) -> int:
    """Return how many lines a text takes at most, if they are two thirds full."""
    return math.ceil(1.5 * text_width / room) if text_width > room + 1e-9 else 1


def _parbox(latex: str, room: float, side: str, anchor: str) -> str:
    """Return wrapped text, with its top (t) or bottom (b) line on the row's."""
    ragged = {"l": "raggedright", "c": "centering", "r": "raggedleft"}[side]
    return f"\\parbox[{anchor}]{{{room + 0.005:.2f}em}}{{\\{ragged}\\strut {latex}\\strut}}"
