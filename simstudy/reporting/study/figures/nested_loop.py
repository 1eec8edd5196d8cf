"""The nested-loop plot, which shows a measure in every combination of a grid's keys."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy.reporting.drawing import Style, characters_in, wrap
from simstudy.reporting.study.figures.arrangement import MAX_LINES, arrange
from simstudy.reporting.study.figures.canvas import Canvas, Drawn, Room
from simstudy.reporting.study.figures.curves import (
    all_agree,
    draw_bars,
    draw_nominal,
    explain_missing,
    mark_points,
    marks_note,
    set_y_scale,
)
from simstudy.reporting.view import Unavailable
from simstudy.study.analysis import keys
from simstudy.study.analysis.ranks import setting_keys

MAX_LOOP_STEPS = 400


def nested_loop(canvas: Canvas, *, measure: str = "correct") -> Drawn:
    """Draw Rücker and Schwarzer's (2014) plot of a whole grid: each combination is one step."""
    if canvas.aggregate.manifest.intervals:
        raise Unavailable("the points of intervals form no grid. See pair_map")
    means = canvas.means(measure)
    loops = keys.varying(means, setting_keys(canvas.results))
    if not loops:
        raise Unavailable("it takes a key with several values")
    hold = canvas.spare_keys if canvas.compares_methods else []
    arrangement = arrange(canvas, means, Room(MAX_LINES, 1, 1), axes=loops, hold=hold)
    means = arrangement.rows.assign(step=keys.ordered_codes(arrangement.rows, loops, canvas.design))
    steps = means.iloc[keys.first_rows(means["step"].to_numpy())]
    if len(steps) > MAX_LOOP_STEPS:
        raise Unavailable(
            f"{len(steps):,} combinations are too many to tell apart. Hold a key fixed"
        )
    styles = canvas.styles(means, arrangement.line_keys)

    options: Style = {"wide": True, "sharex": True, "height_ratios": (6, len(loops))}
    height = 1.4 + 0.22 * len(loops)
    figure, (measure_ax, keys_ax) = canvas.panels(2, 1, height, arrangement.note, **options)
    for label, rows in canvas.groups(means, arrangement.line_keys):
        _draw_steps(measure_ax, rows, len(steps), label, styles[label])
    explain_missing(measure_ax, means)
    set_y_scale(measure_ax, means, means)
    draw_nominal(measure_ax, means)
    measure_ax.set(ylabel=canvas.names.measure(measure), xticks=[])
    _draw_loops(keys_ax, canvas, steps, loops)
    canvas.legend(figure, [measure_ax], order=list(styles))

    caption = (
        f"Nested-loop plot: {canvas.names.measure(measure)} in each of the {len(steps)} "
        "combinations. The stairs below give each key's value, from its first (low) to its last."
    )
    return figure, caption + arrangement.note + marks_note(means)


def _step_edges(n_steps: int) -> np.ndarray:
    return np.arange(n_steps + 1) - 0.5


def _draw_steps(ax: Axes, means: pd.DataFrame, n_steps: int, label: str, style: Style) -> None:
    """Draw one method's means as a stepped line with a band."""
    by_step = means.drop_duplicates("step").set_index("step").reindex(range(n_steps))
    # Each step has two points, one at each of its edges.
    x = np.repeat(_step_edges(n_steps), 2)[1:-1]
    y, low, high = (np.repeat(by_step[column], 2) for column in ("value", "low", "high"))
    ax.plot(x, y, label=label, color=style["color"], linestyle=style.get("linestyle", "-"))
    has_error = ~np.repeat(all_agree(by_step), 2)
    ax.fill_between(x, low, high, has_error.tolist(), color=style["color"], alpha=0.2, lw=0)
    bounded = means[all_agree(means)]
    draw_bars(ax.vlines, bounded["step"].to_numpy(), bounded, style["color"])
    marker_style = style | {"ms": min(3.5, 200 / n_steps)}
    mark_points(ax, means["step"].to_numpy(), means["value"].to_numpy(), means, marker_style)


def _draw_loops(ax: Axes, canvas: Canvas, steps: pd.DataFrame, loops: list[str]) -> None:
    """Draw stairs that give each key's value at each step, one key under the other."""
    width = characters_in(ax.figure.figure.get_figwidth() - 0.7, "small")
    for row, key in enumerate(loops):
        places, values = canvas.along(steps, key)
        heights = -row + 0.45 * places / max(places.max(), 1)
        ax.stairs(heights, _step_edges(len(steps)), baseline=None, color="0.3", lw=0.8)
        label = _loop_label(canvas.names.key(key), values, width)
        ax.text(-0.5, 0.52 - row, label, size="small", va="bottom")
    ax.set_ylim(0.9 - len(loops), 1)
    ax.set_axis_off()


def _loop_label(name: str, values: list[str], width: int) -> str:
    """List a loop's values. If they do not fit, whole values are left out before the last."""
    separator = "; " if any("," in value for value in values) else ", "
    label = f"{name}: {separator.join(values)}"
    for n_first in range(len(values) - 2, 0, -1):
        if len(label) <= width:
            break
        label = f"{name}: {separator.join([*values[:n_first], '…', values[-1]])}"
    return wrap(label, width)
