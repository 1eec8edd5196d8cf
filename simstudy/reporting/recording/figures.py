"""The weights, the graph and the goodness of fit of a recording."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from simstudy.inference.analysis import Connectivity
from simstudy.inference.goodness import QUANTILES
from simstudy.reporting.drawing import (
    BAND,
    COLOURS,
    Picture,
    label_units,
    panels,
    shorten,
    weight_map,
)

MAX_ARROWS = 400
MAX_NAMED_NODES = 100
EXCITES, INHIBITS, UNSIGNED = COLOURS[1], COLOURS[0], COLOURS[2]
KS_95 = 1.36  # over the root of the number of intervals


def heat_map(result: Connectivity) -> Picture:
    names, edges = result.units["unit"].tolist(), result.edges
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
    return Picture("weights", "Weights in log-odds. Grey pairs were not fitted.", figure)


def _name_nodes(axes: Axes, names: list[str], angles: np.ndarray, size: float) -> None:
    """Many or long names point outward, so that they do not meet."""
    turned = len(names) > 20 or max(map(len, names)) > 3
    for name, angle in zip(names, angles, strict=True):
        left = np.cos(angle) < -1e-9
        outward = {"rotation": np.degrees(angle) + 180 * left, "ha": "right" if left else "left"}
        radius, pose = (1.08, outward) if turned else (1.14, {"ha": "center"})
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        axes.text(x, y, shorten(name, 14), va="center", rotation_mode="anchor", size=size, **pose)


def graph(result: Connectivity) -> Picture:
    names = result.units["unit"].tolist()
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    at = dict(zip(names, points, strict=True))
    figure, (axes,) = panels(1, 1, 4.2)
    size = min(11.0, 330 / len(names))  # a node's diameter in points
    fill = np.where(result.units["flagged"], "white", "0.35")
    axes.scatter(
        points[:, 0], points[:, 1], s=size**2, c=fill, edgecolors="0.2", linewidths=0.6, zorder=3
    )
    if len(names) <= MAX_NAMED_NODES:
        _name_nodes(axes, names, angles, min(8, 1.5 * size))

    selected = result.edges[result.edges["selected"]]
    shown = selected.sort_values("score", ascending=False)[:MAX_ARROWS]
    widths = (shown["weight"].abs() / shown["weight"].abs().max()).fillna(0.5)
    ink = min(1.0, 6 / np.sqrt(len(shown) + 1))  # many arrows get thin ones
    for edge, width in zip(shown.itertuples(), widths, strict=True):
        arrow = FancyArrowPatch(
            at[edge.pre],
            at[edge.post],
            arrowstyle="-[,widthB=0.4,lengthB=0" if edge.weight < 0 else "-|>",
            connectionstyle="arc3,rad=0.12",
            color=EXCITES if edge.weight > 0 else INHIBITS if edge.weight < 0 else UNSIGNED,
            linewidth=ink * (0.5 + 1.3 * width),
            alpha=1.0 if edge.both_halves else 0.35,
            mutation_scale=4 + 5 * ink,
            shrinkA=size / 2,
            shrinkB=size / 2 + 2,
        )
        axes.add_artist(arrow)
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
    gain.errorbar(units.index, units["bits_per_spike"], error, fmt="o", color=COLOURS[0], lw=0.8)
    gain.axhline(0, color="0.3", linestyle="--", linewidth=0.8)
    label_units(gain.xaxis, units["unit"].tolist())
    gain.set(xlabel="unit", ylabel="held-out gain (bits per spike)")

    half_width = KS_95 / np.sqrt(max(units["n_spikes"].median(), 1))
    rescaled.fill_between(
        [0, 1], [-half_width, 1 - half_width], [half_width, 1 + half_width], color="0.85"
    )
    rescaled.plot(QUANTILES, result._rescaled.T, color=COLOURS[0], alpha=0.5, linewidth=0.7)
    rescaled.set(xlim=(0, 1), ylim=(0, 1), xlabel="uniform quantile", ylabel="rescaled intervals")
    caption = (
        "Each half of the recording, predicted from the other. Left: log-likelihood over a "
        "constant rate, with 95% intervals. Right: time rescaling, a line per unit. A true model "
        "follows the diagonal, within the grey 95% band for a unit with the median spike count."
    )
    return Picture("goodness", caption, figure)
