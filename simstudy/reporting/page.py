"""One self-contained HTML page, which fetches nothing."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import jinja2

from simstudy.files.atomic import write_atomically
from simstudy.reporting.tables import Layout

MAX_ROWS = 400  # of one table; the CSV file has the rest
OPEN_ROWS = 25  # a longer table starts folded


class Image(NamedTuple):
    name: str
    caption: str
    png: bytes


class Explorer(NamedTuple):
    data: dict[str, object]
    scripts: Sequence[str]  # ours and the library's, never a user's


@dataclass(frozen=True)
class Section:
    """Shown in the order of the fields."""

    heading: str
    paragraphs: Sequence[str] = ()
    commands: Sequence[str] = ()
    explorer: Explorer | None = None
    images: Sequence[Image] = ()
    tables: Sequence[Layout] = ()
    folded: Sequence[tuple[str, str]] = ()  # (title, preformatted text)


def write_page(
    folder: Path, title: str, warnings: Sequence[str], sections: Sequence[Section]
) -> None:
    """report.html, with `warnings` at the top."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        title=title, warnings=warnings, sections=sections, max_rows=MAX_ROWS, open_rows=OPEN_ROWS
    )
    write_atomically(folder / "report.html", page)


def images_on_page(folder: Path) -> list[str]:
    try:
        page = (folder / "report.html").read_bytes()
    except OSError:
        return []
    return [name.decode() for name in re.findall(rb'<figure><img alt="([\w.-]+)"', page)]
