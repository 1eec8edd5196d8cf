"""A plan's tables, figure, page and terminal summary."""

from collections.abc import Iterator

import numpy as np

from simstudy.reporting.drawing import (
    COLOURS,
    Picture,
    band,
    legend_below,
    log_axis,
    panels,
    save_pictures,
    styles,
)
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.study.figures.curves import INTERVALS, curves, line_styles
from simstudy.reporting.study.groups import METHOD, split, thin, varying
from simstudy.reporting.study.layouts import MAX_LAID_OUT
from simstudy.reporting.table_files import write_table
from simstudy.reporting.tables import Layout, listing, to_terminal, with_error
from simstudy.study.plan.request import Plan

MAX_PANELS = 6
_ANSWER = ("overview", "targets")
_CAPTIONS = {
    "overview": "What each T gives, at its best epsilon (Monte Carlo error of the one simulation)",
    "targets": "Bins needed for each target; inf means never",
    "limits": "Each pair in the limit: its d, and T times its MSE",
    "plan": "Each pair at each T",
    "search": "Each T that the search simulated",
}


def _layout(plan: Plan, name: str) -> Layout:
    table = plan.tables[name].drop(columns="scenario").dropna(axis=1, how="all")
    if name == "targets":
        unsaid = [
            "measure",
            "note",
            *(
                key
                for key in ("by", "estimator", "selector")
                if key in table and table[key].nunique() < 2
            ),
        ]
        unsaid += [
            one for one in table if one.startswith("seconds") and "search" not in plan.tables
        ]
        table = table.drop(columns=unsaid, errors="ignore")
    if len(table) > MAX_LAID_OUT:
        return Layout(f"This table has {len(table):,} rows: see {name}.csv.", ["file"], [[name]])
    return listing(table, _CAPTIONS[name])


def _consistent_range(plan: Plan) -> str:
    if "limits" not in plan.tables:
        return "Theory does not cover this study, so T was searched for by simulation."
    connected = plan.tables["limits"].query("weight != 0")
    if connected.empty:
        return "The network has no connection, so every epsilon is consistent."
    weakest = connected.loc[connected["limiting_d"].idxmin()]
    limit = with_error(weakest["limiting_d"], weakest["limiting_d_mcse"])
    return (
        f"Selection is consistent for 0 < epsilon < {limit}, the limiting d of the weakest "
        f"connection, {weakest['pre']} -> {weakest['post']}."
    )


def _theory(plan: Plan) -> Picture:
    figure, (error, detection, limits) = panels(3, 3, 2.4)
    overview = plan.tables["overview"].sort_values("T")
    band(error, overview["T"], overview["mse"], overview["mse_mcse"], next(styles(1)))
    doubtful = overview[~overview["trusted"]]
    error.plot(doubtful["T"], doubtful["mse"], "o", color=COLOURS[0], mfc="white", ms=5)
    error.set(xlabel="T (bins)", ylabel="MSE, mean over weights")
    log_axis(error, "y")

    pairs = plan.tables["plan"]
    epsilon = pairs["epsilon"].iloc[0]
    grid = pairs[pairs["epsilon"] == epsilon].pivot(
        index="T", columns=["weight", "pre", "post"], values="detection_probability"
    )
    for absent, colour, words in ((False, COLOURS[0], "connected"), (True, COLOURS[1], "absent")):
        lines = grid.loc[:, (grid.columns.get_level_values(0) == 0) == absent].iloc[:, :200]
        if lines.size:
            drawn = detection.plot(lines.index, lines, ".-", color=colour, alpha=0.5, lw=0.7)
            drawn[0].set_label(words)
    detection.set(xlabel="T (bins)", ylabel=f"P(selected) at ε = {epsilon:g}", ylim=(-0.03, 1.03))
    figure.legend(loc="outside lower center", ncols=2)
    for axes in (error, detection):
        log_axis(axes, "x", overview["T"])
        axes.tick_params(axis="x", labelrotation=45)

    connected = plan.tables["limits"].query("weight != 0")
    limits.plot(connected["weight"], connected["limiting_d"], "o", color=COLOURS[0], alpha=0.6)
    limits.axhline(epsilon, color="0.3", linestyle="--", linewidth=0.9)
    limits.set(xlabel="weight", ylabel="limiting d")
    log_axis(limits, "y")
    caption = (
        "Left: predicted MSE; open circles cannot be trusted. Middle: each pair's probability of "
        "being selected. Right: each connection's limiting d; those under the dashed ε are lost."
    )
    return Picture("plan", caption, figure)


def _search(plan: Plan) -> Picture:
    table, targets = plan.tables["search"], plan.tables["targets"].query("by == 'simulation'")
    names = {"mean": "value", "mean_low": "low", "mean_high": "high", "n_failed": "failed"}
    data = table.rename(columns=names).assign(flagged=table["n_flagged"] / table["n_fits"])
    keys = varying(data, METHOD)
    style_of, dropped = line_styles(data, keys)
    groups, omitted = thin(split(data, ["measure"]), MAX_PANELS)
    figure, axes = panels(len(groups), 2, 2.6)
    for ax, (measure, rows) in zip(axes, groups, strict=True):
        curves(ax, rows, "T", keys, style_of)
        for goal in targets[targets["measure"] == measure].itertuples():
            ax.axhline(goal.value, color="0.3", linestyle="--", linewidth=0.8)
            if np.isfinite(goal.T_needed):
                half = 1.96 * np.nan_to_num(goal.T_needed_mcse)
                ax.errorbar(
                    goal.T_needed, goal.value, xerr=half, fmt="*", color="k", ms=7, zorder=5
                )
        log_axis(ax, "x")
        ax.set(xlabel="T (bins)", ylabel=measure)
    legend_below(figure, axes)
    caption = (
        "Each length that was simulated, against the dashed target. A star is T_needed, with its "
        f"95% interval.{INTERVALS}"
        + " Open markers have flagged fits."
        * bool(data["flagged"].any())
    )
    return Picture("search", caption + omitted + dropped, figure)


def _pictures(plan: Plan) -> Iterator[Picture]:
    if "limits" in plan.tables:
        yield _theory(plan)
    if "search" in plan.tables:
        yield _search(plan)


def write_plan(plan: Plan, figures: bool, command_line: str, config: str) -> None:
    layouts = {name: _layout(plan, name) for name in _CAPTIONS if name in plan.tables}
    for name, layout in layouts.items():
        write_table(plan.folder, name, plan.tables[name], [layout])
    images = save_pictures(plan.folder, lambda: _pictures(plan)) if figures else []
    answer = [layouts.pop(name) for name in _ANSWER if name in layouts]
    sections = [
        Section("Summary", [_consistent_range(plan)], images=images, tables=answer),
        Section("In detail", tables=list(layouts.values())),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    write_page(plan.folder, "Study plan", plan.warnings, sections)


def terminal_summary(plan: Plan) -> str:
    return "\n\n".join(
        [
            *(to_terminal(_layout(plan, name)) for name in _ANSWER if name in plan.tables),
            "\n".join([_consistent_range(plan), *(f"Warning: {one}" for one in plan.warnings)]),
            f"Tables and figures: {plan.folder}\nReport: {plan.folder / 'report.html'}",
        ]
    )
