"""The workers of one command, started when they are first needed."""

import importlib
import random
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.interrupts import uninterrupted
from simstudy._support.threads import one_blas_thread
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Backend
from simstudy.study.runner.backends import local
from simstudy.study.runner.backends.task import Executor, pack_plugins


class Workers(ExitStack):
    """Hands out executors. A cluster starts once, and stops when the `with` block ends."""

    def __init__(self, backend: Backend, folder: Path) -> None:
        super().__init__()
        self.backend, self._folder = backend, folder
        self._cluster: Executor | None = None

    def executor(self, experiments: list[Experiment]) -> Executor:
        """Return an executor for tasks of these experiments."""
        self.enter_context(one_blas_thread())
        if self.backend.name == "local":
            return partial(local.execute, self.backend, experiments, self)
        pack_plugins(experiments)
        if self._cluster is None:
            self._cluster = self._start_cluster()
        return self._cluster

    def _start_cluster(self) -> Executor:
        backend = self.backend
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
            name = backend.name
            raise InputError(f'backend={name} needs its extra: pip install ".[{name}]"') from None
        return self.enter_context(dask.executor(backend))
