"""The `Study` that `run`, `paper`, `load` and `report` return."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy._support import checks
from simstudy._support.caching import once
from simstudy._support.errors import Doubt, InputError
from simstudy._support.wording import first_few
from simstudy.reporting.study.remarks import problems
from simstudy.reporting.study.summary import terminal_summary
from simstudy.reporting.study.table import Table
from simstudy.reporting.study.views import asked_table
from simstudy.reporting.view import View
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.family import Network
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.analysis.results import exported
from simstudy.study.jobs import Cell
from simstudy.study.runner.replay import source_with_objects
from simstudy.study.source import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """The results in a study's folder.

    Attributes
    ----------
    folder : pathlib.Path
        Where the results are.
    tables : dict of pandas.DataFrame
        Every table, by the name of its CSV file.
    swept : list of str
        The swept keys, each of which is a column of every table of means.
    """

    def __init__(self, aggregate: Aggregate) -> None:
        self._aggregate = aggregate
        self.folder = aggregate.folder
        self.tables = aggregate.tables
        self.swept = aggregate.swept

    @property
    def mse(self) -> pd.DataFrame:
        """Each weight's mean squared error, bias and coverage."""
        return self.tables["mse"]

    @property
    def distance(self) -> pd.DataFrame:
        """The mean Euclidean distance between the estimated matrix and the true one."""
        return self.tables["distance"]

    @property
    def identification(self) -> pd.DataFrame:
        """How well each method recovers the graph."""
        return self.tables["identification"]

    @property
    def identification_by_pair(self) -> pd.DataFrame:
        """How often each method gets each pair right."""
        return self.tables["identification_by_pair"]

    @property
    def complete(self) -> bool:
        """Whether every method has every replica that was asked for."""
        return self._aggregate.complete

    @once
    def replicas(self) -> pd.DataFrame:
        """Every estimate: a row per replica, estimator and pair."""
        return self._aggregate.replicas()

    @property
    def by_replica(self) -> pd.DataFrame:
        """The values behind the means: a row per replica, method and epsilon."""
        return self._aggregate.by_replica

    def summary(self) -> str:
        """Return the summary that the command line prints."""
        return terminal_summary(self._aggregate)

    def sample(
        self,
        T: int | None = None,
        replica: int = 0,
        scenario: str | Network | None = None,
        generator: str | Generator | None = None,
        **swept: object,
    ) -> Sample:
        """Make one replica's network and spikes again, from the seed.

        Parameters
        ----------
        T, **swept
            The values that pick the cell. A key that has only one value may be left out.
        replica
            Its index, counting from 0.
        scenario, generator
            A name, to pick the cell. Or your own object, if the study was loaded from its folder
            and cannot create it again.

        Returns
        -------
        Sample
        """
        index = checks.integer("replica", replica, 0)
        labels: dict[str, object] = {"T": T} if T else {}
        objects: dict[str, Any] = {}
        for key, value in (("scenario", scenario), ("generator", generator)):
            if isinstance(value, str):
                labels[key] = value
            elif value is not None:
                objects[key] = value
        cells = _cells_with(labels | swept, self._aggregate.cells)
        cell = _only_cell(_preferring(list(objects.values()), cells))
        source = source_with_objects(cell, index, self._aggregate.store, **objects)
        return Sample(source, cell.n_bins, index)

    def compare(self, measure: str, key: str, reference: object, **filters: object) -> pd.DataFrame:
        """Compare each value of a key with one of them, replica by replica.

        Two results are compared on the replicas that neither failed, declined or left undefined.

        Parameters
        ----------
        measure
            A built-in measure, or one of your own.
        key, reference
            Such as "selector" and "lrt", or "T" and 1000.
        **filters
            For other keys, the value or the list of values to keep. ``tuned=True`` takes each
            method as it is tuned, and the key "tuned" compares that with its given values.

        Returns
        -------
        pandas.DataFrame
            A row for each other value of `key`, at each combination of the other keys: the keys,
            `difference` (this value less the reference) with its `_mcse`, `_low` and `_high`,
            `n_replicas`, and a `note` on what is left out.

        Examples
        --------
        >>> import tempfile
        >>> import simstudy
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = simstudy.run(selector=["lrt", "bic"], T=300, figures=False, out=folder)
        >>> study.compare("recall", key="selector", reference="lrt")["selector"].tolist()
        ['bic']
        """
        view, others = View.asked(self._aggregate, filters | {"key": key})
        if unknown := others.keys() - {"key"}:
            raise InputError(f"{min(unknown)} is no key. Use {', '.join(view.design.keys)}.")
        means = view.means(measure, reference={view.design[key].name: reference})
        return exported(means, view.design, "difference", is_pooled=True).drop(columns="measure")

    def table(self, measure: str | list[str], **options: object) -> Table:
        """Lay out one measure or several as a table, with their errors and what they leave out.

        Parameters
        ----------
        measure
            A built-in measure, one of your own, or a list of them.
        rows, columns : str or list of str
            The keys that make the rows and the columns, among which may be "measure". If one is
            given, every key that varies needs a place, a filter or an average.
        average : str or list of str
            Keys to average over.
        reference : dict
            Such as ``{"selector": "lrt"}``, to show paired differences from it.
        labels : dict
            New names for keys, values and measures.
        digits : int
            The decimals. By default each column has as many as its errors support.
        **filters
            For any key, the value to keep, or a list of them in the order to show. In a study
            with `tune`, the key `tuned` is False unless you place it or give ``tuned=True``.

        Returns
        -------
        Table
            It prints, and has `frame` and `save`.

        Examples
        --------
        >>> import tempfile
        >>> import simstudy
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = simstudy.run(T=[200, 400], replicas=5, figures=False, out=folder)
        >>> len(study.table("mcc", rows="epsilon", columns="T").frame)
        8
        """
        return asked_table(self._aggregate, measure, options)

    def plot(self, kind: str | None = None, **options: object) -> "Figure":
        """Draw one of the study's figures, in your own style wherever your rcParams set one.

        Parameters
        ----------
        kind
            Such as "facets" or "power", or a measure. The manual's page on figures lists them all.
        ax : matplotlib.axes.Axes, or a list of them
            Where to draw, in place of a new figure.
        figsize : (float, float)
            The width and height of a new figure, in inches.
        labels, colours : dict
            New names for keys, values and measures, and colours for values.
        note : bool
            Whether to write above the panels which keys are held fixed. The caption says so too.
        **options
            What to draw, such as `measure`; or values of keys, which narrow the figure to them.

        Returns
        -------
        matplotlib.figure.Figure
            A new one has its caption as its label.
        """
        from simstudy.reporting.study.gallery import asked_picture  # matplotlib takes half a second

        return asked_picture(self._aggregate, kind, options).figure

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Study in {self.folder}: {len(self._aggregate.cells)} cells{state}>"


def opened(aggregate: Aggregate, stacklevel: int) -> Study:
    """Return the `Study` of an aggregate, with a warning for each of its problems."""
    for problem in problems(aggregate):
        warnings.warn(problem, Doubt, stacklevel=stacklevel)
    return Study(aggregate)


def _cells_with(labels: dict[str, object], cells: list[Cell]) -> list[Cell]:
    """Return the cells that have these labels."""
    for key, value in labels.items():
        if key not in cells[0].labels:
            raise InputError(f"{key} is not swept here. Use {', '.join(cells[0].labels)}.")
        if value is pd.NA or (isinstance(value, float) and math.isnan(value)):
            value = None  # a row of conditions that has no such key
        as_label = str(value).replace(" ", "")  # as a list is written in the tables
        matching = [cell for cell in cells if cell.labels[key] in (value, as_label)]
        if not matching:
            raise InputError(f"This study has no {key}={value}, only {_listed(key, cells)}.")
        cells = matching
    return cells


def _preferring(objects: list[object], cells: list[Cell]) -> list[Cell]:
    """Return the cells that were run with these objects, if any were."""
    for instance in objects:
        matching = [
            cell
            for cell in cells
            if any(plugin.matches(instance) for _, plugin in cell.experiment.plugins())
        ]
        cells = matching or cells
    return cells


def _only_cell(cells: list[Cell]) -> Cell:
    """Return the first of some cells that all have the same samples, or ask which is meant."""
    if len({(cell.experiment.source.key, cell.n_bins) for cell in cells}) > 1:
        key = next(key for key in cells[0].labels if len(_values(key, cells)) > 1)
        raise InputError(f"Say which {key} the sample is of: {_listed(key, cells)}.")
    return cells[0]


def _values(key: str, cells: list[Cell]) -> list[object]:
    return list(dict.fromkeys(cell.labels[key] for cell in cells))


def _listed(key: str, cells: list[Cell]) -> str:
    return first_few(map(str, _values(key, cells)))
