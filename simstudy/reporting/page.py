"""Write report.html, a self-contained page that fetches nothing."""

import base64
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from simstudy._support.files.outputs import remove_outdated, stale_warnings, write_output
from simstudy.reporting.notation import in_notation
from simstudy.reporting.tables import Layout

MAX_ROWS = 400  # of one table; the CSV file has the rest
MAX_OPEN_ROWS = 25  # a longer table starts folded
MAX_OPEN_TABLES = 4  # a section's further tables start folded
MAX_UNBROKEN = 60  # characters of a label


class Image(NamedTuple):
    """A rendered figure. Its files are figures/NAME.png and figures/NAME.pdf."""

    name: str
    caption: str
    png: bytes


class Explorer(NamedTuple):
    """The interactive part of a page: its data, and the JavaScript that shows them."""

    data: dict[str, object]
    scripts: Sequence[str]  # not escaped, so they must never hold a user's text


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it, which is shown in the order of the fields."""

    heading: str
    paragraphs: Sequence[str] = ()
    commands: Sequence[str] = ()
    explorer: Explorer | None = None
    images: Sequence[Image] = ()
    tables: Sequence[Layout] = ()
    open_tables: bool | None = None  # whether they start unfolded; by default a few short ones do
    closing_images: Sequence[Image] = ()
    closing_paragraphs: Sequence[str] = ()
    folded: Sequence[tuple[str, str]] = ()  # (title, preformatted text)


def write_page(
    folder: Path, title: str, warnings: Sequence[str], sections: Sequence[Section]
) -> None:
    """Write report.html, with `warnings` at the top, and delete the figures that it has lost."""
    old_figures = _figures_on_page(folder)
    new_figures = [
        image.name for section in sections for image in (*section.images, *section.closing_images)
    ]
    remove_outdated(_figure_files(folder, old_figures), _figure_files(folder, new_figures))
    page = _template().render(
        title=title,
        warnings=[*stale_warnings(folder), *warnings],
        sections=sections,
        max_rows=MAX_ROWS,
        max_open_rows=MAX_OPEN_ROWS,
        max_open_tables=MAX_OPEN_TABLES,
    )
    write_output(folder / "report.html", page)


def to_html(layout: Layout) -> str:
    """Return a layout as an HTML table, with its caption."""
    caption = f'<caption style="text-align: left">{html.escape(layout.caption)}</caption>'
    return f"<table>{caption}{_table_content(layout)}</table>\n"


def _table_content(layout: Layout, max_rows: int | None = None) -> str:
    """Return the head and the body of a table."""

    def cells(tag: str, texts: Sequence[str]) -> str:
        row = ""
        for index, text in enumerate(texts):
            kind = "label prose" if len(text) > MAX_UNBROKEN else "label"
            attribute = f' class="{kind}"' if index < layout.n_labels else ""
            row += f"<{tag}{attribute}>{html.escape(text)}</{tag}>"
        return f"<tr>{row}</tr>\n"

    spans = [f'<th colspan="{n}" class="span">{html.escape(text)}</th>' for text, n in layout.spans]
    head = (f"<tr>{''.join(spans)}</tr>" if spans else "") + cells("th", layout.header)
    body = "".join(cells("td", row) for row in layout.rows[:max_rows])
    return f"<thead>{head}</thead><tbody>\n{body}</tbody>"


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["content"] = _table_content
    environment.filters["in_notation"] = in_notation
    return environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))


def _figure_files(folder: Path, names: Sequence[str]) -> list[Path]:
    return [folder / "figures" / f"{name}{suffix}" for name in names for suffix in (".png", ".pdf")]


def _figures_on_page(folder: Path) -> list[str]:
    """Name the figures that the page shows or calls out of date. Any others are the user's."""
    try:
        page = (folder / "report.html").read_bytes()
    except OSError:
        return []
    names = re.findall(rb'<figure><img alt="([\w.-]+)"', page)
    names += re.findall(rb'"warning">figures/([\w.-]+)\.(?:png|pdf) is out of date', page)
    return [name.decode() for name in names]
