"""Write what --help, --cfg and --info print."""

from enum import Enum

import yaml

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import hydra_bridge, presets
from simstudy.config.arguments import OF_A_FOLDER, Invocation, flag_parser
from simstudy.config.compose import Composer
from simstudy.config.job_config import config_files
from simstudy.config.override import look_up

_FILTERS = "  KEY=VALUE  keeps that value of a key; a list also sets the order"
_USAGE = {
    "report": "usage: simstudy report DIR\n\nRebuild a run's tables, figures and page.",
    "table": f"""usage: simstudy table DIR measure=NAME [key=value ...]\n
  measure    one, or a list: "measure=[mcc,recall]"
  rows, columns, average
             keys, which are scenario, T, estimator, selector, epsilon or swept ones
  reference  shows paired differences: reference.selector=lrt
  labels     new names: labels.lrt=LRT
  digits     the decimals
  to         a file that ends in .tex, .md, .html or .csv; width_pt fits LaTeX to a width
{_FILTERS}""",
    "plot": f"""usage: simstudy plot DIR to=FILE [key=value ...]\n
  kind       such as facets, heatmap, methods, power or calibration
  measure, x, y, colour, facet
             what to draw, where the kind has that option
  labels, colours
             labels.lrt=LRT colours.lrt=black
  figsize    in inches: "figsize=[3.5,2.5]"
  note       false leaves out the line of held keys
  to         a file that ends in .pdf, .png, .svg or .eps
{_FILTERS}""",
}


def text_of(invocation: Invocation) -> str:
    """Return the text for a call that only shows. Of a sweep, it shows the first job."""
    if invocation.help:
        return _help(invocation)
    if invocation.command in OF_A_FOLDER:
        raise InputError(
            f"{invocation.command} has no config. See config.yaml in the run's folder."
        )
    composition = Composer(invocation).first_unresolved()
    config = hydra_bridge.resolve(composition) if invocation.resolve else composition.config
    if invocation.info:
        return _as_yaml(_info(invocation.info, config, composition.hydra))
    return _as_yaml(_cfg(invocation, config, composition.hydra))


def _help(invocation: Invocation) -> str:
    """Return a command's flags, its groups with their options, and its commented config files."""
    command = invocation.command
    files = config_files(invocation)
    if command in OF_A_FOLDER:
        return _USAGE[command]
    group_lines = []
    for group in presets.groups(command):
        options = [name for name in files.options(group) if presets.offers(command, group, name)]
        group_lines.append(f"  {group}: {', '.join(options)}")
    groups = "\n".join(group_lines) or "  none"
    keys = "\n".join(file.read_text("utf-8") for file in presets.files(command))
    return (
        f"{flag_parser(command).format_help()}\n"
        f"config groups (group=option; --cfg job shows its keys):\n{groups}\n\n"
        f"keys and defaults:\n{keys}"
    )


def _info(topic: str, config: Config, hydra_section: Config) -> Config:
    """Return what --info shows of a topic, or of all."""
    runtime = hydra_section["runtime"]
    sources = runtime["config_sources"]
    topics = {
        "searchpath": [f"{source['provider']}: {source['path']}" for source in sources],
        "plugins": hydra_bridge.plugin_names(),
        "defaults": runtime["choices"],
        "config": config,
    }
    if topic == "all":
        return topics
    topic = topic.removesuffix("-tree")  # defaults-tree shows the same as defaults
    return {topic: topics[topic]}


def _cfg(invocation: Invocation, config: Config, hydra_section: Config) -> object:
    """Return what --cfg shows: the job's config, Hydra's or both, or their part in --package."""
    if invocation.cfg == "hydra":
        config = {"hydra": hydra_section}
    elif invocation.cfg == "all":
        config = {"hydra": hydra_section} | config
    if not invocation.package:
        return config
    section = look_up(config, invocation.package)
    if not isinstance(section, dict | list):
        raise InputError(f"--package {invocation.package} is not a section of the config.")
    return section


class _Dumper(yaml.SafeDumper):
    """Writes a repeated value out each time, and Hydra's enums by their names."""

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_multi_representer(Enum, lambda dumper, member: dumper.represent_str(member.name))


def _as_yaml(document: object) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
