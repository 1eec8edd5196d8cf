"""The figure of the graph: the units on a circle, and an arrow per selected connection.

Points in the plane are complex numbers here, and the circle has the radius 1.
"""

from typing import Final

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from simstudy.recordings.infer.edges import units_of
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.report.pairs import surest_first
from simstudy.reporting.drawing import COLOURS, Picture, panels
from simstudy.reporting.tables import shorten

MAX_ARROWS = 300
MAX_NAMED_NODES = 100  # of more, only about 40 are named
EXCITATORY_COLOUR = COLOURS[1]
INHIBITORY_COLOUR = COLOURS[0]
UNSIGNED_COLOUR = COLOURS[2]
UNSURE_ALPHA = 0.35  # of a connection that is not in both halves
DOUBTED_STYLE: Final = "--"
RADIUS_POINTS = 115  # about the circle's radius on the page

# The corners of an arrow's head and of an inhibitory bar, which point right and end at 0.
ARROW_HEAD = [0, -1 + 0.4j, -1 - 0.4j, 0]
BAR_HEAD = [0.5j, -0.2 + 0.5j, -0.2 - 0.5j, -0.5j]
BAR_THICKNESS = 0.2


def graph_figure(result: Inference) -> Picture:
    """Draw the graph. If it has too many connections, draw the surest, and the units' degrees."""
    names = result.units["unit"].tolist()
    selected = surest_first(result)
    shown = selected[:MAX_ARROWS]
    if len(shown) < len(selected):
        figure, (axes, degree_axes) = panels(2, 2, 4.8, width_ratios=(5, 2))
        _draw_degrees(degree_axes, selected, len(names))
        which = f"The {len(shown)} surest of the"
    else:
        figure, (axes,) = panels(1, 1, 4.2)
        which = "The"

    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)  # clockwise from the top
    nodes = np.exp(1j * angles)
    diameter = min(11.0, max(330 / len(names), 1.5))  # of a node, in points
    axes.scatter(
        nodes.real,
        nodes.imag,
        s=diameter**2,
        c=np.where(result.units["flagged"], "white", "0.35"),
        edgecolors="0.2",
        linewidths=min(0.6, diameter / 6),
        zorder=3,
    )
    if len(names) <= MAX_NAMED_NODES:
        _name_nodes(axes, names, angles, font_size=min(8, 1.5 * diameter))
    else:
        every = len(names) // 40
        _name_nodes(axes, names[::every], angles[::every], font_size=6)
    if len(shown):
        clearance = (diameter / 2 + 1.5) / RADIUS_POINTS
        _draw_arrows(axes, nodes, shown[::-1], clearance)  # the surest on top
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal")
    axes.set_axis_off()
    _add_legend(figure, signed=result.edges["weight"].notna().any(), doubted=shown["doubted"].any())
    caption = f"{which} selected connections; the surer, the wider. Open nodes are flagged."
    return Picture("graph", caption, figure)


def _name_nodes(axes: Axes, names: list[str], angles: np.ndarray, font_size: float) -> None:
    """Write each name beside its node. Many or long names point outward, so that none meet."""
    point_outward = len(names) > 20 or max(map(len, names)) > 3
    radius = 1.08 if point_outward else 1.14
    for name, angle in zip(names, angles, strict=True):
        if not point_outward:
            rotation, alignment = 0, "center"
        elif np.cos(angle) < -1e-9:  # on the left, it would stand on its head
            rotation, alignment = np.degrees(angle) + 180, "right"
        else:
            rotation, alignment = np.degrees(angle), "left"
        axes.text(
            radius * np.cos(angle),
            radius * np.sin(angle),
            shorten(name, 14),
            size=font_size,
            ha=alignment,
            va="center",
            rotation=rotation,
            rotation_mode="anchor",
        )


def _draw_arrows(axes: Axes, nodes: np.ndarray, edges: pd.DataFrame, clearance: float) -> None:
    """Draw a curved arrow for each edge, whose ends stay `clearance` from the nodes' centres.

    All go in two collections, since a patch for each would take seconds.
    """
    pre, post = units_of(edges, len(nodes))
    weight = edges["weight"].to_numpy()
    inhibits = weight < 0
    ink = min(1.0, 6 / np.sqrt(len(edges) + 1))  # many arrows get thin lines and small heads

    # Each arc is a quadratic Bézier curve. Its control point bends it to one side, which parts the
    # two directions of a pair, and inward, clear of the other nodes.
    control = 0.4 * (nodes[pre] + nodes[post]) - 0.08j * (nodes[post] - nodes[pre])
    start = nodes[pre] + clearance * _direction(control - nodes[pre])
    tip = nodes[post] + clearance * _direction(control - nodes[post])
    head = (0.01 + 0.06 * ink) * _direction(tip - control)  # its length and direction
    heads = tip[:, None] + head[:, None] * np.where(inhibits[:, None], BAR_HEAD, ARROW_HEAD)
    neck = tip - head * np.where(inhibits, BAR_THICKNESS, 1)
    t = np.linspace(0, 1, 16)[:, None]
    arcs = ((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * neck).T

    hues = np.select(
        [weight > 0, inhibits], [EXCITATORY_COLOUR, INHIBITORY_COLOUR], UNSIGNED_COLOUR
    )
    colours = to_rgba_array(hues.tolist(), np.where(edges["both_halves"], 1.0, UNSURE_ALPHA))
    widths = (ink * (0.5 + 1.3 * edges["emphasis"])).tolist()
    styles = [DOUBTED_STYLE if doubted else "-" for doubted in edges["doubted"]]
    axes.add_collection(
        LineCollection(_xy(arcs), colors=colours, linewidths=widths, linestyles=styles)
    )
    axes.add_collection(PolyCollection(_xy(heads), facecolors=colours, linewidths=0))


def _direction(vectors: np.ndarray) -> np.ndarray:
    """Return complex vectors at length 1."""
    return np.exp(1j * np.angle(vectors))


def _xy(paths: np.ndarray) -> list[np.ndarray]:
    """Return each row of complex points as an array of (x, y)."""
    return list(np.stack([paths.real, paths.imag], axis=-1))


def _draw_degrees(axes: Axes, selected: pd.DataFrame, n_units: int) -> None:
    """Draw histograms of the units' numbers of outputs and of inputs."""
    pre, post = units_of(selected, n_units)
    n_outputs = np.bincount(pre, minlength=n_units)
    n_inputs = np.bincount(post, minlength=n_units)
    most = max(n_outputs.max(), n_inputs.max())
    bar_width = 1 + most // 40
    bar_edges = np.arange(-0.5, most + bar_width, bar_width)
    for degrees, label, linestyle in ((n_outputs, "outputs", "-"), (n_inputs, "inputs", ":")):
        counts, _ = np.histogram(degrees, bar_edges)
        axes.stairs(counts, bar_edges, color="k", linestyle=linestyle, label=label)
    axes.set(xlabel="selected connections of a unit", ylabel="units", box_aspect=1.2)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend()


def _add_legend(figure: Figure, signed: bool, doubted: bool) -> None:
    """Explain the arrows' colours, which show a sign only if the selector gave weights."""
    if signed:
        styles = {
            "excites": (EXCITATORY_COLOUR, 1),
            "inhibits": (INHIBITORY_COLOUR, 1),
            "not in both halves": ("k", 0.25),
        }
    else:
        styles = {
            "selected": (UNSIGNED_COLOUR, 1),
            "not in both halves": (UNSIGNED_COLOUR, UNSURE_ALPHA),
        }
    lines = [Line2D([], [], color=colour, alpha=alpha) for colour, alpha in styles.values()]
    labels = list(styles)
    if doubted:
        lines.append(Line2D([], [], color="k", linestyle=DOUBTED_STYLE, linewidth=0.6))
        labels.append("in doubt")
    figure.legend(lines, labels, loc="outside lower center", ncols=len(labels))
