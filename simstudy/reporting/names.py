"""What tables, figures and sentences call a study's keys, values and measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simstudy._support.wording import all_of
from simstudy.measures.known import MEASURES, measure_info
from simstudy.reporting.decimals import MISSING
from simstudy.reporting.notation import value_in_words, words_for
from simstudy.reporting.tables import capitalise
from simstudy.study.design import CONDITION, value_text

MEASURE = "measure"  # the column that tells several measures apart, and is placed like a key
# A label gives only the value of these keys: "lrt", and not "selector = lrt".
_SELF_EXPLAINING = (
    "scenario",
    "generator",
    "estimator",
    "selector",
    "experiment",
    CONDITION,
    "distribution",
)


@dataclass(frozen=True)
class Names:
    """The user's `labels`, and for all else the notation or, if `as_typed`, the identifiers."""

    labels: Mapping[str, str] = field(default_factory=dict)
    as_typed: bool = False

    def key(self, key: str) -> str:
        return self.labels.get(key, key if self.as_typed else words_for(key))

    def measure(self, measure: str) -> str:
        return self.labels.get(measure, measure if self.as_typed else measure_info(measure).words)

    def subject(self, *measures: str) -> str:
        """Return measures in words, for the start of a sentence. A user's name stays as it is."""
        words = all_of(self.labels.get(one, measure_info(one).words) for one in measures)
        return capitalise(words) if measures[0] in MEASURES else words

    def value(self, key: str, value: Any) -> str:
        """Return one of a key's values, such as "Scenario 1" or "10⁻⁵"."""
        if key == MEASURE:
            return self.measure(value)
        if pd.isna(value):
            return MISSING
        value = value.item() if isinstance(value, np.generic) else value
        text = value_text(value)
        return self.labels.get(text, text if self.as_typed else value_in_words(key, value))

    def of_column(self, key: str, column: pd.Series) -> np.ndarray:
        """Return each row's `value` of a key."""
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return np.array([self.value(key, value) for value in values], object)[codes]

    def setting(self, values: Mapping[str, Any], in_full: bool = False) -> str:
        """Return a label such as "lrt, T = 500". `in_full`, it is "selector = lrt, T = 500"."""
        parts = []
        for key, value in values.items():
            if pd.isna(value):
                continue
            text = self.value(key, value)
            says_its_key = key == MEASURE or (key == "scenario" and text.startswith("Scenario "))
            is_bare = says_its_key or (key in _SELF_EXPLAINING and not in_full)
            parts.append(text if is_bare else f"{self.key(key)} = {text}")
        return ", ".join(parts)

    def of_rows(self, rows: pd.DataFrame, keys: list[str]) -> list[str]:
        """Return each row's `setting` of these keys."""
        columns = [rows[key].tolist() for key in keys]
        settings = zip(*columns, strict=True) if keys else [()] * len(rows)
        return [self.setting(dict(zip(keys, values, strict=True))) for values in settings]
