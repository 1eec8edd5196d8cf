"""Write a study's tables, figures and page from its stored replicas."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from simstudy.reporting.page import Image, Section, write_page
from simstudy.reporting.study import summary
from simstudy.reporting.study.groups import varying
from simstudy.reporting.study.layouts import lay_out
from simstudy.reporting.tables import Layout, plain, write_table
from simstudy.study.results import Study

if TYPE_CHECKING:
    from simstudy.reporting.drawing import Picture

MAX_PAGE_TABLES = 24  # of one kind
# Outputs that one command writes and the next, in the same folder, may not.
_OPTIONAL_TABLES = (
    "failures",
    "ranking",
    "estimator_ranking",
    "run_time",
    "comparison",
    "mse_ratio",
)
_FIGURES = {
    "distance": "Estimation",
    "mse": "Estimation",
    "matrices": "Estimation",
    "identification": "Selection",
    "roc_precision_recall": "Selection",
    "methods": "Selection",
    "published_mse": "Against the paper",
}
_SECTIONS = {
    "Sensitivity": (),
    "Against the paper": ("mse_ratio", "comparison"),
    "Estimation": ("distance", "accuracy", "mse"),
    "Selection": ("identification", "identification_by_pair"),
    "Ranking": ("estimator_ranking", "run_time", "ranking"),
    "Flagged fits": ("flagged", "failures"),
}
_INTRODUCTIONS = {
    "Flagged fits": (
        "separated: no finite estimate exists. on_bound: the estimate lies on the box, as it does "
        "for partly separated data. not_identifiable: an input is silent or repeats others. "
        "not_converged: the solver stopped early."
    ),
}


def write_report(folder: Path, figures: bool = True) -> Study:
    # Its own lock, so that a run in progress can be looked at.
    with FileLock(folder / ".report.lock"):
        study = Study(folder)
        layouts = {name: lay_out(name, table, study.swept) for name, table in study.tables.items()}
        for name, table in study.tables.items():
            write_table(folder, name, table, layouts[name])
        images: list[Image] = []
        if figures and study.tables["cells"]["n_replicas"].any():
            from simstudy.reporting.drawing import save_pictures

            images = save_pictures(folder, lambda: _pictures(study))
        _remove_outdated(study, images)
        title = "The paper's simulation study" if "comparison" in layouts else "Simulation study"
        write_page(folder, title, summary.problems(study), list(_sections(study, layouts, images)))
    return study


def _pictures(study: Study) -> Iterator["Picture"]:
    from simstudy.reporting.study import figures, sweep_figures

    tables = {
        name: table[table["n_replicas"] > 0] if "n_replicas" in table else table
        for name, table in study.tables.items()
    }
    tables["mse"] = study.mse[study.mse["n_used"] + study.mse["n_flagged"] > 0]
    swept = varying(tables["identification"], study.swept)
    for key in swept:
        yield sweep_figures.sensitivity(tables, key, swept)
    if len(tables["distance"]) == len(
        tables["distance"].value_counts(["scenario", "T", "estimator"])
    ):
        yield from figures.run_pictures(tables)
        if "comparison" in tables:
            yield from figures.published_mse(tables["comparison"])
    yield from sweep_figures.epsilon_curves(tables["identification"], swept)


def _remove_outdated(study: Study, images: list[Image]) -> None:
    for name in set(_OPTIONAL_TABLES) - set(study.tables):
        for suffix in (".csv", ".md", ".tex"):
            (study.folder / "tables" / f"{name}{suffix}").unlink(missing_ok=True)
    ours = {
        *_FIGURES,
        *(f"sensitivity_{key}" for key in (*study.swept, "T", "epsilon", "replicas")),
    }
    for name in ours - {image.name for image in images}:
        for suffix in (".png", ".pdf"):
            (study.folder / "figures" / Path(f"{name}{suffix}").name).unlink(missing_ok=True)


def _sections(
    study: Study, layouts: dict[str, list[Layout]], images: list[Image]
) -> Iterator[Section]:
    yield Section("Summary", summary.findings(study), tables=summary.headline_tables(study))
    yield _what_was_run(study, layouts["cells"])
    for heading, names in _SECTIONS.items():
        shown = [one for one in images if _FIGURES.get(one.name, "Sensitivity") == heading]
        paragraphs = [_INTRODUCTIONS[heading]] if heading in _INTRODUCTIONS else []
        tables = []
        for name in names:
            found = [layout for layout in layouts.get(name, []) if layout.rows]
            tables += found[:MAX_PAGE_TABLES]
            if len(found) > MAX_PAGE_TABLES:
                paragraphs.append(
                    f"tables/{name}.md has {len(found) - MAX_PAGE_TABLES} more tables."
                )
        if shown or tables:
            yield Section(heading, paragraphs, images=shown, tables=tables)


def _what_was_run(study: Study, cells: list[Layout]) -> Section:
    manifest = study._manifest
    jobs, first = manifest.jobs, manifest.jobs[0].experiments[0]

    def listed(values: Iterator[object]) -> str:
        texts = list(dict.fromkeys(map(plain, values)))
        return ", ".join(texts if len(texts) <= 12 else [*texts[:3], "...", texts[-1]])

    rows = {
        "scenarios": listed(one.scenario.name for job in jobs for one in job.experiments),
        "T": listed(n for job in jobs for n in job.lengths),
        "epsilon": listed(epsilon for job in jobs for epsilon in job.epsilons),
        "replicas": listed(iter(study.tables["cells"]["n_wanted"])),
        "seed": plain(first.seed),
        "estimators": listed(one.name for one in first.estimators),
        "selectors": listed(one.name for one in first.selectors),
    }
    for key in study.swept:
        rows.pop(key if key in rows else f"{key}s", None)
        rows[f"{key} (swept)"] = listed(job.swept[key] for job in jobs)
    config = study.folder / "config.yaml"
    again = (
        f"simstudy {manifest.command} --config-dir {shlex.quote(str(study.folder))} "
        "--config-name config"
    )
    return Section(
        "What was run",
        ["The first command made these results. The second reproduces them from this folder."],
        [manifest.command_line, again],
        tables=[Layout("Settings", ["setting", "value"], [*map(list, rows.items())], 2), *cells],
        folded=[
            (
                "config.yaml",
                config.read_text("utf-8", "replace") if config.is_file() else "missing",
            ),
            ("Versions", "\n".join(f"{name} {one}" for name, one in manifest.versions.items())),
        ],
    )
