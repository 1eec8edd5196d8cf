"""The ranked methods of each setting, side by side: how well they do, and how long they take."""

from dataclasses import replace
from typing import TypeVar

import pandas as pd

from simstudy._support.wording import first_few
from simstudy.reporting.decimals import MISSING
from simstudy.reporting.pivot import Pivot, as_means, marked
from simstudy.reporting.tables import Layout
from simstudy.reporting.view import Unavailable, View
from simstudy.study.analysis import keys, omissions
from simstudy.study.analysis.ranks import setting_keys
from simstudy.study.analysis.results import GRAPHS
from simstudy.study.design import TUNED

MAX_SETTINGS = 5  # side by side in one table
MAX_TIED = 3  # methods that are named beside the best
_RIVALS = {"Duarte", "DeSantis", "HawkesLasso", "TransferEntropy", "Granger", "GLMCC", "TSPE"}
AnyView = TypeVar("AnyView", bound=View)
_STAR = " *: the best, or not told apart from it by a paired comparison at the 95% level."


def with_credits(view: AnyView) -> AnyView:
    """Beside published rivals, name the paper's rule and our own methods as such."""
    kinds = {
        name: str(plugin.settings.get("_target_")).removeprefix("simstudy.selectors.")
        for experiment in view.aggregate.manifest.current
        for name, plugin in experiment.selectors.items()
        if not plugin.is_users
    }
    if _RIVALS.isdisjoint(kinds.values()):
        return view
    labels = {
        name: f"{name} (paper)" if kind == "Sensitivity" else f"{name} (ours)"
        for name, kind in kinds.items()
        if kind not in _RIVALS
    }
    return replace(view, names=replace(view.names, labels={**labels, **view.names.labels}))


def standings(view: View) -> tuple[pd.DataFrame, list[str], list[str]]:
    """Return the means by which methods are ranked, with the keys of a method and of a setting.

    The means also have the ranks of the table `by_setting`, and:

    hindsight, hindsight_mcse
        The Matthews correlation at the best threshold, if the method has a score.
    seconds
        The CPU time per replica.
    """
    tables = view.aggregate.tables
    if "by_setting" not in tables:
        raise Unavailable("it takes a study with question.rank_by, such as question.rank_by=mcc")
    ranks = tables["by_setting"].filter(regex="^(rank|among_best|behind_best.*)$")
    rows = view.means(view.aggregate.manifest.tuned_rank_by)
    ranked = view.labelled(tables["by_setting"], GRAPHS, by=["epsilon"])
    rows = rows.merge(ranked[[key for key in ranked if key in view.design.keys or key in ranks]])

    best = _looked_up(view, rows, "hindsight", ["mcc", "mcc_mcse"])
    seconds = _looked_up(view, rows, "run_time", ["fit_seconds", "select_seconds"])
    rows = rows.assign(
        hindsight=best["mcc"],
        hindsight_mcse=best["mcc_mcse"],
        seconds=seconds.sum(axis=1, skipna=False),
    )
    return rows, *method_and_setting_keys(view, rows)


def method_and_setting_keys(view: View, rows: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the keys that tell the methods in some rows apart, and those of their settings."""
    settings = keys.varying(rows, setting_keys(view.results)) or ["scenario"]
    return ["selector", *keys.separating(rows, [*settings, "selector"], view.design)], settings


def _looked_up(view: View, rows: pd.DataFrame, name: str, columns: list[str]) -> pd.DataFrame:
    """Return a table's `columns` for each of the rows, with NaN where it has none."""
    if name not in view.aggregate.tables:
        return pd.DataFrame(index=rows.index, columns=columns, dtype=float)
    table = view.labelled(view.aggregate.tables[name], GRAPHS)
    shared = [key for key in view.design.keys if key in table]
    return rows[shared].merge(table[[*shared, *columns]], how="left")[columns]


def _average_precision(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the area under the precision–recall curve for each of the rows, in their order."""
    areas = view.means("pr_auc")
    return rows[[key for key in (*view.design.keys, "part") if key in rows]].merge(areas)


def layouts(view: View) -> list[Layout]:
    """Return the tables of the measure, average precision, run times and best thresholds."""
    view = with_credits(view)
    rows, methods, settings = standings(view)
    rows["part"] = keys.ordered_codes(rows, settings, view.design) // MAX_SETTINGS
    pivot = Pivot(view.design, view.names, methods, settings, parts=["part"])

    def parts(name: str, caption: str, texts: list[str]) -> list[Layout]:
        return [
            replace(layout, caption=caption, name=f"{name} {number}")
            for number, layout in enumerate(pivot.layouts(rows, texts), start=1)
        ]

    means = marked(rows, ["part"])
    starred = [
        text + " *" * best for text, best in zip(means.texts, rows["among_best"], strict=True)
    ]
    words = view.names.subject(rows["measure"].iloc[0])
    how = ", with each method tuned" if TUNED in view.where else " at each method's given values"
    found = parts("measure", f"{words}{how}.{_STAR}{means.explain()}", starred)
    if "pr_auc" in view.results.measures:
        areas = marked(_average_precision(view, rows), ["part"])
        found += parts(
            "average precision", f"Average precision{how}.{areas.explain()}", areas.texts
        )
    if rows["seconds"].notna().any():
        times = list(map(format_seconds, rows["seconds"]))
        found += parts("time", "CPU time per replica, which varies from run to run.", times)
    if rows["hindsight"].notna().any():
        at_best = marked(as_means(rows[["hindsight", "hindsight_mcse"]], "hindsight"), [])
        caption = "Matthews correlation at the best threshold in hindsight, which no user knows."
        found += parts("hindsight", caption + at_best.explain(), at_best.texts)
    return found


def leaders(view: View) -> Layout:
    """Return a table with the best method of each setting, and those not told apart from it."""
    view = with_credits(view.of_tuned() or view)
    rows, methods, settings = standings(view)
    rows = rows.sort_values("rank", kind="stable")
    means = marked(rows.assign(warned=0, flagged=0), [], digits=3)
    rows = rows.assign(text=means.texts, method=view.names.of_rows(rows, methods))
    lines = []
    for places in keys.positions_by_code(keys.ordered_codes(rows, settings, view.design)):
        ranked = rows.iloc[places]
        (setting,) = view.names.of_rows(ranked[:1], settings)
        best = ranked[ranked["among_best"]]
        if best.empty:
            lines.append([setting, MISSING, omissions.notes(ranked[:1])[0], MISSING])
        else:
            first, *tied = best["method"]
            lines.append([setting, first, first_few(tied, MAX_TIED), best["text"].iloc[0]])
    measure = view.names.measure(rows["measure"].iloc[0])
    method = "tuned method" if TUNED in view.where else "method"
    caption = f"The best {method} in each setting.{means.explain(line[-1] for line in lines)}"
    header = ["setting", "best", "not told apart from it", measure]
    return Layout(caption, header, lines, n_labels=3, in_notation=True)


def format_seconds(seconds: float) -> str:
    """Return a time to two digits, such as "0.4 ms", "12 ms" or "1.3 s"."""
    if pd.isna(seconds):
        return MISSING
    seconds = float(f"{seconds:.2g}")
    if seconds < 1e-4:
        return "<0.1 ms"
    return f"{seconds:g} s" if seconds >= 1 else f"{round(1e3 * seconds, 1):g} ms"
