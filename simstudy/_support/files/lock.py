"""One writer at a time, also on the network file systems that have no flock."""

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

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
POLL_SECONDS = 0.1


def _has_flock(path: Path) -> bool:
    if sys.platform != "win32":
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_UN)
            except OSError as error:
                return error.errno not in _NO_FLOCK
    return True


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[None]:
    """The operating system's lock ends with the process, however that ends."""
    busy = (
        f"out={path.parent} is locked: another run is writing to it. Wait, or choose another out."
    )
    if not _has_flock(path):
        with _marked(path.with_name(f"{path.name}.held"), wait, busy):
            yield
        return
    lock = FileLock(path)
    try:
        lock.acquire(timeout=-1 if wait else 0)
    except Timeout:
        raise InputError(busy) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _marked(mark: Path, wait: bool, busy: str) -> Iterator[None]:
    """A link, made in one step, that names its holder. Only that host can tell if it died."""
    here = socket.gethostname()
    while True:
        with suppress(FileExistsError):
            mark.symlink_to(f"{here}:{os.getpid()}")
            break
        with suppress(FileNotFoundError):
            host, _, pid = os.readlink(mark).rpartition(":")
            if host == here and not _is_running(int(pid)):
                mark.unlink()
            elif wait and host == here:
                time.sleep(POLL_SECONDS)
            else:
                raise InputError(
                    f"{busy} This file system has no flock, so if process {pid} on {host} has "
                    f"ended, delete {mark}."
                )
    try:
        yield
    finally:
        mark.unlink(missing_ok=True)


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
