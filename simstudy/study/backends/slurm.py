"""Workers in Slurm jobs, through dask-jobqueue."""

import io
import logging
import secrets
import shlex
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distributed import Client

from simstudy.errors import InputError, RunError
from simstudy.study.backends.dask import Submitter
from simstudy.study.backends.task import Executor
from simstudy.study.spec import Slurm

# Importing dask-jobqueue makes Ctrl-C exit with status 0, as if the run had finished.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMCluster  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

QUEUE_SECONDS = 10.0  # between two looks at the queue, to spare Slurm's controller
MAX_BARREN = 3  # rounds of jobs that may end with no work done


class _Jobs:
    """Keeps `settings.jobs` jobs in the queue, under one name by which all can be cancelled.

    dask-jobqueue writes the script. Its own scaling is not used: it learns of a job's end only
    from that job's workers, so a job that ends before they start would never be replaced.
    """

    def __init__(self, settings: Slurm, name: str, script: str, logs: Path) -> None:
        self._wanted, self._name, self._script, self._logs = settings.jobs, name, script, logs
        self._looked, self._done, self._barren, self._ids = -QUEUE_SECONDS, 0, 0, set[str]()

    def tend(self, done: int) -> None:
        if time.monotonic() < self._looked + QUEUE_SECONDS:
            return
        self._looked = time.monotonic()
        if self._ids:
            queue = _slurm("squeue", "--noheader", "--format=%i", f"--name={self._name}")
            if queue.returncode:
                return  # a busy controller; the next look may do
            ended = self._ids - set(queue.stdout.split())
            self._ids -= ended
            self._barren = 0 if done > self._done else self._barren + len(ended)
            self._done = done
        if self._barren >= MAX_BARREN * self._wanted:
            raise RunError(
                f"Slurm jobs keep ending with no work done. Their logs are in {self._logs}."
            )
        while len(self._ids) < self._wanted:
            script = self._script.replace("dummy-name", f"{self._name}-${{SLURM_JOB_ID}}")
            job = _slurm("sbatch", "--parsable", text=script)
            if job.returncode and not self._ids and not self._done:
                reason = " ".join(job.stderr.split())
                raise InputError(f"Slurm refused the job ({reason}). Check the keys of backend.")
            if job.returncode:
                self._barren += not self._ids
                return
            self._ids.add(job.stdout.strip().partition(";")[0])

    def cancel(self) -> None:
        """By name, which also reaches a job whose id Ctrl-C kept from us."""
        for _ in range(3):
            with suppress(KeyboardInterrupt):
                if not _slurm("scancel", f"--name={self._name}").returncode:
                    return


def _slurm(*command: str, text: str = "") -> subprocess.CompletedProcess[str]:
    # In a session of its own, so that Ctrl-C does not stop it halfway.
    return subprocess.run(
        command, input=text, capture_output=True, text=True, start_new_session=True
    )


def _remove_keys(cluster: SLURMCluster) -> None:
    """dask-jobqueue holds them as temporary files, which would last until they are collected."""
    for held in vars(cluster).values():
        if isinstance(getattr(held, "file", None), io.IOBase):
            held.close()


@contextmanager
def executor(settings: Slurm, folder: Path) -> Iterator[Executor]:
    if not shutil.which("sbatch"):
        raise InputError("backend=slurm needs sbatch. Run it on the cluster's login node.")
    name, logs = f"simstudy-{secrets.token_hex(4)}", folder.resolve() / "slurm"
    logs.mkdir(exist_ok=True)
    with ExitStack() as stack:
        try:
            cluster = SLURMCluster(
                job_name=name,
                cores=settings.cores,
                processes=settings.cores,
                memory=settings.memory,
                walltime=settings.walltime,
                queue=settings.queue,
                account=settings.account,
                job_extra_directives=[
                    f"--output={shlex.quote(f'{logs}/%j.log')}",
                    *settings.directives,
                ],
                job_script_prologue=list(settings.prologue),
                worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
                interface=settings.interface,
                scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                # A scheduler runs whatever it is sent, and other users reach its port.
                security=True,
                shared_temp_directory=str(logs),
                silence_logs=logging.CRITICAL,
            )
        except ValueError as error:
            raise InputError(f"{error} Check the keys of backend.") from None
        stack.callback(_remove_keys, cluster)
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        jobs = _Jobs(settings, name, cluster.job_script(), logs)
        stack.callback(jobs.cancel)
        yield Submitter(client, jobs.tend)
