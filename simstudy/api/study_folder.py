"""Prepare a folder for a study: check what it holds, and write the config into it."""

import sys
from pathlib import Path

from simstudy._support.errors import InputError
from simstudy._support.files.atomic import write_atomically
from simstudy._support.files.folder import MANIFEST, DamagedManifest
from simstudy.config.compose import Composed
from simstudy.config.section import Section
from simstudy.config.stages import entries
from simstudy.config.stored import stored_config
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.study.storage.conflict import edited, refuse_conflict
from simstudy.study.storage.manifest import Manifest
from simstudy.study.storage.store import ReplicaStore

MAX_INLINE_NEURONS = 50  # a larger matrix would make config.yaml slow to read


def earlier_experiments(folder: Path, manifest: Manifest) -> tuple[Experiment, ...]:
    """The folder's other experiments that have replicas, once it is clear that it may be used."""
    stored, keys = ReplicaStore(folder).experiment_keys, {one.key for one in manifest.current}
    try:
        held = Manifest.read(folder) if (folder / MANIFEST).exists() else None
    except DamagedManifest:
        held = None
    if not stored:
        return ()
    if held is None:
        # Without a manifest, the names of the replicas still tell whether this is their run.
        if stored.isdisjoint(keys):
            raise InputError(
                f"{folder / MANIFEST} is damaged or missing, and the replicas beside it come from "
                "another config. Run the original command, or choose another out."
            )
        print(f"{folder / MANIFEST} is damaged or missing, and is written again.", file=sys.stderr)
        return ()
    refuse_conflict(held.jobs, manifest.jobs, folder)
    kept = {one.key: one for one in held.current + held.earlier if one.key in stored}
    for note in edited(kept.values(), manifest.current):
        print(note, file=sys.stderr)
    return tuple(one for key, one in kept.items() if key not in keys)


def write_config(folder: Path, composed: list[Composed], manifest: Manifest) -> None:
    """A user's matrix is copied, so that editing the original cannot change what this reruns."""
    written = set()
    for one, job in zip(composed, manifest.jobs, strict=True):
        listed = entries(Section(one.config), "scenario").values()
        for entry, experiment in zip(listed, job.experiments, strict=True):
            scenario = experiment.source.scenario
            if not isinstance(scenario, Scenario) or "_target_" in entry:
                continue
            if "path" in entry or ("weights" in entry and scenario.size > MAX_INLINE_NEURONS):
                copy = folder.resolve() / "networks" / f"{scenario.digest}.csv"
                if copy not in written:
                    rows = (",".join(map(repr, row)) + "\n" for row in scenario.matrix.tolist())
                    write_atomically(copy, "".join(rows))
                    written.add(copy)
                entry.pop("weights", None)
                entry.update(kind="file", path=str(copy))
    text = stored_config(composed, manifest.intervals)
    write_atomically(folder / "config.yaml", text, durable=True)
