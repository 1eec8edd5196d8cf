"""Write a study's tables, figures and page."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support import shell
from simstudy._support.files.outputs import writing_outputs
from simstudy._support.forks import call_all
from simstudy.reporting.page import Image, Section, write_page
from simstudy.reporting.study import summary
from simstudy.reporting.study.aggregate_view import Unavailable, View
from simstudy.reporting.study.explorer import build_explorer
from simstudy.reporting.study.sections import FLAGGED, SECTION_TABLES
from simstudy.reporting.study.table_layouts import lay_out
from simstudy.reporting.study.what_matters import what_matters
from simstudy.reporting.study.what_was_run import what_was_run
from simstudy.reporting.table_files import remove_table, write_table
from simstudy.reporting.tables import Layout
from simstudy.study.aggregator.aggregate import Aggregate

MAX_PAGE_LAYOUTS = 24  # of one table
_STATUSES = (
    "separated: no finite estimate exists. on_bound: the estimate lies on the box, as it does for "
    "partly separated data. not_identifiable: an input is silent or repeats others. "
    "not_converged: the solver stopped early."
)
_NOT_DRAWN = (
    "With figures=false nothing is drawn. For figures and the explorer: simstudy report DIR."
)

Layouts = dict[str, list[Layout]]  # by the name of their table


class _Rendered(NamedTuple):
    """A figure for the section with this heading, or a sentence on why it is missing."""

    heading: str
    image: Image | None = None
    pdf: bytes = b""
    why_missing: str = ""


def writing_report(folder: Path) -> AbstractContextManager[None]:
    """Put off the error about a study's open files until the end of the block."""
    return writing_outputs(f"run: {shell.join(['simstudy', 'report', str(folder)])}")


def write_report(aggregate: Aggregate, figures: bool, n_jobs: int) -> None:
    """Write the tables, the figures and the page into the study's folder."""
    view = View(aggregate)
    with writing_report(aggregate.folder):
        figures = figures and bool(view.measures)
        if figures:
            # Loading matplotlib takes about as long as the tables do, so they share that time.
            steps: list[Callable[[], Any]] = [_load_matplotlib, partial(_write_tables, view)]
            _, layouts = call_all(steps, n_jobs)
            rendered = _write_figures(view, n_jobs)
        else:
            layouts = _write_tables(view)
            rendered = []
        title = "The paper's simulation study" if "comparison" in layouts else "Simulation study"
        sections = _page_sections(view, layouts, rendered, figures)
        write_page(aggregate.folder, title, summary.problems(aggregate), sections)


def _write_tables(view: View) -> Layouts:
    """Write the files of every table, and return the layouts."""
    folder, tables = view.aggregate.folder, view.aggregate.tables
    layouts = {name: lay_out(view, name) for name in tables}
    for name, table in tables.items():
        write_table(folder, name, table, layouts[name])
    # An earlier command in the same folder may have written tables that this one does not have.
    possible_tables = {"main_effects"}.union(*SECTION_TABLES.values())
    for name in possible_tables - tables.keys():
        remove_table(folder, name)
    return layouts


def _load_matplotlib() -> None:
    for module in ("simstudy.reporting.study.gallery", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)


def _write_figures(view: View, n_jobs: int) -> list[_Rendered]:
    """Draw the report's figures on up to `n_jobs` cores, write their files, and return them."""
    from simstudy.reporting import drawing
    from simstudy.reporting.study.gallery import KINDS, PlannedFigure, report_figures

    def render(planned: PlannedFigure) -> _Rendered:
        heading = KINDS[planned.kind].heading
        try:
            picture = planned.draw()
        except Unavailable as reason:
            return _Rendered(heading, why_missing=f"There is no figure {planned.kind}: {reason}.")
        png, pdf = drawing.render(picture.figure)
        return _Rendered(heading, Image(picture.name, picture.caption, png), pdf)

    with drawing.house_style():
        rendered = call_all([partial(render, planned) for planned in report_figures(view)], n_jobs)
    for figure in rendered:
        if image := figure.image:
            drawing.write_figure(view.aggregate.folder, image.name, image.png, figure.pdf)
    return rendered


def _page_sections(
    view: View, layouts: Layouts, rendered: list[_Rendered], figures: bool
) -> list[Section]:
    """Return the sections of the page, from top to bottom."""
    sections = []
    if paragraphs := what_matters(view):
        sections.append(Section("What matters", paragraphs))

    findings = summary.findings(view)
    if view.measures and not figures:
        findings.append(_NOT_DRAWN)
    sections.append(Section("Summary", findings, tables=summary.headline_tables(view)))

    if figures:
        sections.append(Section("Explorer", explorer=build_explorer(view)))
    for heading in SECTION_TABLES:
        section = _results_section(heading, layouts, rendered)
        if section.images or section.tables or section.paragraphs:
            sections.append(section)
    sections.append(what_was_run(view.aggregate, layouts["cells"]))
    return sections


def _results_section(heading: str, layouts: Layouts, rendered: list[_Rendered]) -> Section:
    """Gather the figures and tables that belong under a heading."""
    figures = [figure for figure in rendered if figure.heading == heading]
    images = [figure.image for figure in figures if figure.image]
    paragraphs = [figure.why_missing for figure in figures if figure.why_missing]
    if heading == FLAGGED and layouts["flagged"]:
        paragraphs.append(_STATUSES)

    tables = []
    for name in SECTION_TABLES[heading]:
        with_rows = [layout for layout in layouts.get(name, []) if layout.rows]
        tables += with_rows[:MAX_PAGE_LAYOUTS]
        n_omitted = len(with_rows) - MAX_PAGE_LAYOUTS
        if n_omitted > 0:
            paragraphs.append(f"tables/{name}.md has {n_omitted} more tables.")
    return Section(heading, paragraphs, images=images, tables=tables)
