"""A measure along one key, as the panels of most figures draw it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simstudy.reporting.drawing import Style, log_axis, say_empty, shorten, styles
from simstudy.reporting.study.groups import is_quantity, split, thin
from simstudy.reporting.study.view import percent
from simstudy.reporting.tables import plain

INTERVALS = " Bands and bars are 95% Monte Carlo intervals."
MAX_LINES = 12
MAX_NAMES = 30
LABELLED_SHARE = 0.05  # a point with more flagged fits has their share written beside it


def line_styles(data: pd.DataFrame, keys: Sequence[str]) -> tuple[dict[str, Style], str]:
    names, omitted = thin([name for name, _ in split(data, keys)], MAX_LINES, "lines")
    return dict(zip(names, styles(len(names)), strict=True)), omitted


def points(axes: Axes, x: np.ndarray, y: np.ndarray, rows: pd.DataFrame, style: Style) -> None:
    """Redraw as open the markers of means with flagged fits, and cross those with failures."""
    flagged, failed = (rows[key].to_numpy() > 0 for key in ("flagged", "failed"))
    if flagged.any():
        axes.plot(x[flagged], y[flagged], linestyle="", markerfacecolor="white", mew=0.8, **style)
    if failed.any():
        axes.plot(x[failed], y[failed], "x", color="black", markersize=6, mew=0.8)


def curves(
    axes: Axes,
    data: pd.DataFrame,
    x: str,
    keys: Sequence[str],
    style_of: dict[str, Style],
    names: Sequence[str] = (),
    shares: bool = False,
) -> None:
    """A line per value of `keys`. Along labels, placed by `names`, points stand apart."""
    if data["value"].isna().all():
        every = len(data) and (data["flagged"] == 1).all()
        say_empty(axes, "every fit is flagged" if every else "not defined here")
    lines = [(name, rows) for name, rows in split(data, keys) if name in style_of]
    places = {name: k for k, name in enumerate(names)}
    for k, (name, rows) in enumerate(lines):
        at = rows[x].map(lambda one: places.get(plain(one), np.nan)) if names else rows[x]
        order = np.argsort(at.to_numpy(float), kind="stable")
        rows, style = rows.iloc[order], style_of[name]
        along = at.to_numpy(float)[order] + bool(names) * 0.6 * ((k + 0.5) / len(lines) - 0.5)
        y, low, high = (rows[key].to_numpy(float) for key in ("value", "low", "high"))
        joined = not names and len(set(along)) == len(along) > 1
        axes.plot(along, y, label=name, linestyle="-" if joined else "", **style)
        if joined:
            axes.fill_between(along, low, high, color=style["color"], alpha=0.2, linewidth=0)
        else:
            axes.vlines(along, low, high, color=style["color"], linewidth=0.9)
        points(axes, along, y, rows, style)
        for place, height, share in zip(along, y, rows["flagged"], strict=True) if shares else ():
            if share >= LABELLED_SHARE and np.isfinite(height):
                offset: Style = {"xytext": (2, 3), "textcoords": "offset points"}
                axes.annotate(
                    f"†{percent(share)}", (place, height), size=6, color=style["color"], **offset
                )


def label_names(data: pd.DataFrame, x: str) -> tuple[list[str], str]:
    """The values of a key that only names its jobs; none for a quantity."""
    if is_quantity(data, x):
        return [], ""
    return thin(list(map(plain, data[x].unique())), MAX_NAMES, f"values of {x}")


def x_axis(axes: Axes, data: pd.DataFrame, x: str, names: Sequence[str]) -> None:
    values = data[x].dropna().unique()
    if names:
        slanted = sum(len(name) + 2 for name in names) > 30
        pose: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(range(len(names)), [shorten(name, 18) for name in names], **pose)
        axes.set_xlim(-0.6, len(names) - 0.4)
    elif len(values) and min(values) > 0 and max(values) >= 10 * min(values):
        log_axis(axes, "x", values)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=data[x].dtype.kind in "iu"))


def y_scale(axes: Axes, data: pd.DataFrame, measure: str) -> None:
    """Errors that span a factor of ten get a log scale, whose limits a band at 0 does not set."""
    values = data["value"].dropna()
    is_error = measure in ("distance", "squared_distance", "rms_error", "mse", "empirical_se")
    if is_error and len(values) and values.max() > 4 * values.min() > 0:
        least = max(data["low"].fillna(values.min()).min(), values.min() / 3)
        axes.set_yscale("log")
        axes.set_ylim(least / 1.15, 1.3 * data["high"].fillna(values.max()).max())
        log_axis(axes, "y")


def axis_name(key: str) -> str:
    return {"T": "T (bins)", "epsilon": "ε"}.get(key, key)
