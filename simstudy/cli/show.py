"""What --help and --cfg print."""

from pathlib import Path

from omegaconf import OmegaConf

from simstudy.cli.arguments import Invocation, flag_parser
from simstudy.cli.compose import CONF, Composer, offers
from simstudy.errors import InputError

_FILES = {
    "paper": ["paper", "run", "simulation"],
    "run": ["run", "simulation"],
    "plan": ["plan", "simulation"],
}


def _options(command: str, group: Path) -> str:
    names = sorted(file.stem for file in group.glob("*.yaml"))
    return ", ".join(name for name in names if offers(command, group.name, name))


def help_text(invocation: Invocation) -> str:
    command = invocation.command
    if command == "report":
        return "usage: simstudy report DIR\n\nRebuild a run's tables, figures and page."
    files = _FILES.get(command, [command])
    keys = "\n".join((CONF / f"{name}.yaml").read_text("utf-8") for name in files)
    groups = "\n".join(
        f"  {group.name}: {_options(command, group)}"
        for group in sorted(CONF.iterdir())
        if group.is_dir() and f"- {group.name}:" in keys
    )
    return (
        f"{flag_parser(command).format_help()}\n"
        f"config groups (group=option; --cfg job shows its keys):\n{groups or '  none'}\n\n"
        f"keys and defaults:\n{keys}"
    )


def config_text(invocation: Invocation) -> str:
    if invocation.command == "report":
        raise InputError("report has no config. See config.yaml in the run's folder.")
    composer = Composer(invocation)
    config = composer.unresolved(composer.points[0])
    if invocation.cfg != "job":
        job = dict(config.items_ex(resolve=False)) if invocation.cfg == "all" else {}
        config = OmegaConf.create({"hydra": composer.hydra, **{str(k): v for k, v in job.items()}})
    if invocation.package:
        config = OmegaConf.select(config, invocation.package)
        if not OmegaConf.is_config(config):
            raise InputError(f"--package {invocation.package} is not a section of the config.")
    return OmegaConf.to_yaml(config, resolve=invocation.resolve and invocation.cfg == "job")
