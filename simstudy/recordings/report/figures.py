"""The report's figures of the weights, the goodness of fit, some pairs and the spikes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from simstudy._support.intervals import complement
from simstudy.recordings.infer.edges import units_of
from simstudy.recordings.infer.goodness import QUANTILES
from simstudy.recordings.infer.pair_figure import draw_pairs
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.report.pairs import surest_first
from simstudy.reporting.drawing import (
    BAND,
    COLOURS,
    Picture,
    label_units,
    log_axis,
    panels,
    weight_map,
)
from simstudy.reporting.raster import raster_plot

MAX_HEAT_MAP_UNITS = 120  # the cells of a larger matrix would be too small to see
MAX_NAMED_UNITS = 60  # along an axis
N_PAIRS_SHOWN = 3
KS_95 = 1.36  # the 95% point of Kolmogorov's distance, times the root of the number of intervals


def weights(result: Inference) -> Picture:
    """Draw the weight matrix: as heat maps or, for many units, as a dot per connection."""
    return _dot_map(result) if len(result.units) > MAX_HEAT_MAP_UNITS else _heat_maps(result)


def _heat_maps(result: Inference) -> Picture:
    """Draw the selected weights beside all the estimates."""
    names = result.units["unit"].tolist()
    off_diagonal = ~np.eye(len(names), dtype=bool)
    estimates = np.zeros(off_diagonal.shape)
    estimates[off_diagonal] = result.edges["weight"]
    selected_weights = result.weights.to_numpy()
    matrices = {
        "selected": np.where(np.isnan(estimates), np.nan, selected_weights),
        "all estimates": estimates,
    }
    largest_estimate = np.nanmax(np.abs(estimates))
    # The scale follows the selected weights: others can be large only because they are noisy.
    limit = np.nanmax(np.abs(selected_weights)) or largest_estimate or 1.0

    figure, all_axes = panels(2, 2, 3.2)
    for axes, (title, matrix) in zip(all_axes, matrices.items(), strict=True):
        image = weight_map(axes, matrix, limit, names)
        label_units(axes.xaxis, names)
        label_units(axes.yaxis, names)
        axes.set(title=title, xlabel="post", ylabel="pre")
    extend = "both" if largest_estimate > limit else "neither"
    figure.colorbar(image, ax=all_axes, label="weight", shrink=0.75, extend=extend)
    caption = "Weights in log-odds. Grey pairs were not fitted, or are artefacts."
    return Picture("weights", caption, figure)


def _dot_map(result: Inference) -> Picture:
    """Draw a dot per selected connection, with the surest on top."""
    names = result.units["unit"].tolist()
    rows = surest_first(result)[::-1]
    pre, post = units_of(rows, len(names))
    sizes = rows["weight"].abs()
    limit = np.quantile(sizes.fillna(0), 0.95) if len(rows) else 0
    strength = (sizes / (limit or 1)).clip(0, 1)
    # The palest colours are left out, so that a weak connection still shows.
    shade = np.sign(rows["weight"]) * (0.4 + 0.6 * strength)
    least_side = 1.2 if len(rows) > 5000 else 2
    side = max(380 / len(names), least_side)  # of a dot, in points

    figure, (axes,) = panels(1, 1, 5.8, wide=True)
    axes.scatter(
        post,
        pre,
        s=side**2,
        c=shade,
        cmap="RdBu_r",
        vmin=-1.1,
        vmax=1.1,
        marker="s",
        linewidths=0,
        rasterized=True,
    )
    label_units(axes.xaxis, names)
    label_units(axes.yaxis, names)
    ends = (-0.5, len(names) - 0.5)
    axes.set(xlim=ends, ylim=ends[::-1], xlabel="post", ylabel="pre", aspect="equal")
    axes.spines[:].set_visible(True)
    caption = (
        "A dot per selected connection: red excites and blue inhibits. Darker is stronger, up to "
        f"{limit:.2g} in log-odds."
    )
    return Picture("weights", caption, figure)


def goodness(result: Inference) -> Picture:
    """Draw each unit's held-out gain, and its rescaled intervals."""
    figure, (gain_axes, rescaled_axes) = panels(2, 2, 2.8, width_ratios=(3, 2))
    ink = min(1.0, 8 / np.sqrt(len(result.units)))  # many units get small, pale marks
    _draw_gains(gain_axes, result.units, ink)
    _draw_rescaled(rescaled_axes, result, ink)
    caption = (
        "Each half of the recording, predicted from the other. Left: log-likelihood over a "
        "constant rate, with 95% intervals. Right: time rescaling, a line per unit. A true model "
        "follows the diagonal, within the grey 95% band for a unit with the median spike count."
    )
    return Picture("goodness", caption, figure)


def _draw_gains(axes: Axes, units: pd.DataFrame, ink: float) -> None:
    """Draw the gains by unit or, if there are too many to name, against the units' rates."""
    by_rate = len(units) > MAX_NAMED_UNITS
    axes.errorbar(
        units["rate_hz"] if by_rate else units.index,
        units["bits_per_spike"],
        yerr=BAND * units["bits_per_spike_se"],
        fmt="o",
        color=COLOURS[0],
        lw=0.8 * ink,
        markersize=1 + 2.5 * ink,
        markeredgewidth=0,
    )
    axes.axhline(0, color="0.3", linestyle="--", linewidth=0.8)
    if by_rate:
        log_axis(axes, "x")
        axes.set_xlabel("a unit's rate (Hz)")
    else:
        label_units(axes.xaxis, units["unit"].tolist())
        axes.set_xlabel("unit")
    axes.set_ylabel("held-out gain (bits per spike)")


def _draw_rescaled(axes: Axes, result: Inference, ink: float) -> None:
    """Draw each unit's rescaled intervals against the uniform law, over Kolmogorov's band."""
    half_width = KS_95 / np.sqrt(max(result.units["n_spikes"].median(), 1))
    diagonal = np.array([0, 1])
    axes.fill_between(diagonal, diagonal - half_width, diagonal + half_width, color="0.85")
    curves = LineCollection(
        [np.column_stack([QUANTILES, quantiles]) for quantiles in result._rescaled],
        color=COLOURS[0],
        alpha=0.5 * ink,
        linewidth=0.7,
        rasterized=len(result.units) > MAX_NAMED_UNITS,
    )
    axes.add_collection(curves)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="uniform quantile", ylabel="rescaled intervals")


def some_pairs(result: Inference, selected: pd.DataFrame, suspects: pd.DataFrame) -> Picture:
    """Draw the correlograms of the first selected pairs, and of the first suspect of each kind."""
    most_suspects = N_PAIRS_SHOWN - 1 if len(selected) else N_PAIRS_SHOWN
    shown_suspects = suspects.drop_duplicates("status")[:most_suspects]
    rows = pd.concat([selected[: N_PAIRS_SHOWN - len(shown_suspects)], shown_suspects])
    n_units = len(result.units)
    pre, post = units_of(rows, n_units)
    pairs = list(zip(pre, post, strict=True))
    figure = draw_pairs(pairs, result.edges, result._correlograms, n_units)
    caption = "Some pairs of the list above. result.plot(pre, post) draws any pair like this."
    return Picture("correlograms", caption, figure)


def spikes(binned: Binned) -> Picture:
    """Draw the recording's raster, with the stretches in which each unit was not observed."""

    def seconds(bins: np.ndarray) -> np.ndarray:
        return binned.start_s + bins * binned.bin_ms / 1000

    times = [seconds(train) for train in binned.trains]
    gaps = [seconds(complement(spans).clip(0, binned.n_bins)) for spans in binned.observed or ()]
    return raster_plot(
        times, binned.units, binned.start_s, binned.start_s + binned.duration_s, gaps
    )
