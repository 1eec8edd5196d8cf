"""That a worker has this very simstudy. Another would mix its numbers with ours."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

import simstudy

Answer = tuple[str, bytes | None, str | bytes]  # the worker, and the result or else the error


@functools.cache
def version() -> str:
    """With a digest of the source, since many commits share one number."""
    files = sorted(Path(simstudy.__file__).parent.rglob("*.py"), key=Path.as_posix)
    source = "".join(file.read_text("utf-8") for file in files)
    return f"{simstudy.__version__} ({hashlib.sha256(source.encode()).hexdigest()[:8]})"


def checked_call() -> Callable[[str, bytes], Answer]:
    """A function that is sent whole, and so runs on a worker with any simstudy or none."""

    def simstudy_batch(expected: str, call: bytes) -> Answer:
        import importlib
        import pickle

        from distributed import get_worker

        worker = get_worker()
        name = (
            worker.address
            if worker.name == worker.address
            else f"{worker.name} at {worker.address}"
        )
        found = "no simstudy"
        try:
            found = f"simstudy {importlib.import_module('simstudy').__version__}"
            here = importlib.import_module("simstudy.study.runner.backends.identity")
            found = f"simstudy {here.version()}"
        except (ImportError, AttributeError):
            here = None
        if here is None or found != f"simstudy {expected}":
            return name, None, f"It has {found}, and this is {expected}. Install the same there."
        try:
            work = pickle.loads(call)
            here.limit_threads()
            return name, work(), ""
        except Exception as error:
            return name, None, pickle.dumps(error)

    return simstudy_batch


@functools.cache
def limit_threads() -> None:
    """Dask's workers are the one level of parallelism."""
    threadpool_limits(1)
