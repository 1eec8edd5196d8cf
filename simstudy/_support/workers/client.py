"""The caller's side: send calls to the host, and keep its workers for the next run."""

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import TypeVar

import cloudpickle
import psutil

from simstudy._support.hosts import send, start_host

T = TypeVar("T")
Numbered = Generator[tuple[int, T], None, None]  # results as they end, with their calls' numbers
WAIT_SECONDS = 0.2  # at a time, since on Windows Ctrl-C does not end a wait


class _Host:
    """A host process, whose `n_jobs` workers start by importing `modules`."""

    def __init__(self, n_jobs: int, modules: Sequence[str]) -> None:
        self.n_jobs, self.inherited = n_jobs, _inherited()
        self.process = start_host("simstudy._support.workers.host")
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        send((os.getpid(), n_jobs, modules), self._requests)

    def results(self, calls: Iterable[Callable[[], T]]) -> Numbered[T]:
        """Yield the calls' results. The host is stopped unless all are read."""
        with ThreadPoolExecutor(2) as threads:
            try:
                sending = threads.submit(self._send_all, calls)
                while reply := self._receive(threads):
                    number, outcome = reply[0], pickle.loads(reply[1])
                    if isinstance(outcome, Exception):
                        raise outcome
                    yield number, outcome
                sending.result()
            except BaseException:
                self.stop()
                raise

    def _send_all(self, calls: Iterable[object]) -> None:
        """Send the calls. A full pipe holds back the next, so few are in memory at a time."""
        try:
            for call in calls:
                send(cloudpickle.dumps(call), self._requests)
        finally:
            send(None, self._requests)

    def _receive(self, threads: ThreadPoolExecutor) -> tuple[int, bytes] | None:
        reply = threads.submit(pickle.load, self._replies)
        while not reply.done():
            wait([reply], WAIT_SECONDS)
        if reply.exception():
            raise BrokenProcessPool
        return reply.result()

    def stop(self) -> None:
        """End the host, its workers and all that they started, also in the middle of a call."""
        if self.process.poll() is None:
            descendants = psutil.Process(self.process.pid).children(recursive=True)
            self.process.kill()
            for descendant in descendants:
                with suppress(psutil.Error):
                    descendant.terminate()  # resource trackers ignore that, and clean up
        self.process.wait()
        self._replies.close()
        with suppress(OSError):
            self._requests.close()


# A run takes its host out of this list, so that runs in several threads never share one.
_idle: list[_Host] = []


def start(n_jobs: int, modules: Sequence[str]) -> None:
    """Have workers start and import these modules, unless they already run. Do not wait."""
    _idle.append(_take(n_jobs, modules))


def on_processes(calls: Iterable[Callable[[], T]], n_jobs: int) -> Numbered[T]:
    """Make the calls on worker processes. Raise BrokenProcessPool if one of them dies."""
    host = _take(n_jobs)
    yield from host.results(calls)
    _idle.append(host)


def n_running() -> int:
    """Return the number of workers that wait for calls."""
    return max((host.n_jobs for host in _idle if _is_usable(host)), default=0)


@atexit.register
def stop() -> None:
    """Stop the workers that wait for calls."""
    with suppress(IndexError):
        while True:
            _idle.pop().stop()


def _take(n_jobs: int, modules: Sequence[str] = ()) -> _Host:
    """Return an idle host that will do, or else a new one."""
    with suppress(IndexError):
        host = _idle.pop()
        if host.n_jobs == n_jobs and _is_usable(host):
            return host
        host.stop()
    return _Host(n_jobs, modules)


def _is_usable(host: _Host) -> bool:
    return host.process.poll() is None and host.inherited == _inherited()


def _inherited() -> object:
    """Return what a new host takes over from this process, and the thread whose runs it serves."""
    return threading.get_ident(), os.getcwd(), list(sys.path), dict(os.environ)
