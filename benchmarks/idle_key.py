"""How often a key without effect stands out, and how often paired intervals hold the truth."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import simstudy
from simstudy.study.aggregator.aggregate import aggregate
from simstudy.study.analysis.effects import LEVEL, effect
from simstudy.study.storage.manifest import Manifest

SEEDS_PER_STUDY = 3
PAIRED = {
    "selector": ("bic", ("correct", "mcc", "false_positive_rate", "whole_neighbourhood")),
    "T": (300, ("correct", "distance", "mse", "coverage")),
}


def percent(hits):
    return f"{100 * np.mean(hits):.1f} ({100 * np.std(hits, ddof=1) / np.sqrt(len(hits)):.1f})"


def stands_out(folder, n_seeds):
    """Return, for each study of a few seeds, whether the seed stands out in any measure."""
    results = aggregate(folder, Manifest.read(folder)).results
    level = LEVEL / len(results.measures)
    found = []
    for seeds in np.arange(n_seeds).reshape(-1, SEEDS_PER_STUDY):
        means = (results.means(one).where({"seed": seeds}) for one in results.measures)
        found.append(any(effect(some, "seed", level)["stands_out"] for some in means))
    return found


def coverage(study, measure, key, reference):
    """Return, for each seed, the share of its intervals that hold the mean over all seeds."""
    gaps = study.compare(measure, key=key, reference=reference)
    others = [column for column in ("T", "selector") if column in gaps]
    truth = gaps.groupby(others)["difference"].transform("mean")
    holds = (gaps["difference_low"] <= truth) & (truth <= gaps["difference_high"])
    return holds.groupby(gaps["seed"]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    n_seeds = SEEDS_PER_STUDY * parser.parse_args().studies
    columns = {}
    for replicas in (5, 20, 100):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"T": [300, 1000], "figures": False, "progress": False, "out": folder}
            sweep = {"seed": list(range(n_seeds))}
            study = simstudy.run("selector=[lrt,bic]", sweep=sweep, replicas=replicas, **settings)
            column = {"the seed stands out in any measure": stands_out(Path(folder), n_seeds)}
            for key, (reference, measures) in PAIRED.items():
                for measure in measures:
                    name = f"coverage along `{key}`: `{measure}`"
                    column[name] = coverage(study, measure, key, reference)
        columns[f"{replicas} replicas"] = column
    print("| percent |", " | ".join(columns), "|\n|---|--:|--:|--:|")
    for name in column:
        print("|", name, "|", " | ".join(percent(found[name]) for found in columns.values()), "|")


if __name__ == "__main__":
    main()
