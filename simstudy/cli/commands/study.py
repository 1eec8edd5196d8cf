"""simstudy run and simstudy paper."""

import re
import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.cli.arguments import Invocation
from simstudy.cli.compose import Composed, Composer, stored_config
from simstudy.cli.study_config import StudyRequest, read_study
from simstudy.errors import InputError, RunError
from simstudy.files.atomic import write_atomically
from simstudy.files.folder import MANIFEST, DamagedManifest, claim
from simstudy.study.manifest import KIND, Manifest, refuse_conflict
from simstudy.study.sizes import within_memory
from simstudy.study.spec import Job, cells_of

if TYPE_CHECKING:
    from simstudy.study.results import Study


def execute(invocation: Invocation) -> "Study | str":
    started = time.perf_counter()
    composed = Composer(invocation).jobs()
    request = read_study(composed, invocation.command)
    backend = within_memory(request.jobs, request.backend)
    if request.replay is not None:
        return _replay(request, request.replay)

    from simstudy.reporting.study.report import write_report
    from simstudy.study.runner import complete
    from simstudy.study.store import Store

    folder = request.out
    with claim(folder, KIND):
        store = Store(folder)
        _check_held(folder, request.jobs, store.experiment_keys)
        manifest = Manifest(invocation.command, invocation.line, request.jobs)
        try:
            manifest.write(folder)
            _write_config(folder, composed, request.jobs)
            ready = time.perf_counter()
            count = complete(cells_of(request.jobs), store, backend, request.progress)
            computed = time.perf_counter()
            study = write_report(folder, request.figures)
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
            again = shlex.quote(f"out={folder}")
            error.add_note(f"Stored replicas are kept: the same command with {again} carries on.")
            raise
    return study


def _check_held(folder: Path, jobs: tuple[Job, ...], stored_keys: set[str]) -> None:
    try:
        if (folder / MANIFEST).exists():
            refuse_conflict(Manifest.read(folder).jobs, jobs, folder)
            return
    except DamagedManifest:
        pass
    if stored_keys:
        # Without a manifest, the names of the replicas still tell whether this is their run.
        if stored_keys.isdisjoint(one.key for job in jobs for one in job.experiments):
            raise InputError(
                f"{folder / MANIFEST} is damaged or missing, and the replicas beside it come from "
                "another config. Run the original command, or choose another out."
            )
        print(f"{folder / MANIFEST} is damaged or missing, and is written again.", file=sys.stderr)


def _write_config(folder: Path, composed: list[Composed], jobs: tuple[Job, ...]) -> None:
    """A user's matrix is copied, so that editing the original cannot change what this reruns."""
    for one, job in zip(composed, jobs, strict=True):
        single = one.config.get("scenario")
        entries = [single] if single else one.config["scenarios"].values()
        for entry, experiment in zip(entries, job.experiments, strict=True):
            if "path" in entry:
                scenario = experiment.scenario
                copy = folder.resolve() / "networks" / f"{scenario.digest}.csv"
                rows = (",".join(map(repr, row)) + "\n" for row in scenario.matrix.tolist())
                write_atomically(copy, "".join(rows))
                entry["path"] = str(copy)
    write_atomically(folder / "config.yaml", stored_config(composed), durable=True)


def _replay(request: StudyRequest, name: str) -> str:
    """Run one replica here, writing nothing, so that its exception reaches a debugger."""
    cells = {cell.name: cell for cell in cells_of(request.jobs)}
    found = re.fullmatch(r"(.+)-r(\d+)", name)
    if not found or found[1] not in cells:
        raise InputError(f"replay={name} is not a replica of this config. See tables/failures.csv.")
    from simstudy.study.replica import run_replica

    run_replica(cells[found[1]].experiment, cells[found[1]].n_bins, int(found[2]), {})
    return f"The replica {name} ran without an exception."


def summary(result: "Study | str") -> str:
    from simstudy.reporting.study.summary import terminal_summary

    return result if isinstance(result, str) else terminal_summary(result)


def failed(result: "Study | str") -> bool:
    return not isinstance(result, str) and not result.complete
