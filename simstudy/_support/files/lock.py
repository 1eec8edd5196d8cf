"""A lock that admits one writer at a time, also on network file systems that have no flock."""

import errno
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from simstudy._support.errors import InputError

if sys.platform != "win32":
    import fcntl

_NO_FLOCK_ERRORS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
POLL_SECONDS = 0.1


def _has_flock(path: Path) -> bool:
    """Return whether the operating system can lock `path`. Windows always can."""
    if sys.platform != "win32":
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_UN)
            except OSError as error:
                return error.errno not in _NO_FLOCK_ERRORS
    return True


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[None]:
    """Hold the lock file `path`. If another process has it, `wait` or raise an InputError.

    The operating system's lock is used where there is one, because it ends with the process,
    however that ends.
    """
    if not _has_flock(path):
        with _locked_by_link(path.with_name(f"{path.name}.held"), wait):
            yield
        return
    lock = FileLock(path)
    try:
        lock.acquire(timeout=-1 if wait else 0)
    except Timeout:
        raise InputError(_busy_message(path)) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _locked_by_link(link: Path, wait: bool) -> Iterator[None]:
    """Hold a lock that is a symbolic link to "HOST:PID", which is made in one step.

    Only the holder's own host can tell whether it has died, so a link from another host is
    neither removed nor waited for.
    """
    this_host = socket.gethostname()
    while True:
        with suppress(FileExistsError):
            link.symlink_to(f"{this_host}:{os.getpid()}")
            break
        with suppress(FileNotFoundError):  # the holder has just let go: try again
            host, _, pid = os.readlink(link).rpartition(":")
            if host == this_host and not _is_running(int(pid)):
                link.unlink()
            elif wait and host == this_host:
                time.sleep(POLL_SECONDS)
            else:
                raise InputError(
                    f"{_busy_message(link)} This file system has no flock, so if process {pid} on "
                    f"{host} has ended, delete {link}."
                )
    try:
        yield
    finally:
        link.unlink(missing_ok=True)


def _busy_message(lock_file: Path) -> str:
    return (
        f"out={lock_file.parent} is locked: another run is writing to it. Wait, or choose "
        "another out."
    )


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
