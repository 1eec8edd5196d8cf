"""A study from its validated request to its finished folder."""

import re
import sys
import time
from pathlib import Path

from simstudy import shell
from simstudy.config.compose import Composed
from simstudy.config.section import Section
from simstudy.config.stages import entries
from simstudy.config.stored import stored_config
from simstudy.config.study import StudyRequest
from simstudy.errors import InputError, RunError
from simstudy.files.atomic import write_atomically
from simstudy.files.folder import MANIFEST, DamagedManifest, claim
from simstudy.networks.scenario import Scenario
from simstudy.reporting.study.report import write_report, writing_report
from simstudy.study.backends.workers import Workers
from simstudy.study.conflict import edited, refuse_conflict
from simstudy.study.experiment import Experiment
from simstudy.study.manifest import KIND, Manifest
from simstudy.study.replica import Pipeline
from simstudy.study.results import Stored
from simstudy.study.runner import complete
from simstudy.study.spec import Backend, Job, cells_of
from simstudy.study.store import Store

MAX_INLINE_NEURONS = 50  # a larger matrix would make config.yaml slow to read


def carry_out(
    request: StudyRequest, backend: Backend, manifest: Manifest, composed: list[Composed]
) -> Stored:
    folder, started = request.out, time.perf_counter()
    with claim(folder, KIND), writing_report(folder):
        manifest.earlier = _earlier(folder, manifest)
        try:
            manifest.write(folder)
            _write_config(folder, composed, manifest)
            store, ready = Store(folder, manifest.earlier + manifest.current), time.perf_counter()
            with Workers(backend, folder) as workers:
                count = complete(cells_of(request.jobs), store, workers, request.progress)
            computed = time.perf_counter()
            stored = write_report(folder, manifest, request.figures, backend.n_jobs)
            manifest.timings = {
                "finished": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
                "replicas_computed": count,
                "backend": backend.name,
                "n_jobs": backend.n_jobs,
                "set_up_seconds": round(ready - started, 3),
                "compute_seconds": round(computed - ready, 3),
                "report_seconds": round(time.perf_counter() - computed, 3),
            }
            manifest.write(folder)
        except (KeyboardInterrupt, OSError, RunError) as error:
            again = shell.quote(f"out={folder}")
            error.add_note(f"Stored replicas are kept: the same command with {again} carries on.")
            raise
    return stored


def _earlier(folder: Path, manifest: Manifest) -> tuple[Experiment, ...]:
    """The folder's other experiments that have replicas, once it is clear that it may be used."""
    stored, keys = Store(folder).experiment_keys, {one.key for one in manifest.current}
    try:
        held = Manifest.read(folder) if (folder / MANIFEST).exists() else None
    except DamagedManifest:
        held = None
    if not stored:
        return ()
    if held is None:
        # Without a manifest, the names of the replicas still tell whether this is their run.
        if stored.isdisjoint(keys):
            raise InputError(
                f"{folder / MANIFEST} is damaged or missing, and the replicas beside it come from "
                "another config. Run the original command, or choose another out."
            )
        print(f"{folder / MANIFEST} is damaged or missing, and is written again.", file=sys.stderr)
        return ()
    refuse_conflict(held.jobs, manifest.jobs, folder)
    kept = {one.key: one for one in held.current + held.earlier if one.key in stored}
    for note in edited(kept.values(), manifest.current):
        print(note, file=sys.stderr)
    return tuple(one for key, one in kept.items() if key not in keys)


def _write_config(folder: Path, composed: list[Composed], manifest: Manifest) -> None:
    """A user's matrix is copied, so that editing the original cannot change what this reruns."""
    written = set()
    for one, job in zip(composed, manifest.jobs, strict=True):
        listed = entries(Section(one.config), "scenario").values()
        for entry, experiment in zip(listed, job.experiments, strict=True):
            scenario = experiment.source.scenario
            if not isinstance(scenario, Scenario) or "_target_" in entry:
                continue
            if "path" in entry or ("weights" in entry and scenario.size > MAX_INLINE_NEURONS):
                copy = folder.resolve() / "networks" / f"{scenario.digest}.csv"
                if copy not in written:
                    rows = (",".join(map(repr, row)) + "\n" for row in scenario.matrix.tolist())
                    write_atomically(copy, "".join(rows))
                    written.add(copy)
                entry.pop("weights", None)
                entry.update(kind="file", path=str(copy))
    text = stored_config(composed, manifest.intervals)
    write_atomically(folder / "config.yaml", text, durable=True)


def replay(jobs: tuple[Job, ...], name: str) -> str:
    """Run one replica here, writing nothing, so that its exception reaches a debugger."""
    cells = {name: cell for cell in cells_of(jobs) for name in (cell.name, cell.replay_name)}
    found = re.fullmatch(r"(.+)-r(\d+)", name)
    if not found or found[1] not in cells:
        raise InputError(f"replay={name} is not a replica of this config. See tables/failures.csv.")
    experiment, n_bins = cells[found[1]].experiment, cells[found[1]].n_bins
    keys = [part.key for part in experiment.parts.values() if part.stage != "estimator"]
    keys += [part.key for part in experiment.graphs.values()]
    Pipeline(experiment, n_bins, int(found[2]), catch=False).run(keys)
    return f"The replica {name} ran without an exception."
