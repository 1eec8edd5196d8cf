"""Run a Monte Carlo study."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy._support import shell
from simstudy._support.errors import RunError
from simstudy._support.files.folder import claim
from simstudy.config.arguments import Invocation, parse_python_call
from simstudy.config.compose import ComposedJob, Composer
from simstudy.config.question import read_questions
from simstudy.config.stages import Stages
from simstudy.config.study import StudyRequest, inert_keys, read_study
from simstudy.config.tuning import refuse_absent_methods
from simstudy.config.views import read_views
from simstudy.study.design import Design
from simstudy.study.jobs import Backend, cells_of, users_parameters
from simstudy.study.runner.backends.local import start_early
from simstudy.study.runner.costs import study_seconds, within_memory
from simstudy.study.storage.manifest import KIND, Manifest

# pandas, pyarrow and numba load only once the input is known to be good.
if TYPE_CHECKING:
    from simstudy.api.study import Study
    from simstudy.study.aggregator.aggregate import Aggregate


# With `replay`, which may be among the words, the result is text. Any stands for that, as in
# typeshed, so that other callers need not narrow the type of every result.
def run(*overrides: str, **settings: object) -> "Study | Any":
    """Run a study, or compute whatever its folder `out` still lacks.

    Parameters
    ----------
    *overrides
        As on the command line: ``"scenario=s2"``, ``"-m"``, ``"model.memory=2,5"``.
    **settings
        The config's keys: ``T=400``, ``model={"memory": 5}``. `scenario`, `generator`,
        `estimator` and `selector` also take objects, and `scenario` a matrix. `measures` maps
        names to functions of a `Replica`. `sweep` maps keys to lists of values, or to Hydra's
        text for them, such as ``"interval(0,1)"``. Its keys may be parameters of your objects.
        `conditions` is a file, a DataFrame or a list of dicts, with a job in each row.
        `add` has selectors to run beside those of a preset: ``add={"mine": Mine()}``.
        `tune` has candidate values of their parameters: ``tune={"mine": {"c": [0.1, 1]}}``.

    Returns
    -------
    Study or str
        The tables. They are also written to the folder, with figures and a page. With the key
        `replay`, nothing is written, and a sentence on that replica is returned instead.

    Raises
    ------
    InputError
        If a key, a value or what a stage returns cannot be used. No stored result is lost.
    RunError
        If the run had to stop. The same call carries on from what was stored.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = run("scenario=s1", T=[200, 400], replicas=5, figures=False, out=folder)
    >>> study.distance["T"].tolist()
    [200, 400]
    """
    return run_study(parse_python_call("run", overrides, settings))


def run_study(invocation: Invocation) -> "Study | str":
    """Compose and validate the config of `run` or `paper`, and carry it out."""
    composer = Composer(invocation)
    composed = composer.jobs()
    stages = Stages(composer.objects)
    request = read_study(composed, stages, invocation.command)
    refuse_absent_methods(composer.overrides, composed[0].config, request.jobs)
    questions, views = read_questions(composed), read_views(composed[0].config)
    backend = within_memory(request.jobs, request.backend)
    seconds = study_seconds(cells_of(request.jobs))
    if request.replay is None and not (request.out / "replicas").exists():
        start_early(backend, seconds)  # they load their libraries while this process loads its own

    from simstudy.api.study import opened
    from simstudy.study.runner.replay import replay

    if request.replay is not None:
        return replay(request.jobs, request.replay)
    tied = composer.tied
    manifest = Manifest(
        command=invocation.command,
        command_line=invocation.line,
        jobs=request.jobs,
        intervals=composer.intervals,
        tied=tied,
        design=Design.of(request.jobs, tied.columns, tied.derived, composer.intervals),
        parameters=users_parameters(request.jobs),
        views=views,
        questions=questions,
        inert=inert_keys(composer, request.jobs, stages),
    )
    aggregate = _carry_out(request, backend, manifest, composed)
    if manifest.timings["replicas_computed"]:
        # Workers that ran a plug-in are gone. Others start now, if a like run would want them.
        start_early(backend, min(seconds, manifest.timings["compute_seconds"] * backend.n_jobs))
    return opened(aggregate, stacklevel=4)


def _carry_out(
    request: StudyRequest, backend: Backend, manifest: Manifest, composed: list[ComposedJob]
) -> "Aggregate":
    """Hold the folder, compute the replicas that it lacks, aggregate them and write the report."""
    from simstudy.api.report import aggregate_and_report
    from simstudy.api.study_folder import stored_experiments, write_config
    from simstudy.reporting.study.report import writing_report
    from simstudy.study.runner.backends.workers import Workers
    from simstudy.study.runner.recheck import rechecked
    from simstudy.study.runner.run import complete
    from simstudy.study.storage.store import ReplicaStore

    folder, started = request.out, time.perf_counter()
    with claim(folder, KIND), writing_report(folder), _saying_how_to_resume(folder):
        stored = stored_experiments(folder, manifest)
        with Workers(backend, folder) as workers:
            store = ReplicaStore(folder, stored + manifest.current)
            manifest.jobs = rechecked(manifest.jobs, stored, store, workers)
            manifest.keep_earlier(stored)
            manifest.write(folder)
            write_config(folder, composed, manifest)

            ready = time.perf_counter()
            n_computed = complete(cells_of(manifest.jobs), store, workers, request.progress)
        computed = time.perf_counter()

        aggregate = aggregate_and_report(folder, manifest, request.figures, backend.n_jobs)
        manifest.timings = {
            "finished": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
            "replicas_computed": n_computed,
            "backend": backend.name,
            "n_jobs": backend.n_jobs,
            "set_up_seconds": round(ready - started, 3),
            "compute_seconds": round(computed - ready, 3),
            "report_seconds": round(time.perf_counter() - computed, 3),
        }
        manifest.write(folder)
    return aggregate


@contextmanager
def _saying_how_to_resume(folder: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError, RunError) as error:
        again = shell.quote(f"out={folder}")
        error.add_note(f"Stored replicas are kept: the same command with {again} carries on.")
        raise
