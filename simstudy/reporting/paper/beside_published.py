"""Show the paper's tables beside its published values, and say whether the two agree."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from simstudy._support.wording import counted
from simstudy.reporting.names import Names
from simstudy.reporting.paper.paper_tables import DIFFERS, Panel, PaperTable, has_paper_tables
from simstudy.reporting.pivot import Pivot, as_means, marked
from simstudy.reporting.tables import Layout, format_column
from simstudy.reporting.view import View
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.aggregator.published import AGREEMENT_Z
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS

MAX_NAMED = 3  # ratios that differ, in the headline
ABOUT = (
    "These are the tables of Ferreira, Pacola, Schiavone and Pena, “Consistent model selection for "
    "estimating functional interactions among stochastic neurons with variable-length memory”, "
    "with our numbers beside the published ones.",
    f"{DIFFERS} marks a published number that is over {AGREEMENT_Z:g} Monte Carlo errors from "
    "ours. Tables 5 to 7 have no published values: the paper gives them as images, which we do not "
    "have.",
)


def findings(aggregate: Aggregate) -> list[str]:
    """Say whether the study agrees with the paper, as a whole and number by number."""
    if "comparison" not in aggregate.tables:
        return []
    lines = []
    if len(ratios := aggregate.tables["mse_ratio"]):
        lines.append(_verdict(ratios, aggregate.results.design.free))

    def agreement(rows: pd.DataFrame) -> str:
        return (
            f"{(rows['verdict'] == 'agrees').sum()} of {len(rows)} published numbers agree with "
            f"ours within {AGREEMENT_Z:g} Monte Carlo errors"
        )

    compared = aggregate.tables["comparison"].query("verdict in ['agrees', 'differs']")
    is_scenario_4 = compared["scenario"] == "s4"
    if not is_scenario_4.all():
        lines.append(f"Scenarios 1–3, one by one: {agreement(compared[~is_scenario_4])}.")
    if is_scenario_4.any():
        lines.append(
            f"Scenario 4: {agreement(compared[is_scenario_4])}. Its matrix is not published, so no "
            "match is expected."
        )
    return lines or ["No published number has these scenarios and lengths, and enough fits here."]


def _verdict(ratios: pd.DataFrame, free: list[str]) -> str:
    """Return the headline, which rests on the ratio of each scenario and T."""
    differing = ratios[ratios["verdict"] == "differs"]
    tested = f"{counted(len(ratios), 'ratio')} of published MSE to ours"
    if differing.empty:
        # Few replicas agree with almost anything, which the intervals show.
        return (
            f"This study agrees with the paper in {len(ratios)} of {tested}. Their 95% intervals "
            f"lie between {ratios['ratio_low'].min():.3g} and {ratios['ratio_high'].max():.3g}."
        )
    farthest = differing.sort_values("z", key=abs, ascending=False)[:MAX_NAMED]
    titles = Names().of_rows(
        farthest, ["scenario", *keys.varying(ratios, [k for k in free if k != "scenario"])]
    )
    named = zip(format_column(farthest, "ratio"), titles, strict=False)
    return (
        f"This study differs from the paper in {len(differing)} of {tested}. Farthest from 1: "
        f"{'; '.join(f'{ratio} in {title}' for ratio, title in named)}."
    )


def for_page(tables: list[PaperTable]) -> list[Layout]:
    """Return every panel of the tables, with a published column after each of ours."""
    layouts = []
    for table in tables:
        for index, panel in enumerate(table.panels):
            title = f"{panel.ours.caption}." if panel.ours.caption else ""
            if index == 0:
                caption = f"Table {table.number}. {table.caption} {title}"
            else:
                caption = f"Table {table.number}, continued. {title}"
            layouts.append(replace(_in_columns(panel), caption=caption.strip()))
    return layouts


def _in_columns(panel: Panel) -> Layout:
    ours = panel.ours
    if panel.published is None:
        return ours

    def interleaved(cells: Sequence[str], published: Sequence[str]) -> list[str]:
        pairs = list(zip(cells, published, strict=True))[ours.n_labels :]
        return [*cells[: ours.n_labels], *(cell for pair in pairs for cell in pair)]

    rows = [interleaved(*both) for both in zip(ours.rows, panel.published.rows, strict=True)]
    header = interleaved(ours.header, ["published"] * len(ours.header))
    return replace(ours, header=header, rows=rows)


def ratio_layouts(view: View) -> list[Layout]:
    """Return the table of the ratios of published MSE to ours, if there are any."""
    if not has_paper_tables(view.aggregate) or view.aggregate.tables["mse_ratio"].empty:
        return []
    means = as_means(view.labelled(view.aggregate.tables["mse_ratio"], FITS), "ratio")
    ratios = zip(marked(means, []).texts, means["verdict"] == "differs", strict=True)
    texts = [text + f" {DIFFERS}" * differs for text, differs in ratios]
    rows = ["scenario", *keys.separating(means, ["scenario", "T"], view.design)]
    (layout,) = Pivot(view.design, view.names, rows, ["T"]).layouts(means, texts)
    caption = "Published MSE over ours: geometric mean over the weights (standard error of both)."
    if (means["verdict"] == "differs").any():
        caption += f" {DIFFERS}: it differs from 1."
    return [replace(layout, caption=caption)]
