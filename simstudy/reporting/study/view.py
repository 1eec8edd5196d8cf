"""A study as its figures see it: any measure in one long form, with its interval and its marks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy.measures.known import column_of, known
from simstudy.measures.means import Z_95
from simstudy.reporting.study.groups import METHOD, varying
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.aggregator.sobol import LABELS, measures_in, own_measures


class Unavailable(InputError):
    """A figure that this study cannot give. The page says why it is missing."""


def flagged_share(table: pd.DataFrame) -> pd.Series:
    """Of what each row's mean rests on, or leaves out."""
    if "left_out_share" in table:
        return table["left_out_share"]
    whole = table["n_fits"] if "n_fits" in table else table["n_used"] + table["n_flagged"]
    return table["n_flagged"] / whole


class View:
    def __init__(self, stored: Aggregate, where: Mapping[str, object] | None = None) -> None:
        """`where` keeps the rows that have these values, or one of them if it has a list."""
        self.stored, self.where = stored, dict(where or {})
        self.intervals = stored.manifest.intervals
        self.labels = list(dict.fromkeys([*stored.swept, *LABELS]))
        self.own = own_measures(stored.tables)

    def kept(self, table: pd.DataFrame) -> pd.DataFrame:
        for key, value in self.where.items():
            if key in table and len(table):
                values = value if isinstance(value, list | tuple) else [value]
                neutral = (key == "epsilon") & table[key].isna()
                if not (matches := table[key].isin(values)).any() and not neutral.all():
                    held = ", ".join(map(str, table[key].dropna().unique()[:8]))
                    raise InputError(f"This study has no {key}={value}, only {held}.")
                table = table[matches | neutral]
        return table

    def table(self, name: str) -> pd.DataFrame:
        return self.kept(self.stored.tables[name])

    @once
    def measures(self) -> dict[str, str]:
        return measures_in(self.stored.tables)

    @once
    def is_model(self) -> bool:
        """Whether true and estimated weights are on one scale, as they are under the chain."""
        return not any(one.source.generator for one in self.stored.manifest.current)

    @once
    def error_measure(self) -> str:
        """The distance grows with the number of weights, so it compares equal sizes only."""
        sizes: dict[str, set[int]] = {}
        for one in self.stored.manifest.current:
            name = "" if "scenario" in self.stored.swept else one.source.scenario.name
            sizes.setdefault(name, set()).add(len(one.source.observed))
        return "rms_error" if any(len(each) > 1 for each in sizes.values()) else "distance"

    def long(self, measure: str) -> pd.DataFrame:
        """The label columns, then value, mcse, low, high, flagged (a share) and failed."""
        about, column = known(measure), column_of(measure)
        if column not in self.stored.tables.get(about.table, ()):
            raise InputError(f"There is no measure {measure}. Use {', '.join(self.measures)}.")
        table = self.table(about.table)
        table = table[table["n_replicas"] > 0]
        if table.empty:
            fitted = about.table in ("distance", "accuracy") and self.stored.tables["mse"].empty
            raise Unavailable("no method read a fit" if fitted else "no replica has this measure")
        value, mcse = table[column], table[f"{column}_mcse"]
        low = table.get(f"{column}_low", pd.Series(np.nan, table.index))
        high = table.get(f"{column}_high", low)
        return table[[key for key in self.labels if key in table]].assign(
            value=value,
            mcse=mcse,
            low=low.fillna((value - Z_95 * mcse).clip(lower=about.low)),
            high=high.fillna((value + Z_95 * mcse).clip(upper=about.high)),
            flagged=flagged_share(table) * (measure != "flagged_share"),
            failed=table.get(f"{column}_n_failed", table["n_failed"]),
        )

    def keys(self, table: pd.DataFrame) -> list[str]:
        return varying(table, self.labels)

    def check_keys(self, *keys: str | None) -> None:
        for key in filter(None, keys):
            if key not in self.labels:
                raise InputError(f"{key} is not a key of this study. Use {', '.join(self.labels)}.")

    def marks(self, data: pd.DataFrame, measure: str, sign: str = "Open markers") -> str:
        """What the caption must say of flagged fits and of failures."""
        words = ""
        if (most := data["flagged"].max()) > 0:
            verb = "leave out" if known(measure).table == "accuracy" else "include"
            words += f" {sign} {verb} flagged fits: up to {percent(most)} of them."
        if data["failed"].any():
            words += f" Crosses or ‡ leave out up to {data['failed'].max():.0f} failed replicas."
        return words


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%" if share == 1 else ">99%"


def method_keys(table: pd.DataFrame) -> list[str]:
    """The columns that name each row's method, with at least one."""
    found = varying(table, METHOD)
    fallback = "selector" if "selector" in table else "estimator"
    return found or [fallback]
