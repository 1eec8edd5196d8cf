"""A study as a table or a figure sees it: filtered, and under the reader's names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from simstudy._support.caching import once
from simstudy._support.errors import InputError
from simstudy.measures.estimation import CONTROLLED
from simstudy.reporting.names import Names
from simstudy.reporting.notation import weight_symbols
from simstudy.reporting.pivot import as_means
from simstudy.reporting.tables import format_column
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.analysis import keys
from simstudy.study.analysis.results import FITS, GRAPHS, Results, table_of
from simstudy.study.design import TUNED, Design, value_text
from simstudy.study.experiment import NO_ESTIMATOR

MANY_EPSILONS = 5  # so many make a curve
_OF_KEYS = {"rows", "columns", "average", "reference", "key", "x", "y", "colour", "facet"}
# The tables that have a row per pair: the measure that is shown, and the table of their keys.
BY_PAIR = {"mse": ("mse", FITS), "identification_by_pair": ("correct", GRAPHS)}


class Unavailable(InputError):
    """The reason why this study cannot give a figure. The page shows it in the figure's place."""


@dataclass(frozen=True, eq=False)
class View:
    """A study's results that have one of the values in `where`, for each key there."""

    aggregate: Aggregate
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    names: Names = field(default_factory=Names)

    @classmethod
    def asked(
        cls, aggregate: Aggregate, options: Mapping[str, Any]
    ) -> tuple["View", dict[str, Any]]:
        """Return the view for a user's `labels` and filters of keys, and all the other options.

        Methods are at their given values, unless an option names the key `tuned`.
        """
        others, where = dict(options), {}
        named = [item for name in options.keys() & _OF_KEYS for item in _names_in(options[name])]
        if TUNED in (*options, *named) and TUNED not in aggregate.results.design.keys:
            if not aggregate.tuned:
                raise InputError(
                    "No method of this study is tuned. Run it again with the key tune."
                )
            aggregate = aggregate.tuned
        for name in [name for name in options if name in aggregate.results.design.keys]:
            given = others.pop(name)
            key = aggregate.results.design[name]
            values = [v for v in listed(given) if (name, v) != ("estimator", NO_ESTIMATOR)]
            if not listed(given):
                raise InputError(f"{name}=[] leaves nothing to show. List some of its values.")
            if key.values:  # or else it applies to no result, as ε in a study of tests
                where[name] = list(dict.fromkeys(map(key.find, values)))
        names = Names(by_text("labels", others.pop("labels", None), str))
        return cls(aggregate, where, names), others

    def of_tuned(self) -> Self | None:
        """Return the view with each method tuned that has candidates, or None if none has."""
        if self.aggregate.tuned is None:
            return None
        return replace(self, aggregate=self.aggregate.tuned, where={**self.where, TUNED: [True]})

    @property
    def results(self) -> Results:
        return self.aggregate.results

    @once
    def design(self) -> Design:
        """The design, with the values in `where` in their order."""
        return self.results.design.narrowed(self.where)

    def means(
        self,
        *measures: object,
        reference: Mapping[str, Any] | None = None,
        average: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Return the rows of `Means.summarised` of each measure, named in a column `measure`."""
        reference = {key: self.results.design[key].find(v) for key, v in (reference or {}).items()}
        where = dict(self.where)
        for key in reference.keys() & where.keys():  # a filter need not list the reference
            where[key] = [*where[key], reference[key]]
        frames = []
        for measure in measures:
            means = self.results.means(measure).where(where)
            if not means.rows["tried"].any():
                no_fit = table_of(means.measure) == FITS and self.aggregate.tables[FITS].empty
                reason = "no method read a fit" if no_fit else "no replica has these values"
                raise Unavailable(f"{measure} is missing: {reason}")
            frames.append(means.summarised(reference, average))
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)

    def labelled(self, table: pd.DataFrame, like: str, by: Sequence[str] = ()) -> pd.DataFrame:
        """Return a table's rows with the keys that they have in the table `like`, GRAPHS or FITS.

        A result that several jobs share keeps one row for each value of the columns `by`.
        """
        raw, labels = self.aggregate.tables[like], self.results.labels[like]
        names = [key for key in self.design.keys if key != "epsilon" or key in by]
        common = [key for key in names if key in raw and key in table]
        codes = keys.level_codes(pd.concat([raw[common], table[common]]), common)
        places = np.append(keys.first_rows(codes[: len(raw)]), -1)
        places = places[np.minimum(codes[len(raw) :], len(places) - 1)]
        own = table.drop(columns=list(self.design.keys), errors="ignore")[places >= 0]
        labels = labels[[key for key in names if key in labels]].iloc[places[places >= 0]]
        rows = labels.set_axis(own.index).join(own)
        identity = [*labels.columns, *(column for column in by if column in own)]
        return keys.matching(rows.drop_duplicates(identity), self.where)

    def pair_means(self, name: str) -> pd.DataFrame:
        """Return the means of a table BY_PAIR, with the labels `weight` and `true value`."""
        measure, like = BY_PAIR[name]
        table = self.labelled(self.aggregate.tables[name], like, by=["epsilon", "pre", "post"])
        labels = {"weight": weight_symbols(table), "true value": format_column(table, "weight")}
        return as_means(table, measure).assign(**labels)

    @property
    def weights_comparable(self) -> bool:
        """Whether true and estimated weights are on one scale in every job."""
        return not any(cell.experiment.scale_mismatch for cell in self.aggregate.cells)

    @property
    def overall_measure(self) -> str:
        """The measure of a whole graph. Other generators' are mostly empty, so easily correct."""
        usual = "correct" if self.weights_comparable else "mcc"
        return self.aggregate.manifest.rank_by or usual

    @once
    def error_measure(self) -> str:
        """The distance or, if a sweep changes the number of weights, the RMS error per weight."""
        is_swept = "scenario" in self.aggregate.swept
        sources = [cell.experiment.source for cell in self.aggregate.cells]
        sizes = {("" if is_swept else s.scenario.name, s.n_pairs) for s in sources}
        return "distance" if len(sizes) == len(dict(sizes)) else "rms_error"

    @once
    def main_measures(self) -> list[str]:
        """The measures that are shown unless the reader asks for others."""
        names = [*self.results.user_measures, self.overall_measure, "recall", "false_positive_rate"]
        if self.weights_comparable:
            names.append(self.error_measure)
        return [name for name in dict.fromkeys(names) if name in self.results.measures]

    @once
    def compares_methods(self) -> bool:
        return bool(keys.varying(self.results.labels[GRAPHS], ["selector", "estimator"]))

    @once
    def spare_keys(self) -> list[str]:
        """Epsilon, if it is only a short list that was neither swept nor asked for."""
        is_wanted = "epsilon" in (*self.aggregate.swept, *self.where)
        return (
            [] if is_wanted or len(self.design["epsilon"].values) >= MANY_EPSILONS else ["epsilon"]
        )

    def by_importance(self, measure: str) -> list[str]:
        """Return all keys, from that with the largest share in a measure to the spare ones."""
        effects = self.aggregate.tables["effects"]
        effects = effects[effects["measure"] == measure]
        ranked = effects.sort_values(["stands_out", "share"], ascending=False, kind="stable")
        names = dict.fromkeys([*ranked["key"], *self.design.free, *self.design.keys])
        return sorted(names, key=lambda key: key in self.spare_keys)

    def controls_note(self, measures: Iterable[str]) -> str:
        """Return a sentence, after a space, if any of these measures uses control variates."""
        if not any(self._have_controls) or set(measures).isdisjoint(CONTROLLED):
            return ""
        return f" With control variates{'' if all(self._have_controls) else ' in some cells'}."

    @once
    def _have_controls(self) -> set[bool]:
        return {cell.experiment.has_controls for cell in self.aggregate.cells}

    def held_note(self, rows: pd.DataFrame, besides: Sequence[str] = ()) -> str:
        """Return a sentence, after a space, on the keys that have one value in these rows."""
        fixed = keys.constant(rows, [key for key in self.design.keys if key not in besides])
        lacking = [
            key
            for key in self.aggregate.manifest.tied.columns
            if key in fixed and rows[key].hasnans
        ]
        implied = [key for key in fixed if fixed.keys() & {*self.design[key].follows}]
        shown = {key: fixed[key] for key in fixed if key not in (*lacking, *implied)}
        return f" At {self.names.setting(shown, in_full=True)}." if shown else ""


def _names_in(option: object) -> list[str]:
    """Return the texts in an option: itself, its items or its keys."""
    items = list(option) if isinstance(option, Mapping | list | tuple) else [option]
    return [item for item in items if isinstance(item, str)]


def listed(given: Any) -> list[Any]:
    """Return one value, several or None as a list."""
    if isinstance(given, np.ndarray | np.generic | pd.Series | pd.Index):
        given = given.tolist()
    if isinstance(given, list | tuple | range):
        return [item.item() if isinstance(item, np.generic) else item for item in given]
    return [] if given is None else [given]


def by_text(option: str, given: object, convert: Any) -> dict[str, Any]:
    """Return a user's dict with its keys as text, as `Names` writes values, or refuse it."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{option} must be a dict, from names or values to their {option}.")
    return {value_text(key): convert(value) for key, value in (given or {}).items()}
