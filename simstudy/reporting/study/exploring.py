"""The analyses of a space-filling design that a reader sees first, and their gist in words."""

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy.measures.known import known
from simstudy.reporting.study.groups import METHOD, label, narrow
from simstudy.reporting.study.view import Unavailable, View, flagged_share, percent
from simstudy.study.aggregator.sobol import SobolAnalysis, curve_rows

NEGLIGIBLE = 0.02  # a smaller total index is "hardly"
NOTABLE_INTERACTION = 0.1
NOTABLE_FLAGGED = 0.01


def headline(view: View) -> list[str]:
    estimated = ["rms_error", "flagged_share"] * view.is_model
    names = [*view.own, "mcc", "correct", "recall", "false_positive_rate", *estimated]
    return [name for name in dict.fromkeys(names) if name in view.measures]


def chosen(view: View, measures: list[str]) -> tuple[list[SobolAnalysis], str]:
    """One analysis of each measure, at one value of each listed key; and words that say which."""
    for measure in measures:
        if measure not in view.measures:
            raise InputError(f"There is no measure {measure}. Use {', '.join(view.measures)}.")
    every = view.stored.explored
    if not every:
        raise Unavailable("it takes a key given as interval(low,high), which affects the results")
    table = view.kept(
        pd.DataFrame([one.labels | {"measure": one.measure} for one in every]).assign(
            **{
                "selector": lambda t: t.get("selector", pd.Series(dtype=object)).fillna(
                    _wanted(view)
                )
            }
        )
    )
    keys = [key for key in view.keys(table) if key not in view.intervals]
    keys += [key for key in ("T", "epsilon") if key in table and key not in keys]
    table, where = narrow(table, keys)
    by_measure = {every[k].measure: every[k] for k in table.index[::-1]}
    return [by_measure[name] for name in measures if name in by_measure], where


def _wanted(view: View) -> object:
    """An estimator's measures go with whichever selector is shown."""
    first = next(iter(view.stored.manifest.current[0].selectors))
    wanted = view.where.get("selector", first)
    return wanted[0] if isinstance(wanted, list | tuple) else wanted


def rows_of(view: View, one: SobolAnalysis) -> pd.DataFrame:
    """The points behind an analysis."""
    data = view.long(one.measure)
    for key, value in one.labels.items():
        data = data[data[key].isna() if pd.isna(value) else data[key] == value]
    return data


def _trend(one: SobolAnalysis, key: str) -> str:
    rows = next(rows for rows in curve_rows(one) if rows["key"] == key)
    curve, error = rows["mean"], rows["mean_mcse"]
    change, span = curve[-1] - curve[0], np.ptp(curve)
    if abs(change) < 0.9 * span or abs(change) < 2 * np.hypot(error[0], error[-1]):
        return ""
    return f"; more {'raises' if change > 0 else 'lowers'} it"


def _sentence(view: View, one: SobolAnalysis) -> str:
    found, keys, words = one.indices, list(one.keys), known(one.measure).words
    words = words if one.table == "measures" else words[:1].upper() + words[1:]
    if found.effects is None:
        return f"{words}: {found.note}."
    order = np.argsort(-found.total)
    matter = [k for k in order if found.total[k] > max(NEGLIGIBLE, 2 * found.total_error[k])]
    matter = matter or list(order[:1])
    parts = [
        f"{keys[k]} ({found.total[k]:.0%} ± {max(found.total_error[k], 0.01):.0%}"
        f"{_trend(one, keys[k])})"
        for k in matter
    ]
    text = f"{words} depends most on {parts[0]}" + f", then on {', '.join(parts[1:])}" * (
        len(parts) > 1
    )
    if rest := [keys[k] for k in order if k not in matter]:
        text += f"; little or no effect is seen of {', '.join(rest)}"
    if (together := 1 - found.first_order.sum()) > NOTABLE_INTERACTION:
        i, j = np.unravel_index(found.pair.argmax(), found.pair.shape)
        text += f". Keys acting together make {together:.0%}, above all {keys[i]} and {keys[j]}"
    table = view.stored.tables[one.table].loc[rows_of(view, one).index]
    if (share := flagged_share(table).mean()) > NOTABLE_FLAGGED and one.measure != "flagged_share":
        verb = "leaves out" if one.table == "accuracy" else "includes"
        text += f". It {verb} the {percent(share)} of fits that are flagged"
    if failed := table["n_failed"].sum():
        text += f". It leaves out {failed:,} replicas that failed"
    return text + (f". Do not rely on this: {found.note}." if found.note else ".")


def what_matters(view: View) -> list[str]:
    if not view.stored.explored:
        return []
    analyses, where = chosen(view, headline(view))
    methods = [one.labels for one in analyses if one.labels.get("selector")]
    keys = [key for key in METHOD[:2] if methods and key in methods[0]]
    method = f" The method is {label(keys, [methods[0][key] for key in keys])}." if keys else ""
    opening = (
        "Percentages are total Sobol' indices: the share of a measure's variation over these "
        f"ranges in which a key has a part, without Monte Carlo noise.{method}{where}"
    )
    return [*(_sentence(view, one) for one in analyses), opening]
