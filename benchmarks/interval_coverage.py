"""How often the tables' 95% intervals hold the truth, by repeating small studies.

Each setting is simulated once, as a large pool. A repetition draws its replicas from the pool, with
replacement, and goes through the aggregator's own code. The truth is the value of the whole pool.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import simstudy
from simstudy.measures.intervals import Z_95
from simstudy.measures.paired import log_slope, rank
from simstudy.study.aggregator.cell import MeasuredCell
from simstudy.study.aggregator.precision import replicas_wanted
from simstudy.study.analysis.results import FITS, GRAPHS, side_by_side
from simstudy.study.batch import Batch, PartValues
from simstudy.study.jobs import Target, cells_of
from simstudy.study.storage.manifest import Manifest
from simstudy.study.storage.store import ReplicaStore

PAPER_LENGTHS = (500, 1000, 5000, 10000)
RANDOM = "scenario=random scenario.size=8 scenario.scale=0.25"
# By name: the overrides, and the values of T.
SETTINGS = {
    "1": ("scenario=s1", PAPER_LENGTHS),
    "2": ("scenario=s2", (200, 300, *PAPER_LENGTHS)),
    "3": ("scenario=s3", PAPER_LENGTHS),
    "random": (RANDOM, (500, 2000)),
    "redrawn": (f"{RANDOM} scenario.redraw=true", (500, 2000)),
}
SIZES = (20, 100)
# By heading: the table and the measure.
OTHER_MEANS = {
    "bias": ("mse", "bias"),
    "mean MSE": ("accuracy", "mse"),
    "RMS bias": ("accuracy", "rms_bias"),
    "empirical SE": ("accuracy", "empirical_se"),
    "SE ratio": ("accuracy", "se_ratio"),
    "coverage": ("accuracy", "coverage"),
    "distance": ("distance", "distance"),
    "its square": ("distance", "squared_distance"),
    "correct": ("identification", "correct"),
}
# The scenario, T, the measure and target_mcse.
TARGETS = (
    ("2", 300, "distance", 0.6),
    ("2", 500, "distance", 0.1),
    ("3", 1000, "distance", 0.03),
    ("2", 500, "correct", 0.005),
)


class Pool:
    """The replicas of one cell."""

    def __init__(self, cell, store):
        self.cell = cell
        self.whole = store.batch(cell, range(cell.job.replicas))
        self.measured = MeasuredCell(cell, store, cell.job.replicas).measure(caveats=False)
        self.truth, _ = self.measured

    def draw(self, rng, n):
        return Draw(self, rng.integers(self.cell.job.replicas, size=n))


class Draw:
    """Some replicas of a pool. It stands in for the store of a study that ran just those."""

    def __init__(self, pool, rows):
        self.pool = pool
        self.rows = rows

    def batch(self, cell, among, arrays=True):
        rows = self.rows[among.start : among.stop]
        parts = {}
        for key, part in self.pool.whole.parts.items():
            values = {name: array[rows] for name, array in part.values.items()}
            parts[key] = PartValues(among.start + np.arange(len(rows)), values)
        return Batch(parts)

    def measured(self, n=None):
        """Return the tables of the first n replicas, and the values behind them."""
        return MeasuredCell(self.pool.cell, self, n or len(self.rows)).measure()


def simulate(folder, overrides, lengths, options):
    """Return a pool for each T."""
    simstudy.run(
        *overrides.split(),
        T=list(lengths),
        epsilon=[1e-4, 1e-3],
        replicas=options.pool,
        seed=options.seed,
        n_jobs=1,
        figures=False,
        progress=False,
        out=folder,
    )
    store = ReplicaStore(folder)
    return {cell.n_bins: Pool(cell, store) for cell in cells_of(Manifest.read(folder).jobs)}


def holds(rows, name, truth):
    """Return 1 where the interval holds the truth, 0 where it does not, and NaN without one."""
    low, high = rows[f"{name}_low"], rows[f"{name}_high"]
    return np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))


def with_error(hits):
    """Return the percentage of hits, with its error over the repetitions."""
    hits = np.reshape(hits, (len(hits), -1))
    by_repetition = np.nanmean(hits[~np.isnan(hits).all(axis=1)], axis=1)
    if len(by_repetition) < len(hits) / 10:
        return "withheld"
    error = by_repetition.std(ddof=1) / np.sqrt(len(by_repetition))
    return f"{100 * by_repetition.mean():.1f} ({100 * error:.1f})"


def print_table(header, rows):
    for cells in (header, ["--:"] * len(header), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print(flush=True)


def weights_mse(pool, studies):
    """Return the cells on a weight's MSE: both intervals' coverage, the worst weight, the width."""
    truth, rows = pool.truth["mse"][0]["mse"], [tables["mse"][0] for tables in studies]
    hits = [holds(row, "mse", truth) for row in rows]
    normal = [abs(row["mse"] - truth) <= Z_95 * row["mse_mcse"] for row in rows]
    widths = [(row["mse_high"] - row["mse_low"]) / (2 * Z_95 * row["mse_mcse"]) for row in rows]
    worst = 100 * np.nanmean(hits, axis=0).min()
    width = np.nanmedian(widths)
    return [f"{100 * np.mean(normal):.0f}", with_error(hits), f"{worst:.0f}", f"{width:.2f}"]


def other_means(pool, measured, studies):
    """Return the coverage of each of OTHER_MEANS, and of the paired difference of two epsilons."""
    hits = []
    for table, name in OTHER_MEANS.values():
        truth = pool.truth[table][0][name]
        hits.append([holds(tables[table][0], name, truth) for tables in studies])
    correct = {row["epsilon"]: row["correct"] for row in pool.truth["identification"]}
    gaps = []
    for _, outcomes in measured:
        values = outcomes[GRAPHS].of("correct").take(np.array([[0], [1]]))
        order, ranking = rank("correct", values, comparable=np.ones(2, bool))
        best, second = (outcomes[GRAPHS].labels[place]["epsilon"] for place in order)
        gaps.append(holds(ranking, "behind_best", correct[best] - correct[second])[1])
    return [f"{100 * np.nanmean(hit):.0f}" for hit in (*hits, gaps)]


def report_means(pools, rng, repeats):
    mse_rows, other_rows = [], []
    for name, by_length in pools.items():
        for n_bins, pool in by_length.items():
            mse_row, other_cells = [name, n_bins], []
            for n in SIZES:
                measured = [pool.draw(rng, n).measured() for _ in range(repeats)]
                studies = [tables for tables, _ in measured]
                mse_row += weights_mse(pool, studies)
                other_cells.append(other_means(pool, measured, studies))
            mse_rows.append(mse_row)
            flagged = f"{pool.truth['accuracy'][0]['flagged_share']:.2%}"
            other_rows.append(
                [name, n_bins, flagged, *map("/".join, zip(*other_cells, strict=True))]
            )
    headings = ("± 1.96 errors", "interval", "worst weight", "width")
    print_table(["scenario", "T", *(f"{n}: {text}" for n in SIZES for text in headings)], mse_rows)
    print_table(["scenario", "T", "flagged", *OTHER_MEANS, "paired difference"], other_rows)


def slope_of(curve, measured):
    """Return the columns of the slope through the measured cells of some pools."""
    values = side_by_side([outcomes[FITS].of("mse") for _, outcomes in measured])
    return log_slope(np.array([pool.cell.n_bins for pool in curve]), values.mean()).reported(
        "slope"
    )


def report_slopes(pools, rng, repeats):
    rows = []
    for name, by_length in pools.items():
        curve = [pool for n_bins, pool in by_length.items() if n_bins >= PAPER_LENGTHS[0]]
        whole = slope_of(curve, [pool.measured for pool in curve])
        row = [name, f"{whole['slope']:.3f} ({whole['slope_mcse']:.3f})"]
        for n in SIZES:
            hits = []
            for _ in range(repeats):
                drawn = curve[0].draw(rng, n).rows  # the same at each T, as redrawn networks are
                found = slope_of(curve, [Draw(pool, drawn).measured() for pool in curve])
                hits.append(holds(found, "slope", whole["slope"]))
            row.append(with_error(hits))
        rows.append(row)
    print_table(["scenario", "slope", *(f"{n} replicas" for n in SIZES)], rows)


def stopped_runs(pool, target, rng, repeats):
    """Return the cells on runs that stop by the real rule: their size, and their coverage."""
    cell = replace(pool.cell, job=replace(pool.cell.job, replicas=20, target=target))
    name = target.measure
    table = "distance" if name == "distance" else "identification"
    truth = pool.truth[table][0][name]
    sizes, hits, normal = [], [], []
    for _ in range(repeats):
        draw = pool.draw(rng, target.max_replicas)
        sizes.append(replicas_wanted(cell, draw))
        row = draw.measured(sizes[-1])[0][table][0]
        hits.append(holds(row, name, truth))
        normal.append(float(abs(row[name] - truth) <= Z_95 * row[f"{name}_mcse"]))
    return [f"{np.median(sizes):.0f}", with_error(normal), with_error(hits)]


def report_stopping(pools, rng, repeats):
    rows = []
    for name, n_bins, measure, mcse in TARGETS:
        for rule in (1, 2) if measure == "distance" else (2,):
            target = Target(mcse, measure, max_replicas=2000, rule=rule)
            found = stopped_runs(pools[name][n_bins], target, rng, repeats)
            rows.append([name, n_bins, measure, mcse, rule, *found])
    header = ["scenario", "T", "measure", "target_mcse", "rule", "median replicas"]
    print_table([*header, "± 1.96 errors", "interval"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pool", type=int, default=4000, help="replicas of each setting")
    parser.add_argument("--repeats", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a folder that keeps the pools for another time")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # of flagged fits, and of empty means
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        pools = {
            name: simulate(folder / name, overrides, lengths, options)
            for name, (overrides, lengths) in SETTINGS.items()
        }
    for report in (report_means, report_slopes, report_stopping):
        report(pools, np.random.default_rng(options.seed), options.repeats)


if __name__ == "__main__":
    main()
