"""Check that a Dask worker has this very simstudy, as another's numbers would mix with ours."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

import simstudy

Answer = tuple[str, bytes | None, str | bytes]  # the worker, and the result or else the error


@functools.cache
def version() -> str:
    """Return the version with a digest of the source, since many commits share one number."""
    files = sorted(Path(simstudy.__file__).parent.rglob("*.py"), key=Path.as_posix)
    source = "".join(file.read_text("utf-8") for file in files)
    return f"{simstudy.__version__} ({hashlib.sha256(source.encode()).hexdigest()[:8]})"


def checked_call() -> Callable[[str, bytes], Answer]:
    """Return the function that runs a task on a worker, if that has the expected version.

    It is defined here so that it is sent by value, and runs with any simstudy or with none.
    """

    def simstudy_batch(expected: str, call: bytes) -> Answer:
        import importlib
        import pickle

        from distributed import get_worker

        worker = get_worker()
        name = worker.address
        if worker.name != worker.address:
            name = f"{worker.name} at {worker.address}"
        installed = "no simstudy"
        try:
            installed = f"simstudy {importlib.import_module('simstudy').__version__}"
            module = importlib.import_module("simstudy.study.runner.backends.identity")
            installed = f"simstudy {module.version()}"
        except (ImportError, AttributeError):
            module = None
        if module is None or installed != f"simstudy {expected}":
            return (
                name,
                None,
                f"It has {installed}, and this is {expected}. Install the same there.",
            )
        try:
            work = pickle.loads(call)
            module.limit_threads()
            return name, work(), ""
        except Exception as error:
            return name, None, pickle.dumps(error)

    return simstudy_batch


@functools.cache
def limit_threads() -> None:
    """Hold a worker's BLAS to one thread, since the workers already fill the cores."""
    threadpool_limits(1)
