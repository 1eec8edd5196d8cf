"""What is computed of each replica, as parts that are stored, and may fail, one by one."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import Plugin, short_hash
from simstudy.measures.custom import Measure
from simstudy.methods.estimator import Estimator
from simstudy.methods.fit import Selector
from simstudy.methods.observed import Analysis
from simstudy.simulation.dynamics import Dynamics
from simstudy.simulation.networks.scenario import Redrawn, Scenario
from simstudy.study.source import Source

SAMPLE = "sample"  # the key of the part that holds the true weights
NO_ESTIMATOR = "none"


@dataclass(frozen=True)
class Method:
    estimator: str
    selector: str
    by_epsilon: bool  # the paper's rule, which is applied to the stored d when tables are made
    on_spikes: bool = False  # it reads no fit; `estimator` is then only for measures that do

    @property
    def labels(self) -> dict[str, str]:
        estimator = NO_ESTIMATOR if self.on_spikes else self.estimator
        return {"estimator": estimator, "selector": self.selector}


class Part(NamedTuple):
    """Its key covers all that decides its numbers, given the sample."""

    key: str
    stage: str  # estimator, selector or measure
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

    def describe(self) -> Config:
        """Stored in the manifest and hashed into file names: a change here needs a migration.

        What format 1 could not say is left out when unused, so that its keys still hold.
        """
        methods = [asdict(method) for method in self.methods]
        described = self.source.describe() | {
            "analysis": asdict(self.analysis),
            "estimators": [one.describe() for one in self.estimators.values()],
            "selectors": [one.describe() for one in self.selectors.values()],
            "methods": [{k: v for k, v in m.items() if v or k != "on_spikes"} for m in methods],
        }
        if self.measures:
            described["measures"] = [one.describe() for one in self.measures.values()]
            described["epsilons"] = self.epsilons
        if self.measures or any(map(self._sees_clock, self.methods)):
            described["bin_ms"] = self.source.bin_ms
        return described

    @classmethod
    def restore(
        cls, stored: Config, matrices: dict[str, ndarray], bin_ms: float = 1.0
    ) -> "Experiment":
        def plugins(group: str) -> dict[str, Plugin[Any]]:
            return {one[0]: Plugin(*one) for one in stored.get(group, ())}

        analysis = stored["analysis"]
        return cls(
            Source.restore(stored, matrices, bin_ms),
            Analysis(Dynamics(**analysis["dynamics"]), analysis["baseline"], analysis["refit"]),
            plugins("estimators"),
            plugins("selectors"),
            tuple(Method(**method) for method in stored["methods"]),
            plugins("measures"),
            tuple(stored.get("epsilons", ())),
        )

    @once
    def key(self) -> str:
        return short_hash(self.describe())

    def _sees_clock(self, method: Method) -> bool:
        return method.on_spikes or self.selectors[method.selector].code is not None

    @once
    def fits(self) -> dict[str, Part]:
        """By estimator."""
        return {
            name: Part(short_hash([asdict(self.analysis), one.describe()]), "estimator", name)
            for name, one in self.estimators.items()
        }

    @once
    def graphs(self) -> dict[Method, Part]:
        """The part that holds each method's graph, which for the paper's rule is the fit."""
        found = {}
        for method in self.methods:
            fit = self.fits[method.estimator]
            inputs = [
                self.selectors[method.selector].describe(),
                None if method.on_spikes else fit.key,
                self.source.bin_ms if self._sees_clock(method) else None,
            ]
            own = Part(short_hash(inputs), "selector", method.estimator, method)
            found[method] = fit if method.by_epsilon else own
        return found

    @once
    def parts(self) -> dict[str, Part]:
        """By key, and after those that they build on."""
        parts = [*self.fits.values(), *self.graphs.values()]
        for method, graph in self.graphs.items():
            inputs = [method.selector, graph.key, self.fits[method.estimator].key]
            for epsilon in self.epsilons if method.by_epsilon else [None]:
                for name, measure in self.measures.items():
                    key = short_hash([measure.describe(), *inputs, epsilon, self.source.bin_ms])
                    parts.append(Part(key, "measure", method.estimator, method, name, epsilon))
        return {part.key: part for part in parts}

    @once
    def sure_fits(self) -> set[str]:
        """The estimators that a built-in selector reads. Of a user's, only a run tells."""
        return {method.estimator for method in self.methods if not self._sees_clock(method)}

    def plugins(self) -> Iterator[tuple[str, Plugin[Any]]]:
        """Each with the config key of its stage."""
        if isinstance(self.source.scenario, Redrawn):
            yield "scenario", self.source.scenario.family
        if self.source.generator:
            yield "generator", self.source.generator
        yield from (("estimator", one) for one in self.estimators.values())
        yield from (("selector", one) for one in self.selectors.values())
        yield from (("measure", one) for one in self.measures.values())

    @property
    def has_theory(self) -> bool:
        """Whether one matrix is fitted by the very model that it drives."""
        source = self.source
        return (
            isinstance(source.scenario, Scenario)
            and not (source.generator or source.hidden or source.faults)
            and self.analysis.dynamics == source.dynamics
            and (self.analysis.baseline or not any(source.baseline))
        )
