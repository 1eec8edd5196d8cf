"""Monte Carlo studies: running one, and opening one that is stored."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy import checks
from simstudy.config.arguments import Invocation, call_of
from simstudy.config.compose import Composer
from simstudy.config.section import user_path
from simstudy.config.stages import Stages
from simstudy.config.study import inert_keys, read_study
from simstudy.study.manifest import Manifest
from simstudy.study.sizes import within_memory

# pandas, pyarrow and numba load only once the settings are known to be good.
if TYPE_CHECKING:
    from simstudy.api.results import Study


def run(*overrides: str, **settings: object) -> "Study":
    """Run a study, or whatever its folder `out` still lacks.

    Parameters
    ----------
    *overrides
        As on the command line: ``"scenario=s2"``, ``"-m"``, ``"model.memory=2,5"``.
    **settings
        The config's keys: ``T=400``, ``model={"memory": 5}``. `scenario`, `generator`,
        `estimator` and `selector` also take objects, and `scenario` a matrix. `measures` maps
        names to functions of a `Replica`. `sweep` maps keys to lists of values, or to Hydra's
        text for them, such as ``"interval(0,1)"``.
    """
    return _study(call_of("run", overrides, settings))


def paper(*overrides: str, **settings: object) -> "Study":
    """Run the paper's study. It takes what `run` does."""
    return _study(call_of("paper", overrides, settings))


def _study(invocation: Invocation) -> "Study":
    composer = Composer(invocation)
    composed = composer.jobs()
    stages = Stages(composer.objects)
    request = read_study(composed, stages, invocation.command)
    backend = within_memory(request.jobs, request.backend)

    from simstudy.api import results, running

    if request.replay is not None:
        return running.replay(request.jobs, request.replay)  # type: ignore[return-value]
    manifest = Manifest(invocation.command, invocation.line, request.jobs)
    manifest.intervals, manifest.inert = (
        composer.intervals,
        inert_keys(composer, request.jobs, stages),
    )
    return results.opened(running.carry_out(request, backend, manifest, composed), stacklevel=4)


def load(folder: str | os.PathLike[str]) -> "Study":
    """Open a stored run or sweep. It writes nothing, and warns if replicas are missing."""
    return _open(user_path(folder), write=False)


def report(folder: str | os.PathLike[str]) -> "Study":
    """Write a stored study's tables, figures and page again, and open it."""
    return _open(user_path(folder), write=True)


def _open(folder: Path, write: bool) -> "Study":
    manifest = Manifest.read(folder)

    from simstudy.api import results

    if write:
        stored = results.write_report(folder, manifest, True, checks.workers("n_jobs", -1))
    else:
        stored = results.Stored(folder, manifest)
    return results.opened(stored, stacklevel=4)
