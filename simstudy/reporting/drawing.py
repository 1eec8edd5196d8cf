"""The style of the figures, their common elements, and saving them.

pyplot and its global state are never used.
"""

import io
import math
import re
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
from matplotlib.font_manager import FontProperties
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from simstudy._support.files.outputs import write_output
from simstudy._support.warning_filters import filtered
from simstudy.reporting.fonts import font_families
from simstudy.reporting.notation import power_of_ten
from simstudy.reporting.page import Image
from simstudy.reporting.tables import shorten
from simstudy.reporting.ticks import drop_crowded_ticks

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, VERMILION, SKY_BLUE = COLOURS[0], COLOURS[1], COLOURS[5]
MARKERS = "os^Dv<>P"
WIDTH = 7.2  # inches: two journal columns
MAX_PANEL_WIDTH = 4.2  # inches
DPI = 200
NOTEBOOK_DPI = 110
BAND = 1.96  # half the width of a 95% band, in standard errors
MAX_UNIT_TICKS = 32
MAX_MATRIX_TICKS = 6
MAX_GIVEN_LOG_TICKS = 6
SMALLEST_DECIMAL = 1e-3  # a log axis that reaches lower is labelled in powers of ten
MAX_UNBROKEN_WORD = 30  # characters

Style = dict[str, Any]  # keywords for matplotlib, such as a line's colour and marker

_RC_PARAMS: Any = {
    "font.size": 8.5,  # so that "small" text has 7 points
    "axes.titlesize": "medium",
    "axes.titley": 1.0,  # or matplotlib measures all the ticks again to place each title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # journals refuse the default Type 3 fonts
}
_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}  # a name may hold a $ or a _
_HARMLESS_WARNINGS = "Glyph .* missing|Attempting to set identical|constrained_layout"
_DRAWING_LOCK = threading.RLock()


class Picture(NamedTuple):
    """A figure that is not rendered yet, with its caption and the name of its files."""

    name: str
    caption: str
    figure: Figure


def is_customised(name: Any) -> bool:
    """Whether the user has changed one of matplotlib's settings."""
    return matplotlib.rcParams[name] != matplotlib.rcParamsDefault[name]


@contextmanager
def house_style(ours: bool = True) -> Iterator[None]:
    """Draw text as it is and, if `ours`, in our style wherever the user has not set their own.

    One thread draws at a time, since all threads share matplotlib's settings.
    """
    with _DRAWING_LOCK, filtered("ignore", _HARMLESS_WARNINGS):
        unset = {key: _RC_PARAMS[key] for key in _RC_PARAMS if ours and not is_customised(key)}
        our_params = unset | _PLAIN_TEXT | {"font.family": font_families()}
        # rc_context would put back every setting, and so undo what another thread sets meanwhile.
        callers_params: Any = {key: matplotlib.rcParams[key] for key in our_params}
        try:
            matplotlib.rcParams.update(our_params)
            yield
        finally:
            matplotlib.rcParams.update(callers_params)


def render(figure: Figure) -> tuple[bytes, bytes]:
    """Return the figure as PNG and as PDF."""
    png, pdf = io.BytesIO(), io.BytesIO()
    _freeze_layout(figure)
    figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    figure.savefig(pdf, format="pdf", dpi=DPI, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _freeze_layout(figure: Figure) -> None:
    """Lay the figure out once for all formats. Each save would otherwise draw it twice."""
    FigureCanvasAgg(figure)  # attaches itself to the figure
    figure.set_dpi(DPI)
    if engine := figure.get_layout_engine():
        for ax in figure.axes:
            ax.apply_aspect()
        engine.execute(figure)
    figure.set_layout_engine(None)


def write_figure(folder: Path, name: str, png: bytes, pdf: bytes) -> None:
    """Write figures/NAME.png and figures/NAME.pdf."""
    write_output(folder / "figures" / f"{name}.png", png)
    write_output(folder / "figures" / f"{name}.pdf", pdf)


def save_pictures(folder: Path, draw: Callable[[], Iterable[Picture]]) -> list[Image]:
    """Call `draw` in our style, write the files of each picture, and return them for the page."""
    images = []
    with house_style():
        for picture in draw():
            png, pdf = render(picture.figure)
            write_figure(folder, picture.name, png, pdf)
            images.append(Image(picture.name, picture.caption, png))
    return images


class _NotebookFigure(Figure):
    """A figure that shows itself in a notebook. matplotlib's own class needs pyplot for that."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with house_style():
            self.savefig(png, format="png", dpi=NOTEBOOK_DPI)
        return png.getvalue()


def panels(
    count: int, columns: int, height: float = 2.3, wide: bool = False, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` axes in rows of `columns`, each row `height` inches tall.

    A `wide` figure has the full width even with one column. `options` go to `Figure.subplots`.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = WIDTH if wide else min(WIDTH, MAX_PANEL_WIDTH * columns)
    figure = _NotebookFigure(figsize=(width, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def canvas(height: float) -> Figure:
    """Return an empty full-width figure, `height` inches tall, for axes placed by hand."""
    return _NotebookFigure(figsize=(WIDTH, height))


def palette(count: int, is_ordered: bool = False) -> list[Any]:
    """Return `count` colours: the user's cycle or ours, or a ramp for many values in order."""
    colours: list[Any] = list(COLOURS)
    if is_customised("axes.prop_cycle"):
        colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", colours)
    if is_ordered and count > len(colours):
        return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
    colours = [*colours, *matplotlib.colormaps["tab20b"](np.arange(0, 60, 3) % 20).tolist()]
    return [colours[index % len(colours)] for index in range(count)]


def characters_in(inches: float, size: str = "medium") -> int:
    """Return how many characters of this relative size fit into a width."""
    return max(int(125 * inches / FontProperties(size=size).get_size_in_points()), 1)


def explain_empty(ax: Axes, reason: str) -> None:
    """Write in the middle of a panel why it has nothing to show."""
    text = wrap(reason, 18)
    ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)
    if len(ax.get_shared_y_axes().get_siblings(ax)) == 1:
        ax.set_yticks([])


def log_axis(ax: Axes, which: str, ticks: Iterable[float] | None = None) -> None:
    """Give the axis "x" or "y" a log scale, with ticks labelled in full. Call it after plotting.

    `ticks` are used only if they are few.
    """
    axis = getattr(ax, f"{which}axis")
    _, largest = axis.get_data_interval()
    if not 0 < largest < math.inf:
        return  # there is nothing that a log scale could show
    ax.set(**{f"{which}scale": "log"})
    if ticks is not None and len(set(ticks)) <= MAX_GIVEN_LOG_TICKS:
        axis.set_major_locator(ticker.FixedLocator(sorted(set(ticks))))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=_ticks_in_decade(*axis.get_view_interval())))
    if min(axis.get_view_interval()) < SMALLEST_DECIMAL:
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: power_of_ten(value)))
    else:
        axis.set_major_formatter(ticker.FuncFormatter(_log_tick_label))
    axis.set_minor_locator(ticker.NullLocator())
    if which == "x":
        drop_crowded_ticks(ax)


def linear_ticks(axis: Axis, max_steps: int, whole: bool) -> None:
    """Put a few ticks at round numbers, which are `whole` ones if the values are."""
    axis.set_major_locator(ticker.MaxNLocator(max_steps, steps=[1, 2, 5, 10], integer=whole))


def _ticks_in_decade(low: float, high: float) -> tuple[int, ...]:
    """Return the multiples of a power of ten that get a tick: fewer on a longer axis."""
    if high > 300 * low:
        return (1,)
    if high > 10 * low:
        return (1, 2, 5)
    if high > 4 * low:
        return (1, 2, 3, 5)
    return tuple(range(1, 10))


def _log_tick_label(value: float, position: int) -> str:
    if 1 <= value < 1e7 and value == int(value):
        return f"{value:.0f}"
    return f"{value:.3g}"


def legend_entries(axes: Sequence[Axes], order: Sequence[str] = ()) -> dict[str, Any]:
    """Return the labelled lines by their labels: first those in `order`, then the others."""
    # matplotlib's own search would skip a user's name that starts with an underscore.
    lines = {str(line.get_label()): line for ax in axes for line in ax.lines}
    lines = {label: lines[label] for label in (*order, *lines) if label in lines}
    return {k: lines[k] for k in lines if k and not k.startswith(("_child", "_nolegend"))}


def legend_below(figure: Figure, axes: Sequence[Axes], order: Sequence[str] = ()) -> None:
    """Put one legend under the figure, for the `legend_entries` of `axes`."""
    if lines := legend_entries(axes, order):
        width = characters_in(figure.get_figwidth(), matplotlib.rcParams["legend.fontsize"])
        labels = [f" {wrap(label, max(width - 8, 8))}" for label in lines]
        # A line's symbol takes the room of 8 characters.
        entry_width = max(len(line) for label in labels for line in label.splitlines()) + 8
        columns = max(1, min(len(labels), width // entry_width))
        figure.legend(lines.values(), labels, loc="outside lower center", ncols=columns)


def wrap(text: str, width: int) -> str:
    """Break a text into lines of about `width` characters, and leave nothing out.

    A "key = value" stays on one line if it fits. Only a word that is far too long is broken.
    """

    def keep_whole(setting: re.Match[str]) -> str:
        whole = setting[0].replace(" ", "\N{NBSP}")
        return whole if len(whole) <= width else setting[0].replace("= ", "=\N{NBSP}")

    text = re.sub(r"\S+ = \S+", keep_whole, text)
    longest_word = max(map(len, text.split(" ")))
    line_width = min(max(width, longest_word), max(width, MAX_UNBROKEN_WORD))
    return textwrap.fill(text, line_width, break_on_hyphens=False).replace("\N{NBSP}", " ")


def spaced_ticks(count: int, max_ticks: int) -> range:
    """Return up to `max_ticks` evenly spaced positions among `count`."""
    return range(0, count, math.ceil(count / max_ticks))


def label_units(axis: Axis, names: Sequence[str]) -> None:
    """Name the units along an axis: all of them, or as many as stay legible."""
    ticks = spaced_ticks(len(names), MAX_UNIT_TICKS)
    labels = [shorten(names[tick], 14) for tick in ticks]
    crowded = isinstance(axis, XAxis) and len(labels) * (1 + max(map(len, labels))) > 40
    fontsize = 8 if len(ticks) <= 16 else 6
    axis.set_ticks(ticks, labels, fontsize=fontsize, rotation=90 if crowded else 0)


def weight_map(ax: Axes, weights: ArrayLike, limit: float, names: Sequence[object]) -> AxesImage:
    """Draw a [pre, post] matrix, from blue at -`limit` to red at `limit`. NaN is grey."""
    colours = matplotlib.colormaps["RdBu_r"].with_extremes(bad="#999999")
    image = ax.imshow(weights, cmap=colours, vmin=-limit, vmax=limit, interpolation="none")
    ticks = spaced_ticks(len(names), MAX_MATRIX_TICKS)
    labels = [str(names[tick]) for tick in ticks]
    ax.set_xticks(ticks, labels)
    ax.set_yticks(ticks, labels)
    ax.spines[:].set_visible(True)
    return image
