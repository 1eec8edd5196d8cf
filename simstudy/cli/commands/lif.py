"""simstudy lif."""

import time
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simstudy import checks
from simstudy.circuit.settings import AUTHORS_WEIGHTS, CircuitSettings
from simstudy.cli.arguments import Invocation
from simstudy.cli.compose import Composer
from simstudy.cli.one_off import check_out, result_folder
from simstudy.cli.section import Section, read_out
from simstudy.errors import InputError
from simstudy.files.matrix import read_labelled_matrix

if TYPE_CHECKING:
    from simstudy.circuit.activity import Activity


def execute(invocation: Invocation) -> "Activity":
    started = time.perf_counter()
    values = Composer(invocation).only_job("lif")
    config = Section(values)
    settings = CircuitSettings(**{one.name: config(one.name)[1] for one in fields(CircuitSettings)})
    weights, names = AUTHORS_WEIGHTS, None
    if config.get("weights") is not None:
        weights, names = _read_weights(config.path("weights"))
        values["weights"] = str(config.path("weights").resolve())
    out = read_out(config, "lif")
    figures, progress = checks.boolean(*config("figures")), checks.boolean(*config("progress"))
    config.close()
    check_out(out, "lif", values)

    from simstudy.circuit.activity import Activity
    from simstudy.circuit.simulate import simulate_circuit
    from simstudy.progress import progress_in_shares
    from simstudy.reporting.circuit.report import write_activity

    with progress_in_shares(progress, f"{settings.duration_s:g} s of the circuit") as advance:
        run = simulate_circuit(weights, settings, advance=advance)
    activity = Activity.of(run, weights * settings.weight_scale, names, out)
    with result_folder(out, "lif", invocation.line, values, started) as text:
        write_activity(activity, figures, invocation.line, text)
    return activity


def _read_weights(path: Path) -> tuple[np.ndarray, tuple[str, ...] | None]:
    if path.is_dir():
        folder, path = path, path / "tables" / "weights.csv"
        if not path.is_file():
            raise InputError(
                f"weights={folder} has no tables/weights.csv. Give a matrix file, or the folder "
                "that infer printed."
            )
    return read_labelled_matrix(path)


def summary(activity: "Activity") -> str:
    from simstudy.reporting.circuit.report import terminal_summary

    return terminal_summary(activity)
