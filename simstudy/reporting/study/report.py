"""Write a study's tables, figures and page."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support import shell
from simstudy._support.errors import InputError
from simstudy._support.files.outputs import writing_outputs
from simstudy._support.parallel import call_all
from simstudy.reporting.notation import in_notation
from simstudy.reporting.page import Image, Section, write_page
from simstudy.reporting.paper import beside_published, files, paper_tables
from simstudy.reporting.study import ademp, overview
from simstudy.reporting.study.explorer import build_explorer
from simstudy.reporting.study.remarks import problems, remarks
from simstudy.reporting.study.table_layouts import BY_MEASURE, CAPTIONS, lay_out, whole_caption
from simstudy.reporting.study.views import write_views
from simstudy.reporting.table_files import remove_table, write_table
from simstudy.reporting.tables import Layout, capitalise
from simstudy.reporting.view import Unavailable, View
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.storage.manifest import command_for

MAX_PAGE_LAYOUTS = 24  # of one table
# The rough time of a report: that of a cell's tables, and that of its panels while they have room.
CELL_SECONDS, PANEL_SECONDS, MAX_PANELS = 0.003, 0.25, 16
_REMARKED = ("warnings", "failures", "flagged")
_FOLDED = ("effects", "tuned", *BY_MEASURE, "convergence", "sobol", "published_spread", *_REMARKED)
_STATUSES = (
    "A flagged fit has one of these statuses. separated: no finite estimate exists. on bound: the "
    "estimate lies on the limit, as it does for partly separated data. not identifiable: an input "
    "is silent or repeats others. not converged: the solver stopped early."
)
_NOT_DRAWN = (
    "With figures=false nothing is drawn. For figures and the explorer: simstudy report DIR."
)


class _Rendered(NamedTuple):
    """A figure, or a sentence on why it is missing."""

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
        figures = figures and bool(view.main_measures)
        parts, rendered = _make_parts(view, figures, n_jobs)
        layouts = {name: parts[name] for name in aggregate.tables}
        for name in CAPTIONS.keys() - aggregate.tables.keys():
            remove_table(aggregate.folder, name)

        own, faults = write_views(aggregate)
        is_paper = "comparison" in aggregate.tables
        paper = (
            _write_paper(view, parts["paper"], rendered.pop("figure1", None)) if is_paper else []
        )
        if not is_paper:
            files.remove_paper(aggregate.folder)
        images = [figure.image for figure in rendered.values() if figure.image]
        missing = [figure.why_missing for figure in rendered.values() if figure.why_missing]
        ranked = (
            layouts.get("tuned_ranking", layouts["by_setting"]) if "by_setting" in layouts else []
        )
        sections = [*own, *_opening(view, images[:1], ranked), *paper]
        if figures:
            sections.append(Section("Explorer", explorer=parts["explorer"]))
        sections += [
            Section("Figures", missing if figures else [_NOT_DRAWN], images=images[1:]),
            _all_tables(view, layouts),
            _what_was_run(aggregate, parts["design"]),
        ]
        title = "The paper's simulation study" if is_paper else "Simulation study"
        write_page(aggregate.folder, title, [*faults, *problems(aggregate)], sections)
    if faults:
        raise InputError(f"{faults[0]} All else is written to {aggregate.folder}.")


def _make_parts(
    view: View, figures: bool, n_jobs: int
) -> tuple[dict[str, Any], dict[str, _Rendered]]:
    """Make all that takes time, on up to `n_jobs` cores. Return it, and the figures, by name."""
    tables = view.aggregate.tables
    # Each worker lists the figures, so that all load matplotlib at the same time.
    makers: dict[str, Callable[[View], Any]] = {
        f"figures {worker}": _list_figures for worker in range(n_jobs * figures)
    }
    for name in sorted(tables, key=lambda name: -len(tables[name])):
        makers[name] = partial(_write_table, name=name)
    makers |= {"paper": paper_tables.paper_tables, "design": ademp.write_design}
    if figures:
        makers["explorer"] = build_explorer

    n_cells = len(view.aggregate.cells)
    seconds = CELL_SECONDS * n_cells + figures * PANEL_SECONDS * min(n_cells, MAX_PANELS)
    made = call_all([partial(make, view) for make in makers.values()], n_jobs, seconds)
    kinds = made[0] if figures else []
    rendered = call_all([partial(_write_figure, view.aggregate, kind) for kind in kinds], n_jobs)
    return dict(zip(makers, made, strict=True)), dict(zip(kinds, rendered, strict=True))


def _write_table(view: View, name: str) -> list[Layout]:
    """Write a table's files, and return its first layouts."""
    layouts = [in_notation(layout) for layout in lay_out(view, name)]
    table = view.aggregate.tables[name]
    write_table(view.aggregate.folder, name, table, layouts, whole_caption(view, name))
    return [layout for layout in layouts if layout.rows][:MAX_PAGE_LAYOUTS]


def _list_figures(view: View) -> list[str]:
    from simstudy.reporting.study.gallery import report_figures

    return report_figures(view)


def _write_figure(aggregate: Aggregate, kind: str) -> _Rendered:
    from simstudy.reporting import drawing
    from simstudy.reporting.study.gallery import asked_picture

    try:
        picture = asked_picture(aggregate, kind, {})
    except Unavailable as reason:
        return _Rendered(why_missing=str(reason))
    with drawing.house_style():
        png, pdf = drawing.render(picture.figure)
    drawing.write_figure(aggregate.folder, kind, png, pdf)
    return _Rendered(Image(kind, picture.caption, png), pdf)


def _write_paper(
    view: View, numbered: list[paper_tables.PaperTable], figure: _Rendered | None
) -> list[Section]:
    """Write the folder paper/, and return the section of the page that shows the same."""
    images = [figure.image] if figure and figure.image else []
    drawn = files.DrawnFigure(images[0].caption, figure.pdf) if figure and images else None
    files.write_paper(view.aggregate, numbered, drawn)
    section = Section(
        "The paper's tables",
        [*beside_published.ABOUT, files.WHERE],
        tables=beside_published.for_page(numbered),
        open_tables=True,
        closing_images=[image._replace(caption=f"Figure 1. {image.caption}") for image in images],
    )
    return [section]


def _opening(view: View, first_figure: list[Image], by_setting: list[Layout]) -> list[Section]:
    """Return the answers, the last of them with the main tables, the first figure and remarks."""
    sections = [Section(heading or "Summary", texts) for heading, texts in overview.answers(view)]
    ranked = [layout for layout in by_setting if layout.name.startswith("measure")]
    sections[-1] = replace(
        sections[-1],
        tables=[*overview.main_tables(view), *ranked],
        open_tables=True,
        closing_images=first_figure,
        closing_paragraphs=remarks(view.aggregate),
    )
    return sections


def _all_tables(view: View, layouts: dict[str, list[Layout]]) -> Section:
    """Return a list of the tables' files, and the tables of means, folded."""
    rows = [[name, capitalise(text)] for name, text in CAPTIONS.items() if layouts.get(name)]
    caption = "The folder tables/ has each of these as NAME.csv, NAME.md and NAME.tex."
    listed = Layout(caption, ["name", "content"], rows, n_labels=2, in_notation=True)
    folded = [layout for name in _FOLDED for layout in layouts.get(name, ())]
    paragraphs = ["For any other table, call study.table, or simstudy table DIR."]
    if layouts["flagged"]:
        paragraphs.append(_STATUSES)
    return Section("All tables", paragraphs, tables=[listed, *folded], open_tables=False)


def _what_was_run(aggregate: Aggregate, design: ademp.Statement) -> Section:
    """Return the section that says how the study was made, and how to make it again."""
    manifest = aggregate.manifest
    again = command_for(manifest.command, aggregate.folder, manifest.current)
    explanation = (
        "The first command made these results. The second reproduces them from this folder."
    )
    if not again:
        explanation = "This call made these results, with objects that only its program has."
    config_file = aggregate.folder / "config.yaml"
    config = config_file.read_text("utf-8", "replace") if config_file.is_file() else "missing"
    stated = "\n\n".join("\n".join([heading, *texts]) for heading, texts in design.items())
    versions = "\n".join(f"{name} {version}" for name, version in manifest.versions.items())
    return Section(
        "What was run",
        paragraphs=[explanation, "design.md and design.tex state the design for a manuscript."],
        commands=[manifest.command_line, *([again] if again else [])],
        folded=[("Design", stated), ("config.yaml", config), ("Versions", versions)],
    )
