"""Pack the data for the page's interactive chart, which explorer.js draws."""

import base64
import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.measures.known import measure_info
from simstudy.reporting.page import Explorer
from simstudy.reporting.study.scales import is_log_spaced, wants_log_scale
from simstudy.reporting.view import View
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import table_of
from simstudy.study.design import METHOD_KEYS, POINT, value_text

_OPTIONAL_COLUMNS = ("mcse", "low", "high", "flagged", "failed")  # left out if they are all 0


def build_explorer(view: View) -> Explorer:
    """Return the scripts, and the means of every measure. The user's measures come first.

    The measures of one table share its rows, so each table's keys are stored only once.
    """
    tables = {}
    measures = []
    own = view.results.user_measures
    for name in sorted(view.results.measures, key=lambda name: name not in own):
        means = view.means(name)
        means = means.assign(failed=means["failed"] + means["declined"])
        if table_of(name) not in tables:
            shown = [key for key in view.design.keys if key in means and key != POINT]
            described = [_describe_key(view, means, key) for key in shown]
            tables[table_of(name)] = {"keys": described, "rows": len(means)}

        measure: dict[str, object] = {"name": name, "table": table_of(name)}
        measure["words"] = view.names.measure(name)
        measure["dropsFlagged"] = measure_info(name).table == "accuracy"
        measure["log"] = wants_log_scale(means)
        measure["withheld"] = np.flatnonzero(means["withheld"] != "").tolist()
        notes = {*means["caveat"], *means["withheld"]} - {""}
        remarks = "".join(f" In some rows, {note}." for note in sorted(notes))
        measure["note"] = (view.controls_note([name]) + remarks).strip()
        measure["value"] = _pack(means["value"])
        for column in _OPTIONAL_COLUMNS:
            if means[column].any():
                measure[column] = _pack(means[column])
        measures.append(measure)

    script_files = (_plotly_file(), Path(__file__).with_suffix(".js"))
    scripts = [file.read_text("utf-8") for file in script_files]
    return Explorer({"tables": tables, "measures": measures}, scripts)


def _describe_key(view: View, means: pd.DataFrame, name: str) -> dict[str, object]:
    """Return a key's distinct values, each row's index into them, and how to show the key."""
    key, column = view.design[name], means[name]
    codes, distinct = pd.factorize(column, sort=key.is_quantity)
    values = distinct.tolist()
    interval = view.aggregate.manifest.intervals.get(name)
    described: dict[str, object] = {
        "name": name,
        "codes": _pack(codes),  # -1 where the key does not apply
        "values": values if key.is_quantity else list(map(value_text, values)),
        "label": view.names.key(name),
        "labels": [view.names.value(name, value) for value in values],
        "quantity": key.is_quantity,
        "interval": name in view.design.of_a_point,
        "log": interval.log if interval else key.is_quantity and is_log_spaced(np.array(values)),
        "method": name in METHOD_KEYS or bool(column.isna().any()),
        "usual": values.index(key.usual(set(values))),
    }
    # A key that follows others names the first of them, and each lists the keys that it decides.
    followers = [other for other, of in view.design.keys.items() if of.follows and other in means]
    if name not in view.design.of_a_point and followers:
        related = [one for one in dict.fromkeys([*followers, *key.follows]) if one in means]
        n_values = keys.count_levels(means, [name])
        fixes = [one for one in related if keys.count_levels(means, [name, one]) == n_values]
        leaders = [leader for leader in key.follows if leader in means]
        described |= {"leader": next(iter(leaders), name), "fixes": fixes}
    return described


def _pack(numbers: object) -> str:
    """Encode numbers as float32 in base64: a third of their size in JSON, and quicker to read."""
    return base64.b64encode(np.asarray(numbers, "<f4").tobytes()).decode()


def _plotly_file() -> Path:
    """Find Plotly's script without importing plotly, which takes longer than writing the page."""
    package = importlib.util.find_spec("plotly")
    init_file = Path(str(package and package.origin))
    return init_file.with_name("package_data") / "plotly.min.js"
