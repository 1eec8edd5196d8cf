"""Write the reference of config keys and presets from the comments in conf/.

A file's description is the comment at its top. A key's description is the comment after it, which
may go on over indented lines, or else the comment on the line above it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
CONF = ROOT / "conf"
PAGE = ROOT / "docs" / "reference" / "config.md"

# The primary configs come in this order. Any other follows them.
PRIMARY_TITLES = {
    "simulation": "run and plan: the simulation",
    "pipeline": "run and plan: the stages",
    "run": "run",
    "paper": "paper",
    "plan": "plan",
    "infer": "infer",
    "inspect": "inspect",
    "lif": "lif",
}
# Likewise the config groups.
GROUP_TITLES = {
    "scenario": "Scenarios",
    "generator": "Generators",
    "estimator": "Estimators",
    "selector": "Selectors",
    "backend": "Backends",
    "model": "Models for infer",
    "experiment": "Presets",
}
INTRODUCTION = """\
<!-- `make docs` writes this page from conf/. Edit the comments there. -->

# Config keys and presets

Override any key with `key=value`, and choose an option of a group with `group=option`. The keys
of an option follow its group's name, as in `scenario=ring scenario.size=12`. A name that ends in
`_ms`, `_s`, `_hz` or `_mv` is in milliseconds, seconds, hertz or millivolts.

`simstudy COMMAND --help` lists a command's keys, and `--cfg job` prints the values that a run
would use."""

_COMMENT = re.compile(r"(?:^|\s)# (.*)")


@dataclass(frozen=True)
class Key:
    """A dotted name in a config file. `default` is None for a section of further keys."""

    name: str
    default: str | None
    description: str


def keys_of(file: Path) -> list[Key]:
    """Return a file's keys in their order, starting with the groups of its defaults list."""
    text = file.read_text("utf-8")
    return list(_keys_in(yaml.compose(text), "", text))


def _keys_in(mapping: yaml.MappingNode, prefix: str, text: str) -> Iterator[Key]:
    for name_node, value_node in mapping.value:
        name = prefix + name_node.value
        description = _comment_on(name_node, text.splitlines())
        if name == "defaults":
            for entry in value_node.value:
                if isinstance(entry, yaml.MappingNode) and _is_plain_group(entry):
                    yield from _keys_in(entry, "", text)
        elif isinstance(value_node, yaml.MappingNode) and not value_node.flow_style:
            yield Key(name, None, description)
            yield from _keys_in(value_node, f"{name}.", text)
        elif isinstance(value_node, yaml.SequenceNode) and not value_node.flow_style:
            yield Key(name, f"{len(value_node.value)} rows", description)
        else:
            written = text[value_node.start_mark.index : value_node.end_mark.index]
            yield Key(name, f"`{written}`", description)


def _is_plain_group(entry: yaml.MappingNode) -> bool:
    """Return whether an entry of a defaults list is `group: option`, with no more Hydra syntax."""
    name_node, _ = entry.value[0]
    return name_node.value.isidentifier()


def _comment_on(name_node: yaml.Node, lines: list[str]) -> str:
    """Return the comment that describes a key, or "" if it has none."""
    number, column = name_node.start_mark.line, name_node.start_mark.column
    trailing = _COMMENT.search(lines[number])
    if trailing is None:
        below_header = number > _header_length(lines)
        if below_header and lines[number - 1].startswith(" " * column + "# "):
            return lines[number - 1].strip().removeprefix("# ")
        return ""
    parts = [trailing[1]]
    continuation = " " * (trailing.start() + 1) + "# "
    for line in lines[number + 1 :]:
        if not line.startswith(continuation):
            break
        parts.append(line.removeprefix(continuation))
    return " ".join(parts)


def _header_length(lines: list[str]) -> int:
    return next(number for number, line in enumerate(lines) if not line.startswith("#"))


def description_of(file: Path) -> str:
    """Return the comment at the top of a file, without Hydra's directives."""
    lines = file.read_text("utf-8").splitlines()
    header = lines[: _header_length(lines)]
    return " ".join(line.removeprefix("# ") for line in header if not line.startswith("# @"))


def _as_markdown(comment: str) -> str:
    """Escape what Markdown would take for markup, except between backticks."""

    def escaped(match: re.Match[str]) -> str:
        return match[0] if match[0].startswith("`") else "\\" + match[0]

    return re.sub(r"`[^`]*`|[*|<]|\b_|_\b", escaped, comment)


def _table(file: Path, prefix: str = "") -> str:
    rows = []
    for key in keys_of(file):
        cells = [f"`{prefix}{key.name}`", key.default or "", _as_markdown(key.description)]
        rows.append(f"| {' | '.join(cells)} |")
    if not rows:
        return ""
    return "\n".join(["| key | default | meaning |", "|---|---|---|", *rows])


def _option(group: str, file: Path) -> Iterator[str]:
    """Yield the paragraphs on one option of a config group."""
    text = file.read_text("utf-8")
    yield f"### {group}={file.stem}"
    yield _as_markdown(description_of(file))
    if group == "experiment":
        lines = text.splitlines()
        yield "\n".join(["```yaml", *lines[_header_length(lines) :], "```"])
        return
    for parent in yaml.safe_load(text).get("defaults", []):
        yield f"It has the keys of [`{group}={parent}`](#{group}{parent}), with these changes:"
    sets_top_level_keys = text.startswith("# @package _global_")
    yield _table(file, "" if sets_top_level_keys else f"{group}.")


def page() -> str:
    """Return the whole page, in Markdown."""
    primary_titles = PRIMARY_TITLES.copy()
    group_titles = GROUP_TITLES.copy()
    for path in sorted(CONF.iterdir()):
        if path.is_dir():
            group_titles.setdefault(path.name, path.name)
        elif path.suffix == ".yaml":
            primary_titles.setdefault(path.stem, path.stem)

    paragraphs = [INTRODUCTION]
    for name, title in primary_titles.items():
        file = CONF / f"{name}.yaml"
        paragraphs += [f"## {title}", _as_markdown(description_of(file)), _table(file)]
    for group, title in group_titles.items():
        paragraphs.append(f"## {title}")
        for file in sorted((CONF / group).glob("*.yaml")):
            paragraphs += _option(group, file)
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
