"""A recording's tables, page and terminal summary."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from simstudy._support.forks import call_all
from simstudy._support.intervals import complement
from simstudy.recordings.infer.analysis import Connectivity
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.report import figures, pair_figure, pairs
from simstudy.recordings.report.pair_list import MAX_PAIRS, pair_list
from simstudy.reporting.drawing import Picture, save_pictures
from simstudy.reporting.page import MAX_ROWS, Image, Section, write_page
from simstudy.reporting.raster import raster
from simstudy.reporting.table_files import write_table
from simstudy.reporting.tables import Layout, listing, to_terminal, write_csv, write_matrix

TERMINAL_ROWS = 15
MIN_FOR_DELAYS = 10
KS_LEVEL = 0.05
CIRCUIT = "circuit"  # the folder, inside the recording's
_SHOWN = ("pre", "post", "weight", "se", "p_value", "delay_ms", "tau_ms", "both_halves", "status")


def _selected(result: Connectivity, rows: int | None = None) -> Layout:
    edges = pairs.surest_first(result)
    caption = "Selected connections, the surest first"
    if rows is not None and len(edges) > rows:
        caption, edges = f"The {rows} surest of {len(edges):,} connections", edges[:rows]
    tiny = edges["p_value"] < 1e-300  # these have underflowed
    edges = edges.assign(p_value=edges["p_value"].astype(object).mask(tiny, "<1e-300"))
    known = [name for name in _SHOWN if name in edges and result.edges[name].notna().any()]
    return listing(edges[known], caption, 2)


def _units(result: Connectivity) -> Layout:
    blank = [key for key in ("electrode", "shares_cell_with") if (result.units[key] == "").all()]
    return listing(result.units.drop(columns=blank), "Units")


def _findings(result: Connectivity) -> list[str]:
    chosen = result.edges[result.edges["selected"]]
    tested = result.units.dropna(subset="bits_per_spike")
    signs = (
        f": {(chosen['weight'] > 0).sum():,} excitatory and "
        f"{(chosen['weight'] < 0).sum():,} inhibitory"
    )
    findings = [
        f"{len(chosen):,} of {len(result.edges):,} ordered pairs of {len(result.units):,} units "
        f"are selected{signs if result.edges['weight'].notna().any() else ''}. "
        f"{chosen['both_halves'].sum():,} are also found in both halves of the recording."
    ]
    if "delay_ms" in chosen and len(chosen) >= MIN_FOR_DELAYS:
        first, last = chosen["delay_ms"].quantile([0.05, 0.95], interpolation="nearest")
        span = f"{first:g}–{last:g}" if first < last else f"{first:g}"
        findings[0] += f" Nine in ten peak {span} ms after the presynaptic spike."
    if tested.empty:
        reason = "the selector predicts no spikes, or the halves have too few"
        return [*findings, f"The goodness of fit is not measured: {reason}."]
    return [
        *findings,
        f"On held-out data the model beats a constant rate for "
        f"{(tested['bits_per_spike'] > 0).sum()} of {len(tested)} units (median gain "
        f"{tested['bits_per_spike'].median():.3g} bits per spike). Time rescaling rejects it at "
        f"the {KS_LEVEL:.0%} level for {(tested['ks_p_value'] < KS_LEVEL).sum()}.",
    ]


def _drawings(
    result: Connectivity, binned: Binned, selected: pd.DataFrame, suspects: pd.DataFrame
) -> Iterator[Callable[[], Picture]]:
    if len(selected) or len(suspects):
        yield partial(pair_figure.surest, result, selected, suspects)
    yield partial(figures.graph, result)
    if result.units["bits_per_spike"].notna().any():
        yield partial(figures.goodness, result)
    if result.edges["weight"].notna().any():
        yield partial(figures.heat_map, result)
    yield partial(_raster, binned)


def _raster(binned: Binned) -> Picture:
    times = [binned.start_s + train * binned.bin_ms / 1000 for train in binned.trains]
    unseen = (complement(spans).clip(0, binned.n_bins) for spans in binned.observed or ())
    gaps = [binned.start_s + spans * binned.bin_ms / 1000 for spans in unseen]
    return raster(times, binned.units, binned.start_s, binned.start_s + binned.duration_s, gaps)


def _on_list(n_selected: int, suspects: pd.DataFrame) -> list[str]:
    kinds = suspects["status"].value_counts(sort=False).items()
    found = ", ".join(f"{count:,} {status}" for status, count in kinds)
    words = [
        "Each selected pair, the surest first"
        + (f", and then those set aside as sorting artefacts: {found}. " if found else ". ")
        + "From the left: the cross-correlogram, its middle in finer steps if the times allow it, "
        "and the two autocorrelograms. Dots are the counts that the model fitted. It pools far "
        "lags, and follows a response only up to post's next spike, so they can lie under the bars."
    ]
    if n_selected + len(suspects) > MAX_PAIRS:
        words.append(f"These are the first {MAX_PAIRS:,}. result.plot(pre, post) draws any pair.")
    return words


def write_tables(folder: Path, result: Connectivity) -> None:
    write_table(folder, "edges", result.edges, [_selected(result)])
    write_table(folder, "units", result.units, [_units(result)])
    write_matrix(folder / "tables" / "weights.csv", result.weights)
    write_csv(folder / "tables" / "hazards.csv", result._hazards)


def write_report(
    folder: Path,
    result: Connectivity,
    binned: Binned,
    drawn: bool,
    command_line: str,
    config: str,
    n_jobs: int = 1,
) -> None:
    selected, suspects = pairs.surest_first(result), pairs.suspects(result)
    rows = pd.concat([selected, suspects])[:MAX_PAIRS]
    listed = pair_list(result, rows, n_jobs) if drawn and len(rows) else None

    def saved(draw: Callable[[], Picture]) -> Image:
        return save_pictures(folder, lambda: [draw()])[0]

    drawings = _drawings(result, binned, selected, suspects) if drawn else ()
    images = call_all([partial(saved, draw) for draw in drawings], n_jobs)

    def named(*names: str) -> list[Image]:
        return [image for image in images if image.name in names]

    window = (
        f"{sum(binned.n_spikes):,} spikes in {binned.n_bins:,} bins of {binned.bin_ms:g} ms, from "
        f"{binned.start_s:.10g} s to {binned.start_s + binned.duration_s:.10g} s."
    )
    graph, fit = _findings(result)
    halves = (
        "Each half is analysed by itself, with less power than the whole, so a real but weak "
        "connection can be missing from one."
    )
    sections = [
        Section(
            "Connections",
            [graph, halves],
            images=named("graph", "weights"),
            tables=[_selected(result, MAX_ROWS)],
        ),
        Section(
            "Goodness of fit",
            [fit],
            images=named("goodness"),
            tables=[_units(result)],
        ),
        Section("The recording", [window, *result.notes], images=named("raster")),
        Section("What was run", commands=[command_line], folded=[("config.yaml", config)]),
    ]
    if listed:
        words, surest = _on_list(len(selected), suspects), named("correlograms")
        sections.insert(1, Section("Correlograms", words, explorer=listed, images=surest))
    if (png := folder / CIRCUIT / "figures" / "raster.png").exists():
        caption = f"The circuit wired by the selected weights. Its files are in {CIRCUIT}/."
        sections.insert(
            -1, Section("Circuit", images=[Image("circuit", caption, png.read_bytes())])
        )
    write_page(folder, "Connections in a recording", result.warnings, sections)


def terminal_summary(result: Connectivity) -> str:
    folder = Path(result.folder or "")
    places = [f"Edges: {folder / 'tables' / 'edges.csv'}", f"Report: {folder / 'report.html'}"]
    if (folder / CIRCUIT).exists():
        places.append(f"Circuit: {folder / CIRCUIT}")
    parts = [
        "\n".join([*result.notes, *_findings(result)]),
        to_terminal(_selected(result, TERMINAL_ROWS)) if result.edges["selected"].any() else "",
        "\n".join(f"Warning: {one}" for one in result.warnings),
        "\n".join(places),
    ]
    return "\n\n".join(filter(None, parts))
