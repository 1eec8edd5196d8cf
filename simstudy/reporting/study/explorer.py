"""The data and the scripts of the page's explorer."""

import base64
import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.measures.known import known
from simstudy.reporting.page import Explorer
from simstudy.reporting.study.groups import METHOD, is_quantity, narrow
from simstudy.reporting.study.view import View
from simstudy.reporting.tables import plain
from simstudy.study.experiment import NO_ESTIMATOR

_COLUMNS = ("value", "mcse", "low", "high", "flagged", "failed")


def _packed(values: object) -> str:
    """As float32, a third of the size of JSON's numbers and much quicker to read."""
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def _keys(view: View, table: pd.DataFrame) -> list[dict[str, object]]:
    keys = []
    for key in [key for key in view.labels if key in table]:
        quantity = is_quantity(table, key)
        codes, values = pd.factorize(table[key], sort=quantity)
        usual = narrow(table, [key])[0][key].dropna()
        usual = usual[usual != NO_ESTIMATOR] if key == "estimator" else usual
        keys.append(
            {
                "name": key,
                "codes": _packed(codes),  # -1 where the key does not apply
                "values": values.tolist() if quantity else list(map(plain, values.tolist())),
                "quantity": quantity,
                "interval": key in view.intervals,
                "log": view.intervals[key].log if key in view.intervals else None,
                "method": key in METHOD,
                "usual": int(values.get_loc(usual.iloc[0])) if len(usual) else -1,
            }
        )
    return keys


def explorer(view: View) -> Explorer:
    tables, measures = {}, []
    for name in sorted(view.measures, key=lambda one: one not in view.own):
        data, about = view.long(name), known(name)
        if about.table not in tables:
            tables[about.table] = {"keys": _keys(view, data), "rows": len(data)}
        columns = {key: _packed(data[key]) for key in _COLUMNS if key == "value" or data[key].any()}
        measures.append({"name": name, "words": about.words, "table": about.table} | columns)
    # Read as a file, since importing plotly takes longer than writing the page.
    package = importlib.util.find_spec("plotly")
    library = Path(str(package and package.origin)).with_name("package_data") / "plotly.min.js"
    scripts = [file.read_text("utf-8") for file in (library, Path(__file__).with_suffix(".js"))]
    return Explorer({"tables": tables, "measures": measures}, scripts)
