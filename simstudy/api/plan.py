"""How long to record."""

from pathlib import Path

from simstudy.api.one_off import OneOff
from simstudy.config.arguments import call_of
from simstudy.config.compose import Composer
from simstudy.config.override import look_up
from simstudy.config.plan import read_plan
from simstudy.config.section import user_path
from simstudy.config.stages import Stages
from simstudy.recordings.recorded.folder import as_recorded, inference_folder
from simstudy.study.plan.request import Plan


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
    from simstudy.reporting.plan import write_plan
    from simstudy.study.plan.planner import make_plan

    result = make_plan(request)
    with out.writing():
        write_plan(result, request.figures, invocation.line, out.config)
    return result
