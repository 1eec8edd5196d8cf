"""The analysis of a recording: its graph, checked on two halves that each predict the other."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy._support.threads import threaded_map
from simstudy._support.wording import first_few
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import name_of
from simstudy.methods.observed import Work
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings import artefacts
from simstudy.recordings.artefacts import ruling
from simstudy.recordings.artefacts.verdicts import Verdicts
from simstudy.recordings.infer import artefact_notes, cross_check, goodness
from simstudy.recordings.infer.correlograms import Correlograms
from simstudy.recordings.infer.edges import edges_table
from simstudy.recordings.infer.halves import Half, analyse_halves
from simstudy.recordings.infer.hazards import hazard_table
from simstudy.recordings.infer.regression import apply_procedure
from simstudy.recordings.infer.request import InferRequest
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.screening import assess_screened, screen

WHOLE_SHARE, HALF_SHARE = 0.6, 0.2  # of the work, for the progress bar
WORSE_Z = 3  # standard errors by which a unit's model must lose to a constant rate to count


def analyse(
    binned: Binned, request: InferRequest, threads: int, advance: Callable[[float], object]
) -> Inference:
    """Infer the connections of a binned recording, on so many `threads`.

    `advance` receives shares of the work as they are done, which add up to at most 1.
    """
    procedure = request.procedure
    screened, fitted = screen(binned, procedure.min_spikes)
    if len(fitted) < 2:
        raise InputError(
            f"Fewer than 2 distinct units have {procedure.min_spikes} or more spikes in the "
            "window. Use a longer window or other units, and check time_unit."
        )
    capabilities = capabilities_of(procedure.selector)
    flag_only = capabilities.by_epsilon  # artefacts do not change what the paper's rule selects

    with threaded_map(threads) as mapper:
        verdicts = Verdicts.none(len(binned))
        if request.artefacts:
            verdicts = artefacts.find(binned.of(fitted), mapper).among(fitted, len(binned))
        binned = replace(binned, verdicts=verdicts)

        def assess(spikes: SpikeTrains, work: Work) -> Evidence:
            apply = partial(apply_procedure, procedure, work=work)
            evidence = assess_screened(spikes, procedure.min_spikes, apply)
            if request.artefacts:
                return ruling.apply_verdicts(
                    evidence, verdicts, capabilities.knows_artefacts, flag_only
                )
            return evidence

        try:
            whole = assess(binned, Work(mapper, lambda done: advance(done * WHOLE_SHARE)))
            on_half = Work(mapper, lambda done: advance(done * HALF_SHARE), brief=True)
            halves = analyse_halves(binned, lambda half: assess(half, on_half), mapper)
        except NotApplicable as reason:
            raise NotApplicable(
                f"The selector {name_of(procedure.selector)} does not apply to this recording. "
                f"{reason}"
            ) from None

    unit_goodness, rescaled = _goodness(halves, len(binned))
    units = _units_table(whole, binned, unit_goodness)
    edges = edges_table(whole, halves, screened, binned, request.cap)
    correlograms = Correlograms(binned, whole.pair_fit)
    with threaded_map(threads) as mapper:
        edges = cross_check.cross_checked(edges, correlograms, mapper)
    sorting_notes = artefact_notes.notes(binned) if request.artefacts else []
    sorting_doubts = artefact_notes.doubts(edges, flag_only)
    return Inference(
        edges=edges,
        units=units,
        warnings=(
            *whole.warnings,
            *_refusals(halves),
            *sorting_doubts,
            *cross_check.doubts(edges),
            *_doubts(units, edges),
        ),
        notes=(*binned.notes, *sorting_notes),
        _rescaled=rescaled,
        _hazards=hazard_table(binned),
        _correlograms=correlograms,
    )


def _goodness(halves: list[Half], n_units: int) -> tuple[list[goodness.Goodness], np.ndarray]:
    """Return each unit's goodness of fit on both halves, and its rescaled intervals' quantiles."""
    measures = []
    quantiles = []
    for unit in range(n_units):
        scores = [half.held_out[unit] for half in halves]
        unit_measures, unit_quantiles = goodness.summarise(
            [score for score in scores if score is not None]
        )
        measures.append(unit_measures)
        quantiles.append(unit_quantiles)
    return measures, np.array(quantiles)


def _units_table(
    whole: Evidence, binned: Binned, unit_goodness: list[goodness.Goodness]
) -> pd.DataFrame:
    """Return the table with a row per unit."""
    assert whole.baseline is not None  # `assess_screened` gives it
    units = pd.DataFrame(
        {
            "unit": list(binned.units),
            "n_spikes": binned.n_spikes,
            "n_duplicates": binned.n_duplicates,
            "n_shared": binned.n_shared,
            "rate_hz": np.array([len(train) for train in binned.trains]) / binned.observed_s,
            "status": whole.unit_status,
            "flagged": np.array(whole.unit_status) != "ok",
            "baseline": whole.baseline[:, 0],
            "baseline_se": whole.baseline[:, 1],
        }
    )
    return units.join(pd.DataFrame(unit_goodness)).assign(
        observed_s=binned.observed_s,
        electrode=binned.electrodes or "",
        shares_cell_with=artefact_notes.shares_cell_with(binned),
    )


def _refusals(halves: list[Half]) -> list[str]:
    """Return a warning if the selector, which took the whole recording, refused a half."""
    reasons = [half.refusal for half in halves if half.refusal is not None]
    if not reasons:
        return []
    return [
        "The selector does not apply to a half of the recording, so both_halves is false "
        f"throughout and says nothing. {reasons[0]}"
    ]


def _doubts(units: pd.DataFrame, edges: pd.DataFrame) -> list[str]:
    """Return the warnings about flagged units, flagged connections and a model that misfits."""
    doubts = []
    for status, group in units[units["flagged"]].groupby("status"):
        noun = "units" if len(group) > 1 else "unit"
        doubts.append(f"Flagged as {status}: {noun} {first_few(group['unit'])}.")
    n_flagged = (edges["selected"] & edges["flagged"]).sum()
    if n_flagged:
        doubts.append(
            f"{n_flagged} of {edges['selected'].sum()} selected connections are flagged: do not "
            "quote their weights. The column status of edges.csv says why."
        )
    n_worse = (units["bits_per_spike"] < -WORSE_Z * units["bits_per_spike_se"]).sum()
    if n_worse > units["bits_per_spike"].count() / 2:
        doubts.append(
            f"On held-out data the model is worse than a constant rate for {n_worse} of "
            f"{len(units)} units. It does not describe this recording."
        )
    return doubts
