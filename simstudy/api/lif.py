"""A weight matrix to an integrate-and-fire raster."""

from dataclasses import fields

from simstudy._support import checks
from simstudy._support.progress import progress_in_shares
from simstudy.api.one_off import OneOff
from simstudy.config.arguments import call_of
from simstudy.config.compose import Composer
from simstudy.config.section import Section, read_out
from simstudy.config.simulation import matrix_file
from simstudy.simulation import circuit
from simstudy.simulation.circuit.parameters import AUTHORS_WEIGHTS, CircuitParameters
from simstudy.simulation.networks.matrix import check_weights, read_labelled_matrix


def lif(*overrides: str, **settings: object) -> "circuit.Activity":
    """Simulate the integrate-and-fire circuit.

    Overrides and keywords are as for `run`. `weights` also takes a matrix, and a DataFrame's
    columns name the neurons.
    """
    invocation = call_of("lif", overrides, settings)
    values = Composer(invocation).only_job()
    config = Section(values)
    chosen = CircuitParameters(
        **{one.name: config(one.name)[1] for one in fields(CircuitParameters)}
    )
    weights, names = AUTHORS_WEIGHTS, None
    if isinstance(config.get("weights"), list):
        weights = check_weights(config.get("weights"))
        names = tuple(map(str, getattr(settings.get("weights"), "columns", ())))
    elif config.get("weights") is not None:
        weights, names = read_labelled_matrix(matrix_file(config.path("weights")))
        values["weights"] = str(config.path("weights").resolve())
    out = read_out(config, "lif")
    figures, progress = checks.boolean(*config("figures")), checks.boolean(*config("progress"))
    config.close()
    folder = OneOff(invocation, values, out)

    # pandas and matplotlib load only once the settings are known to be good.
    from simstudy.reporting.lif import write_activity

    with progress_in_shares(progress, f"{chosen.duration_s:g} s of the circuit") as advance:
        run = circuit.simulate_circuit(weights, chosen, advance=advance)
    activity = circuit.Activity.of(run, weights * chosen.weight_scale, names, out)
    with folder.writing():
        write_activity(activity, figures, invocation.line, folder.config)
    return activity
