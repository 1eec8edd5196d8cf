"""A recording to a connection graph."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from simstudy._support.errors import Doubt
from simstudy._support.files.outputs import is_stale, mark_stale
from simstudy._support.plugins.catalogue import Config
from simstudy._support.progress import progress_in_shares
from simstudy.api.lif import lif
from simstudy.api.one_off import OneOff
from simstudy.config.arguments import Invocation, call_of
from simstudy.config.compose import Composer
from simstudy.config.hydra_bridge import quoted
from simstudy.config.stages import Stages
from simstudy.recordings.infer.procedure import check_size
from simstudy.recordings.infer.request import InferRequest, read_infer
from simstudy.recordings.reading import read
from simstudy.recordings.reading.binning import Binned, bin_recording
from simstudy.recordings.reading.recording import Recording

# pandas, numba and matplotlib load only once the settings and the file are known to be good.
if TYPE_CHECKING:
    from simstudy.recordings.result import Inference


def infer(data: object = None, *overrides: str, **settings: object) -> "Inference":
    """Infer a recording's connections.

    Parameters
    ----------
    data
        A path, which may also be given as "data=PATH"; a tuple (times, unit ids) with an entry per
        spike; a (bins, units) array of 0 and 1; a DataFrame; a list or dict of trains; neo's spike
        trains, segment or block; a pynapple group; or a SpikeInterface sorting.
    *overrides, **settings
        As for `run`. `selector` and `estimator` also take objects.
    """
    invocation, values, request, arrays = request_of("infer", data, overrides, settings)
    if request.data is not None:
        values["data"] = str(request.data.resolve())
    values |= {key: request.reading[key] for key in ("observed", "electrodes") if key in values}
    folder = OneOff(invocation, values, request.out)
    binned, doubts = binned_of(request, recording_of(request, arrays))
    threads = check_size(request.procedure, len(binned.units), binned.n_bins, request.n_jobs)

    from simstudy.recordings.infer.analysis import analyse
    from simstudy.recordings.report import report
    from simstudy.recordings.result import Inference

    with progress_in_shares(request.progress, f"fitting {len(binned.units)} units") as advance:
        found = analyse(binned, request.procedure, request.cap, threads, advance, request.artefacts)
    result = Inference(**vars(found))
    wired = request.circuit and not result.weights.isna().any(axis=None)
    if request.circuit and not wired:
        doubts.append("The circuit was not run: this selector gives no weights to wire it with.")
    result = replace(result, warnings=(*doubts, *result.warnings), folder=request.out)
    with folder.writing():
        report.write_tables(request.out, result)
        if wired and is_stale(request.out / "tables" / "weights.csv"):
            mark_stale(request.out / report.CIRCUIT, "it is wired from tables/weights.csv")
        elif wired:
            paths = (
                f"weights={quoted(request.out)}",
                f"out={quoted(request.out / report.CIRCUIT)}",
            )
            lif(*paths, "progress=false", f"figures={request.figures}")
        report.write_report(
            request.out,
            result,
            binned,
            request.figures,
            invocation.line,
            folder.config,
            request.n_jobs,
        )
    for doubt in result.warnings:
        warnings.warn(doubt, Doubt, stacklevel=2)
    return result


def request_of(
    command: str, data: object, overrides: Sequence[str], settings: Mapping[str, object]
) -> tuple[Invocation, Config, InferRequest, object]:
    """The call, its config, that validated, and the spikes if they are in memory."""
    arrays = None
    if isinstance(data, str) and "=" in data and not os.path.exists(data):
        overrides = (data, *overrides)
    elif isinstance(data, str | os.PathLike):
        overrides = (f"data={quoted(os.fspath(data))}", *overrides)
    else:
        arrays = data
    if isinstance(groups := settings.get("electrodes"), Mapping):
        # A mapping would be taken for config keys, which cannot have a unit's dots.
        settings = {**settings, "electrodes": [[str(k), str(v)] for k, v in groups.items()]}
    invocation = call_of(command, overrides, settings)
    composer = Composer(invocation)
    values = composer.only_job()
    request = read_infer(values, Stages(composer.objects), arrays is not None)
    return invocation, values, request, arrays


def recording_of(request: InferRequest, arrays: object) -> Recording:
    if request.data is not None:
        return read.read_recording(request.data, bin_ms=request.bin_ms, **request.reading)
    return read.recording_from_object(arrays, bin_ms=request.bin_ms, **request.reading)


def binned_of(request: InferRequest, recording: Recording) -> tuple[Binned, list[str]]:
    past, doubts = request.procedure.memory, []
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
