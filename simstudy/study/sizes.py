"""Whether a study fits in memory, decided before it starts."""

from dataclasses import replace

from simstudy import checks
from simstudy.memory import memory_limit
from simstudy.methods.selectors.sizes import sample_bytes
from simstudy.study.spec import Backend, Job

BYTES_PER_ESTIMATE = 220  # as stored, with the copies made while measuring
BYTES_PER_TABLE_ROW = 400


def within_memory(jobs: tuple[Job, ...], backend: Backend) -> Backend:
    """Refuse what cannot fit, and use no more workers than can."""
    largest = rows = 0.0
    for job in jobs:
        replicas = job.target.max_replicas if job.target else job.replicas
        key = "max_replicas" if job.target else "replicas"
        for experiment in job.experiments:
            n, n_bins = experiment.source.scenario.size, max(job.lengths)
            for selector in experiment.selectors.values():
                largest = max(largest, sample_bytes(selector.instance, n, n_bins) + 2 * n * n_bins)
            checks.fits_in_memory(
                largest,
                f"A sample of {n} neurons at T={n_bins:,}",
                "Lower T, or the network's size.",
            )
            checks.fits_in_memory(
                BYTES_PER_ESTIMATE * replicas * n * n * len(experiment.estimators),
                f"Measuring {key}={replicas:,} of {n} neurons",
                f"Lower {key}, or the network's size.",
            )
            rules = sum(len(job.epsilons) if one.by_epsilon else 1 for one in experiment.methods)
            rows += n * n * len(job.lengths) * (rules + len(experiment.estimators))
    checks.fits_in_memory(
        BYTES_PER_TABLE_ROW * rows,
        f"A set of tables with {rows:,.0f} rows",
        "Use fewer values of T or epsilon, fewer jobs or a smaller network.",
    )
    return replace(backend, n_jobs=max(1, min(backend.n_jobs, int(memory_limit() // largest))))
