"""How long to record."""

from pathlib import Path

from simstudy.api.one_off import OneOff
from simstudy.config.arguments import call_of
from simstudy.config.compose import Composer
from simstudy.config.plan import as_recorded, read_plan
from simstudy.config.recorded import inference_folder
from simstudy.config.section import user_path
from simstudy.config.setting import look_up
from simstudy.config.stages import Stages
from simstudy.planning.request import Plan


def plan(*overrides: str, **settings: object) -> Plan:
    """Find the T that reaches each target: from theory where it holds, and else by simulation.

    Overrides and keywords are as for `run`, with ``target={"recall": 0.9}``. `scenario` also takes
    the result of `infer`, whose recording is then what is simulated.
    """
    scenario = settings.get("scenario")
    if folder := getattr(scenario, "folder", None):
        settings["scenario"] = Path(folder)
    invocation = call_of("plan", overrides, settings)
    composer = Composer(invocation)
    values, given = composer.only_job(), {one.key for one in composer.given}
    path = look_up(values, "scenario.path") or getattr(scenario, "attrs", {}).get("folder")
    unsaid = "generator" not in given and look_up(values, "generator.name") == "chain"
    if path and unsaid and (inferred := inference_folder(user_path(str(path)))):
        composer = Composer(invocation, as_recorded(inferred, given))
        values = composer.only_job()
    request = read_plan(values, Stages(composer.objects))
    out = OneOff(invocation, values, request.out)

    # pandas, numba and matplotlib load only once the settings are known to be good.
    from simstudy.api.planning import make_plan
    from simstudy.reporting.plan.report import write_plan

    result = make_plan(request)
    with out.writing():
        write_plan(result, request.figures, invocation.line, out.config)
    return result
