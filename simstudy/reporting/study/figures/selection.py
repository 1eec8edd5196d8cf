"""Figures of how well the graph is recovered, and of how methods compare."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy._support.errors import InputError
from simstudy.measures.known import measure_info
from simstudy.measures.means import Z_95, mean
from simstudy.reporting.drawing import (
    MAX_GIVEN_LOG_TICKS,
    Picture,
    Style,
    distinct_styles,
    legend_below,
    log_axis,
    panels,
    shorten,
    wrap,
)
from simstudy.reporting.study.aggregate_view import Unavailable, View, marks_note
from simstudy.reporting.study.figures.curves import (
    INTERVALS_NOTE,
    axis_label,
    categories_of,
    dodge,
    draw_curves,
    line_styles,
    mark_points,
    set_x_ticks,
)
from simstudy.reporting.study.figures.heat_maps import draw_heat_maps
from simstudy.reporting.study.grouping import (
    METHOD_KEYS,
    hold_fixed,
    method_keys,
    split_by,
    thin_out,
    varying_keys,
)

MAX_PANELS = 8
MAX_LENGTHS = 4
MAX_ROC_LINES = 6  # with more, only the longest T is drawn


def identification(view: View, *, measure: str = "correct") -> Picture:
    """Draw the paper's table over T and epsilon or, with no epsilon, the methods side by side."""
    means = view.means(measure)
    if "epsilon" not in means or means["epsilon"].isna().all():
        return methods(view, measure=measure)._replace(name="identification")
    means = means.dropna(subset="epsilon")
    panel_keys = ["scenario", *view.varying_keys(means, besides=["T", "epsilon"])]
    figure, note = draw_heat_maps(means, measure, "T", "epsilon", panel_keys)
    caption = f"The sensitivity rule: {measure_info(measure).words}.{note}"
    return Picture("identification", caption, figure)


def methods(view: View, *, measure: str = "correct") -> Picture:
    """Draw a measure of each method, side by side."""
    means, epsilon_note = _at_one_epsilon(view, view.means(measure))
    words = measure_info(measure).words
    figure, note = _dot_plot(view, means, method_keys(means), xlabel=words)
    caption = f"Each method: {words}.{note}{marks_note(means, measure)}{epsilon_note}"
    return Picture("methods", caption, figure)


def differences(view: View, *, measure: str | None = None, reference: str | None = None) -> Picture:
    """Draw each method's paired difference from a reference.

    `reference` is a method's label in the figure `methods`; by default the first.
    """
    if not measure:
        # The graphs of other generators are mostly empty, so that most pairs are easily correct.
        measure = "correct" if view.weights_comparable else "mcc"
    means, epsilon_note = _at_one_epsilon(view, view.means(measure))
    if measure not in view.aggregate.by_replica:
        raise InputError(f"{measure} has no value per replica. Use one of study.by_replica.")
    keys = method_keys(means)
    by_method = dict(split_by(means, keys))
    if len(by_method) < 2:
        raise Unavailable("it takes two methods")
    if reference is None:
        reference = next(iter(by_method))
    if reference not in by_method:
        raise InputError(f"reference must be one of {'; '.join(by_method)}, not {reference!r}.")

    others = means.drop(by_method[reference].index)
    gaps = _paired_differences(view, measure, others, by_method[reference])
    words = measure_info(measure).words
    figure, note = _dot_plot(view, gaps, keys, xlabel=f"difference in {words}")
    for ax in figure.axes:
        ax.axvline(0, color="0.3", linewidth=0.7)
    caption = f"Each method less {reference}, on the same samples: {words}."
    return Picture("differences", caption + note + marks_note(gaps, measure) + epsilon_note, figure)


def _paired_differences(
    view: View, measure: str, means: pd.DataFrame, reference_means: pd.DataFrame
) -> pd.DataFrame:
    """Return `means` with the value and interval of each row's difference from the reference.

    Differences are taken replica by replica, since methods share their samples.
    """
    keys = view.keys_in(means)
    sample_keys = [*(key for key in keys if key not in METHOD_KEYS), "replica"]
    replicas = view.aggregate.by_replica[[*keys, "replica", measure]]
    replicas = replicas.drop_duplicates([*keys, "replica"])

    of_reference = replicas.merge(reference_means[keys])[[*sample_keys, measure]]
    of_others = replicas.merge(means[keys].reset_index(names="row"))
    paired = of_others.merge(of_reference, on=sample_keys, suffixes=("", "_reference"))

    gaps = means.assign(value=np.nan, low=np.nan, high=np.nan)
    for row, samples in paired.groupby("row"):
        moments = mean("gap", (samples[measure] - samples[f"{measure}_reference"]).to_numpy())
        gap, half_width = moments["gap"], Z_95 * moments["gap_mcse"]
        gaps.loc[row, ["value", "low", "high"]] = gap, gap - half_width, gap + half_width
    return gaps


def _at_one_epsilon(view: View, means: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Among several methods, keep the sensitivity rule at its usual epsilon only, with a note."""
    several_methods = varying_keys(means, ["estimator", "selector"])
    if several_methods and varying_keys(means, ["epsilon"]) and "epsilon" not in view.where:
        means, fixed_note = hold_fixed(means, ["epsilon"])
        return means, f" The sensitivity rule is shown{fixed_note.replace('At', 'at')}"
    return means, ""


def _dot_plot(view: View, means: pd.DataFrame, keys: list[str], xlabel: str) -> tuple[Figure, str]:
    """Draw a row per method, a colour per T and a panel per combination of the other keys.

    `keys` tell the methods apart. A note for the caption is returned with the figure.
    """
    panel_keys = view.varying_keys(means, besides=[*METHOD_KEYS, "T"])
    if not panel_keys or "scenario" in panel_keys:
        panel_keys = ["scenario", *panel_keys]
    groups, panels_note = thin_out(split_by(means, panel_keys), MAX_PANELS)
    labels = [group.label for group in split_by(means, keys)]
    lengths, lengths_note = thin_out(sorted(means["T"].unique()), MAX_LENGTHS, "values of T")
    styles = list(distinct_styles(len(lengths)))

    height = (0.12 + 0.04 * len(lengths)) * len(labels) + 0.9
    columns = 3 if len(groups) == 6 else 4
    figure, axes = panels(len(groups), columns=columns, height=height, sharey=True)
    for ax, (title, rows) in zip(axes, groups, strict=True):
        for index, (length, style) in enumerate(zip(lengths, styles, strict=True)):
            dots = rows[rows["T"] == length]
            y = _method_positions(dots, keys, labels) + dodge(index, len(lengths))
            ax.hlines(y, dots["low"], dots["high"], color=style["color"], linewidth=0.9)
            ax.plot(dots["value"], y, linestyle="", label=f"T = {length}", **style)
            mark_points(ax, dots["value"].to_numpy(), y, dots, style)
        ax.set(title=wrap(title, 18), xlabel=wrap(xlabel, 60 // min(len(groups), 3)))
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
        ax.locator_params(axis="x", nbins=4 if len(groups) < 3 else 3)
    axes[0].set_yticks(range(len(labels)), [shorten(label, 44) for label in labels])
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    legend_below(figure, axes)
    return figure, " Bars are 95% Monte Carlo intervals." + panels_note + lengths_note


def _method_positions(means: pd.DataFrame, keys: list[str], labels: list[str]) -> np.ndarray:
    """Return, for each row, the index in `labels` of its method."""
    positions = pd.Series(0, index=means.index)
    for label, rows in split_by(means, keys):
        positions.loc[rows.index] = labels.index(label)
    return positions.to_numpy()


def roc(view: View) -> Picture:
    """Draw the sensitivity rule along epsilon: proportion correct, ROC and precision–recall."""
    correct, false_positives, recall, precision = (
        view.means(measure).dropna(subset="epsilon")
        for measure in ("correct", "false_positive_rate", "recall", "precision")
    )
    correct = correct.sort_values("epsilon", kind="stable")
    if correct["epsilon"].nunique() < 2:
        raise Unavailable("it takes the sensitivity rule at several values of epsilon")
    line_keys = view.varying_keys(correct, besides=["epsilon"])
    fixed_note = ""
    if len(split_by(correct, line_keys)) > MAX_ROC_LINES:
        correct, fixed_note = hold_fixed(correct, ["T"])
        line_keys = varying_keys(correct, line_keys)
    styles, lines_note = line_styles(correct, line_keys)
    styles = {label: style | {"ms": 2} for label, style in styles.items()}

    figure, (epsilon_ax, roc_ax, precision_ax) = panels(3, columns=3, height=2.4)
    draw_curves(epsilon_ax, correct, "epsilon", line_keys, styles)
    for label, line in split_by(correct, line_keys):
        if label in styles:
            rows = line.index
            _draw_trade_off(roc_ax, false_positives.loc[rows], recall.loc[rows], styles[label])
            _draw_trade_off(precision_ax, recall.loc[rows], precision.loc[rows], styles[label])

    log_axis(epsilon_ax, "x", _epsilon_ticks(correct["epsilon"]))
    epsilon_ax.set(xlabel="ε", ylabel="proportion correct", title="Choice of ε")
    limits = {"xlim": (-0.03, 1.03), "ylim": (-0.03, 1.03)}
    roc_ax.set(xlabel="false positive rate", ylabel="true positive rate", title="ROC", **limits)
    precision_ax.set(xlabel="recall", ylabel="precision", title="Precision–recall", **limits)
    legend_below(figure, [epsilon_ax])
    caption = (
        f"The sensitivity rule along the grid of ε.{fixed_note} The best ε is known only in "
        f"hindsight.{INTERVALS_NOTE}{marks_note(correct, 'correct')}{lines_note}"
    )
    return Picture("roc_precision_recall", caption, figure)


def _draw_trade_off(ax: Axes, x: pd.DataFrame, y: pd.DataFrame, style: Style) -> None:
    """Draw the means of one measure against those of another, with the intervals of both."""
    ax.plot(x["value"], y["value"], **style)
    ax.hlines(y["value"], x["low"], x["high"], color=style["color"], alpha=0.4, lw=0.7)
    ax.vlines(x["value"], y["low"], y["high"], color=style["color"], alpha=0.4, lw=0.7)
    mark_points(ax, x["value"].to_numpy(), y["value"].to_numpy(), y, style)


def _epsilon_ticks(epsilons: pd.Series) -> np.ndarray:
    """Return the epsilons if they are few, and else the even powers of ten among them."""
    if epsilons.nunique() <= MAX_GIVEN_LOG_TICKS:
        return epsilons.to_numpy()
    even_exponents = np.unique(np.log10(epsilons) // 2 * 2)
    return 10.0 ** even_exponents[1:]  # the first was rounded down, and may lie off the axis


def user_measures(view: View) -> Picture:
    """Draw each of the user's measures against the first key that varies, or the selector."""
    if not view.user_measures:
        raise Unavailable("no measures were given")
    means_of = {name: view.means(name) for name in view.user_measures}
    first_name = view.user_measures[0]
    first_means = means_of[first_name]
    x = next(iter(view.varying_keys(first_means, besides=METHOD_KEYS)), "selector")
    line_keys = view.varying_keys(first_means, besides=[x])
    styles, lines_note = line_styles(first_means, line_keys)
    categories, categories_note = categories_of(first_means, x)

    figure, axes = panels(len(means_of), columns=3, height=2.2)
    for ax, (name, means) in zip(axes, means_of.items(), strict=True):
        draw_curves(ax, means, x, line_keys, styles, categories)
        set_x_ticks(ax, means, x, categories)
        ax.set(xlabel=axis_label(x), ylabel=name)
    legend_below(figure, axes)
    marks = marks_note(pd.concat(means_of.values()), first_name)
    caption = f"Your measures.{INTERVALS_NOTE}{marks}{lines_note}{categories_note}"
    return Picture("measures", caption, figure)
