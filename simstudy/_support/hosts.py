"""A second Python that hosts workers, so that the calling program stays as it was."""

import os
import subprocess
import sys
from typing import IO

import cloudpickle

from simstudy._support.threads import ONE_THREAD_ENVIRONMENT


def start_host(module: str) -> subprocess.Popen[bytes]:
    """Run a module's function `serve`, out of the reach of Ctrl-C, which is the run's to handle."""
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import serve; serve()"
    # Python's resource trackers clean up after a killed host, and would warn that they had to.
    return subprocess.Popen(
        [sys.executable, "-W", "ignore:resource_tracker", "-c", program, *map(str, sys.path)],
        env=os.environ | ONE_THREAD_ENVIRONMENT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
    )


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In the host, return the pipes of requests and of replies, which no worker will inherit."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies


def send(message: object, pipe: IO[bytes]) -> None:
    """Write a message for `pickle.load`."""
    cloudpickle.dump(message, pipe)
    pipe.flush()
