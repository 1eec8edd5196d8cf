"""What control variates gain, what they cost, and how often their intervals hold the truth."""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from interval_coverage import holds, print_table, simulate

import simstudy
from simstudy.measures.paired import difference_columns
from simstudy.study.analysis.results import FITS

LENGTHS = (500, 1000, 10000)
SIZES = (20, 100)
# By heading: the table and the measure.
MEANS = {
    "a weight's MSE": ("mse", "mse"),
    "bias": ("mse", "bias"),
    "mean MSE": ("accuracy", "mse"),
    "distance": ("distance", "distance"),
}
# Methods that the controls do not suit.
UNSUITED = {
    "ridge with a penalty of 300": "estimator=ridge estimator.penalty=300",
    "a wrong leak": "fit.leak_base=1.2",
}
TARGET_ERROR = 0.005  # of the median MSE, relative to its value


def coverage(pool, other, rng, n, repeats):
    """Return the coverage of MEANS, and of the difference in mean MSE from another cell."""
    drawn = [pool.draw(rng, n).measured() for _ in range(repeats)]
    hits = [
        [holds(tables[table][0], name, pool.truth[table][0][name]) for tables, _ in drawn]
        for table, name in MEANS.values()
    ]
    truth = pool.truth["accuracy"][0]["mse"] - other.truth["accuracy"][0]["mse"]
    gaps = [
        outcomes[FITS].of("mse").less(other.draw(rng, n).measured()[1][FITS].of("mse"))
        for _, outcomes in drawn
    ]
    hits.append([holds(difference_columns("gap", gap, "mse"), "gap", truth) for gap in gaps])
    return [f"{100 * np.nanmean(hit):.0f}" for hit in hits]


def report_coverage(folder, options):
    rng, rows = np.random.default_rng(options.seed), []
    for name in "123":
        pools = simulate(folder / name, f"scenario=s{name} control_variates=true", LENGTHS, options)
        for n_bins, pool in pools.items():
            other = pools[1000 if n_bins != 1000 else 10000]
            gains = [np.median(pool.truth[table][0]["variance_gain"]) for table in ("mse", FITS)]
            cells = [coverage(pool, other, rng, n, options.repeats) for n in SIZES]
            both = map("/".join, zip(*cells, strict=True))
            rows.append([name, n_bins, *(f"{gain:.3g}" for gain in gains), *both])
    gains = ["gain: median MSE", "gain: distance"]
    print_table(["scenario", "T", *gains, *MEANS, "paired difference"], rows)


def report_harm(folder, options):
    """Print the scatter of a controlled MSE between repetitions, over that of the plain one."""
    rows = []
    for name, overrides in UNSUITED.items():
        scatter = {}
        for switch in ("true", "false"):
            words = f"{overrides} control_variates={switch}"
            (pool,) = simulate(folder / name / switch, words, [500], options).values()
            rng = np.random.default_rng(options.seed)  # the same replicas on both sides
            for n in SIZES:
                studies = [pool.draw(rng, n).measured()[0] for _ in range(options.repeats)]
                scatter[switch, n] = np.std([one["mse"][0]["mse"] for one in studies], axis=0)
        ratios = [np.median(scatter["true", n] / scatter["false", n]) for n in SIZES]
        rows.append([name, *(f"{ratio:.3f}" for ratio in ratios)])
    print_table(["error over the plain one", *(f"{n} replicas" for n in SIZES)], rows)


def whole_process(*overrides):
    """Return the seconds of one command, and its table `mse`."""
    with tempfile.TemporaryDirectory() as folder:
        words = [*overrides, "figures=false", "progress=false", f"out={folder}"]
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "simstudy", "run", *words], check=True, stdout=subprocess.DEVNULL
        )
        return time.perf_counter() - started, pd.read_csv(Path(folder, "tables", "mse.csv"))


def seconds_per_replica(n_bins, n_replicas):
    """Return the best of three times per replica on one core, without controls and with them."""
    best = {False: np.inf, True: np.inf}
    for switch in (False, True) * 3:
        with tempfile.TemporaryDirectory() as folder:
            quiet = {"figures": False, "progress": False, "n_jobs": 1, "out": folder}
            started = time.perf_counter()
            simstudy.run(T=n_bins, replicas=n_replicas, control_variates=switch, **quiet)
            best[switch] = min(best[switch], (time.perf_counter() - started) / n_replicas)
    return best[False], best[True]


def report_time():
    rows = []
    for n_bins, n_replicas in ((500, 10000), (10000, 2500)):
        plain, controlled = seconds_per_replica(n_bins, n_replicas)
        times = [f"{1e3 * seconds:.2f} ms" for seconds in (plain, controlled)]
        rows.append([n_bins, *times, f"{controlled / plain - 1:+.0%}"])
    print_table(["T", "a plain replica", "with controls", "change"], rows)

    rows = []
    for switch in ("false", "true"):
        words = ["T=10000", f"control_variates={switch}"]
        _, pilot = whole_process(*words, "replicas=3000", "seed=1")
        n_replicas = round(3000 * ((pilot["mse_mcse"] / pilot["mse"]).median() / TARGET_ERROR) ** 2)
        seconds, table = whole_process(*words, f"replicas={n_replicas}")
        error = (table["mse_mcse"] / table["mse"]).median()
        rows.append([switch, f"{n_replicas:,}", f"{error:.2%}", f"{seconds:.1f} s"])
    print_table(["`control_variates`", "replicas", "error of the median MSE", "process"], rows)


def draw_picture(path):
    """Draw the same 100 replicas' MSE of each weight with and without controls."""
    from matplotlib.figure import Figure

    from simstudy.reporting.drawing import BLUE, VERMILION, house_style

    with tempfile.TemporaryDirectory() as folder, house_style():
        quiet = {"figures": False, "progress": False, "out": folder}
        mse = simstudy.run("-m", "control_variates=false,true", T=10000, **quiet).mse
        figure = Figure(figsize=(6.4, 2.5), layout="constrained")
        ax = figure.subplots()
        for shift, colour, switch, label in (
            (-0.15, BLUE, False, "plain means"),
            (0.15, VERMILION, True, "control_variates=true"),
        ):
            rows = mse[mse["control_variates"] == switch]
            arms = [rows["mse"] - rows["mse_low"], rows["mse_high"] - rows["mse"]]
            x = np.arange(len(rows)) + shift
            ax.errorbar(x, rows["mse"], arms, fmt="o", markersize=2, color=colour, label=label)
        names = [f"{pre}→{post}" for pre, post in zip(rows["pre"], rows["post"], strict=True)]
        ax.set_xticks(range(len(names)), names, size="small")
        ax.set(xlabel="weight", ylabel="MSE, with its 95% interval", ylim=(0, None))
        ax.set_title("The same 100 replicas of scenario 1, at T = 10,000")
        ax.legend(loc="upper left")
        figure.savefig(path, dpi=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["coverage", "harm", "time"])
    parser.add_argument("--picture", type=Path, help="only draw the README's picture, to this file")
    parser.add_argument("--pool", type=int, default=8000, help="replicas of each setting")
    parser.add_argument("--repeats", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.picture:
        return draw_picture(options.picture)
    warnings.simplefilter("ignore", RuntimeWarning)  # of flagged fits
    with tempfile.TemporaryDirectory() as folder:
        if options.only in (None, "coverage"):
            report_coverage(Path(folder), options)
        if options.only in (None, "harm"):
            report_harm(Path(folder), options)
    if options.only in (None, "time"):
        report_time()


if __name__ == "__main__":
    main()
