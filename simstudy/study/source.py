"""Where a replica's sample comes from: a network, a generator, and what is observed of them."""

import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.plugins.plugin import Plugin, short_hash
from simstudy.simulation.dynamics import BURN_IN, Dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.simulation.generators.generator import Generator, generate
from simstudy.simulation.networks.scenario import Entropy, Redrawn, Scenario
from simstudy.simulation.observation.electrodes import Electrodes
from simstudy.simulation.observation.faults import TIMED, observe

_FAULTS, _METHODS = 1, 2  # branches of a replica's stream; the generator has the stream itself


@dataclass(frozen=True)
class Streams:
    """A replica's random numbers. They are part of the stored format, and must never change."""

    network: Scenario
    entropy: Entropy
    n_bins: int
    index: int

    def of_generator(self) -> np.random.Generator:
        return np.random.default_rng(self._branch())

    def of_fault(self, name: str) -> np.random.Generator:
        return np.random.default_rng(self._branch(_FAULTS, zlib.crc32(name.encode())))

    def of_method(self, name: str) -> np.random.SeedSequence:
        return self._branch(_METHODS, zlib.crc32(name.encode(errors="replace")))

    def _branch(self, *branch: int) -> np.random.SeedSequence:
        return self.network.stream(self.entropy, self.n_bins, self.index, *branch)


@dataclass(frozen=True, eq=False)
class Source:
    """All that decides a sample, besides T and the replica's index."""

    scenario: Scenario | Redrawn
    seed: int
    dynamics: Dynamics
    baseline: tuple[float, ...]
    hidden: tuple[int, ...]  # counting from 0
    memory: int  # rows of past that a sample keeps
    generator: Plugin[Generator] | None = None  # None is the chain
    faults: dict[str, float] = field(default_factory=dict)  # the keys of `observe` that are on
    bin_ms: float = 1.0
    point: int | None = None  # of a space-filling design, whose points share no random numbers

    def draw(self, index: int) -> Scenario:
        """Return a replica's network: the scenario's one matrix, or a draw from its family."""
        return self.scenario.draw(self.entropy, index)

    def generate(self, network: Scenario, n_bins: int, streams: Streams) -> ndarray:
        """Return the raster of all neurons: some rows of past, and then `n_bins` to be scored."""
        n_past = max(self.dynamics.memory, self.memory)
        generator: Generator
        if self.generator is None:
            # A longer past for the fit comes out of the burn-in, and leaves the scored rows alone.
            burn_in = BURN_IN + self.dynamics.memory - n_past
            generator, name = Chain(self.dynamics, self.baseline, burn_in), "chain"
        else:
            generator, name = self.generator.fresh(), self.generator.name
        return generate(generator, name, network.weights, n_past + n_bins, streams.of_generator())

    def observe(self, spikes: ndarray, streams: Streams) -> ndarray:
        """Return what methods see of a raster: no hidden neuron, and every fault that is on."""
        if self.hidden:
            spikes = spikes[:, self.visible]
        spikes = observe(spikes, self.faults, self.bin_ms, streams.of_fault)
        return np.ascontiguousarray(spikes[-(self.memory + streams.n_bins) :])

    def true_weights(self, network: Scenario) -> ndarray:
        """Return the weights among the observed units, [pre, post]."""
        return network.weights[np.ix_(self.neurons, self.neurons)]

    def describe(self) -> dict[str, Any]:
        """Return what is stored and hashed into file names. A change here needs a migration."""
        scenario = self.scenario
        network: object
        if isinstance(scenario, Scenario):
            network = scenario.digest
        else:
            family = scenario.family.describe()
            network = {"family": family, "size": scenario.size, "seed": scenario.seed}
        description: dict[str, Any] = {
            "name": scenario.name,
            "network": network,
            "scale": scenario.scale,
            "seed": self.seed,
            "dynamics": asdict(self.dynamics),
            "baseline": self.baseline,
            "hidden": self.hidden,
        }
        if self.generator:
            description["generator"] = self.generator.describe()
        if self.faults:
            description["observe"] = self.faults
        if TIMED & self.faults.keys():
            description["bin_ms"] = self.bin_ms
        if self.point is not None:
            description["point"] = self.point
        return description

    @classmethod
    def restore(
        cls, stored: dict[str, Any], matrices: dict[str, ndarray], bin_ms: float
    ) -> "Source":
        """Read back an experiment's description. `matrices` are the networks, by digest."""
        name, network, scale = stored["name"], stored["network"], stored["scale"]
        scenario: Scenario | Redrawn
        if isinstance(network, str):
            scenario = Scenario(name, matrices[network], scale)
        else:
            family: Plugin[Any] = Plugin(*network["family"])
            scenario = Redrawn(name, family, network["size"], scale, network["seed"])
        return cls(
            scenario=scenario,
            seed=stored["seed"],
            dynamics=Dynamics(**stored["dynamics"]),
            baseline=tuple(stored["baseline"]),
            hidden=tuple(stored["hidden"]),
            memory=stored["analysis"]["dynamics"]["memory"],
            generator=Plugin(*stored["generator"]) if "generator" in stored else None,
            faults=stored.get("observe", {}),
            bin_ms=stored.get("bin_ms", bin_ms),
            point=stored.get("point"),
        )

    @once
    def key(self) -> str:
        """Its hash. Experiments whose sources have one key see the same samples."""
        return short_hash([self.describe(), self.memory])

    @property
    def entropy(self) -> Entropy:
        return self.seed if self.point is None else (self.seed, self.point + 1)

    @once
    def visible(self) -> ndarray:
        """The neurons that are not hidden."""
        return np.delete(np.arange(self.scenario.size), list(self.hidden))

    @once
    def electrodes(self) -> Electrodes:
        return Electrodes.of(len(self.visible), self.faults)

    @once
    def neurons(self) -> ndarray:
        """The neuron behind each observed unit. One that is split comes twice."""
        return self.visible[self.electrodes.neuron]

    @once
    def unit_numbers(self) -> ndarray:
        """Each unit's number. Those that splitting adds come after the network's neurons."""
        added = np.arange(len(self.neurons) - len(self.visible))
        return np.r_[self.visible, self.scenario.size + added]

    @once
    def pairs(self) -> tuple[ndarray, ndarray]:
        """(pre, post) as positions among the observed neurons, in the paper's order."""
        post, pre = np.nonzero(~np.eye(len(self.unit_numbers), dtype=bool))
        return pre, post

    @property
    def n_pairs(self) -> int:
        return len(self.pairs[0])

    @once
    def pair_columns(self) -> dict[str, ndarray]:
        """Each pair's neurons, numbered from 1 in the whole network, and its weight, if fixed."""
        pre, post = self.pairs
        if isinstance(self.scenario, Scenario):
            weight = self.true_weights(self.scenario)[pre, post]
        else:
            weight = np.full(self.n_pairs, np.nan)
        return {
            "pre": self.unit_numbers[pre] + 1,
            "post": self.unit_numbers[post] + 1,
            "weight": weight,
        }


class Sample:
    """One replica's network and spikes, as `Study.sample` returns them.

    Each is made from the seed when it is first asked for.
    """

    def __init__(self, source: Source, n_bins: int, index: int) -> None:
        self._source = source
        self._n_bins = n_bins
        self._index = index

    @once
    def _network(self) -> Scenario:
        return self._source.draw(self._index)

    @property
    def _streams(self) -> Streams:
        return Streams(self._network, self._source.entropy, self._n_bins, self._index)

    @property
    def network(self) -> ndarray:
        """The weights of all neurons, the hidden ones included."""
        return self._network.weights.copy()

    @property
    def observed(self) -> ndarray:
        """The neurons that are not hidden, counting from 0. One that is split comes twice."""
        return self._source.neurons.copy()

    @property
    def weights(self) -> ndarray:
        """The true weights among the observed neurons, [pre, post]."""
        return self._source.true_weights(self._network)

    @once
    def spikes(self) -> ndarray:
        """What methods see: (memory + T, observed neurons) of 0 and 1."""
        generated = self._source.generate(self._network, self._n_bins, self._streams)
        return self._source.observe(generated, self._streams)

    def seed(self, name: str) -> np.random.SeedSequence:
        """Return the seed of `fit.rng` in this replica.

        Parameters
        ----------
        name
            Of a selector or a measure, as in the tables.

        Returns
        -------
        numpy.random.SeedSequence
            `numpy.random.default_rng` turns it into the stream that the method was given.
        """
        return self._streams.of_method(name)

    def __repr__(self) -> str:
        return f"<Sample {self._index} of {self._source.scenario.name} at T = {self._n_bins}>"
