"""The workers of one command, started when they are first needed."""

import importlib
import random
import threading
from contextlib import ExitStack
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.interrupts import uninterrupted
from simstudy._support.threads import one_blas_thread
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Backend
from simstudy.study.runner.backends import local
from simstudy.study.runner.backends.task import Executor

# Threads start at once but share the GIL between kernels; processes take a second to start.
PROCESS_WORTHY_SECONDS = 40.0


class Workers(ExitStack):
    """Starts each kind of worker once, and stops them all when its `with` block ends."""

    def __init__(self, backend: Backend, folder: Path) -> None:
        super().__init__()
        self._backend, self._folder = backend, folder
        self._started: dict[str, Executor] = {}
        self.share_this_machine = not (backend.address or backend.slurm)

    def executor(self, seconds: float, experiments: list[Experiment]) -> Executor:
        """Return an executor that suits about this much CPU time of these experiments."""
        backend = self._backend
        kind = backend.workers if backend.name == "local" else backend.name
        if kind == "auto" and seconds <= PROCESS_WORTHY_SECONDS:
            kind = "threads"
        try:
            for experiment in experiments if kind != "threads" else ():
                for _, plugin in experiment.plugins():
                    plugin.pack()
        except InputError:
            if kind != "auto":
                raise
            kind = "threads"
        if kind not in self._started:
            self.enter_context(one_blas_thread())
            self._started[kind] = self._start(kind)
        return self._started[kind]

    def _start(self, kind: str) -> Executor:
        backend = self._backend
        if backend.name == "local":
            return self.enter_context(local.executor(backend.n_jobs, processes=kind != "threads"))
        if threading.active_count() == 1:
            # Dask's client draws from `random`. With other threads the state is not put back,
            # since they would then draw the same numbers twice.
            self.callback(random.setstate, random.getstate())
        try:
            # Ctrl-C in the middle of a large import can come out as another error.
            uninterrupted(lambda: importlib.import_module("distributed"))
            if backend.slurm:
                from simstudy.study.runner.backends import slurm

                return self.enter_context(slurm.executor(backend.slurm, self._folder))
            from simstudy.study.runner.backends import dask
        except ImportError:
            raise InputError(f'backend={kind} needs its extra: pip install ".[{kind}]"') from None
        return self.enter_context(dask.executor(backend))
