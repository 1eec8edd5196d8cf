"""The folder of a command that computes everything at once: plan, infer or lif."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from simstudy.cli.compose import Composed, stored_config
from simstudy.errors import InputError
from simstudy.files.atomic import write_atomically
from simstudy.files.folder import check_kind, claim, write_manifest
from simstudy.study.manifest import flatten

_FREE_KEYS = ("out", "n_jobs", "figures", "progress")


@contextmanager
def result_folder(
    folder: Path, kind: str, line: str, values: dict[str, Any], started: float
) -> Iterator[str]:
    """Hold `folder` while results are written to it, and yield the text of its config.yaml."""
    config = stored_config([Composed(values, {})])
    with claim(folder, kind):
        _refuse_other_config(folder, config)
        seconds = round(time.perf_counter() - started, 3)
        write_manifest(folder, kind, command_line=line, timings={"compute_seconds": seconds})
        write_atomically(folder / "config.yaml", config)
        yield config


def check_out(folder: Path, kind: str, values: dict[str, Any]) -> None:
    """Refuse, before any work, a folder that `result_folder` would refuse after it."""
    check_kind(folder, kind)
    _refuse_other_config(folder, stored_config([Composed(values, {})]))


def _refuse_other_config(folder: Path, config: str) -> None:
    """Results are replaced only by those of the same settings."""
    try:
        stored = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
    except (OSError, ValueError, yaml.YAMLError):
        return
    if not isinstance(stored, dict):
        return
    held = dict(flatten(stored))
    given = dict(flatten(yaml.safe_load(config)))
    for key in {**given, **held}:
        if key not in _FREE_KEYS and held.get(key) != given.get(key):
            raise InputError(
                f"out={folder} holds results of another config: {key} is {held.get(key, 'unset')} "
                f"there and {given.get(key, 'unset')} here. Choose another out."
            )
