"""How right the Sobol' indices and their errors are, on functions whose indices are known."""

import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from simstudy.study.exploration import analyse

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from functions import MEASURES, noisy, points

REPEATS = 20

if __name__ == "__main__":
    print("| function | points | noise of a replica, in sd of the function | RMS error "
          "| within 2 errors | idle key's total | flagged |")  # fmt: skip
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, (intervals, function, first, total, variance) in MEASURES.items():
        for count, noise in ((128, 1), (256, 0.2), (256, 1), (256, 3)):
            x = points(intervals, count)
            with threadpool_limits(1):
                analyses = [
                    analyse(intervals, x, *noisy(function(x.T), noise * variance**0.5, seed))
                    for seed in range(REPEATS)
                ]
            gaps = np.array(
                [np.r_[indices.first_order - first, indices.total - total] for indices in analyses]
            )
            errors = np.array(
                [np.r_[indices.first_order_error, indices.total_error] for indices in analyses]
            )
            print(
                f"| {name} | {count} | {noise} | {np.sqrt(np.mean(gaps**2)):.3f} "
                f"| {np.mean(abs(gaps) <= 2 * errors):.0%} | {gaps[:, -1].mean():.3f} "
                f"| {np.mean([bool(indices.note) for indices in analyses]):.0%} |",
                flush=True,
            )
