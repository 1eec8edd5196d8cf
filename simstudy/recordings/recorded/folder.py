"""What the folder of an inference says of its recording, for simulating more like it."""

import csv
import functools
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import yaml

from simstudy._support.errors import InputError
from simstudy._support.files.folder import MANIFEST, read_manifest
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import OBJECT
from simstudy.config.override import Option, Override
from simstudy.recordings.gl.options import GlOptions

LOWEST_PAPER_RATE = 0.2  # share of bins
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


def read_config(folder: Path) -> Config:
    return yaml.safe_load((folder / "config.yaml").read_text("utf-8"))


def damaged(folder: Path) -> InputError:
    return InputError(
        f"{folder} is not the whole folder of an inference. Run simstudy infer again."
    )


DAMAGE = (OSError, LookupError, TypeError, ValueError, csv.Error, yaml.YAMLError)


def read_recorded(path: Path, bin_ms: float) -> Config:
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
def _read(folder: Path, written: int) -> Config:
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


def as_recorded(folder: Path, given: set[str]) -> list[Override]:
    """The settings that simulate an inference's recording, and analyse it in the same way."""
    try:
        config, edges = read_config(folder), read_columns(folder, "edges")
        rates = np.array(read_columns(folder, "units")["rate_hz"], float)
        model, chosen, bin_ms = (
            config["model"],
            config.get("selector") or {},
            float(config["bin_ms"]),
        )
        if model["name"] == "gl" and not chosen:
            chosen = {"_target_": "simstudy.selectors.GalvesLocherbach"}
            chosen |= {one.name: model[one.name] for one in fields(GlOptions)}
        found = "True" in edges["selected"]
    except DAMAGE:
        raise damaged(folder) from None
    if not found:
        raise InputError(f"{folder} selected no connection, so there is none to plan for.")
    if "tau_ms" not in edges:
        if np.median(rates) * bin_ms / 1000 < LOWEST_PAPER_RATE:
            raise InputError(
                f"{folder} has no model of its recording's rates and delays. Run infer "
                "with selector=gl or, to take its weights as the paper's, add generator=chain."
            )
        return [Override("model.memory", model.get("memory", 50))]
    settings = [Override("generator", "recorded"), Override("generator.path", str(folder))]
    if "selector" not in given:
        # A folder may come from anyone, so it chooses only among the built-in selectors.
        if (
            OBJECT in chosen
            or not re.fullmatch(r"simstudy\.selectors\.\w+", str(chosen.get("_target_")))
            or any(isinstance(one, dict | list) for one in chosen.values())
        ):
            raise InputError(
                f"{folder} was inferred by a selector of your own. Give it as selector."
            )
        settings.append(Override("selector", Option("inferred", chosen)))
    return [*settings, Override("model.bin_ms", bin_ms)]
