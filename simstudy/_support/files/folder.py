"""A command's output folder: its lock and its manifest."""

import json
import platform
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.files.atomic import write_atomically
from simstudy._support.files.lock import locked

FORMAT_VERSION = 4
MANIFEST = "manifest.json"
_LOCK = ".lock"
# What a command may overwrite in its folder, and what only some kinds of command write.
_OUTPUT_NAMES = (MANIFEST, "config.yaml", "report.html", "tables", "figures", "replicas")
_OUTPUT_NAMES_BY_KIND = {"lif": ("spikes.csv", "voltages.csv")}
# The manifest records the versions of these.
_PACKAGES = ("simstudy", "numpy", "numba", "scipy", "pandas", "pyarrow", "hydra-core", "joblib")


class DamagedManifest(InputError):
    """A manifest that cannot be parsed, or lacks what it must hold."""


def fresh_folder(command: str) -> Path:
    """Return a name under outputs/ that two runs started in one second do not share."""
    return Path("outputs") / f"{command}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of `folder`. Refuse one that is missing, damaged or too new."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} has no {MANIFEST}. Give the folder that a run printed.")
    try:
        manifest = json.loads(path.read_bytes())
        version = int(manifest["format_version"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged_manifest(folder) from None
    if "kind" not in manifest:
        raise damaged_manifest(folder)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this simstudy reads up to "
            f"{FORMAT_VERSION}. Upgrade simstudy."
        )
    return manifest


def damaged_manifest(folder: Path) -> DamagedManifest:
    """Return the error that tells the user how to restore the manifest of `folder`."""
    return DamagedManifest(
        f"{folder / MANIFEST} is damaged. Run the same command with out={folder} to restore it."
    )


def write_manifest(folder: Path, kind: str, **content: Any) -> None:
    """Write the manifest: the format, the `kind` of command, package versions and `content`."""
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "versions": installed_versions(),
        **content,
    }
    # One line per key stays readable, and a large matrix does not take a line per number.
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in manifest.items()]
    write_atomically(folder / MANIFEST, "{\n" + ",\n".join(lines) + "\n}\n", durable=True)


def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that decide a result."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


def check_kind(folder: Path, kind: str) -> None:
    """Refuse a folder that holds another command's results, or other people's files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"out={folder} is a file. Give a folder.")
    stored_kind = _stored_kind(folder)
    if stored_kind is None:
        for name in (*_OUTPUT_NAMES, *_OUTPUT_NAMES_BY_KIND.get(kind, ())):
            if (folder / name).exists():
                raise InputError(f"out={folder} holds {name}, but not a run. Choose another out.")
    elif stored_kind != kind:
        raise InputError(
            f"out={folder} holds {stored_kind} results, not {kind}. Choose another out."
        )


def _stored_kind(folder: Path) -> str | None:
    """Return the kind of results in `folder`, or None if there is no sign of any."""
    kind = None
    if (folder / MANIFEST).exists():
        with suppress(DamagedManifest):
            kind = read_manifest(folder)["kind"]
    # A study that lost its manifest is known by its replicas.
    if kind is None and any((folder / "replicas").glob("*.parquet")):
        return "study"
    return kind


@contextmanager
def claim(folder: Path, kind: str) -> Iterator[None]:
    """Create `folder` if need be, and lock it for one command of this `kind`."""
    check_kind(folder, kind)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / _LOCK):
        check_kind(folder, kind)  # another command may have finished in between
        yield
