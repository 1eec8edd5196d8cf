"""The two errors that a sorter's mistakes cause. A study names them under `measures`."""

import math

import numpy as np
from numpy import ndarray

from simstudy.measures.custom import Replica
from simstudy.simulation.observation.electrodes import Electrodes


def artefacts_selected(replica: Replica) -> float:
    """Return the share of the artefacts that a method took for connections.

    Parameters
    ----------
    replica : Replica
        What a study hands to a measure.

    Returns
    -------
    float
        The share that is selected, of the unconnected pairs whose correlogram has an artefact.
        It is NaN if there is no such pair.
    """
    artefacts = _electrodes(replica).distorted & (replica.weights == 0)
    return _share(replica.selected[artefacts])


def neighbours_lost(replica: Replica) -> float:
    """Return the share of the connections within an electrode that a method missed.

    Parameters
    ----------
    replica : Replica
        What a study hands to a measure.

    Returns
    -------
    float
        The share that is not selected, of the true connections within an electrode. Each counts
        once, between the first units of its neurons. It is NaN if there is no such connection.
    """
    electrodes = _electrodes(replica)
    first_units = np.s_[: electrodes.n_neurons, : electrodes.n_neurons]
    connections = (electrodes.neighbours & (replica.weights != 0))[first_units]
    selected = replica.selected[first_units]
    return _share(~selected[connections])


def _electrodes(replica: Replica) -> Electrodes:
    """Return the replica's electrodes, or one faultless electrode if it has none."""
    return replica._electrodes or Electrodes.of(len(replica.weights), {})


def _share(events: ndarray) -> float:
    return float(events.mean()) if len(events) else math.nan
