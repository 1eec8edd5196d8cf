"""The files of a study's folder. A file's name says what it holds, so there is no index to lose."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from numpy import ndarray

from simstudy.files import parquet
from simstudy.files.atomic import PARTIAL_SUFFIX, write_atomically
from simstudy.study.batch import Batch, decode_batch, stored_columns
from simstudy.study.spec import Cell, Experiment


def batch_path(cell: Cell, indices: range) -> Path:
    return Path("replicas", f"{cell.name}-r{indices[0]:07d}-{indices[-1]:07d}.parquet")


def theory_path(experiment: Experiment) -> Path:
    return Path("theory", f"{experiment.key}.parquet")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: list[Path] = []
        self._files: dict[str, set[Path]] = defaultdict(set)
        for path in (folder / "replicas").glob("[!.]*-T*-r*.parquet"):
            self._files[path.name.partition("-r")[0]].add(path)

    @property
    def experiment_keys(self) -> set[str]:
        return {name.partition("-")[0] for name, paths in self._files.items() if paths}

    def write(self, name: Path, content: bytes) -> None:
        # No fsync: after a power cut the checksum finds a torn file, and it is computed again.
        write_atomically(self.folder / name, content)
        if name.parent.name == "replicas":
            self._files[name.name.partition("-r")[0]].add(self.folder / name)

    def _read(self, path: Path, columns: list[str] | None) -> Any:
        try:
            return parquet.read(path, columns)
        except FileNotFoundError:
            return None
        except parquet.DamagedFile:
            if path not in self.damaged:
                self.damaged.append(path)
            return None

    def _parts(self, cell: Cell, columns: list[str]) -> list[Any]:
        parts = (self._read(path, columns) for path in sorted(self._files[cell.name]))
        return [part for part in parts if part and part[1]["cell"] == cell.name]

    def finished(self, cell: Cell) -> set[int]:
        """The replicas that are stored whole. Those that raised are not among them."""
        return {index for _, notes in self._parts(cell, []) for index in notes["replicas"]}

    def batch(self, cell: Cell, limit: int) -> Batch:
        experiment = cell.experiment
        parts = self._parts(cell, stored_columns(experiment))
        return Batch.join(
            experiment, [decode_batch(table, notes, experiment) for table, notes in parts], limit
        )

    def theory(self, experiment: Experiment) -> dict[str, ndarray] | None:
        found = self._read(self.folder / theory_path(experiment), None)
        return found and {name: found[0][name].to_numpy() for name in found[0].column_names}

    def set_aside_damaged(self) -> list[Path]:
        """Move the damaged files found so far into damaged/, and drop unfinished writes."""
        moved, self.damaged = self.damaged, []
        for path in moved:
            (self.folder / "damaged").mkdir(exist_ok=True)
            path.replace(self.folder / "damaged" / f"{path.name}.damaged")
        for partial in (self.folder / "replicas").glob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink()
        return moved
