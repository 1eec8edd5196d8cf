"""How a measure changes with one key: a row of the table `effects`, or of `answers`.

The key's values are compared in every *setting*, which is a combination of the other keys. Only
settings with a comparable mean at every value take part, so that each average is over the same.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.measures.known import LESS, measure_info
from simstudy.measures.means import Mean, Rows, columns
from simstudy.measures.paired import TIE, Values, difference_columns, highest, p_values
from simstudy.study.analysis import keys, omissions
from simstudy.study.analysis.results import Means, Results
from simstudy.study.design import CONDITION, POINT, setting_text, value_text
from simstudy.study.question import Comparison, Question

LEVEL = 0.05  # the chance that a key without effect stands out, in any of a study's measures
IDENTICAL = "all its values gave the very same numbers"
RISES, FALLS, TURNS, MIXED = "rises", "falls", "turns", "mixed"


def blank_effect(measure: str, key: str) -> Rows:
    """Return a row that claims nothing."""
    row: Rows = {"measure": measure, "key": key, "estimator": None, "selector": None}
    row |= {"stands_out": False} | columns("share", *[np.nan] * 4) | {"best": None, "worst": None}
    for name in ("best_mean", "worst_mean", "difference"):
        row |= columns(name, *[np.nan] * 4)
    texts = ("direction", "best_at", "worst_at", "tied", "at", "averaged_over", "note")
    return row | {"n_replicas": 0} | dict.fromkeys(texts, "")


def direction(rises: bool, falls: bool, is_mixed: bool, end_to_end: float) -> str:
    """Name the course of a mean along a key, from the moves that stand out.

    It `rises` or `falls` anywhere on average, `is_mixed` if it does both in single settings, and
    `end_to_end` has the sign of any move from the first value to the last.
    """
    if rises and falls:
        return TURNS
    if is_mixed:
        return MIXED
    return RISES if end_to_end > 0 else FALLS if end_to_end < 0 else ""


def effects(results: Results) -> Iterator[Rows]:
    """Yield the effect on each measure of each free key, but for the points of intervals."""
    for measure in results.measures:
        means = results.means(measure)
        for key in keys.varying(means.rows, results.design.free):
            if key != POINT:
                yield effect(means, key, LEVEL / len(results.measures))


class _Grid(NamedTuple):
    """The rows that an effect rests on."""

    places: ndarray  # [value of the key, setting], among the rows
    setting_keys: list[str]
    own_keys: list[str]  # that only some of the values have
    n_contenders: int  # the values, each counted at every value of those keys
    note: str  # on what is left out


def effect(means: Means, key: str, level: float, against: Any = None) -> Rows:
    """Return how a measure changes with a key. A claim has at most this chance of being false."""
    rows = means.rows[means.rows[key].notna()]
    row = blank_effect(means.measure, key)
    for name, value in keys.constant(rows, ["estimator", "selector"]).items():
        is_selectors = name == "selector" and (key == "epsilon" or means.design[key].spares)
        if name != key and (is_selectors or keys.varying(means.rows, [name])):
            row[name] = value

    sign = -1 if measure_info(means.measure).better == LESS else 1
    grid = _grid(replace(means, rows=rows), key, sign)
    if len(grid.places) < 2:
        return row | {"note": grid.note or "no two values were tried in the same setting"}
    values = means.values.take(rows.index.to_numpy()[grid.places])
    used = rows.iloc[grid.places.ravel()]
    firsts = rows.iloc[grid.places[:, 0]]
    names = firsts[key].tolist()

    n_comparisons = grid.n_contenders * (grid.n_contenders - 1) // 2
    found, best, worst = _judged(values, sign, level, n_comparisons, means.design[key].is_quantity)
    by_setting = values.mean()
    average = by_setting.average_of_all()
    row |= {"stands_out": found.stands_out, "direction": found.direction}
    row |= _share_columns(by_setting, found.stands_out)
    ends = measure_info(means.measure)[-2:]
    for name, index in (("best", best), ("worst", worst)):
        row |= average.take(index).reported(f"{name}_mean", ends)
        if found.extremes_differ:
            own = {own_key: firsts[own_key].iloc[index] for own_key in grid.own_keys}
            row |= {name: names[index], f"{name}_at": setting_text(own)}
    row |= difference_columns("difference", found.gap, means.measure) | {"n_replicas": found.gap.n}
    if found.extremes_differ:
        row["tied"] = first_few(value_text(names[index]) for index in found.tied)
    if against in names:
        row |= _against(values, names, names.index(against), level, ends)

    row["at"] = setting_text(keys.constant(used, keys.varying(rows, grid.setting_keys)))
    row["averaged_over"] = ", ".join(keys.varying(used, grid.setting_keys))
    remarks = [grid.note, omissions.pooled_note(used)]
    if found.gap.n < 2:
        remarks.insert(0, "it takes two replicas to compare means")
    elif found.is_identical and not grid.note:
        remarks = [IDENTICAL]
    return row | {"note": "; ".join(filter(None, remarks))}


def _grid(means: Means, key: str, sign: int) -> _Grid:
    """Cross a key's values with the settings. A method with keys of its own gets its best."""
    rows = means.rows
    others = keys.separating(rows, [key], means.design)
    levels = keys.ordered_codes(rows, [key], means.design)
    own_keys = [name for name in others if not np.bincount(levels, rows[name].notna()).all()]
    contenders = keys.ordered_codes(rows, [key, *own_keys], means.design)
    setting_keys = [name for name in others if name not in own_keys]
    settings = keys.level_codes(rows, setting_keys)
    places = np.full((contenders.max() + 1, settings.max() + 1), -1)
    places[contenders, settings] = np.arange(len(rows))
    places = places[:, (places >= 0).sum(axis=0) > 1]  # a lone result has nothing to differ from
    if not places.size:
        return _Grid(places[:0], [], [], 0, "")

    tried = places[places >= 0]
    places = _without_gaps(places, (places >= 0) & rows["comparable"].to_numpy()[places])
    note = _left_out_note(means, rows.iloc[np.setdiff1d(tried, places)], len(tried))
    n_contenders = len(places)
    if own_keys and n_contenders:
        scores = sign * rows["value"].to_numpy()[places].mean(axis=1)
        order = np.lexsort([-scores, levels[places[:, 0]]])
        places = places[order[keys.first_rows(levels[places[order, 0]])]]
    return _Grid(places, setting_keys, keys.varying(rows, own_keys), n_contenders, note)


def _without_gaps(places: ndarray, usable: ndarray) -> ndarray:
    """Leave out whole settings or whole values, the emptiest first, until all means are usable."""
    while places.size and not usable.all():
        of_values, of_settings = usable.mean(axis=1), usable.mean(axis=0)
        if of_settings.min() <= of_values.min():
            kept: Any = np.s_[:, of_settings > of_settings.min()]
        else:
            kept = of_values > of_values.min()
        places, usable = places[kept], usable[kept]
    return places if places.size else places[:0]


def _left_out_note(means: Means, left_out: pd.DataFrame, n_tried: int) -> str:
    """Say how many means an effect leaves out, and why, by the first that cannot be compared."""
    if left_out.empty:
        return ""
    text = f"{len(left_out):,} of {n_tried:,} means are left out"
    if left_out["comparable"].all():
        return f"{text}, as not all values were tried in their settings"
    first = left_out[~left_out["comparable"]].iloc[0]
    setting = setting_text(first[keys.varying(means.rows, means.design.free)].to_dict())
    reason = omissions.note(first.to_dict()) or "no replica has a value"
    return f"{text} ({setting}: {reason})"


class _Verdict(NamedTuple):
    stands_out: bool
    extremes_differ: bool  # whether the best value is told apart from the worst
    gap: Mean  # of the best less the worst
    tied: ndarray  # the other values that are not told apart from the best
    direction: str
    is_identical: bool


def _judged(
    values: Values, sign: int, level: float, n_comparisons: int, is_ordered: bool
) -> tuple[_Verdict, int, int]:
    """Test [replica, value, setting] on average and in single settings; also find the extremes.

    Both families of tests have Bonferroni's correction, and share the `level`.
    """
    _, n_values, n_settings = values.values.shape
    best, worst = highest(values, sign), highest(values, -sign)
    if best == worst:
        worst = (best + 1) % n_values
    if n_comparisons * n_settings > 1:
        level /= 2

    def moves(difference: Mean, n_tests: int) -> ndarray:
        return np.where(p_values(difference) < level / n_tests, np.sign(difference.value), 0)

    from_best = values.take([best]).less(values).average_of_all()
    from_worst = values.take([worst]).less(values).average_of_all()
    behind_best = moves(from_best, n_comparisons)
    # Each value against the one before it, the last against the first, and the extremes.
    later = [*range(1, n_values), n_values - 1, max(best, worst)]
    earlier = [*range(n_values - 1), 0, min(best, worst)]
    steps = values.take(later).less(values.take(earlier))
    in_settings = moves(steps, len(set(zip(later, earlier, strict=True))) * n_settings)

    index = np.arange(n_values)
    to_later = [behind_best * np.sign(best - index), moves(from_worst, n_comparisons)]
    to_later[1] *= np.sign(worst - index)
    on_average = np.concatenate([*to_later, moves(steps.average_of_all(), n_comparisons)])
    if is_ordered:
        anywhere = {*on_average, *in_settings.ravel()}
        is_mixed = {1, -1} <= anywhere
        course = direction(1 in on_average, -1 in on_average, is_mixed, on_average[-2])
    else:
        course = MIXED if {1, -1} <= {on_average[-1], *in_settings[-1]} else ""
    verdict = _Verdict(
        stands_out=bool(on_average.any() or in_settings.any()),
        extremes_differ=bool(sign * behind_best[worst] > 0),
        gap=from_best.take(worst),
        tied=np.flatnonzero((behind_best == 0) & (index != best)),
        direction=course,
        is_identical=not (np.fmax(abs(steps.value), steps.mcse) > 0).any(),
    )
    return verdict, best, worst


def _share_columns(means: Mean, stands_out: bool) -> Rows:
    """Return the share of the variance over [value, setting] in which the key has a part.

    This is its total Sobol' index on the grid. It has no value if all the variance may be noise.
    """

    def variance(axes: tuple[int, ...]) -> Mean:
        centred = means.value - means.value.mean(axis=axes, keepdims=True)
        terms = means.error_terms
        terms = terms - terms.mean(axis=tuple(axis + 1 for axis in axes), keepdims=True)
        noise = np.einsum("rvs,rvs->", terms, terms)
        gradient = 2 * np.einsum("rvs,vs->r", terms, centred)
        value = np.array(((centred**2).sum() - noise) / centred.size)
        return Mean(value, gradient / centred.size, means.n.min(), np.zeros(()))

    part, whole = variance((0,)), variance((0, 1))
    if not (whole.value > TIE**2 and (stands_out or whole.value > 2 * whole.mcse)):
        return {}
    share = part.over(whole)
    value, mcse, low, high = share.reported("share", (-np.inf, np.inf)).values()
    value, low, high = np.clip([value, low, high], 0, 1)
    return columns("share", value, mcse, low, high)


def _against(
    values: Values, names: list[Any], reference: int, level: float, ends: tuple[float, float]
) -> Rows:
    """Return the columns that sort the values into those above a reference, and those below."""
    gaps = values.less(values.take([reference])).average_of_all()
    moves = np.where(p_values(gaps) < level / (len(names) - 1), np.sign(gaps.value), 0)
    texts = np.array(list(map(value_text, names)))
    mean = values.take([reference]).mean().average_of_all().take(0)
    sides = {"higher": first_few(texts[moves > 0]), "lower": first_few(texts[moves < 0])}
    return {"against": names[reference], **mean.reported("against_mean", ends), **sides}


def answers(results: Results, question: Question) -> Iterator[Rows]:
    """Yield the effects that a question asks for: of each method, at the longest T and usual ε."""
    for comparison in question.comparisons:
        for row in _answers(results, comparison, question.preset):
            yield {"question": question.text} | row


def _answers(results: Results, comparison: Comparison, preset: str | None) -> Iterator[Rows]:
    design, measure = results.design, comparison.measure
    key, for_each = (_key_meant(results, name) for name in (comparison.key, comparison.for_each))
    if measure not in results.measures:
        yield blank_effect(measure, key) | {"note": "no replica has this measure"}
        return
    means = results.means(measure).where({"experiment": [preset]} if preset else {})
    if not keys.varying(means.rows, [key]):
        yield blank_effect(measure, key) | {"note": f"{key} does not vary here"}
        return
    try:
        against = design[key].find(comparison.against)
    except InputError:  # an override has replaced the value that a preset names
        against = None

    rows = means.rows.dropna(subset=key)
    crossed = keys.separating(rows, [key], design)
    apart = [name for name in dict.fromkeys([for_each, "estimator", "selector"]) if name in crossed]
    to_hold = [name for name in ("T", "duration_s", "epsilon") if name in set(crossed) - {*apart}]
    if key == "selector":  # each method is then at its best ε
        to_hold = [name for name in to_hold if name != "epsilon"]
    rows = keys.held(rows, to_hold, design)
    for places in keys.positions_by_code(keys.ordered_codes(rows, apart, design)):
        some = rows.iloc[places]
        row = effect(replace(means, rows=some), key, LEVEL, against)
        at = setting_text(keys.constant(some, [*apart, *to_hold]))
        yield row | {"at": ", ".join(filter(None, [at, row["at"]]))}


def _key_meant(results: Results, name: str | None) -> str:
    """Let the first swept key stand for `condition`, in a study that has no conditions."""
    if name != CONDITION or CONDITION in results.design.keys:
        return name or ""
    swept = [key for key in results.cells[0].job.swept if key not in ("T", "duration_s")]
    return next((key for key in swept if key in results.design.free), CONDITION)
