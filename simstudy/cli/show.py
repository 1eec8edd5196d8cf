"""What --help, --cfg and --info print."""

from enum import Enum

import yaml

from simstudy._support.errors import InputError
from simstudy.config import hydra_bridge, presets
from simstudy.config.arguments import Invocation, flag_parser
from simstudy.config.compose import Composer, configs_of
from simstudy.config.override import look_up


def text_of(invocation: Invocation) -> str:
    if invocation.help:
        return _help(invocation)
    if invocation.command == "report":
        raise InputError("report has no config. See config.yaml in the run's folder.")
    composer = Composer(invocation)
    config, composition = composer.unresolved()
    if invocation.resolve:
        config = hydra_bridge.resolve(config, composition)
    if invocation.info:
        runtime = composition.hydra["runtime"]
        parts = {
            "searchpath": [
                f"{one['provider']}: {one['path']}" for one in runtime["config_sources"]
            ],
            "plugins": hydra_bridge.plugin_names(),
            "defaults": runtime["choices"],
            "config": config,
        }
        chosen = invocation.info.removesuffix("-tree")
        return _yaml(parts if chosen == "all" else {chosen: parts[chosen]})
    if invocation.cfg != "job":
        config = {"hydra": composition.hydra} | (config if invocation.cfg == "all" else {})
    if invocation.package and not isinstance(
        config := look_up(config, invocation.package), dict | list
    ):
        raise InputError(f"--package {invocation.package} is not a section of the config.")
    return _yaml(config)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_multi_representer(Enum, lambda dumper, one: dumper.represent_str(one.name))


def _yaml(document: object) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def _help(invocation: Invocation) -> str:
    command, configs = invocation.command, configs_of(invocation)
    if command == "report":
        return "usage: simstudy report DIR\n\nRebuild a run's tables, figures and page."
    keys = "\n".join(file.read_text("utf-8") for file in presets.files(command))
    groups = "\n".join(
        f"  {group}: "
        + ", ".join(one for one in configs.options(group) if presets.offers(command, group, one))
        for group in presets.groups(command)
    )
    return (
        f"{flag_parser(command).format_help()}\n"
        f"config groups (group=option; --cfg job shows its keys):\n{groups or '  none'}\n\n"
        f"keys and defaults:\n{keys}"
    )
