"""Make a single replica again: to debug its failure, or to look at its sample."""

import re
from contextlib import suppress
from dataclasses import replace

from simstudy._support.errors import InputError
from simstudy._support.plugins.plugin import Plugin
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.family import Network
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.experiment import SAMPLE, Experiment
from simstudy.study.jobs import Cell, Job, cells_of
from simstudy.study.pipeline import run_replica
from simstudy.study.record import Record
from simstudy.study.source import Source
from simstudy.study.storage.store import ReplicaStore


def replay(jobs: tuple[Job, ...], name: str) -> str:
    """Run the named replica here, writing nothing, so that its exception reaches a debugger."""
    cells = {}
    for cell in cells_of(jobs):
        cells[cell.name] = cells[cell.replay_name] = cell
    match = re.fullmatch(r"(?P<cell>.+)-r(?P<index>\d+)", name)
    if not match or match["cell"] not in cells:
        raise InputError(f"replay={name} is not a replica of this config. See tables/failures.csv.")

    cell = cells[match["cell"]]
    experiment = cell.experiment
    wanted = experiment.wanted_parts(experiment.sure_fits)
    run_replica(experiment, cell.n_bins, wanted, Record(int(match["index"]), catch_errors=False))
    return f"The replica {name} ran without an exception."


def source_with_objects(
    cell: Cell,
    index: int,
    store: ReplicaStore,
    scenario: Network | None = None,
    generator: Generator | None = None,
) -> Source:
    """Return the cell's source, with its network family and its generator ready to be called.

    A study that was read from its folder holds no objects, so they are given or created. Each must
    have its stored fingerprint, or else give the stored results of the replica `index`.
    """
    source = cell.experiment.source

    def with_family(family: Plugin[Network]) -> Source:
        assert isinstance(source.scenario, Redrawn)
        return replace(source, scenario=replace(source.scenario, family=family))

    def draws_the_same(family: Plugin[Network]) -> bool:
        stored = _stored_record(cell, index, store)
        with suppress(Exception):
            weights = source.true_weights(with_family(family).draw(index))
            return stored.agrees(SAMPLE, {"weight": weights[source.pairs]})
        return False

    def generates_the_same(plugin: Plugin[Generator]) -> bool:
        experiment = replace(cell.experiment, source=replace(source, generator=plugin))
        return _gives_stored_fit(experiment, cell.n_bins, _stored_record(cell, index, store))

    if isinstance(source.scenario, Redrawn):
        family = source.scenario.family.loaded("scenario", "draw", scenario, draws_the_same)
        source = with_family(family)
    if source.generator:
        loaded = source.generator.loaded("generator", "generate", generator, generates_the_same)
        source = replace(source, generator=loaded)
    return source


def _stored_record(cell: Cell, index: int, store: ReplicaStore) -> Record:
    return Record.from_batch(store.batch(cell, range(index, index + 1)), index)


def _gives_stored_fit(experiment: Experiment, n_bins: int, stored: Record) -> bool:
    """Whether a built-in estimator has a stored fit of this replica, and gives it again."""
    for name, part in experiment.fits.items():
        if experiment.estimators[name].code is None and part.key in stored.values:
            again = Record(stored.index)
            with suppress(InputError):
                estimator = experiment.estimators[name].loaded("estimator", "estimate")
                runnable = replace(experiment, estimators=experiment.estimators | {name: estimator})
                run_replica(runnable, n_bins, [part.key], again)
            return stored.agrees(part.key, again.values.get(part.key))
    return False
