"""A recording's tables, page and terminal summary."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from simstudy._support.files.folder import read_manifest
from simstudy._support.parallel import call_all
from simstudy._support.wording import counted
from simstudy.recordings.infer.edges import MIN_P_VALUE, REASONS
from simstudy.recordings.infer.request import InferRequest
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.report import figures, pairs
from simstudy.recordings.report.accuracy import accuracy_layout, accuracy_section, describe_accuracy
from simstudy.recordings.report.graph_figure import graph_figure
from simstudy.recordings.report.pair_list import MAX_PAIRS, pair_list
from simstudy.reporting.csv_files import write_csv, write_matrix
from simstudy.reporting.drawing import Picture, save_pictures
from simstudy.reporting.page import MAX_ROWS, Image, Section, write_page
from simstudy.reporting.table_files import remove_table, write_table
from simstudy.reporting.tables import Layout, listing, to_terminal

TERMINAL_ROWS = 15
MIN_FOR_DELAYS = 10  # selected connections, before the range of their delays is stated
KS_LEVEL = 0.05
CIRCUIT = "circuit"  # the folder, inside the recording's
SHOWN_COLUMNS = (
    "pre",
    "post",
    "weight",
    "se",
    "p_value",
    "delay_ms",
    "tau_ms",
    "both_halves",
    "status",
)
ABOUT_HALVES = (
    "Each half is analysed by itself, with less power than the whole, so a real but weak "
    "connection can be missing from one."
)


def write_tables(folder: Path, result: Inference) -> None:
    """Write the tables of edges, units, weights, hazards and accuracy."""
    write_table(folder, "edges", result.edges, [_selected_layout(result)])
    write_table(folder, "units", result.units, [_units_layout(result)])
    write_matrix(folder / "tables" / "weights.csv", result.weights)
    write_csv(folder / "tables" / "hazards.csv", result._hazards)
    if result.accuracy is None:
        remove_table(folder, "accuracy")
    else:
        write_table(folder, "accuracy", result.accuracy, [accuracy_layout(result.accuracy)])


def write_report(
    request: InferRequest, result: Inference, binned: Binned, command_line: str, config: str
) -> None:
    """Write report.html and, if requested, the figures and the list of pairs that it shows."""
    folder = request.out
    selected = pairs.surest_first(result)
    suspects = pairs.suspects(result)
    listed = pd.concat([selected, suspects])[:MAX_PAIRS]
    explorer = None
    if request.figures and len(listed):
        explorer = pair_list(result, listed, _selected_layout(result, MAX_PAIRS))
    drawings = _drawings(result, binned) if request.figures else []
    images = call_all([partial(_save, folder, draw) for draw in drawings], request.n_jobs)
    if explorer:  # this figure needs the fitted model, which cannot be sent to a worker
        images.append(_save(folder, partial(figures.some_pairs, result, selected, suspects)))

    def images_named(*names: str) -> list[Image]:
        return [image for image in images if image.name in names]

    sections = [
        Section(
            "Connections",
            [_describe_graph(result), ABOUT_HALVES, *_explain_statuses(result)],
            images=images_named("graph", "weights"),
            tables=[] if explorer else [_selected_layout(result, MAX_ROWS)],
        )
    ]
    if explorer:
        about = _describe_list(len(selected), suspects)
        surest = images_named("correlograms")
        sections.append(Section("Pairs and correlograms", about, explorer=explorer, images=surest))
    if result.accuracy is not None:
        sections.append(accuracy_section(result))
    sections += [
        Section(
            "Goodness of fit",
            [_describe_goodness(result)],
            images=images_named("goodness"),
            tables=[_units_layout(result)],
        ),
        Section(
            "The recording",
            [_describe_window(binned), *result.notes],
            images=images_named("raster"),
        ),
    ]
    circuit_raster = folder / CIRCUIT / "figures" / "raster.png"
    if circuit_raster.exists():
        caption = f"The circuit wired by the selected weights. Its files are in {CIRCUIT}/."
        image = Image("circuit", caption, circuit_raster.read_bytes())
        sections.append(Section("Circuit", images=[image]))
    versions = "\n".join(map(" ".join, read_manifest(folder)["versions"].items()))
    folded = [("config.yaml", config), ("Versions", versions)]
    sections.append(Section("What was run", commands=[command_line], folded=folded))
    write_page(folder, "Connections in a recording", result.warnings, sections)


def terminal_summary(result: Inference) -> str:
    """Return what the command `infer` prints."""
    blocks = ["\n".join([*result.notes, _describe_graph(result), _describe_goodness(result)])]
    if result.edges["selected"].any():
        blocks.append(to_terminal(_selected_layout(result, TERMINAL_ROWS)))
    if result.accuracy is not None:
        blocks.append("\n".join([describe_accuracy(result.accuracy), *result._truth_notes]))
    if result.warnings:
        blocks.append("\n".join(f"Warning: {warning}" for warning in result.warnings))
    folder = Path(result.folder or "")
    places = [f"Edges: {folder / 'tables' / 'edges.csv'}", f"Report: {folder / 'report.html'}"]
    if (folder / CIRCUIT).exists():
        places.append(f"Circuit: {folder / CIRCUIT}")
    blocks.append("\n".join(places))
    return "\n\n".join(blocks)


def _drawings(result: Inference, binned: Binned) -> list[Callable[[], Picture]]:
    """Return a call that draws each figure for which the result has something to show."""
    drawings: list[Callable[[], Picture]] = [partial(graph_figure, result)]
    if result.units["bits_per_spike"].notna().any():
        drawings.append(partial(figures.goodness, result))
    if result.edges["weight"].notna().any():
        drawings.append(partial(figures.weights, result))
    drawings.append(partial(figures.spikes, binned))
    return drawings


def _save(folder: Path, draw: Callable[[], Picture]) -> Image:
    """Draw one figure, write its files, and return its image for the page."""
    (image,) = save_pictures(folder, lambda: [draw()])
    return image


def _selected_layout(result: Inference, max_rows: int | None = None) -> Layout:
    """Lay out the selected connections, in the columns that this selector fills."""
    edges = pairs.surest_first(result)
    caption = "Selected connections, the surest first"
    if max_rows is not None and len(edges) > max_rows:
        caption = f"The {max_rows} surest of {len(edges):,} connections"
        edges = edges[:max_rows]
    underflowed = edges["p_value"] < MIN_P_VALUE
    p_value = edges["p_value"].astype(object).mask(underflowed, f"<{MIN_P_VALUE:g}")
    filled = [name for name in SHOWN_COLUMNS if name in edges and result.edges[name].notna().any()]
    return listing(edges.assign(p_value=p_value)[filled], caption, 2)


def _units_layout(result: Inference) -> Layout:
    """Lay out the units, without the columns of text that are empty."""
    empty = [name for name in ("electrode", "shares_cell_with") if (result.units[name] == "").all()]
    return listing(result.units.drop(columns=empty), "Units")


def _describe_graph(result: Inference) -> str:
    """Say how many pairs are selected, of which signs, and at which delays."""
    selected = result.edges[result.edges["selected"]]
    text = (
        f"{len(selected):,} of {len(result.edges):,} ordered pairs of {len(result.units):,} units "
        "are selected"
    )
    if result.edges["weight"].notna().any():
        n_excitatory = (selected["weight"] > 0).sum()
        n_inhibitory = (selected["weight"] < 0).sum()
        text += f": {n_excitatory:,} excitatory and {n_inhibitory:,} inhibitory"
    text += f". {selected['both_halves'].sum():,} are also found in both halves of the recording."
    if n_undecided := result.edges["undecided"].sum():
        text += f" The selector leaves {counted(n_undecided, 'pair')} undecided."
    if "delay_ms" in selected and len(selected) >= MIN_FOR_DELAYS:
        early, late = selected["delay_ms"].quantile([0.05, 0.95], interpolation="nearest")
        span = f"{early:g}–{late:g}" if early < late else f"{early:g}"
        text += f" Nine in ten peak {span} ms after the presynaptic spike."
    return text


def _explain_statuses(result: Inference) -> list[str]:
    """Return a sentence on each status that flags a pair."""
    counts = result.edges["status"].value_counts()
    return [
        f"Status {status} ({counted(counts[status], 'pair')}): {reason}."
        for status, reason in REASONS.items()
        if status in counts
    ]


def _describe_goodness(result: Inference) -> str:
    """Say how well the model predicts the half that it was not fitted to."""
    tested = result.units.dropna(subset="bits_per_spike")
    if tested.empty:
        return (
            "The goodness of fit is not measured: the selector predicts no spikes, or the halves "
            "have too few."
        )
    gains = tested["bits_per_spike"]
    n_rejected = (tested["ks_p_value"] < KS_LEVEL).sum()
    return (
        f"On held-out data the model beats a constant rate for {(gains > 0).sum()} of "
        f"{len(tested)} units (median gain {gains.median():.3g} bits per spike). Time rescaling "
        f"rejects it at the {KS_LEVEL:.0%} level for {n_rejected}."
    )


def _describe_window(binned: Binned) -> str:
    return (
        f"{sum(binned.n_spikes):,} spikes in {binned.n_bins:,} bins of {binned.bin_ms:g} ms, from "
        f"{binned.start_s:.10g} s to {binned.start_s + binned.duration_s:.10g} s."
    )


def _describe_list(n_selected: int, suspects: pd.DataFrame) -> list[str]:
    """Return the paragraphs that introduce the list of correlograms."""
    contents = "Each selected pair, the surest first and those in doubt last"
    if len(suspects):
        counts = suspects["status"].value_counts(sort=False)
        kinds = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        contents += f", and then those set aside as sorting artefacts: {kinds}"
    paragraphs = [
        f"{contents}. Click a heading to sort, and a row to see its correlograms. From the left: "
        "the cross-correlogram, its middle in finer steps if the times allow it, and the two "
        "autocorrelograms. Dots are the counts that the model fitted. It pools far lags, and "
        "follows a response only up to post's next spike, so they can lie under the bars."
    ]
    if n_selected + len(suspects) > MAX_PAIRS:
        paragraphs.append(
            f"These are the first {MAX_PAIRS:,}. result.plot(pre, post) draws any pair."
        )
    return paragraphs
