"""The circuit's files, figures, page and terminal summary."""

from collections.abc import Iterator

import numpy as np

from simstudy._support.wording import first_few
from simstudy.reporting.drawing import COLOURS, Picture, panels, save_pictures, shorten
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.raster import raster
from simstudy.reporting.table_files import write_table
from simstudy.reporting.tables import Layout, listing, to_terminal, write_csv, write_matrix
from simstudy.simulation.circuit.activity import Activity
from simstudy.simulation.circuit.parameters import THRESHOLD_MV

MAX_TRACES = 8
TRACE_S = 0.25
TERMINAL_ROWS = 20
VOLTAGE_DECIMALS = 4


def _pictures(activity: Activity) -> Iterator[Picture]:
    spikes, counts = activity.spikes.sort_values(["unit", "time"]), activity.counts
    trains = np.split(spikes["time"].to_numpy(), counts["n_spikes"].cumsum()[:-1])
    yield raster(trains, counts["unit"].tolist(), 0, activity.duration_s)

    voltages = activity.voltages.loc[:TRACE_S].iloc[:, :MAX_TRACES]
    if len(voltages) < 2:
        return
    figure, axes = panels(voltages.shape[1], 1, 0.75, wide=True, sharex=True, sharey=True)
    for one, unit, train in zip(axes, voltages, trains, strict=False):
        one.plot(1000 * voltages.index, voltages[unit], color=COLOURS[0], linewidth=0.8)
        fired = 1000 * train[train <= voltages.index[-1]]
        one.vlines(fired, THRESHOLD_MV, THRESHOLD_MV + 8, color=COLOURS[1], linewidth=0.8)
        one.axhline(THRESHOLD_MV, color="0.5", linestyle=":", linewidth=0.7)
        one.set_ylabel(shorten(unit, 12))
    axes[-1].set(xlabel="time (ms)", xlim=(0, 1000 * voltages.index[-1]))
    figure.supylabel("membrane potential (mV) of each unit", fontsize=8)
    yield Picture("voltages", "Potentials, with a tick above the threshold at each spike.", figure)


def _counts(activity: Activity, rows: int | None = None) -> Layout:
    spikes, units = len(activity.spikes), len(activity.counts)
    caption = f"{spikes:,} spikes of {units} units in {activity.duration_s:g} s"
    return listing(activity.counts[:rows], caption)


def _warnings(activity: Activity) -> list[str]:
    warnings = []
    if silent := activity.counts.query("n_spikes == 0")["unit"].tolist():
        warnings.append(f"Silent, and so absent from spikes.csv: {first_few(silent)}.")
    if not activity.weights.to_numpy().any():
        warnings.append("All weights are 0, so the neurons run in isolation.")
    return warnings


def write_activity(activity: Activity, figures: bool, command_line: str, config: str) -> None:
    folder = activity.folder
    write_csv(folder / "spikes.csv", activity.spikes)
    write_matrix(folder / "voltages.csv", activity.voltages.round(VOLTAGE_DECIMALS))
    write_matrix(folder / "tables" / "weights.csv", activity.weights)
    write_table(folder, "counts", activity.counts, [_counts(activity)])
    images = save_pictures(folder, lambda: _pictures(activity)) if figures else []
    sections = [
        Section("Activity", images=images, tables=[_counts(activity)]),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    write_page(folder, "Integrate-and-fire circuit", _warnings(activity), sections)


def terminal_summary(activity: Activity) -> str:
    folder = activity.folder
    return "\n".join(
        [
            to_terminal(_counts(activity, TERMINAL_ROWS)),
            *(f"Warning: {one}" for one in _warnings(activity)),
            f"\nSpikes: {folder / 'spikes.csv'}\nReport: {folder / 'report.html'}",
        ]
    )
