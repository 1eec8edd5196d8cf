"""Put a table into the reader's notation: words and symbols in place of identifiers.

The terminal keeps the identifiers, which are what a user types. Documents get the notation.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import pandas as pd

from simstudy.measures.known import MEASURES
from simstudy.reporting.tables import Layout, format_value

SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ᵢ"
_RAISED = str.maketrans("-0123456789", SUPERSCRIPTS)
_LOWERED = str.maketrans("0123456789i", SUBSCRIPTS)
_WITH_EXPONENT = re.compile(r"<?-?\d(\.\d+)?e[+-]\d\d+")
_NUMBER = re.compile(r"(<?)(-?\d+(?:\.\d+)?(?:e[+-]\d+)?)")

# The columns and keys whose words do not follow from their identifiers.
_WORDS = {
    "epsilon": "ε",
    "best_epsilon": "best ε",
    "at": "setting",
    "pre": "from",
    "post": "to",
    "se": "standard error",
    "baseline_se": "standard error of baseline",
    "bits_per_spike_se": "standard error of bits per spike",
    "p_value": "p-value",
    "ks_p_value": "p-value of time rescaling",
    "ks_statistic": "Kolmogorov–Smirnov statistic",
    "tau_ms": "decay time (ms)",
    "both_halves": "in both halves",
    "n_shared": "shared spikes",
    "n_wanted": "replicas asked for",
    "n_failed": "failed replicas",
    "n_flagged": "flagged fits",
    "count": "replicas with it",
    "n_agree": "weights that agree",
    "worst_mcse": "largest Monte Carlo error",
    "behind_best": "behind the best",
    "cpu_ms": "CPU time (ms)",
    "fit_seconds": "seconds to fit",
    "select_seconds": "seconds to select",
    "slope_theory": "slope in theory",
    "T_min": "shortest T",
    "T_max": "longest T",
    "theorem_bound": "bound mᵢ",
    "m_i": "bound mᵢ",
    "variance": "T × MSE",
    "model.memory": "memory K",
    "scenario.scale": "scale of weights",
    "fit.hidden": "hidden neurons",
    "observe.missed": "share of spikes missed",
    "observe.bin_ms": "observed bin (ms)",
}
_PREFIXES = dict.fromkeys(["n_", "model.", "measures.", "add.", "selector.", "selectors."], "")
_PREFIXES |= {"scenario.": "network ", "fit.": "fitted "}
_UNITS = {"_ms": " (ms)", "_s": " (s)", "_hz": " (Hz)", "_mv": " (mV)"}
# Their cells are users' own text, even where it looks like a number or a truth value.
_NAME_COLUMNS = (
    "pre",
    "post",
    "unit",
    "electrode",
    "condition",
    "estimator",
    "selector",
    "error",
    "message",
    "best",
    "worst",
)
# Identifiers that captions share with the terminal.
_IN_CAPTIONS = {"epsilon": "ε", "inf": "∞", "m_i": "mᵢ", "T_until": "T until"}
_PLAIN_WORDS = {"True": "yes", "False": "no", "inf": "∞", "-inf": "-∞"}


@lru_cache(maxsize=1024)
def words_for(identifier: str) -> str:
    """Return what a reader calls a column, a config key or a measure."""
    if identifier in _WORDS:
        return _WORDS[identifier]
    if identifier in MEASURES:
        return MEASURES[identifier].words
    if not re.fullmatch(r"[\w.]+", identifier):  # it is in words already
        return identifier
    for prefix, words in _PREFIXES.items():
        if identifier.startswith(prefix):
            identifier = words + identifier.removeprefix(prefix)
    for suffix, unit in _UNITS.items():
        if identifier.endswith(suffix):
            identifier = identifier.removesuffix(suffix) + unit
    return re.sub(r"[._]", " ", identifier)


def scenario_name(name: str) -> str:
    """Return "Scenario 1" for s1 and so on. Any other name stays."""
    return re.sub(r"^s([1-4])$", r"Scenario \1", name)


def weight_symbols(table: pd.DataFrame) -> list[str]:
    """Return the symbol of each row's weight, such as ω₂→₁."""
    pairs = list(zip(table["pre"].tolist(), table["post"].tolist(), strict=True))
    symbols = {pair: "ω{}→{}".format(*pair).translate(_LOWERED) for pair in set(pairs)}
    return [symbols[pair] for pair in pairs]


def power_of_ten(number: float) -> str:
    """Return a number to three digits, as 10⁻⁵ or 2.5×10⁻⁵."""
    text = f"{number:.3g}"
    return _powers_of_ten({text}).get(text, text)


@lru_cache(maxsize=4096, typed=True)
def value_in_words(key: str, value: object) -> str:
    """Return a key's value alone, such as "Scenario 1" or "10⁻⁵"."""
    is_typed = isinstance(value, float) and float(f"{value:.8g}") == value  # so keep its digits
    (text,) = _cells_in_notation(key, [f"{value:.8g}" if is_typed else format_value(value)])
    return text


def in_notation(layout: Layout) -> Layout:
    """Return a layout with its header, and the cells that hold identifiers, in the notation."""
    if layout.in_notation:
        return layout
    header = [words_for(name) for name in layout.header]
    named_columns = zip(layout.header, zip(*layout.rows, strict=True), strict=False)
    columns = [_cells_in_notation(name, cells) for name, cells in named_columns]
    rows = list(zip(*columns, strict=True))
    caption = _with_symbols(layout.caption)
    return replace(layout, caption=caption, header=header, rows=rows, in_notation=True)


def _cells_in_notation(name: str, cells: Sequence[str]) -> Sequence[str]:
    if name in _NAME_COLUMNS:
        return cells
    distinct = set(cells)
    if name in _CELL_WORDS:
        words = {cell: _CELL_WORDS[name](cell) for cell in distinct}
    elif name.endswith(("epsilon", "p_value")) or any(map(_WITH_EXPONENT.fullmatch, distinct)):
        words = _PLAIN_WORDS | _powers_of_ten(distinct)
    else:
        words = _PLAIN_WORDS
    if distinct.isdisjoint(words):
        return cells
    return [words.get(cell, cell) for cell in cells]


def _powers_of_ten(cells: set[str]) -> dict[str, str]:
    """Rewrite each number as 10⁻⁵ or, unless all are powers of ten, as 2.5×10⁻⁵."""
    numbers = {}
    for cell in cells:
        if (match := _NUMBER.fullmatch(cell)) and float(match[2]) != 0:
            mantissa, exponent = f"{float(match[2]):.9e}".split("e")
            numbers[cell] = match[1], mantissa.rstrip("0"), str(int(exponent)).translate(_RAISED)
    mantissas = {mantissa for _, mantissa, _ in numbers.values()}
    places = max((len(mantissa.partition(".")[2]) for mantissa in mantissas), default=0)
    texts = {}
    for cell, (bound, mantissa, exponent) in numbers.items():
        factor = "" if mantissas == {"1."} else f"{float(mantissa):.{places}f}×"
        texts[cell] = f"{bound}{factor}10{exponent}"
    return texts


def _measure_in_words(text: str) -> str:
    """Put the built-in measure that starts a text into words. A user's measure keeps its name."""
    name = re.split("[ ,]", text)[0]
    words = MEASURES[name].words if name in MEASURES else name
    return _with_symbols(words + text.removeprefix(name))


def _with_symbols(text: str) -> str:
    return re.sub(r"(?<= )\w+(?![^ ,:;])", lambda word: _IN_CAPTIONS.get(word[0], word[0]), text)


# How the cells of these columns are put into words.
_CELL_WORDS: dict[str, Callable[[str], str]] = {
    "scenario": scenario_name,
    "measure": _measure_in_words,
    "target": _measure_in_words,
    "key": words_for,
    "other_key": words_for,
    "status": words_for,
}
