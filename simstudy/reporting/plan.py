"""Report on `simstudy plan`: the plan's tables, figures, page and terminal summary."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy.measures.known import measure_info
from simstudy.reporting.drawing import (
    BLUE,
    VERMILION,
    Picture,
    legend_below,
    log_axis,
    palette,
    panels,
    save_pictures,
)
from simstudy.reporting.names import Names
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.pivot import count_replicas
from simstudy.reporting.table_files import write_table
from simstudy.reporting.tables import (
    MAX_LAID_OUT,
    Layout,
    format_value,
    listing,
    pointer_to_csv,
    to_terminal,
    with_error,
)
from simstudy.study.analysis.keys import varying
from simstudy.study.design import METHOD_KEYS
from simstudy.study.plan.request import Plan

MAX_LISTED_NEURONS = 20  # in the summary's table of bounds
MAX_SEARCH_LINES = 12
MAX_PAIR_LINES = 200  # of connected pairs, and as many of absent ones
_SUMMARY_TABLES = ("overview", "targets")
_CAPTIONS = {
    "overview": "What each T gives, at its best epsilon (Monte Carlo error of the one simulation)",
    "targets": "Bins needed for each target; inf means never",
    "limits": "Each pair in the limit: its d, Theorem 2's m_i of its post, and T times its MSE",
    "plan": "Each pair at each T",
    "search": "Each T that the search simulated",
}


def write_plan(plan: Plan, figures: bool, command_line: str, config: str) -> None:
    """Write the tables, the figures and the page into the plan's folder."""
    layouts = {name: _layout(plan, name) for name in _CAPTIONS if name in plan.tables}
    for name, layout in layouts.items():
        write_table(plan.folder, name, plan.tables[name], [layout])
    images = save_pictures(plan.folder, lambda: _pictures(plan)) if figures else []

    summary = [layout for name, layout in layouts.items() if name in _SUMMARY_TABLES]
    summary += _bounds_layouts(plan)
    details = [layout for name, layout in layouts.items() if name not in _SUMMARY_TABLES]
    sections = [
        Section("Summary", _remarks(plan), images=images, tables=summary),
        Section("In detail", tables=details),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    write_page(plan.folder, "Study plan", plan.warnings, sections)


def terminal_summary(plan: Plan) -> str:
    """Return what the command prints: the main tables, warnings, and where the files are."""
    tables = [to_terminal(_layout(plan, name)) for name in _SUMMARY_TABLES if name in plan.tables]
    tables += [to_terminal(layout) for layout in _bounds_layouts(plan)]
    remarks = [*_remarks(plan), *(f"Warning: {warning}" for warning in plan.warnings)]
    files = f"Tables and figures: {plan.folder}\nReport: {plan.folder / 'report.html'}"
    return "\n\n".join([*tables, "\n".join(remarks), files])


def _layout(plan: Plan, name: str) -> Layout:
    table = plan.tables[name].drop(columns="scenario").dropna(axis=1, how="all")
    if name == "targets":
        table = _trim_targets(table, searched="search" in plan.tables)
    if len(table) > MAX_LAID_OUT:
        return pointer_to_csv(table, name)
    caption = _CAPTIONS[name]
    if name in ("targets", "plan", "search") and len(plan.tables.get("search", ())):
        caption += f" ({count_replicas(plan.tables['search']['n_replicas'])} at each simulated T)"
    if name == "targets" and "T_until" in table:
        caption += ". A target with a T_until is lost again beyond it"
    return listing(table, caption)


def _trim_targets(targets: pd.DataFrame, searched: bool) -> pd.DataFrame:
    """Drop the columns of the table of targets that are left to its CSV file."""
    dropped = ["measure", "note", "T_checked"]
    if "T_until" in targets:
        targets = targets.assign(T_until=targets["T_until"].replace(np.inf, np.nan))
        if targets["T_until"].isna().all():
            dropped += [column for column in targets if column.startswith("T_until")]
    if "direction" in targets:  # in a column of its own, "at least" would seem to be said of T
        signs = targets["direction"].map({"at least": ">= ", "at most": "<= "}).fillna("")
        targets = targets.assign(value=signs + targets["value"].map(format_value))
        dropped.append("direction")
    for key in ("by", "estimator", "selector"):
        if key in targets and targets[key].nunique() < 2:
            dropped.append(key)
    if not searched:
        dropped += [column for column in targets if column.startswith("seconds")]
    return targets.drop(columns=dropped, errors="ignore")


def _weakest_inputs(plan: Plan) -> pd.DataFrame:
    """Return, for each neuron with inputs, the row of limits.csv with the least limiting d."""
    connections = plan.tables["limits"].query("weight != 0")
    return connections.sort_values(["post", "limiting_d"]).drop_duplicates("post")


def _bounds_layouts(plan: Plan) -> list[Layout]:
    """Lay out each neuron's bound m_i beside the limit on epsilon that really holds."""
    if "limits" not in plan.tables or (weakest := _weakest_inputs(plan)).empty:
        return []
    caption = "Limits on epsilon: Theorem 2's bound m_i, and the limiting d of the weakest input"
    if len(weakest) > MAX_LISTED_NEURONS:
        caption += f" (the {MAX_LISTED_NEURONS} lowest; limits.csv has all)"
        weakest = weakest.nsmallest(MAX_LISTED_NEURONS, "limiting_d")
    table = weakest[["post", "theorem_bound", "limiting_d", "limiting_d_mcse", "pre"]]
    return [listing(table.rename(columns={"theorem_bound": "m_i"}), caption)]


def _remarks(plan: Plan) -> list[str]:
    """Return sentences on which epsilons are consistent, and on how far targets were checked."""
    remarks = [_describe_consistency(plan)]
    if "limits" in plan.tables and len(weakest := _weakest_inputs(plan)):
        n_too_high = (weakest["theorem_bound"] > weakest["limiting_d_high"]).sum()
        remarks.append(
            f"Theorem 2 states this for epsilon < {weakest['theorem_bound'].min():.2g}, the least "
            f"m_i. Its bound is too high for {n_too_high} of {len(weakest)} neurons with inputs."
        )
    checked = plan.tables["targets"].get("T_checked", pd.Series()).dropna()
    if len(checked):
        remarks.append(
            f"Targets without a T_until were not seen to be lost up to T = {checked.min():,.0f}."
        )
    return remarks


def _describe_consistency(plan: Plan) -> str:
    """Say for which values of epsilon selection is consistent."""
    if "limits" not in plan.tables:
        return "Theory does not cover this study, so T was searched for by simulation."
    connections = plan.tables["limits"].query("weight != 0")
    if connections.empty:
        return "The network has no connection, so every epsilon is consistent."
    weakest = connections.loc[connections["limiting_d"].idxmin()]
    limit = with_error(weakest["limiting_d"], weakest["limiting_d_mcse"])
    return (
        f"Selection is consistent for 0 < epsilon < {limit}, the limiting d of the weakest "
        f"connection, {weakest['pre']} -> {weakest['post']}."
    )


def _pictures(plan: Plan) -> Iterator[Picture]:
    if "limits" in plan.tables:
        yield _theory_picture(plan)
    if "search" in plan.tables:
        yield _search_picture(plan)


def _theory_picture(plan: Plan) -> Picture:
    """Draw what the large-sample theory predicts, at the plan's first epsilon."""
    overview = plan.tables["overview"].sort_values("T")
    epsilon = plan.tables["plan"]["epsilon"].iloc[0]

    figure, (mse_ax, detection_ax, limits_ax) = panels(3, columns=3, height=2.4)
    _draw_predicted_mse(mse_ax, overview)
    _draw_detection(detection_ax, plan.tables["plan"], epsilon)
    figure.legend(loc="outside lower center", ncols=2)
    for ax in (mse_ax, detection_ax):
        log_axis(ax, "x", overview["T"])
    _draw_limits(limits_ax, plan.tables["limits"], epsilon)
    caption = (
        "Left: predicted MSE; open circles cannot be trusted. Middle: each pair's probability of "
        "being selected. Right: each connection's limiting d; those under the dashed ε are lost."
    )
    return Picture("plan", caption, figure)


def _draw_with_band(ax: Axes, rows: pd.DataFrame, name: str, **style: Any) -> None:
    """Draw a column of means against T, with a band between the ends of their intervals."""
    ax.plot(rows["T"], rows[name], marker="o", **style)
    low, high = rows[f"{name}_low"], rows[f"{name}_high"]
    ax.fill_between(rows["T"], low, high, color=style["color"], alpha=0.2, linewidth=0)


def _draw_predicted_mse(ax: Axes, overview: pd.DataFrame) -> None:
    _draw_with_band(ax, overview, "mse", color=BLUE)
    doubtful = overview[~overview["trusted"]]
    ax.plot(doubtful["T"], doubtful["mse"], "o", color=BLUE, mfc="white", ms=5)
    ax.set(xlabel="T (bins)", ylabel="MSE, mean over weights")
    log_axis(ax, "y")


def _draw_detection(ax: Axes, pairs: pd.DataFrame, epsilon: float) -> None:
    """Draw each pair's probability of being selected, against T."""
    probability = pairs[pairs["epsilon"] == epsilon].pivot(
        index="T", columns=["weight", "pre", "post"], values="detection_probability"
    )
    absent = probability.columns.get_level_values("weight") == 0
    for label, colour, chosen in (("connected", BLUE, ~absent), ("absent", VERMILION, absent)):
        shown = probability.loc[:, chosen].iloc[:, :MAX_PAIR_LINES]
        if shown.size:
            lines = ax.plot(shown.index, shown, ".-", color=colour, alpha=0.5, lw=0.7)
            lines[0].set_label(label)
    ylabel = f"P(selected) at {Names().setting({'epsilon': epsilon})}"
    ax.set(xlabel="T (bins)", ylabel=ylabel, ylim=(-0.03, 1.03))


def _draw_limits(ax: Axes, limits: pd.DataFrame, epsilon: float) -> None:
    """Draw each connection's limiting d against its weight."""
    connections = limits.query("weight != 0")
    ax.plot(connections["weight"], connections["limiting_d"], "o", color=BLUE, alpha=0.6)
    ax.axhline(epsilon, color="0.3", linestyle="--", linewidth=0.9)
    ax.set(xlabel="weight", ylabel="limiting d")
    log_axis(ax, "y")


def _search_picture(plan: Plan) -> Picture:
    """Draw each measure at the lengths that the search simulated, against its targets."""
    search = plan.tables["search"]
    targets = plan.tables["targets"].query("by == 'simulation'")
    search = search.assign(method=Names().of_rows(search, varying(search, METHOD_KEYS)))
    methods = search["method"].unique()[:MAX_SEARCH_LINES].tolist()
    groups = search[search["method"].isin(methods)].sort_values("T").groupby("measure")

    figure, axes = panels(len(groups), columns=2, height=2.6)
    for ax, (measure, rows) in zip(axes, groups, strict=True):
        for method, colour in zip(methods, palette(len(methods)), strict=True):
            line = rows[rows["method"] == method]
            _draw_with_band(ax, line, "mean", color=colour, label=method)
            flagged = line[line["n_flagged"] > 0]
            ax.plot(flagged["T"], flagged["mean"], "o", color=colour, markerfacecolor="white")
        _draw_targets(ax, targets[targets["measure"] == measure])
        log_axis(ax, "x")
        ax.set(xlabel="T (bins)", ylabel=measure_info(str(measure)).words)
    legend_below(figure, axes, order=methods)

    caption = (
        "Each length that was simulated, with a 95% band, against the dashed target. A star is "
        "T_needed or T_until, with its 95% interval."
    )
    if search["n_flagged"].any():
        caption += " Open markers have flagged fits."
    if search["n_failed"].any():
        caption += " Failed replicas are left out."
    if len(methods) < search["method"].nunique():
        caption += f" The first {len(methods)} methods are shown."
    return Picture("search", caption, figure)


def _draw_targets(ax: Axes, targets: pd.DataFrame) -> None:
    """Draw each target as a dashed line, with a star where it is reached, and where it is lost."""
    for target in targets.to_dict("records"):
        ax.axhline(target["value"], color="0.3", linestyle="--", linewidth=0.8)
        for name in ("T_needed", "T_until"):
            if np.isfinite(target[name]):
                ax.plot(target[name], target["value"], "*", color="k", ms=7, zorder=5)
                ends = target[f"{name}_low"], target[f"{name}_high"]
                ax.hlines(target["value"], *ends, color="k", zorder=5)
