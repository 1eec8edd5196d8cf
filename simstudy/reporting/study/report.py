"""Write a study's tables, figures and page."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support import shell
from simstudy._support.files.outputs import writing_outputs
from simstudy._support.parallel import call_all
from simstudy.reporting.notation import in_notation
from simstudy.reporting.page import Image, Section, write_page
from simstudy.reporting.paper import beside_published, files, paper_tables
from simstudy.reporting.paper.paper_tables import PaperTable
from simstudy.reporting.study import summary
from simstudy.reporting.study.aggregate_view import Unavailable, View
from simstudy.reporting.study.answers import answer
from simstudy.reporting.study.explorer import build_explorer
from simstudy.reporting.study.sections import BY_SETTING, FLAGGED, PAPER_TABLES, SECTION_TABLES
from simstudy.reporting.study.table_layouts import lay_out, whole_caption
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


class _Shown(NamedTuple):
    """The layouts of a table that the page has, and the number of its others."""

    layouts: list[Layout]
    n_omitted: int


Layouts = dict[str, _Shown]  # by the name of their table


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
        # These steps do not depend on each other, and so they share the cores.
        names = sorted(aggregate.tables, key=lambda name: -len(aggregate.tables[name]))
        steps: list[Callable[[], Any]] = [
            _load_matplotlib if figures else lambda: None,  # the first stays in this process
            partial(_opening_sections, view, figures),
            partial(paper_tables.paper_tables, aggregate),
            *(partial(_write_table, view, name) for name in names),
        ]
        _, opening, numbered, *shown = call_all(steps, n_jobs)
        layouts = dict(zip(names, shown, strict=True))
        _remove_other_tables(aggregate)

        rendered = _write_figures(view, n_jobs) if figures else []
        sections = [*opening, *_results_sections(layouts, rendered)]
        sections.sort(key=lambda section: section.heading != BY_SETTING)  # that one comes first
        sections.append(what_was_run(aggregate, layouts["cells"].layouts))
        if "comparison" in layouts:
            after_answers = len(aggregate.manifest.questions)
            sections.insert(after_answers, _write_paper(aggregate, numbered, rendered))
            title = "The paper's simulation study"
        else:
            files.remove_paper(aggregate.folder)
            title = "Simulation study"
        write_page(aggregate.folder, title, summary.problems(aggregate), sections)


def _write_paper(
    aggregate: Aggregate, numbered: list[PaperTable], rendered: list[_Rendered]
) -> Section:
    """Write the folder paper/, and return the section of the page that shows the same."""
    drawn = [figure for figure in rendered if figure.heading == PAPER_TABLES]
    images = [figure.image for figure in drawn if figure.image]
    figure_1 = files.DrawnFigure(images[0].caption, drawn[0].pdf) if images else None
    files.write_paper(aggregate, numbered, figure_1)
    return Section(
        PAPER_TABLES,
        [*beside_published.findings(aggregate), files.WHERE],
        tables=beside_published.for_page(aggregate, numbered),
        open_tables=True,
        closing_images=[image._replace(caption=f"Figure 1. {image.caption}") for image in images],
    )


def _remove_other_tables(aggregate: Aggregate) -> None:
    """Delete the tables that an earlier command wrote, and that this one does not have."""
    possible_tables = {"main_effects"}.union(*SECTION_TABLES.values())
    for name in possible_tables - aggregate.tables.keys():
        remove_table(aggregate.folder, name)


def _write_table(view: View, name: str) -> _Shown:
    """Write a table's files, and return its first layouts."""
    layouts = [in_notation(layout) for layout in lay_out(view, name)]
    table = view.aggregate.tables[name]
    write_table(view.aggregate.folder, name, table, layouts, whole_caption(view, name))
    with_rows = [layout for layout in layouts if layout.rows]
    return _Shown(with_rows[:MAX_PAGE_LAYOUTS], max(len(with_rows) - MAX_PAGE_LAYOUTS, 0))


def _load_matplotlib() -> None:
    for module in ("simstudy.reporting.study.gallery", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)


def _write_figures(view: View, n_jobs: int) -> list[_Rendered]:
    """Draw the report's figures on up to `n_jobs` cores, write their files, and return them."""
    from simstudy.reporting import drawing
    from simstudy.reporting.study.figures import figure_1
    from simstudy.reporting.study.gallery import KINDS, PlannedFigure, report_figures

    def render(planned: PlannedFigure) -> _Rendered:
        heading = KINDS[planned.kind].heading if planned.kind in KINDS else PAPER_TABLES
        try:
            with drawing.house_style():
                picture = planned.draw()
                png, pdf = drawing.render(picture.figure)
        except Unavailable as reason:
            return _Rendered(heading, why_missing=f"There is no figure {planned.kind}: {reason}.")
        return _Rendered(heading, Image(picture.name, picture.caption, png), pdf)

    planned_figures = report_figures(view)
    if len(distances := figure_1.distances(view.aggregate)):
        draw = partial(figure_1.draw, distances, view.aggregate.swept)
        planned_figures.append(PlannedFigure("figure1", draw))
    rendered = call_all([partial(render, planned) for planned in planned_figures], n_jobs)
    for figure in rendered:
        if image := figure.image:
            drawing.write_figure(view.aggregate.folder, image.name, image.png, figure.pdf)
    return rendered


def _opening_sections(view: View, figures: bool) -> list[Section]:
    """Return the sections at the top of the page: answers, summary and explorer."""
    questions = view.aggregate.manifest.questions
    sections = [Section(question.text, answer(view, question)) for question in questions]
    if paragraphs := what_matters(view):
        sections.append(Section("What matters", paragraphs))

    findings = summary.findings(view)
    if view.measures and not figures:
        findings.append(_NOT_DRAWN)
    sections.append(Section("Summary", findings, tables=summary.headline_tables(view)))

    if figures:
        sections.append(Section("Explorer", explorer=build_explorer(view)))
    return sections


def _results_sections(layouts: Layouts, rendered: list[_Rendered]) -> list[Section]:
    """Return the sections of figures and tables that are not empty."""
    sections = [_results_section(heading, layouts, rendered) for heading in SECTION_TABLES]
    return [
        section for section in sections if section.images or section.tables or section.paragraphs
    ]


def _results_section(heading: str, layouts: Layouts, rendered: list[_Rendered]) -> Section:
    """Gather the figures and tables that belong under a heading."""
    figures = [figure for figure in rendered if figure.heading == heading]
    images = [figure.image for figure in figures if figure.image]
    paragraphs = [figure.why_missing for figure in figures if figure.why_missing]
    if heading == FLAGGED and layouts["flagged"].layouts:
        paragraphs.append(_STATUSES)

    tables = []
    for name in SECTION_TABLES[heading]:
        shown, n_omitted = layouts.get(name, _Shown([], 0))
        tables += shown
        if n_omitted:
            paragraphs.append(f"tables/{name}.md has {n_omitted} more tables.")
    return Section(
        heading, paragraphs, images=images, tables=tables, open_tables=heading == BY_SETTING
    )
