"""Any measure of a study in one form: its means, and the values of the replicas behind them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy.measures.estimation import OF_A_NETWORK
from simstudy.measures.known import MEASURES, column_of, measure_info, qualified_name
from simstudy.measures.means import SUFFIXES, Mean, Rows
from simstudy.measures.paired import Values, difference_columns
from simstudy.study.analysis import keys, omissions
from simstudy.study.design import Design
from simstudy.study.experiment import NO_ESTIMATOR
from simstudy.study.jobs import Cell

NUMBERS = ("value", "mcse", "low", "high")  # a mean, its error, and the ends of its 95% interval
GRAPHS, FITS = "identification", "distance"  # the tables with a row per method, and per fit
BORROWED = "the standard errors are borrowed from the likelihood, and may not suit the estimator"
OTHER_SCALE = "the estimates may be on another scale than the true weights"
NO_MCC = "the true graph is empty or complete, so the Matthews correlation is undefined"
FEWER_SETTINGS = "averaged over fewer settings than other rows"
_OF_STANDARD_ERRORS = ("coverage", "model_se", "se_ratio")
# The error rate that a test holds at its level, by its correction for testing all pairs.
_CONTROLLED = {
    "none": "false_positive_rate",
    "holm": "familywise_error_rate",
    "bh": "false_discovery_rate",
}


class Outcomes(NamedTuple):
    """The replicas behind a cell's rows of one table."""

    labels: list[Rows]  # of each row's method
    measures: list[str]
    values: ndarray  # [measure, replica index, row], with NaN where there is none
    tried: ndarray  # [replica index, row]

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"], n_replicas: int) -> "Outcomes":
        """Put the rows of one cell side by side."""
        labels = [row for part in parts for row in part.labels]
        measures = list(dict.fromkeys(name for part in parts for name in part.measures))
        values = np.full((len(measures), n_replicas, len(labels)), np.nan)
        tried, start = np.zeros(values.shape[1:], bool), 0
        for part in parts:
            rows = slice(start, start := start + len(part.labels))
            values[list(map(measures.index, part.measures)), :, rows] = part.values
            tried[:, rows] = part.tried
        return cls(labels, measures, values, tried)

    @classmethod
    def of_row(cls, labels: Rows, tried: ndarray, values: Mapping[str, ndarray]) -> "Outcomes":
        """Return the outcomes of a single row. The arrays have an entry for every index."""
        return cls([labels], list(values), np.array([*values.values()])[..., None], tried[:, None])

    def of(self, measure: str) -> Values:
        if measure not in self.measures:
            return Values(np.full(self.tried.shape, np.nan), self.tried)
        values = self.values[self.measures.index(measure)]
        return Values(values, self.tried & np.isnan(values))


def side_by_side(parts: Sequence[Values]) -> Values:
    """Join the results of several cells, which may have unequal numbers of replicas."""
    shape = (max(len(part.values) for part in parts), sum(part.values.shape[1] for part in parts))
    joined, start = Values(np.full(shape, np.nan), np.zeros(shape, bool)), 0
    for values, left_out in parts:
        place = np.s_[: len(values), start : start + values.shape[1]]
        joined.values[place], joined.left_out[place] = values, left_out
        start += values.shape[1]
    return joined


@dataclass(frozen=True, eq=False)
class Means:
    """One measure's means.

    `rows` has the keys, `measure`, NUMBERS, the columns of `omissions`, and `nominal`: the value
    that the measure should have, if any. Its index is each row's place in `values`, and in the
    study's table GRAPHS or FITS.
    """

    measure: str
    design: Design
    rows: pd.DataFrame
    values: Values

    def where(self, where: Mapping[str, Collection[Any]]) -> "Means":
        """Keep the rows that have one of these values of each key, if it applies to them."""
        return replace(self, rows=keys.matching(self.rows, where))

    def summarised(self, reference: Mapping[str, Any], average: Sequence[str]) -> pd.DataFrame:
        """Return rows with their differences from `reference`, averaged over some keys."""
        if not reference and not average:
            return self.rows
        if reference:
            rows, mean = self._differences(reference)
        else:
            rows, mean = self.rows, self.values.take(self.rows.index.to_numpy()).mean()
        if average:
            rows, mean = self._averages(rows, mean, average)
        if reference:
            numbers = difference_columns("value", mean, self.measure)
        else:
            numbers = mean.reported("value", measure_info(self.measure)[-2:])
        return rows.assign(**dict(zip(NUMBERS, numbers.values(), strict=True)), n=mean.n)

    def _differences(self, reference: Mapping[str, Any]) -> tuple[pd.DataFrame, Mean]:
        """Pair every other row with the reference in its setting."""
        rows = self.rows.dropna(subset=self._applying(reference), how="all")
        is_reference = np.all([rows[key] == value for key, value in reference.items()], axis=0)
        setting = keys.separating(rows, list(reference), self.design)
        own, other = keys.pairs(rows[~is_reference], rows[is_reference], setting)
        if own.empty:
            raise InputError(
                f"No result differs from the reference in {' and '.join(reference)} alone."
            )
        members = np.column_stack([rows.index.get_indexer(part.index) for part in (own, other)])
        mean = self.values.take(own.index.to_numpy()).less(self.values.take(other.index.to_numpy()))
        # Beside a reference that has a key of its own, a row shows the reference's value of it.
        own, other = own.reset_index(drop=True), other.reset_index(drop=True)
        filled = {key: own[key].where(own[key].notna(), other[key]) for key in setting}
        return own.assign(**filled, **omissions.combined(rows, members), nominal=0.0), mean

    def _averages(
        self, rows: pd.DataFrame, mean: Mean, over: Sequence[str]
    ) -> tuple[pd.DataFrame, Mean]:
        """Average the rows that differ only in the keys `over`."""
        over = [key for key in over if key in keys.varying(rows, [self.design[key].name])]
        dropped = {*over, *(leader for key in over for leader in self.design[key].follows)}
        kept = keys.separating(rows, over, self.design)
        gone = [
            name
            for name, key in self.design.keys.items()
            if name not in kept and (name in dropped or dropped.intersection(key.follows))
        ]
        groups = keys.positions_by_code(keys.level_codes(rows, kept))
        largest = max(map(len, groups))
        # Repeating a group's first member changes none of its omissions.
        members = np.array([np.resize(group, largest) for group in groups])
        averages = rows.iloc[members[:, 0]].assign(**omissions.combined(rows, members))
        is_short = (np.array(list(map(len, groups))) < largest) & averages[over].notna().all(axis=1)
        averages["caveat"] = averages["caveat"].mask(is_short, FEWER_SETTINGS)
        mean = Mean.join([mean.take(group[None]).average_of_all() for group in groups])
        return averages.drop(columns=gone, errors="ignore").reset_index(drop=True), mean

    def _applying(self, names: Collection[str]) -> list[str]:
        for name in names:
            if name not in self.rows:
                raise InputError(f"{self.measure} does not depend on {name}. Choose another key.")
        return list(names)


@dataclass(frozen=True, eq=False)
class Results:
    """A study's results. `outcomes` has those of each cell, for the tables GRAPHS and FITS."""

    design: Design
    cells: list[Cell]
    tables: Mapping[str, pd.DataFrame]
    outcomes: Mapping[str, list[Outcomes]]
    _means: dict[str, Means] = field(default_factory=dict)  # those that were asked for

    @once
    def user_measures(self) -> list[str]:
        """The names of the user's own measures."""
        columns = self.tables.get("measures", pd.DataFrame()).columns
        return [qualified_name(name) for name in columns if f"{name}_n_used" in columns]

    @once
    def measures(self) -> list[str]:
        """The measures that have a value, but not `undecided` if no pair is."""
        has_undecided = self.tables[GRAPHS]["undecided"].any()
        return [
            name
            for name in (*MEASURES, *self.user_measures)
            if self.tables[measure_info(name).table][column_of(name)].notna().any()
            and (has_undecided or name != "undecided")
        ]

    @once
    def labels(self) -> dict[str, pd.DataFrame]:
        """The keys of each row of GRAPHS and of FITS, but for those that apply to no row."""
        return {table: self._labels(table) for table in (GRAPHS, FITS)}

    def _labels(self, table: str) -> pd.DataFrame:
        rows = []
        for cell, outcomes in zip(self.cells, self.outcomes[table], strict=True):
            of_cell = self.design.labels(cell) | {"selector": None, "epsilon": None}
            for labels in outcomes.labels:
                row = of_cell | labels
                if row["estimator"] == NO_ESTIMATOR:
                    row["estimator"] = None
                method = row["estimator"], row["selector"]
                spared = [name for name, key in self.design.keys.items() if method in key.spares]
                rows.append(row | dict.fromkeys(spared))
        return pd.DataFrame(rows, columns=list(self.design.keys)).dropna(axis=1, how="all")

    def cell_numbers(self, table: str) -> ndarray:
        """Return the place in `cells` of each row of GRAPHS or FITS."""
        counts = [len(outcomes.labels) for outcomes in self.outcomes[table]]
        return np.repeat(np.arange(len(counts)), counts)

    def checked(self, measure: object) -> str:
        """Return the name of a measure, or refuse it."""
        if not isinstance(measure, str) or measure not in (*MEASURES, *self.user_measures):
            raise InputError(f"There is no measure {measure}. Use {', '.join(self.measures)}.")
        return measure

    def means(self, measure: object, with_repeats: bool = False) -> Means:
        """Return a measure's means. A result that several jobs share has one row, or else each."""
        name = self.checked(measure)
        if name not in self._means:
            values = side_by_side([outcomes.of(name) for outcomes in self.outcomes[table_of(name)]])
            columns = self._columns(name, values)
            values.values[:, np.isnan(columns["value"])] = np.nan
            own = pd.DataFrame(columns).assign(measure=name)
            rows = pd.concat([self.labels[table_of(name)], own], axis=1)
            self._means[name] = Means(name, self.design, rows, values)
        means = self._means[name]
        distinct = self._distinct[table_of(name)]
        if with_repeats or len(distinct) == len(means.rows):
            return means
        return replace(means, rows=means.rows.iloc[distinct])

    def distinct_fits(self) -> pd.DataFrame:
        """Return the rows of the table FITS, with a fit that several cells share only once."""
        table = self.tables[FITS]
        cells = [self.cells[number] for number in self.cell_numbers(FITS)]
        fits = [
            (cell.experiment.source.key, cell.n_bins, cell.experiment.fits[name].key)
            for cell, name in zip(cells, table["estimator"], strict=True)
        ]
        table = table.assign(fit=list(map(repr, fits))).sort_values("n_replicas", kind="stable")
        return table.drop_duplicates("fit", keep="last").sort_index()

    @once
    def _distinct(self) -> dict[str, ndarray]:
        return {
            table: keys.first_rows(keys.level_codes(labels, labels.columns))
            for table, labels in self.labels.items()
        }

    def _columns(self, measure: str, values: Values) -> dict[str, ndarray]:
        """Return a measure's columns of `Means.rows`, besides the keys."""
        table, column = self._table(measure), column_of(measure)

        def numbers(name: str) -> ndarray:
            return table[name].to_numpy(float) if name in table else np.zeros(len(table))

        n, n_left_out = (~np.isnan(values.values)).sum(axis=0), values.left_out.sum(axis=0)
        columns = {name: numbers(column + end) for name, end in zip(NUMBERS, SUFFIXES, strict=True)}
        failed = numbers(f"{column}_n_failed" if f"{column}_n_failed" in table else "n_failed")
        columns |= {
            "n": n,
            "tried": n + n_left_out,
            "failed": np.nan_to_num(failed),
            "declined": np.nan_to_num(numbers("n_not_applicable")),
            "undecided": np.nan_to_num(numbers("undecided")) * (measure != "undecided"),
            "flagged": flagged_share(table).to_numpy(float) * (measure != "flagged_share"),
            "warned": np.nan_to_num(numbers("n_warned")),
            "nominal": self._nominal(measure),
        }
        columns["undefined"] = np.maximum(n_left_out - columns["failed"] - columns["declined"], 0)
        columns |= _remarks(measure, table)
        if measure == "mcc":  # it counts as 0 where it is undefined, which says nothing of a method
            columns["undefined"] = numbers("n_mcc_undefined")
            columns["withheld"] = np.where((columns["undefined"] == n) & (n > 0), NO_MCC, "")
        for name in NUMBERS:
            columns[name] = np.where((n > 0) & (columns["withheld"] == ""), columns[name], np.nan)
        return columns | {"comparable": omissions.is_comparable(measure, columns)}

    def _table(self, measure: str) -> pd.DataFrame:
        """Return the table that has a measure, in the rows of GRAPHS or FITS."""
        name = measure_info(measure).table
        if name != "measures":
            return self.tables[name]
        has_measures = np.array([bool(cell.experiment.measures) for cell in self.cells])
        places = np.flatnonzero(has_measures[self.cell_numbers(GRAPHS)])
        return self.tables[name].set_axis(places).reindex(self.tables[GRAPHS].index)

    def _nominal(self, measure: str) -> ndarray:
        """Return the value that a measure should have in each row: a test's alpha, for one."""
        table = table_of(measure)
        nominal = np.full(len(self.tables[table]), {"coverage": 0.95, "se_ratio": 1}.get(measure))
        if measure in _CONTROLLED.values():
            names = self.tables[table]["selector"].tolist()
            for row, (number, name) in enumerate(zip(self.cell_numbers(table), names, strict=True)):
                test = self.cells[number].experiment.selectors[name]
                controlled = _CONTROLLED.get(str(test.settings.get("correction", "none")))
                if controlled == measure and not test.is_users:
                    nominal[row] = test.settings.get("alpha")
        return nominal.astype(float)


def exported(means: pd.DataFrame, design: Design, name: str, is_pooled: bool) -> pd.DataFrame:
    """Return means for a user: their keys, `measure`, a mean of this name, `n_replicas`, `note`."""
    table = means[[key for key in (*design.keys, "measure") if key in means]]
    numbers = {name + end: means[column] for end, column in zip(SUFFIXES, NUMBERS, strict=True)}
    notes = omissions.notes(means, is_pooled)
    return table.assign(**numbers, n_replicas=means["n"], note=notes).reset_index(drop=True)


def table_of(measure: str) -> str:
    """Return GRAPHS for a measure of a method's graph, and FITS for one of an estimator's fit."""
    return FITS if measure_info(measure).table in ("distance", "accuracy") else GRAPHS


def flagged_share(table: pd.DataFrame) -> pd.Series:
    """Return the flagged share of the fits that each row's mean includes, or leaves out."""
    if "left_out_share" in table:
        return table["left_out_share"]
    if "n_fits" in table:
        return table["n_flagged"] / table["n_fits"]
    return table["n_flagged"] / (table["n_used"] + table["n_flagged"])


def _remarks(measure: str, table: pd.DataFrame) -> dict[str, ndarray]:
    """Return the columns `withheld` and `caveat` of a measure."""
    blank = np.full(len(table), "", object)
    if table_of(measure) == GRAPHS or measure == "flagged_share":
        return {"withheld": blank, "caveat": blank}
    note = table["note"].fillna("").to_numpy(object)
    withheld, caveat = (blank, note) if measure in OF_A_NETWORK else (note, blank)
    if measure in _OF_STANDARD_ERRORS:
        caveat = np.where(table["se_borrowed"], BORROWED, caveat)
    return {"withheld": withheld, "caveat": np.where(table["same_scale"], caveat, OTHER_SCALE)}
