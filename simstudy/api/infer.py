"""Infer a connection graph from a recording."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from simstudy._support.errors import Doubt, InputError
from simstudy._support.files.outputs import is_stale, mark_stale
from simstudy._support.plugins.catalogue import Config
from simstudy._support.progress import progress_in_shares
from simstudy.api.lif import lif
from simstudy.api.one_off import OneOff
from simstudy.config.arguments import Invocation, parse_python_call
from simstudy.config.compose import Composer
from simstudy.config.hydra_bridge import quoted
from simstudy.config.stages import Stages
from simstudy.config.text_keys import PATH_OR_VALUE_KEYS
from simstudy.recordings.infer.procedure import check_size
from simstudy.recordings.infer.request import InferRequest, read_infer
from simstudy.recordings.reading import read
from simstudy.recordings.reading.binning import Binned, bin_recording
from simstudy.recordings.reading.recording import Recording

# pandas, numba and matplotlib load only once the config and the file are known to be good.
if TYPE_CHECKING:
    from simstudy.recordings.infer.result import Inference
    from simstudy.recordings.infer.truth.matching import Truth


def infer(data: object = None, *overrides: str, **settings: object) -> "Inference":
    """Infer a recording's connections, and write tables, figures and a page to the folder `out`.

    Parameters
    ----------
    data
        A path, which may also be given as "data=PATH"; a tuple (times, unit ids) with an entry per
        spike; a (bins, units) array of 0 and 1; a DataFrame; a list or dict of trains; neo's spike
        trains, segment or block; a pynapple group; or a SpikeInterface sorting.
    *overrides
        As on the command line: ``"bin_ms=2"``, ``"model=paper"``, ``"units=[3,7,12]"``.
    **settings
        The config's keys, which ``simstudy infer --help`` lists: ``time_unit="ms"``,
        ``model={"alpha": 0.01}``. `selector` and `estimator` also take objects. `truth` takes
        known connections to score the result against: a path, an array or a DataFrame, with a
        matrix [pre, post] or with rows of pre, post and weight.

    Returns
    -------
    Inference
        With the tables `edges` and `units`, the matrix `weights`, and any `warnings`. With
        `truth`, it also has the table `accuracy`.

    Raises
    ------
    InputError
        If a key, the recording or the truth cannot be used, the selector does not apply to the
        recording, or `out` holds the results of another config.

    Warns
    -----
    Doubt
        For each reason to doubt the result.

    See Also
    --------
    inspect : Show how a recording is read, without fitting.

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 3], [0, 0]], 5000)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = simstudy.infer(
    ...         spikes, model="paper", epsilon=1e-3, out=folder, figures=False, progress=False
    ...     )
    >>> (result.weights != 0).to_numpy().tolist()
    [[False, True], [False, False]]
    """
    truth_in_memory = None
    if not isinstance(settings.get("truth"), str | os.PathLike):
        truth_in_memory = settings.pop("truth", None)
    call = read_call("infer", data, overrides, settings)
    request = call.request
    folder = OneOff(call.invocation, _with_absolute_paths(call.config, request), request.out)
    recording = load_recording(call)
    recorded_units = recording.units
    binned, doubts = bin_as_requested(recording, request)
    del recording  # its memory is needed for the fit
    threads = check_size(request.procedure, len(binned.units), binned.n_bins, request.n_jobs)
    truth = _load_truth(truth_in_memory, request, recorded_units, binned.units)

    from simstudy.recordings.infer.analysis import analyse
    from simstudy.recordings.infer.truth.scoring import with_scores
    from simstudy.recordings.report import report

    with progress_in_shares(request.progress, f"fitting {len(binned.units)} units") as advance:
        result = analyse(binned, request, threads, advance)
    if truth is not None:
        result = with_scores(result, truth)
    runs_circuit = request.circuit
    if runs_circuit and result.weights.isna().any(axis=None):
        runs_circuit = False
        doubts.append("The circuit was not run: this selector gives no weights to wire it with.")
    result = replace(result, warnings=(*doubts, *result.warnings), folder=request.out)

    with folder.writing():
        report.write_tables(request.out, result)
        if runs_circuit:
            _run_circuit(request)
        report.write_report(request, result, binned, call.invocation.line, folder.config)
    for doubt in result.warnings:
        warnings.warn(doubt, Doubt, stacklevel=2)
    return result


@dataclass(frozen=True, kw_only=True)
class RecordingCall:
    """A call of `infer` or `inspect`, composed and validated."""

    invocation: Invocation
    config: Config
    request: InferRequest
    spikes: object  # as the user gave them in memory; None if they are in a file


def read_call(
    command: str, data: object, overrides: Sequence[str], keywords: Mapping[str, object]
) -> RecordingCall:
    """Compose and validate the arguments of `infer` or `inspect`."""
    spikes = None
    if isinstance(data, str) and "=" in data and not os.path.exists(data):
        overrides = (data, *overrides)
    elif isinstance(data, str | os.PathLike):
        overrides = (f"data={quoted(os.fspath(data))}", *overrides)
    else:
        spikes = data
    electrodes = keywords.get("electrodes")
    if isinstance(electrodes, Mapping):
        # A mapping would be taken for config keys, which cannot have a unit's dots.
        pairs = [[str(unit), str(electrode)] for unit, electrode in electrodes.items()]
        keywords = {**keywords, "electrodes": pairs}
    invocation = parse_python_call(command, overrides, keywords)
    composer = Composer(invocation)
    config = composer.only_job()
    request = read_infer(config, Stages(composer.objects), in_memory=spikes is not None)
    return RecordingCall(invocation=invocation, config=config, request=request, spikes=spikes)


def load_recording(call: RecordingCall) -> Recording:
    """Read the call's recording, from its file or from memory."""
    request = call.request
    if request.data is not None:
        return read.read_recording(request.data, bin_ms=request.bin_ms, **request.reading)
    return read.recording_from_object(call.spikes, bin_ms=request.bin_ms, **request.reading)


def bin_as_requested(recording: Recording, request: InferRequest) -> tuple[Binned, list[str]]:
    """Return the requested units and window in bins, and a doubt if it is shorter than T."""
    n_past = request.procedure.memory  # bins that come before the scored ones
    binned = bin_recording(
        recording,
        request.bin_ms,
        units=request.units,
        start_s=request.start_s,
        stop_s=request.stop_s,
        min_rate_hz=request.min_rate_hz,
        max_bins=None if request.n_scored is None else n_past + request.n_scored,
        n_units=request.n_units,
    )
    doubts = []
    n_scored = binned.n_bins - n_past
    if request.n_scored is not None and n_scored < request.n_scored:
        doubts.append(f"The window has {n_scored:,} bins to score, not T={request.n_scored:,}.")
    return binned, doubts


def _load_truth(
    in_memory: object, request: InferRequest, recorded: Sequence[str], analysed: Sequence[str]
) -> "Truth | None":
    """Return the truth on the analysed units, from memory or from its file, if there is one."""
    if in_memory is None and request.truth is None:
        return None
    if in_memory is not None and request.truth is not None:
        raise InputError("Give the truth as an array or as truth=PATH, not both.")
    from simstudy.recordings.infer.truth.matching import match
    from simstudy.recordings.infer.truth.read import read_truth

    stated = read_truth(request.truth or in_memory, recorded)
    return match(stated, recorded, analysed, request.truth_unlisted, request.truth_signs)


def _with_absolute_paths(config: Config, request: InferRequest) -> Config:
    """Return the config to store, which must find its files again from any working folder."""
    stored = dict(config)
    if request.data is not None:
        stored["data"] = str(request.data.resolve())
    if request.truth is not None:
        stored["truth"] = str(request.truth.resolve())
    for key in PATH_OR_VALUE_KEYS:
        if key in stored:
            stored[key] = request.reading[key]
    return stored


def _run_circuit(request: InferRequest) -> None:
    """Run `lif` on the inferred weights, unless their file could not be brought up to date."""
    from simstudy.recordings.report.report import CIRCUIT

    circuit_folder = request.out / CIRCUIT
    if is_stale(request.out / "tables" / "weights.csv"):
        mark_stale(circuit_folder, "it is wired from tables/weights.csv")
        return
    lif(
        f"weights={quoted(request.out)}",
        f"out={quoted(circuit_folder)}",
        "progress=false",
        f"figures={request.figures}",
    )
