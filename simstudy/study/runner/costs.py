"""The time and the memory that a study will take, estimated before it starts."""

from dataclasses import replace

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.memory import WORKER_BYTES, memory_limit
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.sizes import check_size, sample_bytes
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Backend, Cell, Job

BYTES_PER_RESULT = 400  # the measures of one replica under one method, with their copies
BYTES_PER_TABLE_ROW = 400
PLUGIN_SECONDS = 0.01  # nothing is known of a user's code, so it gets small batches
TASK_SECONDS = 0.003  # to encode a file and to send it
CELL_SECONDS = 0.01  # to write, measure and lay out one cell, however small


def study_seconds(cells: list[Cell]) -> float:
    """Return the rough CPU time of a study of which nothing is stored."""
    return sum(
        CELL_SECONDS + cell.job.replicas * replica_seconds(cell.experiment, cell.n_bins)
        for cell in cells
    )


def replica_seconds(experiment: Experiment, n_bins: int) -> float:
    """Return the rough CPU time of one replica.

    It goes by sizes alone, so that a study's files are cut the same way on every machine.
    """
    n_units = len(experiment.source.unit_numbers)
    seconds = _regression_seconds(experiment, n_units, n_bins)
    for method in experiment.graphs:
        if method.on_spikes:
            seconds += n_units * (1e-3 + 2e-8 * n_bins)
    for selector in experiment.selectors.values():
        if extra_seconds := capabilities_of(selector.instance).extra_seconds:
            seconds += extra_seconds(n_units, n_bins)
    if experiment.source.generator:
        seconds += 1e-7 * n_bins * experiment.source.scenario.size
    if experiment.users_plugins():
        seconds += PLUGIN_SECONDS
    return seconds


def _regression_seconds(experiment: Experiment, n_units: int, n_bins: int) -> float:
    """Return the time of a replica's fits, and of the selectors that read them."""
    methods = [method for method in experiment.graphs if not method.on_spikes]
    if not methods:
        return 0.0
    per_unit_and_bin = 2e-8
    if n_units > 7:  # with fewer, most rows of a design repeat and are merged
        per_unit_and_bin += 6e-10 * n_units**2 / (1 + n_units / 40)
    plain_fit = n_units * (6e-5 + n_bins * per_unit_and_bin)
    n_other_estimators = sum(name != "mle" for name in experiment.estimators)
    n_called_selectors = sum(not method.by_epsilon for method in methods)
    return plain_fit * (1 + 10 * n_other_estimators + n_called_selectors)


def within_memory(jobs: tuple[Job, ...], backend: Backend) -> Backend:
    """Refuse a study that cannot fit in memory, and return a backend with workers that do."""
    largest_sample = 0.0
    n_table_rows = n_results = 0
    for job in jobs:
        for experiment in job.experiments:
            n_bytes = _checked_sample_bytes(job, experiment, backend)
            largest_sample = max(largest_sample, n_bytes)
            n_table_rows += _n_rules(job, experiment) * experiment.source.scenario.size**2
            replicas = job.target.max_replicas if job.target else job.replicas
            n_results += _n_rules(job, experiment) * replicas
    checks.fits_in_memory(
        BYTES_PER_RESULT * n_results,
        f"Comparing {n_results:,} results of single replicas",
        "Lower replicas or max_replicas, or use fewer jobs or values of epsilon.",
    )
    checks.fits_in_memory(
        BYTES_PER_TABLE_ROW * n_table_rows,
        f"A set of tables with {n_table_rows:,} rows",
        "Use fewer values of T or epsilon, fewer jobs or a smaller network.",
    )
    # Beside a cluster, this machine's workers only write the report.
    worker_bytes = largest_sample if backend.is_on_this_machine else 0
    if backend.workers != "threads" or not backend.is_on_this_machine:
        worker_bytes += WORKER_BYTES
    n_that_fit = int(memory_limit() // worker_bytes)
    return replace(backend, n_jobs=max(1, min(backend.n_jobs, n_that_fit)))


def _checked_sample_bytes(job: Job, experiment: Experiment, backend: Backend) -> float:
    """Return the memory of one replica at the longest T, or refuse it where it would run."""
    n_neurons, n_bins = experiment.source.scenario.size, max(job.lengths)
    selectors = [experiment.selector_of(method).instance for method in experiment.graphs]
    for selector in selectors:
        check_size(selector, len(experiment.source.unit_numbers))
    n_bytes = max(sample_bytes(selector, n_neurons, n_bins) for selector in selectors)
    n_bytes += 2 * n_neurons * n_bins  # the raster, as generated and as observed
    what = f"A sample of {n_neurons} neurons at T={n_bins:,}"
    remedy = "Lower T, or the network's size."
    if backend.is_on_this_machine:
        checks.fits_in_memory(n_bytes, what, remedy)
    elif backend.slurm and n_bytes + WORKER_BYTES > backend.slurm.bytes_per_worker:
        raise InputError(
            f"{what} needs about {(n_bytes + WORKER_BYTES) / 1e9:,.1f} GB of memory, and a worker "
            f"of a Slurm job has {backend.slurm.bytes_per_worker / 1e9:,.1f} GB. {remedy} Or raise "
            "backend.memory, or lower backend.cores."
        )
    return n_bytes


def _n_rules(job: Job, experiment: Experiment) -> int:
    """Count the fits, and the methods at each of their epsilons."""
    n_graphs = sum(len(job.epsilons) if method.by_epsilon else 1 for method in experiment.graphs)
    return len(job.lengths) * (n_graphs + len(experiment.estimators))
