"""The figure of method by setting."""

import pandas as pd
from matplotlib.axes import Axes

from simstudy.reporting.drawing import BLUE, VERMILION, wrap
from simstudy.reporting.study.by_setting import format_seconds, standings, with_credits
from simstudy.reporting.study.figures.arrangement import arrange, panel_grid
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.tables import ZERO_ERROR
from simstudy.study.analysis import keys

_TIME_AT = 1.55  # the right edge of the column of times, on the axis of the measure
_GREY = "0.4"


def by_setting(canvas: Canvas) -> Drawn:
    """Draw a panel for each setting, with each method's mean, paired interval and run time."""
    canvas = with_credits(canvas)
    rows, method_keys, settings = standings(canvas)
    if tuned := canvas.of_tuned():
        given = keys.held(rows, ["epsilon"], canvas.design).rename(columns={"value": "given"})
        canvas, (rows, method_keys, _) = tuned, standings(tuned)
        shared = [key for key in (*method_keys, *settings) if key != "epsilon"]
        rows = rows.drop(columns="seconds").merge(given[[*shared, "given", "seconds"]], how="left")
    measure = rows["measure"].iloc[0]
    rows["y"] = keys.ordered_codes(rows, method_keys, canvas.design)
    methods = canvas.names.of_rows(rows.iloc[keys.first_rows(rows["y"].to_numpy())], method_keys)
    if measure != "mcc":
        rows["hindsight"] = float("nan")
    lowest = min(0, rows["value"].min())
    if tuned:
        rows["given"] = rows["given"].clip(lower=lowest)
    arrangement = arrange(canvas, rows, Room(), axes=method_keys, order=["scenario"])

    grid = panel_grid(canvas, arrangement, 0.135 * len(methods) + 0.7, sharex=True, sharey=True)
    for ax, some in zip(grid.axes, grid.tables, strict=True):
        _draw_means(ax, some)
        _write_beside(ax, some)
        ax.tick_params(axis="y", length=0)
        ax.set_yticks(range(len(methods)), [wrap(method, 36) for method in methods])
        ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        ax.set(xlim=(lowest - 0.06, _TIME_AT), ylim=(len(methods) - 0.4, -0.6))
    words = canvas.names.measure(measure)
    grid.label_axes(words)
    canvas.legend(grid.figure, grid.axes)
    caption = (
        f"Each method in each setting: {words}, and CPU time per replica. Bars are 95% intervals "
        f"of the paired difference from the best, which is at the vertical line. A difference "
        f"without a bar was the same in every replica. ?: this share of the pairs is undecided."
        f"{arrangement.note}"
    )
    if tuned:
        caption += (
            " A dot is the tuned method. The ring and the time are those at its given values, and "
            "a ring below the axis is drawn at its end."
        )
    return grid.figure, caption


def _draw_means(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw each method at its own threshold, and at the best one in hindsight."""
    ax.hlines(rows["y"], 0, 1, color="0.92", linewidth=0.6, zorder=0)
    ax.spines["left"].set_visible(False)
    ax.spines["bottom"].set_bounds(0, 1)
    best = rows["value"][rows["rank"] == 1].max()
    if pd.notna(best):
        ax.axvline(best, color=VERMILION, linewidth=0.5, alpha=0.6)
    for label, colour, some in (
        ("among the best", VERMILION, rows[rows["among_best"]]),
        ("behind", BLUE, rows[~rows["among_best"]]),
    ):
        varying = some[some["behind_best_mcse"] > ZERO_ERROR]
        of_best = varying["value"] + varying["behind_best"]
        low, high = of_best - varying["behind_best_high"], of_best - varying["behind_best_low"]
        ax.hlines(varying["y"], low, high.clip(upper=1), color=colour, linewidth=0.9)
        ax.plot(some["value"], some["y"], "o", color=colour, label=label, zorder=3)
    if "given" in rows:
        ax.plot(
            rows["given"], rows["y"], "o", label="not tuned", c="0.3", mfc="none", mew=0.6, ms=5
        )
    if rows["hindsight"].notna().any():
        label = "best threshold in hindsight"
        ax.plot(rows["hindsight"], rows["y"], "|", color="0.15", markersize=5.5, label=label)


def _write_beside(ax: Axes, rows: pd.DataFrame) -> None:
    """Write each method's run time, and why its mean is missing or is to be read with care."""
    for _, row in rows.iterrows():
        if row["n"]:
            time = format_seconds(row["seconds"])
            ax.text(_TIME_AT, row["y"], time, ha="right", va="center", size="small", color=_GREY)
        if remark := _remark(row):
            x, side = (0.0, "left") if row["value"] > 0.5 else (1.0, "right")
            ax.text(
                x, row["y"], remark, ha=side, va="center", size="small", color=_GREY, style="italic"
            )


def _remark(row: pd.Series) -> str:
    if row["withheld"]:
        return "undefined"
    if row["failed"]:
        return f"{row['failed']:.0f} failed"
    if row["declined"]:
        return f"n/a in {row['declined']:.0f}" if row["n"] else "does not apply"
    if row["undecided"] >= 0.03:  # the table has smaller shares
        return f"?{row['undecided']:.0%}"
    return ""
