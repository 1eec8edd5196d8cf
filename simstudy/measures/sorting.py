"""The two errors that a sorter's mistakes cause. A study names them under `measures`."""

import math

from numpy import ndarray

from simstudy.measures.custom import Replica
from simstudy.simulation.observation.electrodes import Electrodes


def artefacts_selected(replica: Replica) -> float:
    """The share that is selected, of the unconnected pairs whose correlogram has an artefact."""
    return _share(replica.selected[_sites(replica).distorted & (replica.weights == 0)])


def neighbours_lost(replica: Replica) -> float:
    """The share that is not selected, of the true connections within an electrode.

    Each counts once, between the first units of its neurons.
    """
    sites = _sites(replica)
    own = slice(sites.neuron.max() + 1)
    return _share(
        ~replica.selected[own, own][(sites.neighbours & (replica.weights != 0))[own, own]]
    )


def _sites(replica: Replica) -> Electrodes:
    return replica._electrodes or Electrodes.of(len(replica.weights), {})


def _share(events: ndarray) -> float:
    return float(events.mean()) if len(events) else math.nan
