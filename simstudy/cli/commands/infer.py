"""simstudy infer."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.cli.arguments import Invocation, parse_arguments
from simstudy.cli.compose import Composer, quoted
from simstudy.cli.infer_config import InferRequest, read_infer
from simstudy.cli.one_off import check_out, result_folder
from simstudy.inference.recorded.settings import check_size

if TYPE_CHECKING:
    from simstudy.inference.recorded.analysis import Connectivity
    from simstudy.recordings.binning import Binned
    from simstudy.recordings.recording import Recording


def execute(invocation: Invocation, arrays: Any = None) -> "Connectivity":
    started = time.perf_counter()
    values = Composer(invocation).only_job("infer")
    request = read_infer(values, arrays is not None)
    if request.data is not None:
        values["data"] = str(request.data.resolve())
    check_out(request.out, "infer", values)
    binned, doubts = _binned(request, _recording(request, arrays))
    threads = check_size(request.model, len(binned.units), binned.n_bins, request.n_jobs)

    from simstudy.inference.recorded.analysis import analyse
    from simstudy.progress import progress_in_shares
    from simstudy.reporting.recording import report

    with progress_in_shares(request.progress, f"fitting {len(binned.units)} units") as advance:
        result = analyse(binned, request.model, request.cap, threads, advance)
    result = replace(result, warnings=(*doubts, *result.warnings), folder=request.out)
    with result_folder(request.out, "infer", invocation.line, values, started) as config:
        report.write_tables(request.out, result)
        if request.circuit:
            _run_circuit(request, request.out / report.CIRCUIT)
        report.write_report(request.out, result, binned, request.figures, invocation.line, config)
    return result


def _recording(request: InferRequest, arrays: Any) -> "Recording":
    from simstudy.recordings import read

    if request.data is not None:
        return read.read_recording(request.data, bin_ms=request.bin_ms, **request.reading)
    rate, unit = request.reading["sampling_rate"], request.reading["time_unit"]
    if isinstance(arrays, tuple) and len(arrays) == 2:
        return read.recording_from_arrays(*arrays, time_unit=unit, sampling_rate=rate)
    return read.recording_from_raster(arrays, request.bin_ms, rate)


def _binned(request: InferRequest, recording: "Recording") -> tuple["Binned", list[str]]:
    from simstudy.recordings.binning import bin_recording

    past, doubts = request.model.memory, []
    binned = bin_recording(
        recording,
        request.bin_ms,
        max_bins=request.n_scored and past + request.n_scored,
        n_units=request.n_units,
        **request.binning,
    )
    if request.n_scored and binned.n_bins - past < request.n_scored:
        doubts.append(
            f"The window has {binned.n_bins - past:,} bins to score, not T={request.n_scored:,}."
        )
    return binned, doubts


def _run_circuit(request: InferRequest, out: Path) -> None:
    from simstudy.cli.commands import lif

    overrides = [f"weights={quoted(request.out)}", f"out={quoted(out)}", "progress=false"]
    lif.execute(parse_arguments("lif", [*overrides, f"figures={request.figures}"]))


def summary(result: "Connectivity") -> str:
    from simstudy.reporting.recording.report import terminal_summary

    return terminal_summary(result)
