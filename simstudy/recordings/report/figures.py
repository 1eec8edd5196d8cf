"""The weights, the graph and the goodness of fit of a recording."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from simstudy.recordings.infer.analysis import Connectivity
from simstudy.recordings.infer.goodness import QUANTILES
from simstudy.recordings.report.pairs import surest_first, units_of
from simstudy.reporting.drawing import (
    BAND,
    COLOURS,
    Picture,
    Style,
    label_units,
    log_axis,
    panels,
    shorten,
    weight_map,
)

MAX_ARROWS = 300
MAX_CELLS = 120  # units; the cells of a larger matrix would be too small to see
MAX_NAMED_UNITS = 60  # along an axis
MAX_NAMED_NODES = 100
EXCITES, INHIBITS, UNSIGNED = COLOURS[1], COLOURS[0], COLOURS[2]
KS_95 = 1.36  # over the root of the number of intervals


def heat_map(result: Connectivity) -> Picture:
    names, edges = result.units["unit"].tolist(), result.edges
    if len(names) > MAX_CELLS:
        return _dot_map(result)
    off_diagonal = ~np.eye(len(names), dtype=bool)
    estimates = np.zeros(off_diagonal.shape)
    estimates[off_diagonal] = edges["weight"]
    selected = np.where(np.isnan(estimates), np.nan, result.weights)
    # The scale follows the selected weights: others can be large only because they are noisy.
    limit = np.nanmax(np.abs(result.weights.to_numpy())) or np.nanmax(np.abs(estimates)) or 1.0
    figure, axes = panels(2, 2, 3.2)
    for one, matrix, title in zip(
        axes, (selected, estimates), ("selected", "all estimates"), strict=True
    ):
        image = weight_map(one, matrix, limit, names)
        for axis in (one.xaxis, one.yaxis):
            label_units(axis, names)
        one.set(title=title, xlabel="post", ylabel="pre")
    clipped = np.nanmax(np.abs(estimates)) > limit
    figure.colorbar(
        image, ax=axes, label="weight", shrink=0.75, extend="both" if clipped else "neither"
    )
    return Picture(
        "weights", "Weights in log-odds. Grey pairs were not fitted, or are artefacts.", figure
    )


def _dot_map(result: Connectivity) -> Picture:
    names, rows = result.units["unit"].tolist(), surest_first(result)[::-1]
    pre, post = units_of(rows, len(names))
    limit = np.quantile(rows["weight"].abs().fillna(0), 0.95) if len(rows) else 0
    figure, (axes,) = panels(1, 1, 5.8, wide=True)
    side = max(380 / len(names), 1.2 if len(rows) > 5000 else 2)  # in points
    # The palest colours are left out, so that a weak connection still shows.
    shade = np.sign(rows["weight"]) * (0.4 + 0.6 * (rows["weight"].abs() / (limit or 1)).clip(0, 1))
    colours = {"c": shade, "cmap": "RdBu_r", "vmin": -1.1, "vmax": 1.1}
    axes.scatter(post, pre, s=side**2, marker="s", linewidths=0, rasterized=True, **colours)
    for axis in (axes.xaxis, axes.yaxis):
        label_units(axis, names)
    ends = (-0.5, len(names) - 0.5)
    axes.set(xlim=ends, ylim=ends[::-1], xlabel="post", ylabel="pre", aspect="equal")
    axes.spines[:].set_visible(True)
    caption = (
        "A dot per selected connection: red excites and blue inhibits. Darker is stronger, up to "
        f"{limit:.2g} in log-odds."
    )
    return Picture("weights", caption, figure)


def _name_nodes(axes: Axes, names: list[str], angles: np.ndarray, size: float) -> None:
    """Many or long names point outward, so that they do not meet."""
    turned = len(names) > 20 or max(map(len, names)) > 3
    for name, angle in zip(names, angles, strict=True):
        left = np.cos(angle) < -1e-9
        outward = {"rotation": np.degrees(angle) + 180 * left, "ha": "right" if left else "left"}
        radius, pose = (1.08, outward) if turned else (1.14, {"ha": "center"})
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        axes.text(x, y, shorten(name, 14), va="center", rotation_mode="anchor", size=size, **pose)


def _arrows(axes: Axes, points: np.ndarray, shown: pd.DataFrame, clearance: float) -> None:
    """All in two collections: a patch for each would take seconds. `points` are complex."""
    start, end = (points[side] for side in units_of(shown, len(points)))
    # Arcs bend to one side, which parts the two directions, and inward, clear of the other nodes.
    middle = 0.4 * (start + end) - 0.08j * (end - start)
    start, end = (one + clearance * np.exp(1j * np.angle(middle - one)) for one in (start, end))
    heading, ink = np.exp(1j * np.angle(end - middle)), min(1.0, 6 / np.sqrt(len(shown) + 1))
    weight, head = shown["weight"].to_numpy(), 0.01 + 0.06 * ink
    inhibits = (weight < 0)[:, None]
    arrow, bar = [0, -1 + 0.4j, -1 - 0.4j, 0], [0.5j, -0.2 + 0.5j, -0.2 - 0.5j, -0.5j]
    heads = end[:, None] + head * heading[:, None] * np.where(inhibits, bar, arrow)
    t = np.linspace(0, 1, 16)[:, None]
    neck = end - head * heading * np.where(weight < 0, 0.2, 1)
    arcs = ((1 - t) ** 2 * start + 2 * t * (1 - t) * middle + t**2 * neck).T
    names = np.select([weight > 0, weight < 0], [EXCITES, INHIBITS], UNSIGNED)
    colours = to_rgba_array(names.tolist(), np.where(shown["both_halves"], 1.0, 0.35))
    widths = ink * (0.5 + 1.3 * (shown["weight"].abs() / shown["weight"].abs().max()).fillna(0.5))
    lines, tips = (list(np.stack([one.real, one.imag], axis=-1)) for one in (arcs, heads))
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths.tolist()))
    axes.add_collection(PolyCollection(tips, facecolors=colours, linewidths=0))


def _degrees(axes: Axes, selected: pd.DataFrame, n_units: int) -> None:
    counts = [np.bincount(side, minlength=n_units) for side in units_of(selected, n_units)]
    most = max(one.max() for one in counts)
    edges = np.arange(-0.5, most + 1 + most // 40, 1 + most // 40)
    for one, words, style in zip(counts, ("outputs", "inputs"), ("-", ":"), strict=True):
        axes.stairs(np.histogram(one, edges)[0], edges, color="k", linestyle=style, label=words)
    axes.set(xlabel="selected connections of a unit", ylabel="units", box_aspect=1.2)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend()


def graph(result: Connectivity) -> Picture:
    names, selected = result.units["unit"].tolist(), surest_first(result)
    shown = selected[:MAX_ARROWS]
    if len(shown) < len(selected):
        figure, (axes, beside) = panels(2, 2, 4.8, width_ratios=(5, 2))
        _degrees(beside, selected, len(names))
    else:
        figure, (axes,) = panels(1, 1, 4.2)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    points = np.exp(1j * angles)
    size = min(11.0, max(330 / len(names), 1.5))  # a node's diameter in points
    fill = np.where(result.units["flagged"], "white", "0.35")
    edge: Style = {"edgecolors": "0.2", "linewidths": min(0.6, size / 6)}
    axes.scatter(points.real, points.imag, s=size**2, c=fill, zorder=3, **edge)
    every = 1 if len(names) <= MAX_NAMED_NODES else len(names) // 40
    _name_nodes(axes, names[::every], angles[::every], min(8, 1.5 * size) if every == 1 else 6)
    if len(shown):
        _arrows(axes, points, shown[::-1], (size / 2 + 1.5) / 115)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal")
    axes.set_axis_off()
    keys = {"excites": (EXCITES, 1), "inhibits": (INHIBITS, 1), "not in both halves": ("k", 0.25)}
    if result.edges["weight"].isna().all():
        keys = {"selected": (UNSIGNED, 1), "not in both halves": (UNSIGNED, 0.35)}
    lines = [Line2D([], [], color=colour, alpha=alpha) for colour, alpha in keys.values()]
    figure.legend(lines, list(keys), loc="outside lower center", ncols=3)
    part = f"The {len(shown)} surest of the" if len(shown) < len(selected) else "The"
    caption = f"{part} selected connections; width grows with the weight. Open nodes are flagged."
    return Picture("graph", caption, figure)


def goodness(result: Connectivity) -> Picture:
    units = result.units
    figure, (gain, rescaled) = panels(2, 2, 2.8, width_ratios=(3, 2))
    error = BAND * units["bits_per_spike_se"]
    ink = min(1.0, 8 / np.sqrt(len(units)))  # many units get small, pale marks
    many = len(units) > MAX_NAMED_UNITS
    x = units["rate_hz"] if many else units.index
    marks: Style = {"color": COLOURS[0], "lw": 0.8 * ink, "markersize": 1 + 2.5 * ink}
    gain.errorbar(x, units["bits_per_spike"], error, fmt="o", markeredgewidth=0, **marks)
    gain.axhline(0, color="0.3", linestyle="--", linewidth=0.8)
    if many:
        log_axis(gain, "x")
    else:
        label_units(gain.xaxis, units["unit"].tolist())
    gain.set(
        xlabel="a unit's rate (Hz)" if many else "unit", ylabel="held-out gain (bits per spike)"
    )

    half_width = KS_95 / np.sqrt(max(units["n_spikes"].median(), 1))
    rescaled.fill_between(
        [0, 1], [-half_width, 1 - half_width], [half_width, 1 + half_width], color="0.85"
    )
    curves = [np.c_[QUANTILES, one] for one in result._rescaled]
    rescaled.add_collection(
        LineCollection(curves, color=COLOURS[0], alpha=0.5 * ink, linewidth=0.7, rasterized=many)
    )
    rescaled.set(xlim=(0, 1), ylim=(0, 1), xlabel="uniform quantile", ylabel="rescaled intervals")
    caption = (
        "Each half of the recording, predicted from the other. Left: log-likelihood over a "
        "constant rate, with 95% intervals. Right: time rescaling, a line per unit. A true model "
        "follows the diagonal, within the grey 95% band for a unit with the median spike count."
    )
    return Picture("goodness", caption, figure)
