"""Workers in Slurm jobs, through dask-jobqueue."""

import functools
import logging
import secrets
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Security

from simstudy._support.errors import InputError, RunError
from simstudy._support.interrupts import uninterrupted
from simstudy.study.jobs import Slurm
from simstudy.study.runner.backends.dask import Submitter, connected
from simstudy.study.runner.backends.hosting import hosted
from simstudy.study.runner.backends.task import Executor

QUEUE_SECONDS = 10.0  # between two looks at the queue, to spare Slurm's controller
MAX_FRUITLESS_ROUNDS = 3  # of jobs that end with no work done
CONNECT_SECONDS = 30.0


class _Scheduler(NamedTuple):
    address: str
    security: Security
    job_script: str  # starts workers that connect to it


class _Jobs:
    """Keeps `settings.jobs` jobs in the queue, under one name by which all can be cancelled.

    dask-jobqueue writes the script. Its own scaling is not used: it learns of a job's end only
    from that job's workers, so a job that ends before they start would never be replaced.
    """

    def __init__(self, settings: Slurm, *, name: str, script: str, logs: Path) -> None:
        self._n_wanted = settings.jobs
        self._name = name
        self._script = script.replace("dummy-name", f"{name}-${{SLURM_JOB_ID}}")
        self._logs = logs
        self._ids: set[str] = set()
        self._looked_at = -QUEUE_SECONDS
        self._n_done = 0
        self._n_fruitless = 0  # jobs that have ended since a task was last done

    def tend(self, n_done: int) -> None:
        """Replace the jobs that have ended. `n_done` counts the tasks done so far."""
        if time.monotonic() < self._looked_at + QUEUE_SECONDS:
            return
        self._looked_at = time.monotonic()
        if self._ids:
            queue = _slurm("squeue", "--noheader", "--format=%i", f"--name={self._name}")
            if queue.returncode:
                return  # a busy controller; the next look may do
            ended = self._ids - set(queue.stdout.split())
            self._ids -= ended
            self._n_fruitless = 0 if n_done > self._n_done else self._n_fruitless + len(ended)
            self._n_done = n_done
        if self._n_fruitless >= MAX_FRUITLESS_ROUNDS * self._n_wanted:
            raise RunError(
                f"Slurm jobs keep ending with no work done. Their logs are in {self._logs}."
            )
        while len(self._ids) < self._n_wanted:
            job = _slurm("sbatch", "--parsable", text=self._script)
            if job.returncode and not self._ids and not self._n_done:
                reason = " ".join(job.stderr.split())
                raise InputError(f"Slurm refused the job ({reason}). Check the keys of backend.")
            if job.returncode:
                if not self._ids:
                    self._n_fruitless += 1
                return
            self._ids.add(job.stdout.strip().partition(";")[0])

    def cancel(self) -> None:
        """Cancel the jobs by name, which also reaches one whose id Ctrl-C kept from us."""
        for _ in range(3):  # the controller may be busy
            if not _slurm("scancel", f"--name={self._name}").returncode:
                return


def _slurm(*command: str, text: str = "") -> subprocess.CompletedProcess[str]:
    """Run one of Slurm's commands to its end, in a session that Ctrl-C does not reach."""
    return uninterrupted(
        lambda: subprocess.run(
            command, input=text, capture_output=True, text=True, start_new_session=True
        )
    )


@contextmanager
def _scheduler(settings: Slurm, *, name: str, logs: Path) -> Iterator[_Scheduler]:
    """Yield a new scheduler, and delete its keys afterwards. Runs in the host process."""
    # A scheduler runs whatever it is sent, and other users reach its port.
    security = Security.temporary()
    with (
        tempfile.TemporaryDirectory(prefix=".keys-", dir=logs, ignore_cleanup_errors=True) as keys,
        _cluster(settings, name=name, logs=logs, security=_saved(security, Path(keys))) as cluster,
    ):
        yield _Scheduler(cluster.scheduler_address, security, cluster.job_script())


def _saved(security: Security, folder: Path) -> Security:
    """Return the same keys as files in `folder`, where the jobs can read them.

    dask-jobqueue would save them too, but keeps its files until they are garbage collected.
    """
    contents = security.get_tls_config_for_role("worker")
    files = {part: folder / f"{part}.pem" for part in ("ca_file", "cert", "key")}
    for part, file in files.items():
        file.touch(mode=0o600)
        file.write_text(contents[part])
    paths = {
        f"tls_{role}_{part}": str(files[part])
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(require_encryption=True, tls_ca_file=str(files["ca_file"]), **paths)


def _cluster(settings: Slurm, *, name: str, logs: Path, security: Security) -> Any:
    """Return a `SLURMCluster` with no jobs."""
    from dask_jobqueue import SLURMCluster  # only in the host, as it takes over Ctrl-C

    try:
        return SLURMCluster(
            job_name=name,
            cores=settings.cores,
            processes=settings.cores,
            memory=settings.memory,
            walltime=settings.walltime,
            queue=settings.queue,
            account=settings.account,
            job_extra_directives=[
                f"--output={shlex.quote(f'{logs}/%j.log')}",
                "--propagate=NONE",  # or the login node's ulimit would hold in the jobs too
                *settings.directives,
            ],
            job_script_prologue=list(settings.prologue),
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            interface=settings.interface,
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            security=security,
            silence_logs=logging.CRITICAL,
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{error} Check the keys of backend.") from None


@contextmanager
def executor(settings: Slurm, folder: Path) -> Iterator[Executor]:
    """Yield an executor on Slurm jobs, which are cancelled when the block ends."""
    if not shutil.which("sbatch"):
        raise InputError("backend=slurm needs sbatch. Run it on the cluster's login node.")
    name = f"simstudy-{secrets.token_hex(4)}"
    logs = folder.resolve() / "slurm"
    logs.mkdir(exist_ok=True)
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            hosted(functools.partial(_scheduler, settings, name=name, logs=logs))
        )
        client = stack.enter_context(
            connected(scheduler.address, timeout=CONNECT_SECONDS, security=scheduler.security)
        )
        jobs = _Jobs(settings, name=name, script=scheduler.job_script, logs=logs)
        stack.callback(uninterrupted, jobs.cancel)
        yield Submitter(client, jobs.tend)
