"""Read the resolved config of `lif` into a validated request."""

from dataclasses import dataclass, fields
from pathlib import Path

from numpy import ndarray

from simstudy._support import checks
from simstudy._support.plugins.catalogue import Config
from simstudy.config.inferred import matrix_file
from simstudy.config.section import Section, read_out
from simstudy.simulation.circuit.parameters import AUTHORS_WEIGHTS, CircuitParameters
from simstudy.simulation.networks.matrix import check_weights
from simstudy.simulation.networks.network_file import read_network


@dataclass(frozen=True, kw_only=True)
class LifRequest:
    """The validated config of `lif`. conf/lif.yaml explains the keys."""

    weights: ndarray  # [pre, post], before `weight_scale`
    names: tuple[str, ...] | None  # of the neurons, if the matrix has any
    parameters: CircuitParameters
    out: Path
    figures: bool
    progress: bool


def read_lif(config: Config, names: tuple[str, ...] | None = None) -> LifRequest:
    """Validate the config of `lif`. A path under `weights` is also made absolute in `config`.

    `names` are those of a DataFrame that was given as `weights`. The config has only its values.
    """
    root = Section(config)
    parameters = CircuitParameters(
        **{field.name: root.required(field.name) for field in fields(CircuitParameters)}
    )
    given_weights = root.get("weights")
    if given_weights is None:
        weights = AUTHORS_WEIGHTS
    elif isinstance(given_weights, list):
        weights = check_weights(given_weights)
    else:
        path = root.path("weights")
        weights, names, *_ = read_network(matrix_file(path))
        config["weights"] = str(path.resolve())
    request = LifRequest(
        weights=weights,
        names=names,
        parameters=parameters,
        out=read_out(root, "lif"),
        figures=root.read("figures", checks.boolean),
        progress=root.read("progress", checks.boolean),
    )
    root.refuse_unread()
    return request
