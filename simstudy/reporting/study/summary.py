"""Fit a study's answer, main tables and remarks onto one screen of a terminal."""

import itertools
import textwrap
from dataclasses import replace

from simstudy._support.wording import counted
from simstudy.reporting.names import Names
from simstudy.reporting.study import overview
from simstudy.reporting.study.remarks import problems, remarks
from simstudy.reporting.tables import Layout, shorten, to_terminal
from simstudy.reporting.view import View
from simstudy.study.aggregator.aggregate import Aggregate

WIDTH, HEIGHT = 100, 29  # with the blank line that the command prints before it, 30 lines
MAX_PROBLEM_LINES = 9
MAX_ANSWER_LINES = 18
MAX_REMARK_LINES = 5
MIN_ROWS = 3  # a table that has no room for so many is left out
MIN_LABEL = 18  # characters, to which a label may be cut


def terminal_summary(aggregate: Aggregate) -> str:
    """Return what the command prints. Whatever it has no room for is on the page."""
    view = View(aggregate, names=Names(as_typed=True))
    page = aggregate.folder / "report.html"
    ending = [*_wrapped(problems(aggregate), MAX_PROBLEM_LINES), f"Report: {page}"]
    ending = _wrapped(remarks(aggregate), MAX_REMARK_LINES) + ending
    paragraphs = [
        text for found in overview.answers(view) for text in (found[0], *found[1]) if text
    ]
    blocks = [_wrapped(paragraphs, min(MAX_ANSWER_LINES, HEIGHT - len(ending) - 1))]
    for layout in overview.main_tables(view):
        room = HEIGHT - len(ending) - sum(len(block) + 1 for block in blocks if block) - 1
        blocks.append(_fitted(layout, room))
    return "\n\n".join("\n".join(block) for block in [*blocks, ending] if block)


def _wrap(paragraph: str) -> list[str]:
    """Break a paragraph into lines. After a newline comes a command, which must stay whole."""
    text, *command = paragraph.split("\n", 1)
    return textwrap.wrap(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False) + command


def _wrapped(paragraphs: list[str], room: int) -> list[str]:
    """Return the lines of as many whole paragraphs as have room."""
    lines: list[str] = []
    for index, paragraph in enumerate(paragraphs):
        n_later = len(paragraphs) - index - 1
        if len(lines) + len(_wrap(paragraph)) + bool(n_later) > room:
            start = lines or _wrap(paragraph)[: room - 1]
            return [*start, "... The page has more."]
        lines += _wrap(paragraph)
    return lines


def _fitted(layout: Layout, room: int) -> list[str]:
    """Return the lines of a table, cut to the screen's width and to `room`, or else none."""
    # Labels are cut first, and then whole columns are left out.
    label_widths = range(WIDTH // 2, MIN_LABEL - 1, -2)
    for n_columns, label_width in itertools.product(range(len(layout.header), 0, -1), label_widths):
        lines = _lines(layout, n_columns, label_width)
        if max(map(len, lines)) <= WIDTH:
            break

    caption = _wrap(layout.caption)
    n_header = len(lines) - len(layout.rows)
    if n_columns == len(layout.header) and len(caption) + len(lines) <= room:
        return caption + lines
    n_rows = min(room - len(caption) - n_header - 1, len(layout.rows))
    if n_rows < min(MIN_ROWS, len(layout.rows)):
        return []
    cut = {"more row": len(layout.rows) - n_rows, "more column": len(layout.header) - n_columns}
    more = " and ".join(counted(count, noun) for noun, count in cut.items() if count)
    return [*caption, *lines[: n_header + n_rows], f"  ... The page has {more}."]


def _lines(layout: Layout, n_columns: int, label_width: int) -> list[str]:
    """Return the header and the rows of a table's first columns, with long labels cut."""
    header, *rows = (
        [
            shorten(" ".join(text.split()), label_width) if index < layout.n_labels else text
            for index, text in enumerate(row[:n_columns])
        ]
        for row in (layout.header, *layout.rows)
    )
    return to_terminal(replace(layout, caption="", header=header, rows=rows)).splitlines()[1:]
