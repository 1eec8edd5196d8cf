"""Make a table or a figure from a user's options, and write those that a config lists."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.files.outputs import remove_outdated, write_output
from simstudy.reporting.page import Image, Section
from simstudy.reporting.study.table import SUFFIXES, Table, tabulate
from simstudy.reporting.view import View
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.analysis.results import exported

TABLE_OPTIONS = ("rows", "columns", "digits", "reference", "average")
_LIST = ".written"  # the files that the last report wrote into views/; any others are the user's


def asked_table(aggregate: Aggregate, measure: object, options: Mapping[str, Any]) -> Table:
    """Return the table for the options of `Study.table`."""
    view, others = View.asked(aggregate, options)
    if unknown := others.keys() - {*TABLE_OPTIONS}:
        choices = ", ".join([*TABLE_OPTIONS, "labels", *view.design.keys])
        raise InputError(f"table has no option {min(unknown)}. Use {choices}.")
    layout, means = tabulate(view, measure, **others)
    is_pooled = bool(others.get("reference") or others.get("average"))
    return Table(layout, exported(means, view.design, "value", is_pooled))


def write_views(aggregate: Aggregate) -> tuple[list[Section], list[str]]:
    """Write views/NAME.*, and return a section for each view, and why any could not be made."""
    folder = aggregate.folder / "views"
    sections, faults, files = [], [], []
    for name, options in aggregate.manifest.views.items():
        write = _write_table if "table" in options else _write_figure
        try:
            section, suffixes = write(aggregate, folder / name, dict(options))
        except InputError as error:
            faults.append(f"views.{name}: {error}")
            continue
        sections.append(section)
        files += [folder / f"{name}{suffix}" for suffix in suffixes]

    earlier = (folder / _LIST).read_text("utf-8", "replace") if (folder / _LIST).is_file() else ""
    names = re.findall(r"^[\w-]+\.[a-z]+$", earlier, re.MULTILINE)
    remove_outdated([folder / name for name in names], files)
    if files or earlier:
        write_output(folder / _LIST, "".join(f"{file.name}\n" for file in files))
    return sections, faults


def _write_table(
    aggregate: Aggregate, path: Path, options: dict[str, Any]
) -> tuple[Section, tuple[str, ...]]:
    measure, width_pt = options.pop("table"), options.pop("width_pt", None)
    made = asked_table(aggregate, measure, options)
    for suffix in SUFFIXES:
        made.save(path.with_suffix(suffix), width_pt)
    return Section(path.name, tables=[made._layout], open_tables=True), SUFFIXES


def _write_figure(
    aggregate: Aggregate, path: Path, options: dict[str, Any]
) -> tuple[Section, tuple[str, ...]]:
    from simstudy.reporting import drawing
    from simstudy.reporting.study.gallery import asked_picture  # matplotlib takes half a second

    picture = asked_picture(aggregate, options.pop("plot"), options)
    with drawing.house_style():
        png, pdf = drawing.render(picture.figure)
    for suffix, content in ((".png", png), (".pdf", pdf), (".txt", f"{picture.caption}\n")):
        write_output(path.with_suffix(suffix), content)
    image = Image(f"views/{path.name}", picture.caption, png)
    return Section(path.name, images=[image]), (".png", ".pdf", ".txt")
