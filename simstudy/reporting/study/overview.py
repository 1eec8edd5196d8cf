"""The answer and the main tables of a study, with which its summary and its page open."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy._support.wording import all_of, first_few
from simstudy.reporting.decimals import MISSING
from simstudy.reporting.paper import beside_published
from simstudy.reporting.pivot import Pivot
from simstudy.reporting.study import by_setting
from simstudy.reporting.study.sentences import mean_text, sentence
from simstudy.reporting.study.table import captioned, tabulate
from simstudy.reporting.tables import Layout
from simstudy.reporting.view import View
from simstudy.study.analysis import keys
from simstudy.study.analysis.ranks import setting_keys
from simstudy.study.design import CONDITION, METHOD_KEYS, TUNED

_ENDS = ("best", "worst")
DIGITS = 3
MAX_VARIANTS = 12  # in the table of methods; with more, each method is shown at its best only
MAX_ROWS = 12  # a study with more rows at each T is summed up by what matters
MAX_KEYS = 2  # that get a sentence
MAX_NOT_COMPARED = 2  # sentences


class Answer(NamedTuple):
    heading: str  # a question in the user's words, or ""
    paragraphs: list[str]


def answers(view: View) -> list[Answer]:
    """Return the verdict on the paper, the answer to each question, or else the main finding."""
    found, tables = [], view.aggregate.tables
    if verdict := beside_published.findings(view.aggregate):
        found.append(Answer("", verdict))
    for question in view.aggregate.manifest.questions:
        rows = tables["answers"].to_dict("records") if "answers" in tables else []
        sentences = [sentence(row) for row in rows if row["question"] == question.text]
        if question.rank_by or not sentences:
            sentences = main_findings(view) + sentences
        found.append(Answer(question.text, list(dict.fromkeys(sentences))))
    return found or [Answer("", main_findings(view))]


def _main_effects(view: View) -> pd.DataFrame:
    """Return the effects on the main measures, key by key: swept keys first, then by share."""
    effects = view.aggregate.tables["effects"]
    effects = pd.concat(
        [effects[:0], *(effects[effects["measure"] == m] for m in view.main_measures)]
    )
    largest = effects["share"].where(effects["stands_out"], 0).groupby(effects["key"]).max()
    swept = {CONDITION, *view.aggregate.swept}
    order = sorted(largest.index, key=lambda key: (key not in swept, -np.nan_to_num(largest[key])))
    return effects.iloc[np.argsort([order.index(key) for key in effects["key"]], kind="stable")]


def lead_measure(view: View) -> str:
    """Return the measure of the question, or else one in which the first key stands out."""
    if "answers" in view.aggregate.tables:
        asked = view.aggregate.tables["answers"]["measure"].iloc[0]
        if asked in view.results.measures:
            return asked
    standing_out = _main_effects(view).query("stands_out")["measure"]
    return next(iter([*standing_out, *view.main_measures]), view.overall_measure)


def main_findings(view: View) -> list[str]:
    """Say which method is best, what the first keys do, and what could not be compared."""
    if not view.main_measures:
        return ["No method gave a graph."]
    effects = view.aggregate.tables["effects"]
    found = [effects[:0]]
    for measure in dict.fromkeys([view.overall_measure, "correct"]):
        found.append(effects[(effects["key"] == "selector") & (effects["measure"] == measure)])
        if (found[-1]["n_replicas"] > 1).any():  # or else the next measure stands in
            break
    others = _main_effects(view).query("key != 'selector'")
    is_compared = others["share"].notna() | (others["n_replicas"] > 1)
    for key in others["key"].unique()[: MAX_KEYS - len(found[-1])]:
        of_key = others[is_compared & (others["key"] == key)]
        found.append(of_key.sort_values("stands_out", ascending=False, kind="stable")[:1])
    found.append(others[~is_compared][:MAX_NOT_COMPARED])
    sentences = [sentence(row) for rows in found for row in rows.to_dict("records")]
    if sentences and TUNED in view.aggregate.tables:
        sentences[0] = f"Without tuning: {sentences[0]}"
    return sentences


def main_tables(view: View) -> list[Layout]:
    """Return the few tables that suit the study, the most telling first."""
    if not view.main_measures:
        return []
    layouts = beside_published.ratio_layouts(view)
    if "by_setting" in view.aggregate.tables and setting_keys(view.results):
        layouts.append(by_setting.leaders(view))
    if TUNED in view.aggregate.tables:
        layouts.append(tuned_beside_given(view))
    if view.compares_methods or not view.design.free:
        layouts.append(methods_side_by_side(view))
    is_swept = any(key not in ("scenario", "T", *METHOD_KEYS) for key in view.design.free)
    rows = view.means(view.main_measures[0])
    is_small = keys.count_levels(rows, keys.separating(rows, ["T"], view.design)) <= MAX_ROWS
    if is_swept or not is_small:
        layouts += what_matters(view)
    if is_small and view.design.free and not view.compares_methods:
        measures = [*view.results.user_measures, view.overall_measure, view.error_measure]
        for measure in [one for one in view.main_measures if one in measures]:
            is_wide = measure == view.overall_measure and "T" not in view.design.free
            shown = _of_graphs(view) if is_wide else measure
            layouts.append(tabulate(view, shown, digits=DIGITS)[0])
    return layouts


def _of_graphs(view: View) -> list[str]:
    measures = [view.overall_measure, "correct", "mcc", "recall", "false_positive_rate"]
    return [one for one in dict.fromkeys(measures) if one in view.results.measures]


def methods_side_by_side(view: View) -> Layout:
    """Lay out the main measures of each method, averaged over the settings, the best first."""
    measures, averaged = _of_graphs(view), setting_keys(view.results)
    means = view.means(*measures, average=averaged)
    methods = ["selector", *keys.separating(means, ["selector", "measure"], view.design)]
    means["method"] = view.names.of_rows(means, methods)

    ranked = means[means["measure"] == measures[0]]
    ranked = ranked.sort_values(["comparable", "value"], ascending=False, kind="stable")
    subject = "Each method"
    if len(ranked) > MAX_VARIANTS and len(methods) > 1:
        ranked = ranked.drop_duplicates("selector")
        subject = "Each selector, with its own keys at their best in hindsight"
    means = ranked[["method"]].merge(means)
    if averaged:
        subject += f", averaged over {all_of(map(view.names.key, averaged))}"
    pivot = Pivot(view.design, view.names, ["method"], ["measure"])
    return captioned(view, pivot, means, subject, DIGITS, shown=methods)


def tuned_beside_given(view: View) -> Layout:
    """Lay out each method at its given values and tuned, averaged over the settings."""
    both, _ = View.asked(view.aggregate, {TUNED: [False, True]})
    measure, averaged = view.aggregate.manifest.tuned_rank_by, setting_keys(view.results)
    means = keys.held(both.means(measure, average=averaged), ["epsilon"], both.design)
    means = means.dropna(subset=TUNED)
    methods = ["selector", *keys.separating(means, ["selector", TUNED], both.design)]
    subject = f"{view.names.subject(measure)} at the given values, and tuned on other replicas"
    if averaged:
        subject += f", averaged over {all_of(map(view.names.key, averaged))}"
    return captioned(both, Pivot(both.design, view.names, methods, [TUNED]), means, subject, DIGITS)


def what_matters(view: View) -> list[Layout]:
    """Lay out the effects on the main measures that stand out. Selectors have their own table."""
    effects, names = _main_effects(view).query("key != 'selector'"), view.names
    lines = []
    for row in effects.query("stands_out").to_dict("records"):
        key = names.key(row["key"])
        if pd.notna(row["selector"]) and view.compares_methods:
            key += f" ({row['selector']})"
        share = MISSING
        if pd.notna(row["share"]):
            share = f"{100 * row['share']:.0f} ({max(100 * row['share_mcse'], 1):.0f})"
        values = [names.value(row["key"], row[end]) for end in _ENDS]
        means = [
            MISSING if pd.isna(row[end]) else mean_text(row, f"{end}_mean", 1) for end in _ENDS
        ]
        lines.append(
            [key, names.measure(row["measure"]), *values, *means, share + " ᵃ" * bool(row["note"])]
        )
    caption = (
        "What matters: each key's best and worst value, the means there over the other keys, and "
        "its share of the variance."
    )
    if view.results.user_measures:
        caption += " For your own measures, the best is the highest."
    if effects["best_at"].any():
        caption += " A method has its own keys at their best."
    if any(line[-1].endswith("ᵃ") for line in lines):
        caption += " ᵃ See its note in effects.csv."
    stands_out = effects.groupby("key", sort=False)["stands_out"].any()
    if idle := stands_out.index[~stands_out].tolist():
        caption += f" No effect stands out of {first_few(map(names.key, idle))}."
    header = ["key", "measure", *_ENDS, "at the best", "at the worst", "share (%)"]
    return [Layout(caption, header, lines, n_labels=4, in_notation=True)] if lines else []
