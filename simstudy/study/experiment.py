"""An experiment: a source of samples, and what is computed from each.

A replica's results are divided into parts: its true weights, each estimator's fit, each selector's
graph, each value of a user's measure, and its control variates. Every part is stored, reused and
may fail by itself.
"""

from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.plugins.plugin import Plugin, short_hash
from simstudy.measures.custom import Measure
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.methods.observed import Analysis
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.networks.scenario import Redrawn, Scenario
from simstudy.simulation.rates import LOGISTIC
from simstudy.study.source import Source

SAMPLE = "sample"  # the key of the part that holds the true weights
NO_ESTIMATOR = "none"


@dataclass(frozen=True)
class Method:
    """An estimator with a selector, by their names."""

    estimator: str
    selector: str
    by_epsilon: bool  # the paper's rule, which is applied to the stored d when tables are made
    on_spikes: bool = False  # it reads no fit; `estimator` is then only for measures that do
    candidate: str = ""  # for tuning, the values that replace the given ones, such as "c=0.1"

    @property
    def labels(self) -> dict[str, str]:
        """The columns that name it in the tables."""
        estimator = NO_ESTIMATOR if self.on_spikes else self.estimator
        return {"estimator": estimator, "selector": self.selector}

    def describe(self) -> dict[str, Any]:
        """Return what is stored and hashed into file names."""
        later = ("on_spikes", "candidate")  # format 1 did not have these
        return {name: value for name, value in asdict(self).items() if value or name not in later}


class Candidate(NamedTuple):
    """A selector at one combination of its parameters, and the regression that it reads."""

    selector: Plugin[Selector]
    analysis: Analysis


class Part(NamedTuple):
    """One result of a replica. Its key is a hash of all that decides it, given the sample."""

    key: str
    stage: str  # controls, estimator, selector or measure
    estimator: str
    method: Method | None = None
    measure: str | None = None
    epsilon: float | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides a replica's numbers, besides T and the replica's index."""

    source: Source
    analysis: Analysis
    estimators: dict[str, Plugin[Estimator]]
    selectors: dict[str, Plugin[Selector]]
    methods: tuple[Method, ...]
    measures: dict[str, Plugin[Measure]]
    epsilons: tuple[float, ...]  # at which the measures see the paper's rule
    has_controls: bool = False  # whether its replicas get control variates
    candidates: dict[Method, Candidate] = field(default_factory=dict)  # of the tuned methods

    def describe(self) -> dict[str, Any]:
        """Return what is stored and hashed into file names. A change here needs a migration.

        What format 1 could not say is left out when unused, so that its keys still hold.
        """
        description = self.source.describe() | {
            "analysis": asdict(self.analysis),
            "estimators": [estimator.describe() for estimator in self.estimators.values()],
            "selectors": [selector.describe() for selector in self.selectors.values()],
            "methods": [method.describe() for method in self.methods],
        }
        if self.measures:
            description["measures"] = [measure.describe() for measure in self.measures.values()]
            description["epsilons"] = self.epsilons
        if self.measures or not all(map(self._reads_only_fit, self.methods)):
            description["bin_ms"] = self.source.bin_ms
        if self.has_controls:
            description["controls"] = True
        if self.candidates:
            description["candidates"] = [
                [method.describe(), selector.describe(), asdict(analysis)]
                for method, (selector, analysis) in self.candidates.items()
            ]
        return description

    @classmethod
    def restore(
        cls, stored: dict[str, Any], matrices: dict[str, ndarray], bin_ms: float = 1.0
    ) -> "Experiment":
        """Read back a description. `matrices` are the networks, by digest."""

        def plugins(group: str) -> dict[str, Plugin[Any]]:
            restored: list[Plugin[Any]] = [Plugin(*entry) for entry in stored.get(group, ())]
            return {plugin.name: plugin for plugin in restored}

        def analysis(entry: dict[str, Any]) -> Analysis:
            return Analysis(Dynamics(**entry["dynamics"]), entry["baseline"], entry["refit"])

        return cls(
            source=Source.restore(stored, matrices, bin_ms),
            analysis=analysis(stored["analysis"]),
            estimators=plugins("estimators"),
            selectors=plugins("selectors"),
            methods=tuple(Method(**method) for method in stored["methods"]),
            measures=plugins("measures"),
            epsilons=tuple(stored.get("epsilons", ())),
            has_controls=stored.get("controls", False),
            candidates={
                Method(**method): Candidate(Plugin(*selector), analysis(fit))
                for method, selector, fit in stored.get("candidates", ())
            },
        )

    @once
    def key(self) -> str:
        """Its hash, with which the names of its files start."""
        return short_hash(self.describe())

    def selector_of(self, method: Method) -> Plugin[Selector]:
        """Return the selector of a method, or of a candidate."""
        if method.candidate:
            return self.candidates[method].selector
        return self.selectors[method.selector]

    def _reads_only_fit(self, method: Method) -> bool:
        """Whether the selector is known to go by the fit alone, and so not by the bins' width."""
        return not method.on_spikes and not self.selectors[method.selector].is_users

    @once
    def fits(self) -> dict[str, Part]:
        """The part that holds each estimator's fit, by the estimator's name."""
        return {
            name: Part(short_hash([asdict(self.analysis), estimator.describe()]), "estimator", name)
            for name, estimator in self.estimators.items()
        }

    @property
    def controls_have_intercept(self) -> bool:
        """Whether the score has a column for the baseline, as the model or the fit has one."""
        return self.analysis.baseline or any(self.source.baseline)

    @once
    def controls(self) -> Part:
        """The part that holds the control variates. Files have it beside the first estimator."""
        key = short_hash(["controls", self.controls_have_intercept])
        return Part(key, "controls", next(iter(self.estimators)))

    @once
    def graphs(self) -> dict[Method, Part]:
        """The part that holds each method's graph, and each candidate's.

        For the paper's rule that is the fit.
        """
        graphs = {}
        for method in (*self.methods, *self.candidates):
            fit = self.fits[method.estimator]
            if method.by_epsilon:
                graphs[method] = fit
                continue
            inputs: list[object] = [
                self.selector_of(method).describe(),
                None if method.on_spikes else fit.key,
                None if self._reads_only_fit(method) else self.source.bin_ms,
            ]
            if method.candidate:
                inputs += [method.candidate, asdict(self.candidates[method].analysis)]
            graphs[method] = Part(short_hash(inputs), "selector", method.estimator, method)
        return graphs

    @once
    def parts(self) -> dict[str, Part]:
        """All parts but the true weights, by key. Each comes after those that it builds on."""
        parts = [*self.fits.values(), *self.graphs.values()]
        if self.has_controls:
            parts.append(self.controls)
        for method, graph in self.graphs.items():
            inputs = [method.selector, graph.key, self.fits[method.estimator].key]
            for epsilon in self.epsilons if method.by_epsilon else [None]:
                for name, measure in self.measures.items():
                    key = short_hash([measure.describe(), *inputs, epsilon, self.source.bin_ms])
                    parts.append(Part(key, "measure", method.estimator, method, name, epsilon))
        return {part.key: part for part in parts}

    @once
    def stages(self) -> dict[str, str]:
        """The stage of every part, the true weights included, by key."""
        return {SAMPLE: SAMPLE} | {key: part.stage for key, part in self.parts.items()}

    def parts_among(self, keys: Collection[str], stage: str) -> list[Part]:
        """Return the parts of one stage that have these keys."""
        return [part for part in self.parts.values() if part.stage == stage and part.key in keys]

    @once
    def always_read_estimators(self) -> set[str]:
        """The estimators that a built-in selector reads. What a user's reads, only a run tells."""
        return {method.estimator for method in self.methods if self._reads_only_fit(method)}

    def wanted_parts(self, estimators_read: Collection[str]) -> list[str]:
        """Return the keys of the parts that a replica should have, if only these fits are read."""
        return [
            key
            for key, part in self.parts.items()
            if part.stage != "estimator" or part.estimator in estimators_read
            if part.stage != "controls" or estimators_read
        ]

    def plugins(self, part_key: str | None = None) -> list[tuple[str, Plugin[Any]]]:
        """Return all plug-ins, or those that one part depends on, each after its stage's name."""
        plugins: list[tuple[str, Plugin[Any]]] = []
        if isinstance(self.source.scenario, Redrawn):
            plugins.append(("scenario", self.source.scenario.family))
        if part_key == SAMPLE:
            return plugins
        if self.source.generator:
            plugins.append(("generator", self.source.generator))
        if part_key is not None:
            return plugins + self._methods_behind(self.parts[part_key])
        plugins += [("candidate", one.selector) for one in self.candidates.values()]
        plugins += [("estimator", estimator) for estimator in self.estimators.values()]
        plugins += [("selector", selector) for selector in self.selectors.values()]
        plugins += [("measure", measure) for measure in self.measures.values()]
        return plugins

    def _methods_behind(self, part: Part) -> list[tuple[str, Plugin[Any]]]:
        plugins: list[tuple[str, Plugin[Any]]] = []
        if part.stage == "controls":
            return plugins
        if not (part.stage == "selector" and part.method and part.method.on_spikes):
            plugins.append(("estimator", self.estimators[part.estimator]))
        if part.method:
            plugins.append(("selector", self.selector_of(part.method)))
        if part.measure:
            plugins.append(("measure", self.measures[part.measure]))
        return plugins

    def users_plugins(self, part_key: str | None = None) -> list[tuple[str, Plugin[Any]]]:
        """Return those of `plugins` that are not built in."""
        return [(stage, plugin) for stage, plugin in self.plugins(part_key) if plugin.is_users]

    def unpack_plugins(self) -> None:
        """On a worker, load every plug-in's object now.

        One that cannot be loaded then stops the run, and is not taken for a replica's failure.
        """
        for _, plugin in self.plugins():
            _ = plugin.instance

    def with_plugins(self, change: Callable[[Plugin[Any]], Plugin[Any]]) -> "Experiment":
        """Return a copy in which `change` has been applied to every plug-in."""
        scenario, generator = self.source.scenario, self.source.generator
        if isinstance(scenario, Redrawn):
            scenario = replace(scenario, family=change(scenario.family))
        return replace(
            self,
            source=replace(
                self.source, scenario=scenario, generator=generator and change(generator)
            ),
            estimators={name: change(plugin) for name, plugin in self.estimators.items()},
            selectors={name: change(plugin) for name, plugin in self.selectors.items()},
            measures={name: change(plugin) for name, plugin in self.measures.items()},
            candidates={
                method: Candidate(change(selector), analysis)
                for method, (selector, analysis) in self.candidates.items()
            },
        )

    @property
    def scale_mismatch(self) -> str | None:
        """Why the estimates may be on another scale than the true weights, or None if on theirs."""
        source = self.source
        if source.generator:
            return "the generator is not the fitted model"
        if source.rate != LOGISTIC:
            return "the simulated rate function is not the fitted, logistic one"
        if source.n_merged > 1:
            return "the fitted bins are wider than the simulated ones"
        return None

    @property
    def has_theory(self) -> bool:
        """Whether the theory applies: one matrix, fully observed, and fitted by its own model."""
        source = self.source
        return (
            isinstance(source.scenario, Scenario)
            and source.is_plain_chain
            and self.analysis.dynamics == source.dynamics
            and (self.analysis.baseline or not any(source.baseline))
        )
