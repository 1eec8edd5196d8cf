"""The progress bar of every command."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_TICKS = 10**6


class _Bar(tqdm):
    monitor_interval = 0  # its thread would outlive the bar


# tqdm's own lock is multiprocessing's, which would fix the calling program's start method.
_Bar.set_lock(threading.RLock())


def progress_bar(shown: bool, total: int = 0, words: str = "") -> Any:
    """Return a tqdm bar, which draws nothing unless `shown`."""
    return _Bar(
        desc=words,
        total=total,
        bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]",
        disable=not shown,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        miniters=1,
        delay=1e-9,  # nothing is drawn before the first step, which may follow a compile notice
    )


@contextmanager
def progress_in_shares(shown: bool, words: str) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each share of the work that is done. They add up to 1."""
    with progress_bar(shown, _TICKS, words) as bar:
        try:
            yield lambda share: bar.update(int(share * _TICKS))
            bar.update(_TICKS - bar.n)
        finally:
            bar.disable = bar.disable or not bar.n  # a refusal needs no bar above it
