"""A process that hosts a Dask cluster, so that the calling program stays as it was.

A cluster sets environment variables and logging where it starts, and its workers run that
process's main script again. Importing dask-jobqueue replaces the handler of Ctrl-C, and fails in
a thread. The host gets its request on stdin, replies on stdout, and ends when stdin does.
"""

import pickle
import subprocess
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TypeVar

import dask.config

from simstudy._support.errors import RunError
from simstudy._support.hosts import send, start_host, take_pipes
from simstudy._support.interrupts import uninterrupted

T = TypeVar("T")
CLOSE_SECONDS = 30.0  # for the cluster to close, before its host is killed
# The user's settings that bear on a cluster. Others may hold live objects, such as a pool.
_CLUSTER_CONFIG = ("distributed", "jobqueue", "temporary-directory", "temporary_directory")


@contextmanager
def hosted(open_cluster: Callable[[], AbstractContextManager[T]]) -> Iterator[T]:
    """Enter `open_cluster()` in a new process, and yield what it yields or raise what it raises."""
    config = {key: value for key, value in dask.config.config.items() if key in _CLUSTER_CONFIG}
    with ExitStack() as stack:

        def start() -> subprocess.Popen[bytes]:
            host = start_host(__name__)
            stack.callback(uninterrupted, lambda: _stop_host(host))
            assert host.stdin
            with suppress(OSError):  # a host that has died is noticed below
                send((open_cluster, config), host.stdin)
            return host

        host = uninterrupted(start)
        assert host.stdout
        try:
            reply = pickle.load(host.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise RunError("Dask's scheduler did not start. Try backend=local.") from None
        if isinstance(reply, Exception):
            raise reply
        yield reply


def _stop_host(host: subprocess.Popen[bytes]) -> None:
    try:
        # A byte is sent because a fork of the calling program may hold the pipe open.
        host.communicate(b"\n", timeout=CLOSE_SECONDS)
    except subprocess.TimeoutExpired:
        host.kill()  # Dask's workers leave with their parent
        host.wait()


def serve() -> None:
    """Keep the requested cluster open until the run ends or is killed. Runs in the host."""
    requests, replies = take_pipes()
    open_cluster, config = pickle.load(requests)
    dask.config.update(dask.config.config, config)
    with ExitStack() as stack:
        try:
            reply = stack.enter_context(open_cluster())
        except Exception as error:
            reply = error
        with suppress(OSError), replies:  # the run may be gone by now
            send(reply, replies)
        requests.read(1)
