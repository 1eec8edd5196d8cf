"""State a study's design under the headings of ADEMP (Morris, White and Crowther, 2019)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from simstudy._support.files.outputs import write_output
from simstudy._support.keys import is_under
from simstudy._support.plugins.plugin import OBJECT, Plugin
from simstudy._support.wording import all_of, counted, first_few
from simstudy.measures.known import measure_info
from simstudy.reporting.latex_text import paragraph
from simstudy.reporting.notation import scenario_name
from simstudy.reporting.pivot import count_replicas
from simstudy.reporting.study.remarks import left_out, on_controls
from simstudy.reporting.tables import escape_markdown
from simstudy.reporting.view import View
from simstudy.simulation.networks.scenario import Redrawn, Scenario
from simstudy.study.analysis.results import FITS, GRAPHS, table_of
from simstudy.study.design import CONDITION, METHOD_KEYS, POINT, Key, setting_text, value_text

MAX_LISTED = 24  # conditions or networks that get a sentence
Statement = dict[str, list[str]]  # paragraphs, by heading


def write_design(view: View) -> Statement:
    """Write design.md, and design.tex for a manuscript to input. Return what they say."""
    design = {
        "Aims": _aims(view),
        "Data-generating mechanisms": list(_mechanisms(view)),
        "Estimands": _estimands(view),
        "Methods": list(_methods(view)),
        "Performance measures": list(_performance(view)),
        "Replicas and software": list(_replicas(view)),
    }
    markdown, latex = ["# Design of the simulation study"], ["{\\sloppy"]
    for heading, paragraphs in design.items():
        markdown += [f"## {heading}", *map(escape_markdown, paragraphs)]
        latex += [f"\\subsection*{{{heading}}}", *map(paragraph, paragraphs)]
    write_output(view.aggregate.folder / "design.md", "\n\n".join(markdown) + "\n")
    write_output(view.aggregate.folder / "design.tex", "\n\n".join(latex) + "\n\\par}\n")
    return design


def _aims(view: View) -> list[str]:
    manifest = view.aggregate.manifest
    aim = "To measure how well the connections between neurons are recovered from their spikes"
    varied = [key for key in (*view.design.free, *manifest.intervals) if key != POINT]
    if varied:
        aim += f", and how that depends on {all_of(map(view.names.key, varied))}"
    return [*(question.text for question in manifest.questions), f"{aim}."]


def _mechanisms(view: View) -> Iterator[str]:
    sources = [experiment.source for experiment in view.aggregate.manifest.current]
    yield from list(dict.fromkeys(_network(source.scenario) for source in sources))[:MAX_LISTED]
    if any(source.generator is None for source in sources):
        yield (
            "Spikes come from a chain of stochastic neurons with variable-length memory. In each "
            "bin a neuron fires with a probability that depends on its weighted inputs since its "
            f"own last spike. The model has {_shared_settings(view, 'model', 'model.drift')}."
        )
    generators = _described(view, "generator", (source.generator for source in sources))
    yield from (f"Spikes come from the generator {text}." for text in generators)
    if faults := _shared_settings(view, "observe", "observe"):
        yield f"They are observed with {faults}."
    if len(scales := {source.scenario.scale for source in sources}) == 1 and scales != {1}:
        yield f"The weights are scaled by {value_text(*scales)}."
    yield "T is the length of a sample, in bins."
    design = view.design
    yield from (_key(view, key) for key in _listed_keys(view) if not key.spares)
    if CONDITION in view.aggregate.swept:
        columns = [name for name, key in design.keys.items() if key.follows == (CONDITION,)]
        rows = {cell.labels[CONDITION]: cell.labels for cell in view.aggregate.cells}
        for name, labels in list(rows.items())[:MAX_LISTED] if columns else ():
            yield f"Condition {name}: {setting_text({key: labels.get(key) for key in columns})}."


def _listed_keys(view: View) -> list[Key]:
    """Return T and the keys that vary, but not those that other sentences describe."""
    return [
        key
        for name, key in view.design.keys.items()
        if (len(key.values) > 1 or name == "T") and name not in (*METHOD_KEYS, POINT)
        if key.follows != (CONDITION,)
    ]


def _network(scenario: Scenario | Redrawn) -> str:
    name = "Scenario " + scenario_name(scenario.name).removeprefix("Scenario ")
    if isinstance(scenario, Redrawn):
        return (
            f"{name}: a new network of {scenario.size} neurons in each replica, from "
            f"{_call(scenario.family)}."
        )
    weights = scenario.matrix[scenario.matrix != 0]
    text = f"{name}: one network of {scenario.size} neurons and {len(weights)} connections"
    if len(weights):
        text += f", with weights from {weights.min():.3g} to {weights.max():.3g}"
    return f"{text}."


def _shared_settings(view: View, section: str, optional: str) -> str:
    """Return a section's keys that are the same in all jobs. Those in `optional` count if on."""
    first, *others = (job.settings for job in view.aggregate.manifest.jobs)
    is_on = any(first[key] for key in first if is_under(key, [optional]) and "timescale" not in key)
    shared = {
        key.removeprefix(f"{section}."): value
        for key, value in first.items()
        if is_under(key, [section]) and all(other.get(key) == value for other in others)
        if not is_under(key, [optional]) or (is_on and value)
    }
    return setting_text(shared)


def _key(view: View, key: Key) -> str:
    """Say which values a key takes, what it follows from, and which methods it belongs to."""
    name = view.names.key(key.name)
    if key.name not in (name, "epsilon"):
        name += f" ({key.name})"
    if interval := view.aggregate.manifest.intervals.get(key.name):
        scale = "its logarithm" if interval.log else "its value"
        n_points = len(view.design[POINT].values)
        return (
            f"The key {name} runs from {value_text(interval.low)} to {value_text(interval.high)}, "
            f"uniformly in {scale}, over {n_points} points of a Sobol' sequence."
        )
    text = f"The key {name} takes " + first_few(view.names.value(key.name, v) for v in key.values)
    if key.follows:
        text += f", as follows from {' and '.join(map(view.names.key, key.follows))}"
    labels = view.results.labels[GRAPHS]
    if key.name in labels and labels[key.name].isna().any():
        text += f", for {first_few(labels.dropna(subset=key.name)['selector'].unique())} only"
    return f"{text}."


def _estimands(view: View) -> list[str]:
    text = (
        "The connection graph: for each ordered pair of observed neurons, whether its weight is 0."
    )
    has_fits = len(view.aggregate.tables[FITS])
    return [text, "The synaptic weight of each such pair."] if has_fits else [text]


def _methods(view: View) -> Iterator[str]:
    experiments = view.aggregate.manifest.current
    fitted = set(view.aggregate.tables[FITS]["estimator"])
    estimators = (p for one in experiments for p in one.estimators.values() if p.name in fitted)
    yield from (f"Estimator {text}." for text in _described(view, "estimator", estimators))
    if fitted:
        yield "An estimator fits one logistic regression for each neuron."
    if fitted and (fit := _shared_settings(view, "fit", "fit.hidden")):
        yield f"The fit has {fit}. In all else it follows the keys of the model."
    selectors = (plugin for one in experiments for plugin in one.selectors.values())
    yield from (f"Selector {text}." for text in _described(view, "selector", selectors))
    if view.design["epsilon"].values:
        yield (
            "The sensitivity rule selects an input if leaving it out changes the fitted "
            f"probabilities by a mean square of over ε. {_key(view, view.design['epsilon'])}"
        )
    yield from (_key(view, key) for key in _listed_keys(view) if key.spares)
    yield from _tuning(view)
    yield "All methods see the same samples, and are compared replica by replica."


def _tuning(view: View) -> Iterator[str]:
    manifest = view.aggregate.manifest
    grids: dict[str, dict[str, None]] = {}
    for method in (method for one in manifest.current for method in one.candidates):
        grids.setdefault(method.selector, {})[method.candidate] = None
    for name, candidates in grids.items():
        yield f"The candidates of {name} are: {'; '.join(candidates)}."
    if grids:
        measure = view.names.measure(manifest.jobs[0].tune_by)
        yield (
            f"In each cell, the candidate with the best {measure} in half of the replicas is "
            "scored on the other half. This is averaged over random splits, and the standard "
            "error covers the choice."
        )


def _described(view: View, stage: str, plugins: Iterable[Plugin[Any] | None]) -> Iterator[str]:
    """Yield each plug-in's name, with its class and parameters as they were run."""
    calls: dict[str, dict[str, None]] = {}
    for plugin in filter(None, plugins):
        calls.setdefault(plugin.name, {})[_call(plugin)] = None
    for name, from_config in calls.items():
        recorded = view.aggregate.manifest.parameters.get(f"{stage} {name}")
        yield f"{name}: {first_few(recorded or from_config)}"


def _call(plugin: Plugin[Any]) -> str:
    settings: Mapping[str, Any] = plugin.settings
    kind = str(settings.get("_target_") or settings.get(OBJECT)).rpartition(".")[2]
    given = {
        key: value for key, value in settings.items() if key not in ("name", "_target_", OBJECT)
    }
    return f"{kind}({', '.join(f'{key}={value_text(value)}' for key, value in given.items())})"


def _performance(view: View) -> Iterator[str]:
    subjects = {GRAPHS: "the graph", FITS: "the weights"}
    for table, subject in subjects.items():
        measures = [one for one in view.results.measures if table_of(one) == table]
        if measures:
            yield f"Of {subject}: {', '.join(measure_info(one).words for one in measures)}."
    for name, calls in view.aggregate.manifest.parameters.items():
        if name.startswith("measure "):
            yield f"The {name} is {first_few(calls)}."
    yield (
        "Each is a mean over replicas, with its Monte Carlo standard error and a 95% interval: "
        "Wilson's for a bounded measure, and otherwise Hall's, which allows for skewness."
    )
    yield from on_controls(view.aggregate)


def _replicas(view: View) -> Iterator[str]:
    manifest, cells = view.aggregate.manifest, view.aggregate.tables["cells"]
    text = f"The study has {counted(len(cells), 'cell')} of {count_replicas(cells['n_wanted'])}"
    if target := manifest.jobs[0].target:
        text += f", added until the standard error of {target.measure} was at most {target.mcse:g}"
        text += f" or there were {target.max_replicas:,}"
    errors = {one: view.means(one)["mcse"].max() for one in view.main_measures}
    reached = [
        f"{error:.2g} for {view.names.measure(one)}" for one, error in errors.items() if error >= 0
    ]
    yield f"{text}." + (f" The largest standard error is {all_of(reached)}." if reached else "")

    n_failed, n_missing = cells["n_failed"].sum(), (cells["n_wanted"] - cells["n_replicas"]).sum()
    text = f"In {n_failed:,} replicas a stage failed." if n_failed else "No replica failed."
    if n_missing > n_failed:
        text += f" The run is unfinished: {n_missing - n_failed:,} replicas are missing."
    yield " ".join([text, "None was drawn again.", *left_out(view.aggregate)])
    seeds = dict.fromkeys(str(experiment.source.seed) for experiment in manifest.current)
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    yield f"Seed: {first_few(seeds)}. Versions: {versions}."
