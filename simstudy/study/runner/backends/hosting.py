"""A process that hosts a Dask cluster, so that the calling program stays as it was.

A cluster sets environment variables and logging where it starts, and its workers run that
process's main script again. Importing dask-jobqueue replaces the handler of Ctrl-C, and fails in
a thread. The host gets its request on stdin, replies on stdout, and ends when stdin does.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TypeVar

import cloudpickle
import dask.config

from simstudy._support.errors import RunError
from simstudy._support.interrupts import uninterrupted

T = TypeVar("T")
CLOSE_SECONDS = 30.0  # for the cluster to close, before its host is killed
# The user's settings that bear on a cluster. Others may hold live objects, such as a pool.
_CLUSTER_CONFIG = ("distributed", "jobqueue", "temporary-directory", "temporary_directory")
_HOST_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@contextmanager
def hosted(open_cluster: Callable[[], AbstractContextManager[T]]) -> Iterator[T]:
    """Enter `open_cluster()` in a new process, and yield what it yields or raise what it raises."""
    config = {key: value for key, value in dask.config.config.items() if key in _CLUSTER_CONFIG}
    request = cloudpickle.dumps((open_cluster, config))
    with ExitStack() as stack:

        def start() -> subprocess.Popen[bytes]:
            host = _start_host()
            stack.callback(uninterrupted, lambda: _stop_host(host))
            assert host.stdin
            with suppress(OSError):  # a host that has died is noticed below
                host.stdin.write(request)
                host.stdin.flush()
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


def _start_host() -> subprocess.Popen[bytes]:
    """Start the host out of the reach of Ctrl-C, which is the run's to handle."""
    return subprocess.Popen(
        [sys.executable, "-c", _HOST_PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
    )


def _stop_host(host: subprocess.Popen[bytes]) -> None:
    try:
        # A byte is sent because a fork of the calling program may hold the pipe open.
        host.communicate(b"\n", timeout=CLOSE_SECONDS)
    except subprocess.TimeoutExpired:
        host.kill()  # Dask's workers leave with their parent
        host.wait()


def serve() -> None:
    """Keep the requested cluster open until the run ends or is killed. Runs in the host."""
    replies = os.dup(1)
    os.dup2(2, 1)  # what a worker prints must not mix with the reply
    open_cluster, config = pickle.load(sys.stdin.buffer)
    dask.config.update(dask.config.config, config)
    with ExitStack() as stack:
        try:
            reply = stack.enter_context(open_cluster())
        except Exception as error:
            reply = error
        with suppress(OSError), open(replies, "wb") as pipe:  # the run may be gone by now
            cloudpickle.dump(reply, pipe)
        sys.stdin.buffer.read(1)
