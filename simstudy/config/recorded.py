"""What the folder of an inference says of its recording, for simulating more like it."""

import csv
import functools
from pathlib import Path

import numpy as np
import yaml

from simstudy.errors import InputError
from simstudy.files.folder import MANIFEST, read_manifest
from simstudy.plugins.catalogue import Settings

RECORDED = "simstudy.generators.Recorded"
DEAD_MS = 2.0  # without hazards.csv, a unit fires at its mean rate after this long


def inference_folder(path: Path) -> Path | None:
    """The folder of `infer` that `path` is, or whose tables hold it."""
    folder = path if path.is_dir() else path.resolve().parent.parent
    is_ours = path.is_dir() or path.resolve().parent.name == "tables"
    is_ours = is_ours and (folder / MANIFEST).is_file() and read_manifest(folder)["kind"] == "infer"
    return folder if is_ours else None


def read_columns(folder: Path, name: str) -> dict[str, list[str]]:
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return {column[0]: list(column[1:]) for column in zip(*csv.reader(file), strict=True)}


def read_config(folder: Path) -> Settings:
    return yaml.safe_load((folder / "config.yaml").read_text("utf-8"))


def damaged(folder: Path) -> InputError:
    return InputError(
        f"{folder} is not the whole folder of an inference. Run simstudy infer again."
    )


DAMAGE = (OSError, LookupError, TypeError, ValueError, csv.Error, yaml.YAMLError)


def read_recorded(path: Path, bin_ms: float) -> Settings:
    """The arguments of `Recorded`."""
    if (folder := inference_folder(path)) is None:
        raise InputError(
            f"generator.path={path} is not from infer. Give the folder that it printed."
        )
    try:
        found = _read(folder, (folder / MANIFEST).stat().st_mtime_ns)
    except DAMAGE:
        raise damaged(folder) from None
    if found["bin_ms"] != bin_ms:
        raise InputError(
            f"{folder} has bins of another width. Set model.bin_ms={found['bin_ms']:g}."
        )
    return found


@functools.lru_cache(4)
def _read(folder: Path, written: int) -> Settings:
    bin_ms = float(read_config(folder)["bin_ms"])
    rates = np.array(read_columns(folder, "units")["rate_hz"], float)
    if (folder / "tables" / "hazards.csv").is_file():
        table = read_columns(folder, "hazards")
        ages, hazards = (
            np.array(table[key], float).reshape(len(rates), -1) for key in ("age_ms", "hazard")
        )
    else:
        dead = round(DEAD_MS / bin_ms)
        free = 1 / np.maximum(1000 / bin_ms / np.maximum(rates, 1e-9) - dead, 1)
        ages, hazards = bin_ms * np.array([[1, 1 + dead]]), np.c_[free * (not dead), free]
    edges, pairs = read_columns(folder, "edges"), np.argwhere(~np.eye(len(rates), dtype=bool))
    columns = (edges.get(key, ()) for key in ("selected", "delay_ms", "tau_ms"))
    responses = [
        [*pair, float(delay), float(tau)]
        for pair, selected, delay, tau in zip(pairs.tolist(), *columns, strict=False)
        if selected == "True"
    ]
    return {
        "ages_ms": ages[0].tolist(),
        "hazards": hazards.tolist(),
        "responses": responses,
        "bin_ms": bin_ms,
    }
