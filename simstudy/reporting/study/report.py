"""Write a study's tables, figures and page."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support import shell
from simstudy._support.files.outputs import writing_outputs
from simstudy._support.forks import call_all
from simstudy._support.plugins.plugin import OBJECT
from simstudy.reporting.page import Image, Section, write_page
from simstudy.reporting.study import summary
from simstudy.reporting.study.explorer import explorer
from simstudy.reporting.study.exploring import what_matters
from simstudy.reporting.study.layouts import lay_out
from simstudy.reporting.study.view import Unavailable, View
from simstudy.reporting.table_files import remove_table, write_table
from simstudy.reporting.tables import Layout, plain
from simstudy.study.aggregator.aggregate import Aggregate

MAX_PAGE_TABLES = 24  # of one kind
_SECTIONS = {
    "Sensitivity": ("sobol", "interactions"),
    "Against the paper": ("mse_ratio", "comparison", "published_spread"),
    "Your measures": ("measures",),
    "Estimation": ("distance", "accuracy", "mse"),
    "Selection": ("identification", "identification_by_pair"),
    "Ranking": ("estimator_ranking", "run_time", "ranking"),
    "Flagged fits and failures": ("flagged", "failures"),
}
_STATUSES = (
    "separated: no finite estimate exists. on_bound: the estimate lies on the box, as it does for "
    "partly separated data. not_identifiable: an input is silent or repeats others. "
    "not_converged: the solver stopped early."
)
_NOT_DRAWN = (
    "With figures=false nothing is drawn. For figures and the explorer: simstudy report DIR."
)


class _Drawn(NamedTuple):
    section: str
    image: Image | None
    excuse: str = ""
    pdf: bytes = b""


def writing_report(folder: Path) -> AbstractContextManager[None]:
    """Put off the error about a study's open files until the end of the block."""
    return writing_outputs(f"run: {shell.join(['simstudy', 'report', str(folder)])}")


def write_report(study: Aggregate, figures: bool, n_jobs: int) -> None:
    """Write the tables, the figures and the page into the study's folder."""
    folder, view = study.folder, View(study)
    with writing_report(folder):
        figures = figures and bool(view.measures)
        # Loading matplotlib takes about as long as the tables do, so they share that time.
        steps: list[Callable[[], Any]] = [_load_matplotlib] * figures
        steps.append(partial(_write_tables, view))
        layouts = call_all(steps, n_jobs)[-1]
        drawn = _draw(view, n_jobs) if figures else []
        title = "The paper's simulation study" if "comparison" in layouts else "Simulation study"
        sections = _sections(view, layouts, drawn, figures)
        write_page(folder, title, summary.problems(study), list(sections))


def _write_tables(view: View) -> dict[str, list[Layout]]:
    folder, tables = view.stored.folder, view.stored.tables
    layouts = {name: lay_out(view, name) for name in tables}
    for name, table in tables.items():
        write_table(folder, name, table, layouts[name])
    # One command may write what the next, in the same folder, does not.
    for name in {"main_effects"}.union(*_SECTIONS.values()) - tables.keys():
        remove_table(folder, name)
    return layouts


def _load_matplotlib() -> None:
    for module in ("simstudy.reporting.study.gallery", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)


def _draw(view: View, n_jobs: int) -> list[_Drawn]:
    from simstudy.reporting import drawing
    from simstudy.reporting.study.gallery import KINDS, planned

    def rendered(kind: str, draw: Callable[[], drawing.Picture]) -> _Drawn:
        try:
            name, caption, figure = draw()
        except Unavailable as reason:
            return _Drawn(KINDS[kind][1], None, f"There is no figure {kind}: {reason}.")
        png, pdf = drawing.render(figure)
        return _Drawn(KINDS[kind][1], Image(name, caption, png), pdf=pdf)

    with drawing.house_style():
        drawn = call_all([partial(rendered, *one) for one in planned(view)], n_jobs)
    for one in drawn:
        if one.image:
            drawing.save(view.stored.folder, one.image.name, one.image.png, one.pdf)
    return drawn


def _sections(
    view: View, layouts: dict[str, list[Layout]], drawn: list[_Drawn], figures: bool
) -> Iterator[Section]:
    if words := what_matters(view):
        yield Section("What matters", words)
    findings = summary.findings(view) + [_NOT_DRAWN] * (not figures and bool(view.measures))
    yield Section("Summary", findings, tables=summary.headline_tables(view))
    if figures:
        yield Section("Explorer", explorer=explorer(view))
    for heading, names in _SECTIONS.items():
        images = [one.image for one in drawn if one.section == heading and one.image]
        paragraphs = [one.excuse for one in drawn if one.section == heading and one.excuse]
        paragraphs += [_STATUSES] * ("flagged" in names and bool(layouts["flagged"]))
        tables = []
        for name in names:
            found = [layout for layout in layouts.get(name, []) if layout.rows]
            tables += found[:MAX_PAGE_TABLES]
            if (more := len(found) - MAX_PAGE_TABLES) > 0:
                paragraphs.append(f"tables/{name}.md has {more} more tables.")
        if images or tables or paragraphs:
            yield Section(heading, paragraphs, images=images, tables=tables)
    yield _what_was_run(view.stored, layouts["cells"])


def _what_was_run(study: Aggregate, cells: list[Layout]) -> Section:
    manifest = study.manifest
    jobs, first = manifest.jobs, manifest.jobs[0].experiments[0]

    def listed(values: Iterable[object]) -> str:
        texts = list(dict.fromkeys(map(plain, values)))
        return ", ".join(texts if len(texts) <= 12 else [*texts[:3], "...", texts[-1]])

    rows = {
        "scenarios": listed(one.source.scenario.name for one in manifest.current),
        "generator": first.source.generator.name if first.source.generator else "chain",
        "T": listed(n for job in jobs for n in job.lengths),
        "epsilon": listed(epsilon for job in jobs for epsilon in job.epsilons),
        "replicas": listed(study.tables["cells"]["n_wanted"]),
        "seed": plain(first.source.seed),
        "estimators": listed(first.estimators),
        "selectors": listed(first.selectors),
    }
    for key in study.swept:
        rows.pop(key if key in rows else f"{key}s", None)
        rows[f"{key} (swept)"] = listed(job.swept[key] for job in jobs)
        if one := manifest.intervals.get(key):
            scale = ", uniform in its logarithm" * one.log + ", whole numbers" * one.whole
            rows[f"{key} (swept)"] = f"{plain(one.low)} to {plain(one.high)}{scale}"
    config = study.folder / "config.yaml"
    again = (
        f"simstudy {manifest.command} --config-dir {shell.quote(str(study.folder))} "
        "--config-name config"
    )
    words, commands = "The first command made these results.", [manifest.command_line]
    if any(OBJECT in plugin.settings for one in manifest.current for _, plugin in one.plugins()):
        words = "This call made these results, with objects that only its program has."
    else:
        words, commands = (
            f"{words} The second reproduces them from this folder.",
            [*commands, again],
        )
    return Section(
        "What was run",
        [words],
        commands,
        tables=[Layout("Settings", ["setting", "value"], [*map(list, rows.items())], 2), *cells],
        folded=[
            (
                "config.yaml",
                config.read_text("utf-8", "replace") if config.is_file() else "missing",
            ),
            ("Versions", "\n".join(f"{name} {one}" for name, one in manifest.versions.items())),
        ],
    )
