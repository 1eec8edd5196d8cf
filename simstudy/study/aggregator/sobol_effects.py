"""The rows of the table `effects` for the keys that are intervals, from their Sobol' analyses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy import ndarray
from scipy.special import ndtri

from simstudy.measures.known import LESS, measure_info
from simstudy.measures.means import Z_95, Rows, columns
from simstudy.study.aggregator.sobol import CURVE_POINTS, SobolAnalysis, grid, share_interval
from simstudy.study.analysis import keys, omissions
from simstudy.study.analysis.effects import LEVEL, blank_effect, direction
from simstudy.study.analysis.results import Results
from simstudy.study.design import Design, setting_text

MIN_SHARE = 0.02  # a smaller index may be the surrogate's own error
RIPPLE = 0.02  # of a curve's range; the surrogate's margin of error is at least this
MAX_DOUBTFUL = 0.05  # share of the points whose mean may be one that cannot be compared


def usual_analyses(analyses: list[SobolAnalysis], design: Design) -> list[SobolAnalysis]:
    """Return one analysis of each measure and selector, at the usual values of the listed keys."""
    table = pd.DataFrame([analysis.labels | {"measure": analysis.measure} for analysis in analyses])
    listed = [key for key in design.free if key in table and key != "selector"]
    table = keys.held(keys.matching(table, {k: design[k].values for k in listed}), listed, design)
    by = [key for key in ("measure", "selector") if key in table]
    return [analyses[row] for row in table.drop_duplicates(by).index] if by else []


def means_at_points(results: Results, analysis: SobolAnalysis) -> pd.DataFrame:
    """Return the means that an analysis was fitted to, with a row per point."""
    where = {key: [value] for key, value in analysis.labels.items()}
    return results.means(analysis.measure).where(where).rows


def interval_effects(results: Results, analyses: list[SobolAnalysis]) -> Iterator[Rows]:
    """Yield the effect of each interval on each measure of each selector."""
    design = results.design
    for analysis in usual_analyses(analyses, design):
        means, indices = means_at_points(results, analysis), analysis.indices
        doubtful = means[~means["comparable"]]
        is_sound = len(doubtful) <= MAX_DOUBTFUL * len(means) and indices.effects is not None
        shared = {
            "selector": keys.constant(means, ["selector"]).get("selector"),
            "at": setting_text(keys.constant(means, [k for k in design.free if k != "selector"])),
            "n_replicas": means["n"].min(),
            "note": "; ".join(filter(None, [indices.note, omissions.pooled_note(means)])),
        }
        z = -ndtri(LEVEL / len(results.measures) / 2)
        for position, key in enumerate(analysis.keys):
            if key not in means:  # it belongs to another method
                continue
            share, error = indices.total[position], indices.total_error[position]
            row = blank_effect(analysis.measure, key) | shared
            row |= columns("share", share, error, *share_interval(share, error))
            row["averaged_over"] = ", ".join(name for name in analysis.keys if name != key)
            if is_sound and share > max(MIN_SHARE, z * error):
                row |= {"stands_out": True} | _course(analysis, position)
            yield row


def _course(analysis: SobolAnalysis, position: int) -> Rows:
    """Return the columns that say how the measure moves along the key at this position."""
    surrogate, about = analysis.indices.effects, measure_info(analysis.measure)
    if surrogate is None or list(analysis.keys)[position].endswith("seed"):
        return {}
    values = [grid(interval, CURVE_POINTS) for interval in analysis.keys.values()]
    mean, error = surrogate.curve(position, values[position])
    margin = np.maximum(Z_95 * error, RIPPLE * np.ptp(mean))
    mean = mean.clip(about.low, about.high)

    curves = [mean[None]]  # and those at each value of each other key
    for other in set(range(len(values))) - {position}:
        first, second = sorted((position, other))
        surface = surrogate.surface(first, values[first], second, values[second])
        curves.append((surface.T if first == position else surface).clip(about.low, about.high))
    # The surrogate gives no error for an interaction, which is about twice as hard to estimate.
    is_mixed = all(_moves(np.concatenate(curves), 2 * margin))
    end_to_end = np.subtract(*_moves(mean[[0, -1]], margin[[0, -1]]), dtype=int)
    row: Rows = {"direction": direction(*_moves(mean, margin), is_mixed, end_to_end)}

    order = np.argsort(mean if about.better == LESS else -mean, kind="stable")
    if any(_moves(mean[order[[0, -1]]], margin[order[[0, -1]]])):
        for name, index in (("best", order[0]), ("worst", order[-1])):
            ends = np.clip(mean[index] + np.array([-1, 1]) * margin[index], about.low, about.high)
            row[name] = float(f"{values[position][index]:.3g}")
            row |= columns(f"{name}_mean", mean[index], margin[index] / Z_95, *ends)
    return row


def _moves(curves: ndarray, margin: ndarray) -> tuple[bool, bool]:
    """Return whether any curve rises, and whether any falls, by more than its margins."""
    low, high = curves - margin, curves + margin
    rises = low > np.minimum.accumulate(high, axis=-1)
    falls = high < np.maximum.accumulate(low, axis=-1)
    return bool(rises.any()), bool(falls.any())
