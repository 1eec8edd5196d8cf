"""A study's design: its keys, their values, which vary together, and which methods they affect.

A *key* is anything in which a study's results differ. The *free* keys tell all results apart, and
the others follow from them, as the columns of a table of conditions follow from its row.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.methods.fit import USUAL_EPSILON
from simstudy.study.experiment import NO_ESTIMATOR, Experiment, Method
from simstudy.study.jobs import Cell, Job, cells_of

CONDITION = "condition"  # the key whose values are the rows of a table of conditions
POINT = "point"  # the key whose values are the points that fill the intervals
TUNED = "tuned"  # the key that tells a tuned method from the same at its given values
METHOD_KEYS = ("selector", "estimator", "epsilon")
_OWN_SECTIONS = ("epsilon", "add", "selector", "selectors")  # of keys that may be one selector's

Labels = dict[str, Any]
MethodName = tuple[str | None, str | None]  # (estimator, selector); a fit has no selector


@dataclass(frozen=True)
class Key:
    """One key of a design."""

    name: str
    values: tuple[Any, ...]  # in the order in which they are shown
    follows: tuple[str, ...] = ()  # the free keys that decide its value, unless it is free
    spares: tuple[MethodName, ...] = ()  # the methods and fits that it cannot affect

    @property
    def is_quantity(self) -> bool:
        """Whether its values are amounts. Seeds are numbers, but serve only as names."""
        are_numbers = all(type(value) in (int, float) for value in self.values)
        return are_numbers and not self.name.endswith("seed") and self.name != POINT

    def usual(self, among: Collection[Any]) -> Any:
        """Return the longest T, the ε nearest the paper's usual one, or else the first value.

        A key is held at this value where it finds no place. The results play no part in it.
        """
        values = [value for value in self.values if value in among]
        if self.name in ("T", "duration_s") and self.is_quantity:
            return max(values)
        if self.name == "epsilon":
            return min(values, key=lambda epsilon: abs(math.log(epsilon / USUAL_EPSILON or 1e-300)))
        return values[0]

    def find(self, given: object) -> Any:
        """Return the value that a user means, who may have given it as text."""
        for value in self.values:
            is_equal = isinstance(given, str | int | float) and value == given
            if is_equal or str(given) in (str(value), value_text(value)):
                return value
        present = first_few(map(value_text, self.values))
        raise InputError(f"This study has no {self.name}={given}, only {present or 'none'}.")


@dataclass(frozen=True)
class Design:
    """A study's keys, by name."""

    keys: dict[str, Key]
    named_by: tuple[str, ...] = ()  # the columns whose values name conditions that have no name

    def __getitem__(self, name: object) -> Key:
        if not isinstance(name, str) or name not in self.keys:
            raise InputError(f"{name} is not a key of this study. Use {', '.join(self.keys)}.")
        return self.keys[name]

    @property
    def free(self) -> list[str]:
        """The keys that vary, and follow no other."""
        return [name for name, key in self.keys.items() if len(key.values) > 1 and not key.follows]

    @property
    def of_a_point(self) -> list[str]:
        """The keys that differ from point to point: the intervals, and those derived from them."""
        return [name for name, key in self.keys.items() if name == POINT or POINT in key.follows]

    def labels(self, cell: Cell) -> Labels:
        """Return a cell's value of each key, before any method has its say."""
        labels = cell.labels
        if self.named_by:
            labels[CONDITION] = setting_text({key: cell.job.swept[key] for key in self.named_by})
        if cell.experiment.source.point is not None:
            labels[POINT] = cell.experiment.source.point
        return labels

    def narrowed(self, where: Mapping[str, Sequence[Any]]) -> "Design":
        """Return the design with only these values of some keys, in the order given."""
        narrow = {name: replace(self[name], values=tuple(where[name])) for name in where}
        return replace(self, keys=self.keys | narrow)

    @classmethod
    def of(
        cls,
        jobs: tuple[Job, ...],
        columns: Sequence[str],
        derived: Sequence[str],
        intervals: Collection[str],
    ) -> "Design":
        """Return the design of jobs, given the `columns` of their conditions, and other ties."""
        swept = list(jobs[0].swept)
        varying = [key for key in swept if len({repr(job.swept[key]) for job in jobs}) > 1]
        named_by = tuple(key for key in columns if key in varying and key not in derived)
        unkeyed = cls({}, () if CONDITION in swept or len(named_by) < 2 else named_by)
        results = [row for cell in cells_of(jobs) for row in _results(cell, unkeyed.labels(cell))]

        tied = {*columns, *derived, *intervals} - {CONDITION}
        first = [key for key in (POINT, CONDITION) if key in results[0].labels]
        chosen = [key for key in swept if key not in (*derived, *METHOD_KEYS)]
        in_order = dict.fromkeys([*first, *chosen, "scenario", "T", *METHOD_KEYS[:2], *swept])
        keys: dict[str, Key] = {}
        for name in [*(key for key in in_order if key != "epsilon"), "epsilon"]:
            keys[name] = _with_values(name, results)
            if name in tied or name not in (*first, *swept):
                leaders = _leaders(keys[name], cls(keys).free[:-1], results)
                keys[name] = replace(keys[name], follows=leaders)

        free = cls(keys).free
        for name in free:
            keys[name] = replace(keys[name], spares=_spared(name, free, results))
        for name, key in keys.items():
            if name in intervals and name.partition(".")[0] in _OWN_SECTIONS:
                keys[name] = replace(key, spares=_with_one_entry(results))
            elif key.follows:
                spared = [set(keys[leader].spares) for leader in key.follows]
                keys[name] = replace(key, spares=tuple(sorted(set.intersection(*spared), key=repr)))
        return replace(unkeyed, keys=keys)

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Design":
        """Read back what a manifest has."""
        keys = {}
        for name, key in stored["keys"].items():
            spares = tuple((estimator, selector) for estimator, selector in key["spares"])
            keys[name] = Key(name, tuple(key["values"]), tuple(key["follows"]), spares)
        return cls(keys, tuple(stored["named_by"]))


def value_text(value: object) -> str:
    """Return a key's value as text. A number has all the digits that someone may have typed."""
    if isinstance(value, float):
        return f"{value:.8g}" if float(f"{value:.8g}") == value else f"{float(f'{value:.4g}'):.8g}"
    return str(value)


def setting_text(labels: Mapping[str, object]) -> str:
    """Return keys with their values, such as "T = 500, epsilon = 0.001", without missing ones."""
    present = {key: value for key, value in labels.items() if value is not None and value == value}
    return ", ".join(f"{key} = {value_text(value)}" for key, value in present.items())


class _Result(NamedTuple):
    """One fit or one method at one ε, in one cell."""

    labels: Labels
    method: MethodName
    inputs: tuple[object, ...]  # equal only for results that are the very same
    entry: object  # the selector's own settings


def _results(cell: Cell, labels: Labels) -> Iterator[_Result]:
    experiment = cell.experiment
    sample = (experiment.source.key, cell.n_bins, cell.job.replicas, cell.job.target)
    for name, fit in experiment.fits.items():
        of_fit = {"estimator": name, "selector": None, "epsilon": None}
        yield _Result(labels | of_fit, (name, None), (*sample, fit.key), None)
    for method in experiment.methods:
        estimator = None if method.labels["estimator"] == NO_ESTIMATOR else method.estimator
        parts = _parts_of(method, experiment)
        settings = repr(experiment.selectors[method.selector].settings)
        for epsilon in cell.job.epsilons if method.by_epsilon else [None]:
            own = {"estimator": estimator, "selector": method.selector, "epsilon": epsilon}
            inputs = (*sample, parts[epsilon], epsilon)
            yield _Result(labels | own, (estimator, method.selector), inputs, (settings, epsilon))


def _parts_of(method: Method, experiment: Experiment) -> dict[float | None, tuple[str, ...]]:
    """Return the keys of a method's graph and of the user's measures of it, by ε."""
    parts: dict[float | None, tuple[str, ...]] = defaultdict(
        lambda: (experiment.graphs[method].key,)
    )
    for part in experiment.parts.values():
        if part.stage == "measure" and part.method == method:
            parts[part.epsilon] += (part.key,)
    return parts


def _with_values(name: str, results: list[_Result]) -> Key:
    """Return a key with its values: quantities in rising order, and others as they came."""
    values = dict.fromkeys(result.labels[name] for result in results)
    key = Key(name, tuple(value for value in values if value is not None))
    return replace(key, values=tuple(sorted(key.values))) if key.is_quantity else key


def _leaders(key: Key, free: list[str], results: list[_Result]) -> tuple[str, ...]:
    """Return the fewest of the `free` keys that decide this key's value, if they do."""
    if len(key.values) < 2:
        return ()
    rows = [result.labels for result in results if result.labels[key.name] is not None]

    def decide(leaders: list[str]) -> bool:
        settings = [tuple(row[leader] for leader in leaders) for row in rows]
        values = [row[key.name] for row in rows]
        return len(set(settings)) == len(set(zip(settings, values, strict=True)))

    if not decide(free):
        return ()
    for leader in free[::-1]:
        if decide(others := [other for other in free if other != leader]):
            free = others
    return tuple(free)


def _spared(name: str, free: list[str], results: list[_Result]) -> tuple[MethodName, ...]:
    """Return the methods each of whose results is repeated, unchanged, along a free key."""
    along: dict[tuple[MethodName, tuple[object, ...]], list[_Result]] = defaultdict(list)
    for result in results:
        setting = tuple(result.labels[other] for other in free if other != name)
        along[result.method, setting].append(result)
    is_spared: dict[MethodName, bool] = {}
    for (method, _), line in along.items():
        is_repeated = len({result.labels[name] for result in line}) > 1
        is_unchanged = len({result.inputs for result in line}) == 1
        is_spared[method] = is_spared.get(method, True) and is_repeated and is_unchanged
    # A key that affects nothing at all keeps its rows, which show that.
    of_selectors = [spared for (_, selector), spared in is_spared.items() if selector]
    return () if all(of_selectors) else tuple(method for method in is_spared if is_spared[method])


def _with_one_entry(results: list[_Result]) -> tuple[MethodName, ...]:
    """Return the fits, and the methods whose settings are the same at every point."""
    entries: dict[MethodName, dict[object, set[object]]] = defaultdict(lambda: defaultdict(set))
    for result in results:
        entries[result.method][result.labels.get(POINT)].add(result.entry)
    return tuple(
        method
        for method, by_point in entries.items()
        if len(set(map(frozenset, by_point.values()))) == 1
    )
