"""Plan how long to record, and which epsilon to use."""

from pathlib import Path

from simstudy._support.plugins.catalogue import Config
from simstudy.api.one_off import OneOff
from simstudy.config.arguments import parse_python_call
from simstudy.config.compose import Composer
from simstudy.config.inferred import inference_folder
from simstudy.config.override import look_up
from simstudy.config.plan import read_plan
from simstudy.config.section import user_path
from simstudy.config.stages import Stages
from simstudy.study.plan.request import Plan


def plan(*overrides: str, **settings: object) -> Plan:
    """Find the T that reaches each target: from theory where it holds, and else by simulation.

    Tables, figures and a page are written to the folder `out`.

    Parameters
    ----------
    *overrides
        As on the command line: ``"scenario=s3"``, ``"target.recall=0.9"``.
    **settings
        The config's keys, which ``simstudy plan --help`` lists. They take objects as in `run`.
        `target` maps measures to the values to reach: ``target={"recall": 0.9}``. `scenario` also
        takes the result of `infer`, whose recording is then what is simulated.

    Returns
    -------
    Plan
        With the `tables`, of which "targets" has the answers, `epsilon_limit`, and any `warnings`.

    Raises
    ------
    InputError
        If a key cannot be used, or `out` holds the results of another config.

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = simstudy.plan(
    ...         scenario=[[0, 2], [-1, 0]], target={"mse": 0.01}, length=10_000,
    ...         out=folder, figures=False, progress=False,
    ...     )
    >>> sorted(result.tables)
    ['limits', 'overview', 'plan', 'targets']
    """
    scenario = settings.get("scenario")
    result_folder = getattr(scenario, "folder", None)  # as the result of `infer` has
    if result_folder:
        settings["scenario"] = Path(result_folder)
    invocation = parse_python_call("plan", overrides, settings)
    composer = Composer(invocation)
    config = composer.only_job()

    given_keys = {override.key for override in composer.overrides}
    inference = _inference_to_imitate(config, scenario, given_keys)
    if inference is not None:
        from simstudy.recordings.recorded.folder import imitating_overrides

        composer = Composer(invocation, implied=imitating_overrides(inference, given_keys))
        config = composer.only_job()
    request = read_plan(config, Stages(composer.objects))
    folder = OneOff(invocation, config, request.out)

    # pandas, numba and matplotlib load only once the config is known to be good.
    from simstudy.reporting.plan import write_plan
    from simstudy.study.plan.planner import make_plan

    result = make_plan(request)
    with folder.writing():
        write_plan(result, request.figures, invocation.line, folder.config)
    return result


def _inference_to_imitate(config: Config, scenario: object, given_keys: set[str]) -> Path | None:
    """Return the folder of the inference that gave the scenario, unless a generator was chosen."""
    # The DataFrame `Inference.weights` carries its folder in `attrs`.
    path = look_up(config, "scenario.path") or getattr(scenario, "attrs", {}).get("folder")
    chose_generator = "generator" in given_keys or look_up(config, "generator.name") != "chain"
    if not path or chose_generator:
        return None
    return inference_folder(user_path(str(path)))
