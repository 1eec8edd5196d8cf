"""Hold BLAS to one thread while simstudy's own workers share the cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from simstudy.study.backends.interrupts import uninterrupted


class _SharedLimit:
    """The limit of libraries that have one for the whole process, lifted by its last holder."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()
        self._restore = ExitStack()

    def hold(self, holder: object) -> None:
        with self._lock:
            self._holders.add(holder)
            # Every holder limits anew, since more libraries may have been loaded.
            self._restore.callback(threadpool_limits(1).restore_original_limits)

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(holder)
            if not self._holders:
                self._restore.close()


_SHARED_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread, in blocks that may overlap in several threads.

    With `threadpool_limits` alone, the first block to end would lift the limit of the others,
    and the last could put back the 1 that it found.
    """
    holder = object()
    try:
        # `uninterrupted` has a thread of its own, so the shared limit misses the libraries that
        # keep a limit per thread. The inner limit is for those.
        uninterrupted(lambda: _SHARED_LIMIT.hold(holder))
        with threadpool_limits(1):
            yield
    finally:
        uninterrupted(lambda: _SHARED_LIMIT.release(holder))
