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
PALEST = 0.3  # of the shades of selected connections, so that the least sure still shows
SHADE_LIMIT = 1.1  # the darkest shade is 1, since the colour map's ends are hard to tell apart
FADED = 0.2  # the opacity of a weight that is not selected, or in doubt
N_PAIRS_SHOWN = 3
KS_95 = 1.36  # the 95% point of Kolmogorov's distance, times the root of the number of intervals


def weights(result: Inference) -> Picture:
    """Draw the weight matrix: as heat maps or, for many units, as a dot per connection."""
    return _dot_map(result) if len(result.units) > MAX_HEAT_MAP_UNITS else _heat_maps(result)


def _heat_maps(result: Inference) -> Picture:
    """Draw the selected connections by their evidence, beside all the estimates."""
    names = result.units["unit"].tolist()
    rows = surest_first(result)
    figure, (selected_axes, all_axes) = panels(2, 2, 3.2)

    shades = np.zeros((len(names), len(names)))
    shades[units_of(rows, len(names))] = _shades(rows)
    weight_map(selected_axes, shades, SHADE_LIMIT, names)
    pre, post = units_of(rows[rows["doubted"]], len(names))
    selected_axes.scatter(post, pre, s=(90 / len(names)) ** 2, c="k", marker="x", linewidths=0.5)

    estimates = np.zeros_like(shades)
    estimates[units_of(result.edges, len(names))] = result.edges["weight"]
    # Colour and scale go to the sound weights: others can be large only because they are noisy.
    sound = rows[~rows["doubted"]]
    opacity = np.where(np.isnan(estimates), 1, FADED)
    opacity[units_of(sound, len(names))] = 1
    sound_sizes = sound["weight"].abs().dropna()
    largest_estimate = np.nanmax(np.abs(estimates))
    limit = (sound_sizes.quantile(0.9) if len(sound_sizes) else 0) or largest_estimate or 1.0
    image = weight_map(all_axes, estimates, limit, names)
    extend = "both" if largest_estimate > limit else "neither"
    figure.colorbar(image, ax=all_axes, label="weight", shrink=0.75, extend=extend)
    image.set_alpha(opacity)

    for axes, title in ((selected_axes, "selected"), (all_axes, "all estimates")):
        label_units(axes.xaxis, names)
        label_units(axes.yaxis, names)
        axes.set(title=title, xlabel="post", ylabel="pre")
    caption = (
        "Left: red excites and blue inhibits; darker is surer, and a cross is in doubt. Right: the "
        "weights, faded unless they are selected and not in doubt. Grey pairs have no weight."
    )
    return Picture("weights", caption, figure)


def _shades(rows: pd.DataFrame) -> pd.Series:
    """Return each selected connection's place on the colour map: its sign, times its evidence."""
    return np.sign(rows["weight"]) * (PALEST + (1 - PALEST) * rows["emphasis"])


def _dot_map(result: Inference) -> Picture:
    """Draw a dot per selected connection, with the surest on top."""
    names = result.units["unit"].tolist()
    rows = surest_first(result)[::-1]
    pre, post = units_of(rows, len(names))
    least_side = 1.2 if len(rows) > 5000 else 2
    side = max(380 / len(names), least_side)  # of a dot, in points

    figure, (axes,) = panels(1, 1, 5.8, wide=True)
    axes.scatter(
        post,
        pre,
        s=side**2,
        c=_shades(rows),
        cmap="RdBu_r",
        vmin=-SHADE_LIMIT,
        vmax=SHADE_LIMIT,
        marker="s",
        linewidths=0,
        rasterized=True,
    )
    label_units(axes.xaxis, names)
    label_units(axes.yaxis, names)
    ends = (-0.5, len(names) - 0.5)
    axes.set(xlim=ends, ylim=ends[::-1], xlabel="post", ylabel="pre", aspect="equal")
    axes.spines[:].set_visible(True)
    caption = "A dot per selected connection: red excites and blue inhibits. Darker is surer."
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
    pre, post = units_of(rows, len(result.units))
    pairs = list(zip(pre, post, strict=True))
    figure = draw_pairs(pairs, result.edges, result._correlograms)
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
