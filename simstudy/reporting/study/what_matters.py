"""Choose the Sobol' analyses that a reader sees first, and put their gist into words."""

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy.measures.known import measure_info
from simstudy.reporting.study.aggregate_view import Unavailable, View, flagged_share
from simstudy.reporting.study.grouping import distinct, group_label, hold_fixed
from simstudy.reporting.tables import capitalise, format_percent
from simstudy.study.aggregator.sobol import SobolAnalysis, curve_rows

NEGLIGIBLE_INDEX = 0.02  # a key with a smaller total index has "little or no effect"
SMALLEST_ERROR = 0.01  # of an index; a smaller one would be printed as 0%
NOTABLE_INTERACTION = 0.1  # share of the variance
NOTABLE_FLAGGED = 0.01  # share of the fits
STEADY_SHARE = 0.9  # a curve has a trend if its ends differ by this share of its range


def what_matters(view: View) -> list[str]:
    """Return a paragraph on each headline measure, and one that explains them."""
    if not view.aggregate.explored:
        return []
    analyses, fixed_note = choose_analyses(view, headline_measures(view))
    explanation = (
        "Percentages are total Sobol' indices: the share of a measure's variation over these "
        "ranges in which a key has a part, without Monte Carlo noise."
        f"{_method_note(analyses)}{fixed_note}"
    )
    return [*(_describe(view, analysis) for analysis in analyses), explanation]


def headline_measures(view: View) -> list[str]:
    """Return the measures whose analyses are shown unless the reader asks for another."""
    names = [*view.user_measures, "mcc", "correct", "recall", "false_positive_rate"]
    if view.weights_comparable:
        names += ["rms_error", "flagged_share"]
    return [name for name in distinct(names) if name in view.measures]


def choose_analyses(view: View, measures: list[str]) -> tuple[list[SobolAnalysis], str]:
    """Return one analysis of each measure, and a note of where the other keys are held.

    A measure has an analysis for each combination of the keys that are not intervals.
    """
    for measure in measures:
        if measure not in view.measures:
            raise InputError(f"There is no measure {measure}. Use {', '.join(view.measures)}.")
    analyses = view.aggregate.explored
    if not analyses:
        raise Unavailable("it takes a key given as interval(low,high), which affects the results")

    # Row k of this table holds the labels of analyses[k].
    table = pd.DataFrame([analysis.labels | {"measure": analysis.measure} for analysis in analyses])
    # An estimator's measures have no selector, so they go with whichever is shown.
    selectors = table.get("selector", pd.Series(dtype=object))
    table = view.matching_rows(table.assign(selector=selectors.fillna(_shown_selector(view))))

    keys = view.varying_keys(table, besides=view.intervals)
    table, fixed_note = hold_fixed(table, distinct([*keys, "T", "epsilon"]))
    first_of_measure: dict[str, SobolAnalysis] = {}
    for row in table.index:
        first_of_measure.setdefault(analyses[row].measure, analyses[row])
    return [first_of_measure[name] for name in measures if name in first_of_measure], fixed_note


def _shown_selector(view: View) -> object:
    """Return the first selector that the reader asked for, or else the study's first."""
    first = next(iter(view.aggregate.manifest.current[0].selectors))
    wanted = view.where.get("selector", first)
    return wanted[0] if isinstance(wanted, list | tuple) else wanted


def means_at_points(view: View, analysis: SobolAnalysis) -> pd.DataFrame:
    """Return the means that an analysis was fitted to, with a row per point."""
    means = view.means(analysis.measure)
    for key, value in analysis.labels.items():
        matches = means[key].isna() if pd.isna(value) else means[key] == value
        means = means[matches]
    return means


def _method_note(analyses: list[SobolAnalysis]) -> str:
    """Name the method of the first analysis that has a selector."""
    for analysis in analyses:
        if analysis.labels.get("selector"):
            keys = [key for key in ("estimator", "selector") if key in analysis.labels]
            method = group_label(keys, [analysis.labels[key] for key in keys])
            return f" The method is {method}."
    return ""


def _describe(view: View, analysis: SobolAnalysis) -> str:
    """Return a paragraph on which keys a measure depends on, with any reasons for caution."""
    indices = analysis.indices
    subject = measure_info(analysis.measure).words
    if analysis.table != "measures":  # the name of a user's measure stays as it is
        subject = capitalise(subject)
    if indices.effects is None:
        return f"{subject}: {indices.note}."

    sentences = [f"{subject} {_describe_keys(analysis)}."]
    interaction_share = 1 - indices.first_order.sum()
    if interaction_share > NOTABLE_INTERACTION:
        keys = list(analysis.keys)
        i, j = np.unravel_index(indices.pair.argmax(), indices.pair.shape)
        sentences.append(
            f"Keys acting together make {interaction_share:.0%}, above all {keys[i]} and {keys[j]}."
        )
    return " ".join([*sentences, *_cautions(view, analysis)])


def _describe_keys(analysis: SobolAnalysis) -> str:
    """Return "depends most on ...", with the keys in the order of their total index."""
    keys = list(analysis.keys)
    total, error = analysis.indices.total, analysis.indices.total_error
    order = np.argsort(-total)
    important = [k for k in order if total[k] > max(NEGLIGIBLE_INDEX, 2 * error[k])]
    if not important:
        important = [order[0]]

    phrases = []
    for k in important:
        size = f"{total[k]:.0%} ± {max(error[k], SMALLEST_ERROR):.0%}"
        phrases.append(f"{keys[k]} ({size}{_describe_trend(analysis, keys[k])})")
    text = f"depends most on {phrases[0]}"
    if len(phrases) > 1:
        text += f", then on {', '.join(phrases[1:])}"
    if unimportant := [keys[k] for k in order if k not in important]:
        text += f"; little or no effect is seen of {', '.join(unimportant)}"
    return text


def _describe_trend(analysis: SobolAnalysis, key: str) -> str:
    """Say whether a key raises or lowers the measure, if it does so steadily and beyond noise."""
    curve = next(curve for curve in curve_rows(analysis) if curve["key"] == key)
    mean, error = curve["mean"], curve["mean_mcse"]
    change = mean[-1] - mean[0]
    if abs(change) < STEADY_SHARE * np.ptp(mean) or abs(change) < 2 * np.hypot(error[0], error[-1]):
        return ""
    return "; more raises it" if change > 0 else "; more lowers it"


def _cautions(view: View, analysis: SobolAnalysis) -> list[str]:
    """Return sentences on flagged fits, failed replicas and unreliable indices."""
    table = view.aggregate.tables[analysis.table].loc[means_at_points(view, analysis).index]
    sentences = []
    share = flagged_share(table).mean()
    if share > NOTABLE_FLAGGED and analysis.measure != "flagged_share":
        verb = "leaves out" if analysis.table == "accuracy" else "includes"
        sentences.append(f"It {verb} the {format_percent(share)} of fits that are flagged.")
    if n_failed := table["n_failed"].sum():
        sentences.append(f"It leaves out {n_failed:,} replicas that failed.")
    if analysis.indices.note:
        sentences.append(f"Do not rely on this: {analysis.indices.note}.")
    return sentences
