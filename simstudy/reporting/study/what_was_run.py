"""The last section of a study's page: its commands, main keys, config and versions."""

from collections.abc import Iterable

from simstudy._support import shell
from simstudy._support.plugins.plugin import OBJECT
from simstudy.reporting.page import Section
from simstudy.reporting.study.grouping import distinct
from simstudy.reporting.tables import Layout, format_value
from simstudy.study.aggregator.aggregate import Aggregate
from simstudy.study.exploration.design import Interval
from simstudy.study.storage.manifest import Manifest

MAX_LISTED_VALUES = 12


def what_was_run(aggregate: Aggregate, cell_layouts: list[Layout]) -> Section:
    """Return the section that says how the study was made, and how to make it again."""
    manifest = aggregate.manifest
    commands = [manifest.command_line]
    if _has_python_objects(manifest):
        explanation = "This call made these results, with objects that only its program has."
    else:
        explanation = (
            "The first command made these results. The second reproduces them from this folder."
        )
        config_dir = shell.quote(str(aggregate.folder))
        commands.append(
            f"simstudy {manifest.command} --config-dir {config_dir} --config-name config"
        )

    config_file = aggregate.folder / "config.yaml"
    config = config_file.read_text("utf-8", "replace") if config_file.is_file() else "missing"
    versions = "\n".join(f"{name} {version}" for name, version in manifest.versions.items())
    return Section(
        "What was run",
        paragraphs=[explanation],
        commands=commands,
        tables=[_keys_layout(aggregate), *cell_layouts],
        folded=[("config.yaml", config), ("Versions", versions)],
    )


def _has_python_objects(manifest: Manifest) -> bool:
    """Return whether any plug-in was passed as an object, which no config can make again."""
    return any(
        OBJECT in plugin.settings
        for experiment in manifest.current
        for _, plugin in experiment.plugins()
    )


def _keys_layout(aggregate: Aggregate) -> Layout:
    """Lay out the values of the study's main keys, and then those of its swept keys."""
    manifest = aggregate.manifest
    jobs = manifest.jobs
    first = jobs[0].experiments[0]
    values = {
        "scenarios": _listed(experiment.source.scenario.name for experiment in manifest.current),
        "generator": first.source.generator.name if first.source.generator else "chain",
        "T": _listed(length for job in jobs for length in job.lengths),
        "epsilon": _listed(epsilon for job in jobs for epsilon in job.epsilons),
        "replicas": _listed(aggregate.tables["cells"]["n_wanted"]),
        "seed": format_value(first.source.seed),
        "estimators": _listed(first.estimators),
        "selectors": _listed(first.selectors),
    }
    for key in aggregate.swept:
        # A swept key loses its row above, which may be named in the plural.
        values.pop(key if key in values else f"{key}s", None)
        if key in manifest.intervals:
            values[f"{key} (swept)"] = _describe_interval(manifest.intervals[key])
        else:
            values[f"{key} (swept)"] = _listed(job.swept[key] for job in jobs)
    rows = [[key, text] for key, text in values.items()]
    return Layout("Settings", ["setting", "value"], rows, n_labels=2)


def _listed(values: Iterable[object]) -> str:
    """Join the distinct values with commas. Of many, only the first three and the last appear."""
    texts = distinct(map(format_value, values))
    if len(texts) > MAX_LISTED_VALUES:
        texts = [*texts[:3], "...", texts[-1]]
    return ", ".join(texts)


def _describe_interval(interval: Interval) -> str:
    text = f"{format_value(interval.low)} to {format_value(interval.high)}"
    if interval.log:
        text += ", uniform in its logarithm"
    if interval.whole:
        text += ", whole numbers"
    return text
