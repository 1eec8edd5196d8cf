"""The look of every figure, and saving it. pyplot and its global state are never used."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from simstudy.files.atomic import write_atomically
from simstudy.reporting.page import Image

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
WIDTH = 7.2  # inches: two journal columns
BAND = 1.96
MAX_TICKS = 32

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # journals refuse the default Type 3 fonts
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
}


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


def save_pictures(folder: Path, draw: Callable[[], Iterable[Picture]]) -> list[Image]:
    """Call `draw` under our style, and write figures/NAME.png and .pdf for each picture."""
    images = []
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|Attempting to set identical|constrained_layout"
        )
        for name, caption, figure in draw():
            png, pdf = io.BytesIO(), io.BytesIO()
            figure.savefig(png, format="png", dpi=200, pil_kwargs={"compress_level": 3})
            figure.set_layout_engine(None)  # the first save settled the layout
            figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
            write_atomically(folder / "figures" / f"{name}.png", png.getvalue())
            write_atomically(folder / "figures" / f"{name}.pdf", pdf.getvalue())
            images.append(Image(name, caption, png.getvalue()))
    return images


def panels(
    count: int, columns: int, height: float = 2.3, wide: bool = False, **options: Any
) -> tuple[Figure, list[Any]]:
    """`count` axes in rows of `columns`, each row `height` inches tall."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = WIDTH if wide else min(WIDTH, 4.2 * columns)
    figure = Figure(figsize=(width, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def styles(count: int) -> Iterator[dict[str, Any]]:
    """Line styles that stay apart; past eight lines, a colour ramp in their order."""
    ramp = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))
    for k in range(count):
        colour = COLOURS[k] if count <= len(COLOURS) else ramp[k]
        yield {"color": colour, "marker": MARKERS[k % len(MARKERS)]}


def band(axes: Any, x: Any, y: Any, mcse: Any, label: str, style: dict[str, Any]) -> None:
    """A line with its 95% Monte Carlo band."""
    x, y, half = np.asarray(x, float), np.asarray(y, float), BAND * np.asarray(mcse, float)
    axes.plot(x, y, label=label, markevery=max(len(x) // 12, 1), **style)
    if len(x) == 1:
        axes.vlines(x, y - half, y + half, color=style["color"])
    else:
        axes.fill_between(x, y - half, y + half, color=style["color"], alpha=0.2, linewidth=0)


def log_axis(axes: Any, which: str, ticks: Any = None) -> None:
    """Plain numbers on a log scale. Call it after plotting."""
    axis = getattr(axes, f"{which}axis")
    if not 0 < axis.get_data_interval()[1] < math.inf:
        return  # nothing that a log scale could show
    axes.set(**{f"{which}scale": "log"})
    if ticks is not None and len(set(ticks)) <= 6:
        axis.set_major_locator(ticker.FixedLocator(sorted(set(ticks))))
    else:
        low, high = axis.get_view_interval()
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=tuple(steps)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def legend_below(figure: Figure, axes: Sequence[Any]) -> None:
    entries: dict[str, Any] = {}
    for one in axes:
        # By hand, since matplotlib skips labels that start with an underscore.
        entries |= {
            line.get_label(): line for line in one.lines if "_child" not in line.get_label()
        }
    entries.pop("", None)
    if entries:
        labels = [f" {shorten(label, 70)}" for label in entries]
        columns = max(
            1, min(len(labels), int(figure.get_figwidth() * 15 / (max(map(len, labels)) + 8)))
        )
        figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def shorten(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"


def wrap(text: str, width: int) -> str:
    return textwrap.fill(shorten(text, 3 * width), width)


def label_units(axis: Any, names: Sequence[str]) -> None:
    """Name the units along an axis: all of them, or as many as stay legible."""
    at = range(0, len(names), math.ceil(len(names) / MAX_TICKS))
    labels = [shorten(names[k], 14) for k in at]
    upright = axis.axis_name == "x" and len(labels) * (1 + max(map(len, labels))) > 40
    axis.set_ticks(at, labels, fontsize=8 if len(at) <= 16 else 6, rotation=90 * upright)


def weight_map(axes: Any, weights: Any, limit: float, names: Sequence[Any]) -> Any:
    """A [pre, post] matrix: red excites, blue inhibits, grey is unknown."""
    colours = matplotlib.colormaps["RdBu_r"].with_extremes(bad="#999999")
    image = axes.imshow(weights, cmap=colours, vmin=-limit, vmax=limit, interpolation="none")
    at = range(0, len(names), math.ceil(len(names) / 7))
    axes.set_xticks(at, [str(names[k]) for k in at])
    axes.set_yticks(at, [str(names[k]) for k in at])
    axes.spines[:].set_visible(True)
    return image
