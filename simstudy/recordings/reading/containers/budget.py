"""The limit on size, applied to all that is loaded from one file or folder."""

from pathlib import Path

from simstudy._support.files.npy import check_array_size

BYTES_PER_NUMBER = 8


class Budget:
    """A running total of the bytes loaded from `path`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._spent = 0.0

    def spend(self, n_bytes: float) -> None:
        """Add `n_bytes`, and refuse the file once the total is too large."""
        self._spent += n_bytes
        check_array_size(self._spent, str(self._path))
