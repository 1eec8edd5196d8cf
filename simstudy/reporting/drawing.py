"""The look of every figure, and saving it. pyplot and its global state are never used."""

import io
import math
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from simstudy._support.files.outputs import write_output
from simstudy._support.warning_filters import filtered
from simstudy.reporting.fonts import families
from simstudy.reporting.page import Image

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
WIDTH = 7.2  # inches: two journal columns
DPI = 200
BAND = 1.96
MAX_TICKS = 32

Style = dict[str, Any]  # keywords of a line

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
_HARMLESS = "Glyph .* missing|Attempting to set identical|constrained_layout"
_drawing = threading.RLock()


class Picture(NamedTuple):
    name: str
    caption: str
    figure: Figure


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in our style, one thread at a time, since all threads share matplotlib's settings."""
    with _drawing, filtered("ignore", _HARMLESS):
        style = _STYLE | {"font.family": families()}
        # rc_context would put back every setting, and so undo what another thread sets meanwhile.
        callers: Any = {key: matplotlib.rcParams[key] for key in style}
        try:
            matplotlib.rcParams.update(style)
            yield
        finally:
            matplotlib.rcParams.update(callers)


def render(figure: Figure) -> tuple[bytes, bytes]:
    """As PNG and as PDF."""
    png, pdf = io.BytesIO(), io.BytesIO()
    _settle_layout(figure)
    figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    figure.savefig(pdf, format="pdf", dpi=DPI, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _settle_layout(figure: Figure) -> None:
    """Once for all formats. Each save would otherwise draw the figure twice."""
    FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    if engine := figure.get_layout_engine():
        for axes in figure.axes:
            axes.apply_aspect()
        engine.execute(figure)
    figure.set_layout_engine(None)


def save(folder: Path, name: str, png: bytes, pdf: bytes) -> None:
    write_output(folder / "figures" / f"{name}.png", png)
    write_output(folder / "figures" / f"{name}.pdf", pdf)


def save_pictures(folder: Path, draw: Callable[[], Iterable[Picture]]) -> list[Image]:
    """Call `draw` under our style, and write figures/NAME.png and .pdf for each picture."""
    images = []
    with house_style():
        for name, caption, figure in draw():
            png, pdf = render(figure)
            save(folder, name, png, pdf)
            images.append(Image(name, caption, png))
    return images


class _Figure(Figure):
    """Shows itself in a notebook, where matplotlib's own need pyplot for that."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with house_style():
            self.savefig(png, format="png", dpi=110)
        return png.getvalue()


def panels(
    count: int, columns: int, height: float = 2.3, wide: bool = False, **options: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of `columns`, each row `height` inches tall."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = WIDTH if wide else min(WIDTH, 4.2 * columns)
    figure = _Figure(figsize=(width, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def canvas(height: float) -> Figure:
    """A full-width figure, `height` inches tall, whose axes are placed by hand."""
    return _Figure(figsize=(WIDTH, height))


def styles(count: int) -> Iterator[Style]:
    """Line styles that stay apart; past eight lines, a colour ramp in their order."""
    ramp = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))
    for k in range(count):
        colour = COLOURS[k] if count <= len(COLOURS) else ramp[k]
        yield {"color": colour, "marker": MARKERS[k % len(MARKERS)]}


def band(axes: Axes, x: ArrayLike, y: ArrayLike, mcse: ArrayLike, style: Style) -> None:
    """A line with its 95% Monte Carlo band."""
    middle, half = np.asarray(y, float), BAND * np.asarray(mcse, float)
    axes.plot(x, middle, **style)
    axes.fill_between(x, middle - half, middle + half, color=style["color"], alpha=0.2, linewidth=0)


def say_empty(axes: Axes, words: str) -> None:
    """A panel with nothing to show says why."""
    axes.text(
        0.5, 0.5, wrap(words, 26), ha="center", va="center", color="0.35", transform=axes.transAxes
    )
    axes.set_yticks([])


def log_axis(axes: Axes, which: str, ticks: Iterable[float] | None = None) -> None:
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
    axis.set_major_formatter(
        ticker.FuncFormatter(
            lambda x, _: f"{x:.0f}" if 1 <= x < 1e7 and x == int(x) else f"{x:.3g}"
        )
    )
    axis.set_minor_locator(ticker.NullLocator())


def legend_below(figure: Figure, axes: Sequence[Axes]) -> None:
    # By hand, since matplotlib skips labels that start with an underscore.
    lines = [(str(line.get_label()), line) for one in axes for line in one.lines]
    entries = {
        label: line for label, line in lines if not label.startswith(("_child", "_nolegend"))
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
    """In lines of about `width`, which keep a key beside its value."""
    text = shorten(text, 3 * width).replace(" = ", "\N{NBSP}=\N{NBSP}")
    longest = max(map(len, text.split(" ")))
    return textwrap.fill(text, min(max(width, longest), width + 6)).replace("\N{NBSP}", " ")


def label_units(axis: Axis, names: Sequence[str]) -> None:
    """Name the units along an axis: all of them, or as many as stay legible."""
    at = range(0, len(names), math.ceil(len(names) / MAX_TICKS))
    labels = [shorten(names[k], 14) for k in at]
    upright = isinstance(axis, XAxis) and len(labels) * (1 + max(map(len, labels))) > 40
    axis.set_ticks(at, labels, fontsize=8 if len(at) <= 16 else 6, rotation=90 * upright)


def weight_map(axes: Axes, weights: ArrayLike, limit: float, names: Sequence[object]) -> AxesImage:
    """A [pre, post] matrix: red excites, blue inhibits, grey is unknown."""
    colours = matplotlib.colormaps["RdBu_r"].with_extremes(bad="#999999")
    image = axes.imshow(weights, cmap=colours, vmin=-limit, vmax=limit, interpolation="none")
    at = range(0, len(names), math.ceil(len(names) / 7))
    axes.set_xticks(at, [str(names[k]) for k in at])
    axes.set_yticks(at, [str(names[k]) for k in at])
    axes.spines[:].set_visible(True)
    return image
