"""A study as Python sees it."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from simstudy._support import checks
from simstudy._support.caching import once
from simstudy._support.errors import Doubt, InputError
from simstudy.reporting.study.summary import problems, terminal_summary
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.family import Network
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.jobs import Cell
from simstudy.study.source import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """The results in a run's or a sweep's folder.

    Attributes
    ----------
    folder
        Where the results are.
    tables
        Every table, by the name of its CSV file.
    swept
        The swept keys, each a column of every table.
    """

    def __init__(self, stored: Aggregate) -> None:
        self._stored = stored
        self.folder, self.tables, self.swept = stored.folder, stored.tables, stored.swept

    @property
    def mse(self) -> pd.DataFrame:
        return self.tables["mse"]

    @property
    def distance(self) -> pd.DataFrame:
        return self.tables["distance"]

    @property
    def identification(self) -> pd.DataFrame:
        return self.tables["identification"]

    @property
    def identification_by_pair(self) -> pd.DataFrame:
        return self.tables["identification_by_pair"]

    @property
    def complete(self) -> bool:
        """Whether every method has every replica that was asked for."""
        return self._stored.complete

    @once
    def replicas(self) -> pd.DataFrame:
        """Every estimate: a row per replica, estimator and pair."""
        return self._stored.replicas()

    @property
    def by_replica(self) -> pd.DataFrame:
        """The values behind the means: a row per replica, method and epsilon."""
        return self._stored.by_replica

    def summary(self) -> str:
        """What the command prints."""
        return terminal_summary(self._stored)

    def sample(
        self,
        T: int | None = None,
        replica: int = 0,
        scenario: str | Network | None = None,
        generator: str | Generator | None = None,
        **swept: object,
    ) -> Sample:
        """One replica's network and spikes, made again from the seed.

        `T`, `scenario` and the swept keys pick the cell, and may be left out where they have one
        value. A study that was loaded from its folder may need your objects again, as `scenario`
        and `generator`.
        """
        named = {"T": T, "scenario": scenario, "generator": generator}
        labels = {k: v for k, v in named.items() if isinstance(v, str) or (k == "T" and v)}
        family = None if isinstance(scenario, str) else scenario
        spiker = None if isinstance(generator, str) else generator
        cell = self._cell(labels | swept, family, spiker)
        source = cell.experiment.source
        if isinstance(source.scenario, Redrawn):
            loaded = source.scenario.family.loaded("scenario", "draw", family)
            source = replace(source, scenario=replace(source.scenario, family=loaded))
        if source.generator:
            loaded_generator = source.generator.loaded("generator", "generate", spiker)
            source = replace(source, generator=loaded_generator)
        return Sample(source, cell.n_bins, checks.integer("replica", replica, 0))

    def _cell(self, labels: dict[str, object], *objects: object) -> Cell:
        cells = self._stored.cells
        for key, value in labels.items():
            if key not in cells[0].labels:
                raise InputError(f"{key} is not swept here. Use {', '.join(cells[0].labels)}.")
            held = list(dict.fromkeys(cell.labels[key] for cell in cells))
            label = value if value in held else str(value).replace(" ", "")
            cells = [one for one in cells if one.labels[key] == label]
            if not cells:
                raise InputError(f"This study has no {key}={value}, only {_listed(held)}.")
        for thing in filter(None, objects):
            own = [c for c in cells if any(p.matches(thing) for _, p in c.experiment.plugins())]
            cells = own or cells
        if len({(one.experiment.source.key, one.n_bins) for one in cells}) > 1:
            values = {
                key: list(dict.fromkeys(c.labels[key] for c in cells)) for key in cells[0].labels
            }
            key = next(key for key, each in values.items() if len(each) > 1)
            raise InputError(f"Say which {key} the sample is of: {_listed(values[key])}.")
        return cells[0]

    def plot(self, kind: str | None = None, **options: object) -> "Figure":
        """One of the study's figures. `docs/figures.md` lists the kinds and their options."""
        from simstudy.reporting.study.gallery import plot  # matplotlib takes half a second

        return plot(self._stored, kind, options)

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Study in {self.folder}: {len(self._stored.cells)} cells{state}>"


def _listed(values: list[object]) -> str:
    return ", ".join(map(str, values[:8])) + ", ..." * (len(values) > 8)


def opened(stored: Aggregate, stacklevel: int) -> Study:
    for problem in problems(stored):
        warnings.warn(problem, Doubt, stacklevel=stacklevel)
    return Study(stored)
