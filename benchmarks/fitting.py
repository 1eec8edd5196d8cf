"""`simstudy.fit` against the peers on one thread, and the simulator's speed."""

import itertools
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import peers
import yaml
from threadpoolctl import threadpool_limits

import simstudy
from simstudy._support.plugins.catalogue import CONF
from simstudy.networks import Random

# Each peer runs at the loosest of these tolerances at which its answers agree with ours.
TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
WEIGHT_GAP, SENSITIVITY_GAP = 1e-6, 1e-4


def scenario(name: str) -> np.ndarray:
    text = (CONF / "scenario" / f"{name}.yaml").read_text("utf-8")
    return np.array(yaml.safe_load(text)["weights"], float)


def balanced(size: int) -> np.ndarray:
    """About 8 inputs per neuron, 80% at +1 and 20% at -4. For 20, the graph of scenario 4."""
    signs = Random(size=size, density=8 / size).draw(np.random.default_rng(0))
    signs = scenario("s4") if size == 20 else signs
    return np.select([signs > 0, signs < 0], [1.0, -4.0])


def best_time(function: Callable[[], object]) -> float:
    """Call `function` for about a second, and return the time of the quickest call."""
    first = timeit.timeit(function, number=1)
    return min([first, *timeit.repeat(function, number=1, repeat=int(1 / first))])


def _peer_seconds(
    peer: peers.Peer, spikes: np.ndarray, ours: simstudy.Fit, posts: range, dropped: range
) -> float:
    """Return a peer's time for the whole network. Fail if no tolerance gives our answers."""
    for tolerance in TOLERANCES:
        seconds = []
        for post in posts:
            answer = peers.fit_neuron(peer, tolerance, spikes, post, dropped)
            weights = np.delete(ours.weights[:, post], post)
            d = np.delete(ours.sensitivity[:, post], post)
            if not (
                np.allclose(answer.weights, weights, rtol=0, atol=WEIGHT_GAP)
                and np.allclose(answer.sensitivity, d[dropped], rtol=SENSITIVITY_GAP, atol=1e-12)
            ):
                break
            repeats = range(min(int(0.3 / answer.seconds), 20))
            answers = [peers.fit_neuron(peer, tolerance, spikes, post, dropped) for _ in repeats]
            seconds.append(min(timed.seconds for timed in [answer, *answers]))
        else:
            return float(np.mean(seconds)) * spikes.shape[1]
    raise AssertionError(f"{peer.__name__} does not agree with simstudy.fit")


def against_peers() -> Iterator[str]:
    yield f"| one sample, one thread | simstudy | {' | '.join(peers.PEERS)} | ratio |"
    yield "|---|--:|--:|--:|--:|--:|"
    cases = {
        "scenario 1, T = 10,000": (scenario("s1"), 10_000, range(5), range(4)),
        "20 balanced neurons, T = 10,000": (balanced(20), 10_000, range(20), range(19)),
        "100 balanced neurons, T = 50,000": (balanced(100), 50_000, range(3), range(0, 99, 10)),
    }
    with threadpool_limits(1):
        for name, (weights, n_bins, posts, dropped) in cases.items():
            spikes = simstudy.simulate(weights, peers.MEMORY + n_bins)
            fit = simstudy.fit(spikes, n_jobs=1)
            again, ours, theirs = partial(simstudy.fit, spikes, n_jobs=1), [], []
            for peer in peers.PEERS.values():  # in turns, since a shared machine's speed drifts
                ours.append(best_time(again))
                theirs.append(_peer_seconds(peer, spikes, fit, posts, dropped))
            yield ratio_row(name, min(ours), theirs)


def ratio_row(name: str, ours: float, theirs: list[float]) -> str:
    times = " | ".join(map(duration, [ours, *theirs]))
    return f"| {name} | {times} | **{min(theirs) / ours:.0f}×** |"


def paper_seconds(peer: peers.Peer) -> float:
    """A peer's fitting time for the paper's 1,600 samples on one core, from one sample of each."""
    total = 0.0
    with threadpool_limits(1):
        for name, n_bins in itertools.product(("s1", "s2", "s3", "s4"), (500, 1000, 5000, 10_000)):
            spikes = simstudy.simulate(scenario(name), peers.MEMORY + n_bins)
            n = spikes.shape[1]
            dropped = range(0, n - 1, 1 + n // 6)
            total += sum(
                peers.fit_neuron(peer, 1e-6, spikes, post, dropped).seconds for post in range(n)
            )
    return 100 * total


def other_methods() -> Iterator[str]:
    """A whole fit with each estimator, and `auto`'s selection alone."""
    estimators = ("mle", "ridge", "firth", "lasso")
    yield f"| scenario 4, one thread | {' | '.join(estimators)} | auto |"
    yield "|---|" + "--:|" * (len(estimators) + 1)
    for n_bins in (500, 10_000):
        spikes = simstudy.simulate(scenario("s4"), peers.MEMORY + n_bins)
        calls = [partial(simstudy.fit, spikes, estimator=name, n_jobs=1) for name in estimators]
        with threadpool_limits(1):
            select = partial(simstudy.fit(spikes, n_jobs=1).select, selector="auto")
            times = []
            for call in (*calls, select):
                call()  # compiles, if need be
                times.append(duration(best_time(call)))
        yield f"| T = {n_bins:,} | {' | '.join(times)} |"


def simulator() -> Iterator[str]:
    yield "| simulator, one thread | neuron-bins per second |"
    yield "|---|--:|"
    for weights in (scenario("s1"), balanced(20), balanced(100)):
        seconds = best_time(partial(simstudy.simulate, weights, 100_000))
        yield f"| {len(weights)} neurons | {100_000 * len(weights) / seconds / 1e6:.0f} million |"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{float(f'{seconds:.3g}'):g} s"
