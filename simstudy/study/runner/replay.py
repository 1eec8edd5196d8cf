"""Make a single replica again: to debug its failure, or to look at its sample."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from simstudy._support.errors import InputError
from simstudy._support.plugins.plugin import Plugin
from simstudy.simulation.generators.generator import Generator
from simstudy.simulation.networks.family import Network
from simstudy.simulation.networks.scenario import Redrawn
from simstudy.study.experiment import SAMPLE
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
    wanted = experiment.wanted_parts(experiment.always_read_estimators)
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
    if isinstance(source.scenario, Redrawn):
        draws_the_same = partial(_draws_stored_weights, cell, index, store)
        family = source.scenario.family.loaded("scenario", "draw", scenario, draws_the_same)
        source = _with_family(source, family)
    if source.generator:
        fits_the_same = partial(_gives_stored_fit, cell, index, store, source)
        loaded = source.generator.loaded("generator", "generate", generator, fits_the_same)
        source = replace(source, generator=loaded)
    return source


def _with_family(source: Source, family: Plugin[Network]) -> Source:
    assert isinstance(source.scenario, Redrawn)
    return replace(source, scenario=replace(source.scenario, family=family))


def _stored_record(cell: Cell, index: int, store: ReplicaStore) -> Record:
    return Record.from_batch(store.batch(cell, range(index, index + 1)), index)


def _draws_stored_weights(
    cell: Cell, index: int, store: ReplicaStore, family: Plugin[Network]
) -> bool:
    """Whether `family` draws the network that is stored for this replica."""
    source = _with_family(cell.experiment.source, family)
    try:
        weights = source.true_weights(source.draw(index))
    except Exception:
        return False
    return _stored_record(cell, index, store).agrees(SAMPLE, {"weight": weights[source.pairs]})


def _gives_stored_fit(
    cell: Cell, index: int, store: ReplicaStore, source: Source, generator: Plugin[Generator]
) -> bool:
    """Whether a built-in estimator has a stored fit of this replica, and gives it on new spikes."""
    stored = _stored_record(cell, index, store)
    for name, part in cell.experiment.fits.items():
        estimator = cell.experiment.estimators[name]
        if not estimator.is_users and part.key in stored.values:
            estimators = cell.experiment.estimators | {
                name: estimator.loaded("estimator", "estimate")
            }
            experiment = replace(
                cell.experiment, source=replace(source, generator=generator), estimators=estimators
            )
            again = Record(index)
            with suppress(InputError):  # a raster of the wrong form
                run_replica(experiment, cell.n_bins, [part.key], again)
            return stored.agrees(part.key, again.values.get(part.key))
    return False
