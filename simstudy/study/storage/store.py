"""The files of a study's folder. A file's name says what it holds, so there is no index to lose."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
from numpy import ndarray

from simstudy._support.files import parquet
from simstudy._support.files.atomic import PARTIAL_SUFFIX, write_atomically
from simstudy._support.plugins.catalogue import Config
from simstudy.study.batch import Batch
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Cell, cell_name
from simstudy.study.storage.encoding import decode, stored_columns

_NAME = re.compile(r"([0-9a-f]+-T\d+)-r(\d+)-(\d+)\.parquet")


def batch_path(cell: Cell, indices: range) -> Path:
    return Path("replicas", f"{cell.name}-r{indices[0]:07d}-{indices[-1]:07d}.parquet")


def theory_path(experiment: Experiment) -> Path:
    return Path("theory", f"{experiment.key}.parquet")


class ReplicaStore:
    def __init__(self, folder: Path, earlier: Iterable[Experiment] = ()) -> None:
        """An experiment borrows the parts that it shares with `earlier` ones."""
        self.folder = folder
        self.damaged: list[Path] = []
        self._files: dict[str, dict[range, Path]] = defaultdict(dict)
        self._by_source: dict[str, list[Experiment]] = defaultdict(list)
        for path in (folder / "replicas").glob("*.parquet"):
            self._note(path)
        held = self.experiment_keys
        for experiment in {one.key: one for one in earlier if one.key in held}.values():
            self._by_source[experiment.source.key].append(experiment)

    def _note(self, path: Path) -> None:
        if found := _NAME.fullmatch(path.name):
            self._files[found[1]][range(int(found[2]), int(found[3]) + 1)] = path

    @property
    def experiment_keys(self) -> set[str]:
        return {name.partition("-")[0] for name, paths in self._files.items() if paths}

    def write(self, name: Path, content: bytes) -> None:
        # No fsync: after a power cut the checksum finds a torn file, and it is computed again.
        write_atomically(self.folder / name, content)
        self._note(self.folder / name)

    def spans(self, cell: Cell) -> list[range]:
        """The replicas that each of the cell's own sound files covers."""
        return [span for span, path in self._files[cell.name].items() if path not in self.damaged]

    def _read(self, path: Path, columns: list[str] | None) -> tuple[pa.Table, Config] | None:
        try:
            return parquet.read(path, columns)
        except FileNotFoundError:
            return None
        except parquet.DamagedFile:
            if path not in self.damaged:
                self.damaged.append(path)
            return None

    def _batches(
        self, experiment: Experiment, n_bins: int, among: range, arrays: bool
    ) -> Iterator[Batch]:
        name = cell_name(experiment, n_bins)
        for span, path in sorted(self._files[name].items(), key=lambda item: item[1]):
            if span.start < among.stop and among.start < span.stop:
                found = self._read(path, stored_columns(experiment) if arrays else [])
                if found and found[1]["cell"] == name:
                    yield decode(*found, experiment)

    def batch(self, cell: Cell, among: range, arrays: bool = True) -> Batch:
        """Without `arrays` it only tells which replicas have which parts."""
        experiment = cell.experiment
        found = list(self._batches(experiment, cell.n_bins, among, arrays))
        batch = Batch.join(experiment, found, among)
        for other in self._by_source[experiment.source.key]:
            shares = other.key != experiment.key and other.parts.keys() & experiment.parts.keys()
            if shares and len(batch.lacking(experiment, among, failed_too=False)):
                found += [
                    Batch(one.parts) for one in self._batches(other, cell.n_bins, among, arrays)
                ]
                batch = Batch.join(experiment, found, among)
        return batch

    def theory(self, experiment: Experiment) -> dict[str, ndarray] | None:
        if not experiment.has_theory:
            return None
        for other in (experiment, *self._by_source[experiment.source.key]):
            same = other.analysis == experiment.analysis
            if same and (found := self._read(self.folder / theory_path(other), None)):
                return {name: found[0][name].to_numpy() for name in found[0].column_names}
        return None

    def set_aside_damaged(self) -> list[Path]:
        """Move the damaged files found so far into damaged/, and drop unfinished writes."""
        moved, self.damaged = self.damaged, []
        for path in moved:
            (self.folder / "damaged").mkdir(exist_ok=True)
            path.replace(self.folder / "damaged" / f"{path.name}.damaged")
            files = self._files[path.name.partition("-r")[0]]
            for span in [span for span, one in files.items() if one == path]:
                del files[span]
        for partial in (self.folder / "replicas").glob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink()
        return moved
