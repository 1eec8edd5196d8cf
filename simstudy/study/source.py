"""Where a replica's sample comes from: a network, a generator, and what is observed of them."""

import zlib
from dataclasses import asdict, dataclass, field

import numpy as np
from numpy import ndarray

from simstudy._support.caching import once
from simstudy._support.plugins.catalogue import Config
from simstudy._support.plugins.plugin import Plugin, short_hash
from simstudy.simulation.dynamics import BURN_IN, Dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.simulation.generators.generator import Generator, generate
from simstudy.simulation.networks.scenario import Entropy, Redrawn, Scenario
from simstudy.simulation.observation.electrodes import Electrodes
from simstudy.simulation.observation.faults import TIMED, observe

_FAULTS, _METHODS = 1, 2  # branches of a replica's stream; the generator has the stream itself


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
    faults: dict[str, float] = field(default_factory=dict)
    bin_ms: float = 1.0
    point: int | None = None  # of a space-filling design, whose points share no random numbers

    def describe(self) -> Config:
        """Stored in the manifest and hashed into file names: a change here needs a migration."""
        scenario = self.scenario
        network: object = (
            scenario.digest
            if isinstance(scenario, Scenario)
            else {
                "family": scenario.family.describe(),
                "size": scenario.size,
                "seed": scenario.seed,
            }
        )
        optional = {
            "generator": self.generator and self.generator.describe(),
            "observe": self.faults or None,
            "bin_ms": self.bin_ms if TIMED & self.faults.keys() else None,
            "point": self.point,
        }
        return {
            "name": scenario.name,
            "network": network,
            "scale": scenario.scale,
            "seed": self.seed,
            "dynamics": asdict(self.dynamics),
            "baseline": self.baseline,
            "hidden": self.hidden,
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def restore(cls, stored: Config, matrices: dict[str, ndarray], bin_ms: float) -> "Source":
        name, network, scale = stored["name"], stored["network"], stored["scale"]
        return cls(
            Scenario(name, matrices[network], scale)
            if isinstance(network, str)
            else Redrawn(name, Plugin(*network["family"]), network["size"], scale, network["seed"]),
            stored["seed"],
            Dynamics(**stored["dynamics"]),
            tuple(stored["baseline"]),
            tuple(stored["hidden"]),
            stored["analysis"]["dynamics"]["memory"],
            Plugin(*stored["generator"]) if "generator" in stored else None,
            stored.get("observe", {}),
            stored.get("bin_ms", bin_ms),
            stored.get("point"),
        )

    @once
    def key(self) -> str:
        """Experiments with one key see the same samples, and can share their results."""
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
    def observed(self) -> ndarray:
        """Each unit's number. Those that splitting adds come after the network's neurons."""
        added = np.arange(len(self.neurons) - len(self.visible))
        return np.r_[self.visible, self.scenario.size + added]

    @once
    def pairs(self) -> tuple[ndarray, ndarray]:
        """(pre, post) as positions among the observed neurons, in the paper's order."""
        post, pre = np.nonzero(~np.eye(len(self.observed), dtype=bool))
        return pre, post

    @once
    def pair_columns(self) -> dict[str, ndarray]:
        """Each pair's neurons, numbered from 1 in the whole network, and its weight, if fixed."""
        pre, post = (self.observed[side] for side in self.pairs)
        fixed = self.scenario.weights if isinstance(self.scenario, Scenario) else None
        behind = tuple(self.neurons[side] for side in self.pairs)
        weight = np.full(len(pre), np.nan) if fixed is None else fixed[behind]
        return {"pre": pre + 1, "post": post + 1, "weight": weight}


class Sample:
    """One replica's network and spikes. Each is made from the seed when it is first asked for."""

    def __init__(self, source: Source, n_bins: int, index: int) -> None:
        self._source, self._n_bins, self._index = source, n_bins, index

    @once
    def _scenario(self) -> Scenario:
        return self._source.scenario.draw(self._source.entropy, self._index)

    @property
    def network(self) -> ndarray:
        """The weights of all neurons, the hidden ones included."""
        return self._scenario.weights.copy()

    @property
    def observed(self) -> ndarray:
        """The neurons that are not hidden, counting from 0. One that is split comes twice."""
        return self._source.neurons.copy()

    @property
    def weights(self) -> ndarray:
        """The true weights among the observed neurons, [pre, post]."""
        return self._scenario.weights[np.ix_(self._source.neurons, self._source.neurons)]

    @once
    def spikes(self) -> ndarray:
        """What methods see: (memory + T, observed neurons) of 0 and 1."""
        source = self._source
        # A longer past for the fit comes out of the burn-in, and leaves the scored rows alone.
        past = max(source.dynamics.memory, source.memory)
        chain = Chain(source.dynamics, source.baseline, BURN_IN + source.dynamics.memory - past)
        spikes = generate(
            source.generator.fresh() if source.generator else chain,
            source.generator.name if source.generator else "chain",
            self._scenario.weights,
            past + self._n_bins,
            np.random.default_rng(self._stream()),
        )
        spikes = spikes[:, source.visible] if source.hidden else spikes
        spikes = observe(
            spikes,
            source.faults,
            source.bin_ms,
            lambda name: np.random.default_rng(self._stream(_FAULTS, zlib.crc32(name.encode()))),
        )
        return np.ascontiguousarray(spikes[past - source.memory :])

    def seed(self, name: str) -> np.random.SeedSequence:
        """The seed of `fit.rng`, for the selector or measure of this name."""
        return self._stream(_METHODS, zlib.crc32(name.encode(errors="replace")))

    def _stream(self, *branch: int) -> np.random.SeedSequence:
        return self._scenario.stream(self._source.entropy, self._n_bins, self._index, *branch)

    def __repr__(self) -> str:
        return f"<Sample {self._index} of {self._source.scenario.name} at T = {self._n_bins}>"
