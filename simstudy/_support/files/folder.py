"""A command's output folder: its lock and its manifest."""

import json
import platform
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.files.atomic import write_atomically
from simstudy._support.files.lock import locked

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
_LOCK = ".lock"
_OUR_NAMES = (MANIFEST, "config.yaml", "report.html", "tables", "figures", "replicas")
_MORE_NAMES = {"lif": ("spikes.csv", "voltages.csv")}
_PACKAGES = ("simstudy", "numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core", "joblib")


class DamagedManifest(InputError):
    pass


def fresh_folder(command: str) -> Path:
    """A name under outputs/ that two runs started in one second do not share."""
    return Path("outputs") / f"{command}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} has no {MANIFEST}. Give the folder that a run printed.")
    try:
        manifest = json.loads(path.read_bytes())
        version, _ = int(manifest["format_version"]), manifest["kind"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged_manifest(folder) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this simstudy reads up to "
            f"{FORMAT_VERSION}. Upgrade simstudy."
        )
    return manifest


def damaged_manifest(folder: Path) -> DamagedManifest:
    return DamagedManifest(
        f"{folder / MANIFEST} is damaged. Run the same command with out={folder} to restore it."
    )


def write_manifest(folder: Path, kind: str, **content: Any) -> None:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    manifest = {"format_version": FORMAT_VERSION, "kind": kind, "versions": versions, **content}
    # One line per key stays readable, and a large matrix does not take a line per number.
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in manifest.items()]
    write_atomically(folder / MANIFEST, "{\n" + ",\n".join(lines) + "\n}\n", durable=True)


def check_kind(folder: Path, kind: str) -> None:
    """Refuse a folder that holds another command's results, or other people's files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"out={folder} is a file. Give a folder.")
    try:
        held = read_manifest(folder)["kind"] if (folder / MANIFEST).exists() else None
    except DamagedManifest:
        held = None
    if held is None and any((folder / "replicas").glob("*.parquet")):
        held = "study"
    if held is None:
        for name in (*_OUR_NAMES, *_MORE_NAMES.get(kind, ())):
            if (folder / name).exists():
                raise InputError(f"out={folder} holds {name}, but not a run. Choose another out.")
    elif held != kind:
        raise InputError(f"out={folder} holds {held} results, not {kind}. Choose another out.")


@contextmanager
def claim(folder: Path, kind: str) -> Iterator[None]:
    """Hold `folder` for one command of this `kind`."""
    check_kind(folder, kind)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / _LOCK):
        check_kind(folder, kind)  # another command may have finished in between
        yield
