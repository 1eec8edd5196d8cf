"""Where a replica's sample comes from: a network, a generator, and what is observed of them."""

import zlib
from dataclasses import MISSING, asdict, dataclass, field, fields
from typing import Any

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.caching import once
from simstudy._support.plugins.plugin import Plugin, short_hash
from simstudy.simulation.drift import MAX_WEIGHT_DRIFT, Drift
from simstudy.simulation.dynamics import BURN_IN, MAX_BASELINE, Dynamics
from simstudy.simulation.generators.chain import Chain
from simstudy.simulation.generators.generator import Generator, generate
from simstudy.simulation.networks.scenario import Entropy, Redrawn, Scenario
from simstudy.simulation.observation.electrodes import Electrodes
from simstudy.simulation.observation.faults import TIMED, observe
from simstudy.simulation.observation.merging import merge_bins
from simstudy.simulation.rates import CENTRED, LOGISTIC, RATES

# Branches of a replica's stream. The generator has the stream itself.
_FAULTS, _METHODS, _DRIFT, _PILOT = 1, 2, 3, 4
MAX_CONTROLLED = 200  # neurons; the controls take memory in the cube of their number


@dataclass(frozen=True)
class Streams:
    """A replica's random numbers. They are part of the stored format, and must never change."""

    network: Scenario
    entropy: Entropy
    n_bins: int
    index: int
    is_pilot: bool = False  # whether it is a sample that the control variates are set up with

    def of_generator(self) -> np.random.Generator:
        return np.random.default_rng(self._branch(_PILOT) if self.is_pilot else self._branch())

    def of_drift(self) -> np.random.Generator:
        return np.random.default_rng(self._branch(_DRIFT))

    def of_fault(self, name: str) -> np.random.Generator:
        return np.random.default_rng(self._branch(_FAULTS, zlib.crc32(name.encode())))

    def of_method(self, name: str) -> np.random.SeedSequence:
        return self._branch(_METHODS, zlib.crc32(name.encode(errors="replace")))

    def _branch(self, *branch: int) -> np.random.SeedSequence:
        return self.network.stream(self.entropy, self.n_bins, self.index, *branch)


@dataclass(frozen=True)
class DriftKeys:
    """The section `model.drift`, which conf/simulation.yaml explains."""

    baseline: float = checks.field(0, checks.number, low=0, high=MAX_BASELINE, closed=True)
    shared: float = checks.field(0, checks.share)
    weights: float = checks.field(0, checks.number, low=0, high=MAX_WEIGHT_DRIFT, closed=True)
    timescale_ms: float = checks.field(1000, checks.number, low=0, high=1e12)

    def in_bins(self, bin_ms: float) -> Drift | None:
        """Return the drift in bins of this width, or None if nothing drifts."""
        if not (self.baseline or self.weights):
            return None
        # A share of no variance is dropped, so that equal models compare equal.
        shared = self.shared if self.baseline else 0.0
        return Drift(self.baseline, shared, self.weights, self.timescale_ms / bin_ms)


@dataclass(frozen=True, eq=False)
class Source:
    """All that decides a sample, besides T and the replica's index.

    A field made by `checks.field` is the chain's key of that name under `model`. That one line has
    it read, checked, stored, restored and compared with a folder's value. Its default must give
    the chain as it was without the key, and must never change.
    """

    scenario: Scenario | Redrawn
    seed: int
    dynamics: Dynamics
    baseline: tuple[float, ...]
    hidden: tuple[int, ...]  # counting from 0
    memory: int  # simulated bins of past that a sample keeps
    generator: Plugin[Generator] | None = None  # None is the chain
    faults: dict[str, float] = field(default_factory=dict)  # the keys of `observe` that are on
    bin_ms: float = 1.0  # the width of a simulated bin
    point: int | None = None  # of a space-filling design, whose points share no random numbers
    drift: Drift | None = None  # the chain's
    n_merged: int = 1  # simulated bins in an observed one
    rate: str = checks.field(LOGISTIC, checks.choice, options=RATES)

    def draw(self, index: int) -> Scenario:
        """Return a replica's network: the scenario's one matrix, or a draw from its family."""
        return self.scenario.draw(self.entropy, index)

    def generate(self, network: Scenario, n_bins: int, streams: Streams) -> ndarray:
        """Return the raster of all neurons: some rows of past, and then `n_bins` to be scored."""
        weights, n_rows, rng = network.weights, self._n_past + n_bins, streams.of_generator()
        if self.generator:
            return generate(self.generator.fresh(), self.generator.name, weights, n_rows, rng)
        if self.drift:
            drift_rng = streams.of_drift()
            return self._chain.generate_drifting(weights, n_rows, rng, self.drift, drift_rng)
        return self._chain.generate(weights, n_rows, rng)

    @property
    def _n_past(self) -> int:
        return max(self.dynamics.memory, self.memory)

    @once
    def _chain(self) -> Chain:
        # A longer past for the fit comes out of the burn-in, and leaves the scored rows alone.
        burn_in = BURN_IN + self.dynamics.memory - self._n_past
        return Chain(self.dynamics, self.baseline, burn_in, self.rate)

    def observe(self, spikes: ndarray, streams: Streams) -> ndarray:
        """Return what methods see of a raster: no hidden neuron, the faults, and merged bins."""
        if self.hidden:
            spikes = spikes[:, self.visible]
        if self.faults:
            spikes = observe(spikes, self.faults, self.bin_ms, streams.of_fault)
        spikes = spikes[-(self.memory + streams.n_bins) :]
        if self.n_merged > 1:
            spikes = merge_bins(spikes, self.memory, self.n_merged)
        return np.ascontiguousarray(spikes)

    def observed_shape(self, n_bins: int) -> tuple[int, int]:
        """Return the shape of what `observe` gives at T = `n_bins`, its past included."""
        return self.memory // self.n_merged + n_bins // self.n_merged, len(self.neurons)

    @property
    def observed_bin_ms(self) -> float:
        """The width of the bins that methods see."""
        return self.bin_ms * self.n_merged

    @property
    def is_plain_chain(self) -> bool:
        """Whether the spikes are the logistic chain's, without drift, and are seen as they are."""
        return not (self.hidden or self.faults) and self._not_at_default().keys() <= {"point"}

    @property
    def why_no_controls(self) -> str | None:
        """Why its samples have no control variates, or None if they have."""
        reasons = {
            "the spikes come from another generator than the chain": self.generator,
            "the rate function is not the logistic one": self.rate != LOGISTIC,
            "the weights or baselines drift": self.drift,
            "each replica has its own network": isinstance(self.scenario, Redrawn),
            f"the network has over {MAX_CONTROLLED} neurons": self.scenario.size > MAX_CONTROLLED,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    @property
    def needs_intercept(self) -> bool:
        """Whether the model's neurons have other log-odds than 0 at rest."""
        return any(self.baseline) or self.rate not in CENTRED

    def true_weights(self, network: Scenario) -> ndarray:
        """Return the weights among the observed units, [pre, post]. Under drift, their means."""
        return network.weights[np.ix_(self.neurons, self.neurons)]

    def pair_weights(self, network: Scenario) -> ndarray:
        """Return the true weight of each of `pairs`."""
        return network.weights[self._pair_neurons]

    def of_pairs(self, by_input: ndarray) -> ndarray:
        """Return the entry of each of `pairs` in a [post, input] array of the whole network."""
        pre, post = self._pair_neurons  # the two halves of a split neuron have no entry
        return np.where(pre == post, 0.0, by_input[post, pre - (pre >= post)])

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
        description |= self._not_at_default()
        if self.generator:
            description["generator"] = self.generator.describe()
        if self.drift:
            description["drift"] = asdict(self.drift)
        if self.faults:
            description["observe"] = self.faults
        if TIMED & self.faults.keys():
            description["bin_ms"] = self.bin_ms
        if self.n_merged > 1:
            description["memory"] = self.memory  # the analysis has it only in merged bins
        return description

    def _not_at_default(self) -> dict[str, Any]:
        """Return the optional fields that are in use. The others are not stored."""
        values = {name: getattr(self, name) for name in _OPTIONAL}
        return {name: value for name, value in values.items() if value != _OPTIONAL[name]}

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
        optional = {name: stored[name] for name in _OPTIONAL if name in stored}
        if "generator" in stored:
            optional["generator"] = Plugin(*stored["generator"])
        if "drift" in stored:
            optional["drift"] = Drift(**stored["drift"])
        return cls(
            scenario=scenario,
            seed=stored["seed"],
            dynamics=Dynamics(**stored["dynamics"]),
            baseline=tuple(stored["baseline"]),
            hidden=tuple(stored["hidden"]),
            memory=stored.get("memory", stored["analysis"]["dynamics"]["memory"]),
            faults=stored.get("observe", {}),
            bin_ms=stored.get("bin_ms", bin_ms),
            **optional,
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

    @once
    def _pair_neurons(self) -> tuple[ndarray, ndarray]:
        pre, post = self.pairs
        return self.neurons[pre], self.neurons[post]

    @property
    def n_pairs(self) -> int:
        return len(self.pairs[0])

    @once
    def pair_columns(self) -> dict[str, ndarray]:
        """Each pair's neurons, numbered from 1 in the whole network, and its weight, if fixed."""
        pre, post = self.pairs
        if isinstance(self.scenario, Scenario):
            weight = self.pair_weights(self.scenario)
        else:
            weight = np.full(self.n_pairs, np.nan)
        return {
            "pre": self.unit_numbers[pre] + 1,
            "post": self.unit_numbers[post] + 1,
            "weight": weight,
        }


# The fields that are stored only when they leave their defaults, so that a new one renames no file.
# The width of a bin is stored only with what depends on it.
_OPTIONAL = {
    key.name: key.default
    for key in fields(Source)
    if key.default is not MISSING and key.name != "bin_ms"
}
# A folder whose config lacks one of these keys was made with this value.
CHAIN_DEFAULTS = {
    f"{section}.{key}": default
    for section, declaration in (("model", Source), ("model.drift", DriftKeys))
    for key, (default, _) in checks.declared(declaration).items()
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
        """What methods see: (memory + T, observed neurons) of 0 and 1.

        With `observe.bin_ms`, both the memory and T are divided into the wider bins.
        """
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
