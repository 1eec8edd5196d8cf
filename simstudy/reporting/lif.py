"""Report on `simstudy lif`: the circuit's files, figures, page and terminal summary."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy._support.wording import first_few
from simstudy.reporting.csv_files import write_csv, write_matrix
from simstudy.reporting.drawing import BLUE, VERMILION, Picture, panels, save_pictures
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.raster import raster_plot
from simstudy.reporting.table_files import write_table
from simstudy.reporting.tables import Layout, listing, shorten, to_terminal
from simstudy.simulation.circuit.activity import Activity
from simstudy.simulation.circuit.parameters import THRESHOLD_MV

MAX_TRACES = 8
TRACE_S = 0.25  # how much of each voltage trace is drawn
SPIKE_TICK_MV = 8  # the height of the tick that marks a spike
MS_PER_S = 1000
MAX_TERMINAL_ROWS = 20
VOLTAGE_DECIMALS = 4


def write_activity(activity: Activity, figures: bool, command_line: str, config: str) -> None:
    """Write the spikes, voltages, tables, figures and page into the activity's folder."""
    folder = activity.folder
    counts = _counts_layout(activity)
    write_csv(folder / "spikes.csv", activity.spikes)
    write_matrix(folder / "voltages.csv", activity.voltages.round(VOLTAGE_DECIMALS))
    write_matrix(folder / "tables" / "weights.csv", activity.weights)
    write_table(folder, "counts", activity.counts, [counts])
    images = save_pictures(folder, lambda: _pictures(activity)) if figures else []
    sections = [
        Section("Activity", images=images, tables=[counts]),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    write_page(folder, "Integrate-and-fire circuit", _warnings(activity), sections)


def terminal_summary(activity: Activity) -> str:
    """Return what the command prints: spike counts, warnings, and where the files are."""
    folder = activity.folder
    lines = [to_terminal(_counts_layout(activity, MAX_TERMINAL_ROWS))]
    lines += [f"Warning: {warning}" for warning in _warnings(activity)]
    lines += ["", f"Spikes: {folder / 'spikes.csv'}", f"Report: {folder / 'report.html'}"]
    return "\n".join(lines)


def _counts_layout(activity: Activity, max_rows: int | None = None) -> Layout:
    n_spikes, n_units = len(activity.spikes), len(activity.counts)
    caption = f"{n_spikes:,} spikes of {n_units} units in {activity.duration_s:g} s"
    return listing(activity.counts[:max_rows], caption)


def _warnings(activity: Activity) -> list[str]:
    warnings = []
    if silent := activity.counts.query("n_spikes == 0")["unit"].tolist():
        warnings.append(f"Silent, and so absent from spikes.csv: {first_few(silent)}.")
    if not activity.weights.to_numpy().any():
        warnings.append("All weights are 0, so the neurons run in isolation.")
    return warnings


def _pictures(activity: Activity) -> Iterator[Picture]:
    times = activity.spikes.sort_values(["unit", "time"])["time"].to_numpy()
    trains = np.split(times, activity.counts["n_spikes"].cumsum()[:-1])
    yield raster_plot(trains, activity.counts["unit"].tolist(), 0, activity.duration_s)

    voltages = activity.voltages.loc[:TRACE_S].iloc[:, :MAX_TRACES]
    if len(voltages) >= 2:
        yield _voltage_traces(voltages, trains)


def _voltage_traces(voltages: pd.DataFrame, trains: list[np.ndarray]) -> Picture:
    """Draw a panel for each column of `voltages`, whose index is the time in seconds."""
    end_s = voltages.index[-1]
    n_units = voltages.shape[1]
    figure, axes = panels(n_units, columns=1, height=0.75, wide=True, sharex=True, sharey=True)
    for ax, unit, train in zip(axes, voltages, trains, strict=False):
        ax.plot(MS_PER_S * voltages.index, voltages[unit], color=BLUE, linewidth=0.8)
        spikes_ms = MS_PER_S * train[train <= end_s]
        tick_top = THRESHOLD_MV + SPIKE_TICK_MV
        ax.vlines(spikes_ms, THRESHOLD_MV, tick_top, color=VERMILION, linewidth=0.8)
        ax.axhline(THRESHOLD_MV, color="0.5", linestyle=":", linewidth=0.7)
        ax.set_ylabel(shorten(unit, 12))
    axes[-1].set(xlabel="time (ms)", xlim=(0, MS_PER_S * end_s))
    figure.supylabel("membrane potential (mV) of each unit", fontsize=8)
    return Picture("voltages", "Potentials, with a tick above the threshold at each spike.", figure)
