"""How much memory this process may use, given the machine, its cgroups and its own limits."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

if sys.platform != "win32":
    import resource

OWN_GROUPS = Path("/proc/self/cgroup")
GROUP_ROOT = Path("/sys/fs/cgroup")
USABLE = 0.8
WORKER_BYTES = 140_000_000  # of the libraries and kernels in a worker process


def _group_limits() -> Iterator[int]:
    """Yield the limit of this process's cgroup and of each above it, where Slurm sets its own."""
    lines = ["0::/", "0:memory:/"]  # a container sees its own group as the root
    with suppress(OSError):
        lines += OWN_GROUPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1, or 2
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((GROUP_ROOT / controllers / level / name).read_text())


def _process_limits() -> Iterator[int]:
    """Yield the bytes that are still free under `ulimit -v` and `ulimit -d`."""
    if sys.platform != "win32":
        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.rss)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield max(limit - taken, 0)


def memory_limit() -> int:
    """Return the bytes that this process may plan to use."""
    return int(
        USABLE * min(psutil.virtual_memory().total, *_group_limits(), *_process_limits(), 2**62)
    )
