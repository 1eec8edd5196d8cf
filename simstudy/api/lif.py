"""Simulate an integrate-and-fire circuit that is wired by a weight matrix."""

from simstudy._support.progress import progress_in_shares
from simstudy.api.one_off import OneOff
from simstudy.config.arguments import parse_python_call
from simstudy.config.compose import Composer
from simstudy.config.lif import read_lif
from simstudy.simulation import circuit
from simstudy.simulation.networks.network_file import network_of


def lif(*overrides: str, **settings: object) -> "circuit.Activity":
    """Simulate the integrate-and-fire circuit, and write its activity to the folder `out`.

    Parameters
    ----------
    *overrides
        As on the command line: ``"weights=w.csv"``, ``"duration_s=10"``.
    **settings
        The config's keys, which ``simstudy lif --help`` lists: ``noise_mv=4``. `weights` takes a
        matrix [pre, post], its file, or the folder of an inference; by default it is the matrix
        of the paper's authors. A DataFrame's columns name the neurons.

    Returns
    -------
    Activity
        With the tables `spikes`, `voltages` and `counts`, and the `weights` that were wired.

    Raises
    ------
    InputError
        If a key cannot be used, or `out` holds the results of another config.

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     activity = simstudy.lif(
    ...         weights=[[0, 0], [0, 0]], drive_mv=[25, 0], duration_s=0.1,
    ...         out=folder, figures=False, progress=False,
    ...     )
    >>> (activity.counts["n_spikes"] > 0).tolist()
    [True, False]
    """
    names = None
    if hasattr(settings.get("weights"), "columns"):
        settings["weights"], names, *_ = network_of(settings["weights"], "weights")
    invocation = parse_python_call("lif", overrides, settings)
    config = Composer(invocation).only_job()
    request = read_lif(config, names)
    folder = OneOff(invocation, config, request.out)

    # pandas and matplotlib load only once the config is known to be good.
    from simstudy.reporting.lif import write_activity

    parameters = request.parameters
    description = f"{parameters.duration_s:g} s of the circuit"
    with progress_in_shares(request.progress, description) as advance:
        run = circuit.simulate_circuit(request.weights, parameters, advance=advance)
    wired_weights = request.weights * parameters.weight_scale
    activity = circuit.Activity.of(run, wired_weights, request.names, request.out)
    with folder.writing():
        write_activity(activity, request.figures, invocation.line, folder.config)
    return activity
