"""A user's script that compares the state of its process before and after a run."""

import json

from running import PATIENCE, process

# It has no `__main__` guard, and defines its selector itself, as a notebook does.
SCRIPT = """
import asyncio, copy, json, logging, multiprocessing, os, random, signal, sys, warnings
from concurrent.futures import ThreadPoolExecutor

import joblib, numpy, psutil, threadpoolctl
from joblib.externals.loky import get_reusable_executor

# Libraries add warning filters of their own as they are imported.
import scipy.sparse, scipy.special
from simstudy import run

overrides = sys.argv[1:]
on_dask = {"backend=dask", "backend=slurm"} & set(overrides)
if on_dask:
    import dask, distributed


class Large:
    def select(self, fit):
        return abs(fit.weights) > 0.5


def joblib_worker():
    # The pool has threads, and on Dask only a program without any gets its `random` back.
    return None if on_dask else get_reusable_executor(1, timeout=600).submit(os.getpid).result()


def is_a_warm_worker(process):
    family = [process, *process.parents()]
    return any("simstudy._support.workers.host" in " ".join(one.cmdline()) for one in family)


def state():
    loggers = map(logging.getLogger, ["", "distributed", "distributed.scheduler", "asyncio"])
    children = psutil.Process().children(recursive=True)
    return {
        "environment": dict(os.environ),
        "folder": os.getcwd(),
        "signal handlers": [signal.getsignal(number) for number in signal.valid_signals()],
        "blocked signals": getattr(signal, "pthread_sigmask", lambda *_: None)(0, []),
        "warning filters": list(warnings.filters),
        "logging": [
            (log.level, [(handler, handler.level) for handler in log.handlers]) for log in loggers
        ],
        "BLAS": [library.num_threads for library in libraries],
        "random": hash(random.getstate()),
        "numpy.random": hash(numpy.random.get_state()[1].tobytes()),
        "numpy.random's position": numpy.random.get_state()[2:],
        "start method": multiprocessing.get_start_method(allow_none=True),
        "event loop": asyncio.get_event_loop(),
        "dask.config": copy.deepcopy(dask.config.config) if on_dask else None,
        "joblib's config": joblib.effective_n_jobs(None),
        "joblib's worker": joblib_worker(),
        "processes": {child.pid for child in children if not is_a_warm_worker(child)},
    }


def study(out):
    settings = ["T=200", "replicas=4", "n_jobs=2", "figures=false", "progress=false"]
    assert run(*settings, *overrides, out=out, selector=Large()).complete


asyncio.set_event_loop(asyncio.new_event_loop())
joblib_worker()
libraries = threadpoolctl.ThreadpoolController().lib_controllers
with joblib.parallel_config(n_jobs=3, verbose=100), threadpoolctl.threadpool_limits(3):
    before = state()
    if "backend=slurm" in overrides:  # dask-jobqueue cannot be imported in a thread
        ThreadPoolExecutor().submit(study, "out").result()
    else:
        study("out")
    after = state()
changed = [key for key in before if before[key] != after[key]]
print(json.dumps({key: f"{before[key]} -> {after[key]}" for key in changed}))
"""


def changes_made_by_a_run(folder, *overrides):
    """Run the script in `folder`. Return what changed, and fail if anything else is printed."""
    (folder / "script.py").write_text(SCRIPT)
    with process("script.py", *overrides, cwd=folder) as child:
        printed, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    notices = ("Compiling", "Waiting for a worker")
    assert all(line.startswith(notices) for line in errors.splitlines()), errors
    return json.loads(printed)
