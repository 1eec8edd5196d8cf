"""A run leaves the calling program as it was, and leaves no worker behind."""

import os
import signal
import sys
import threading
from contextlib import suppress

import psutil
import pytest
from guest import changes_made_by_a_run
from running import ENVIRONMENT, PATIENCE, command, is_alive, plugin, process, wait_for
from threadpoolctl import threadpool_info, threadpool_limits

from simstudy._support.interrupts import uninterrupted
from simstudy._support.threads import one_blas_thread

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
BACKENDS = {
    "threads": "backend.workers=threads",
    "processes": "backend.workers=processes",
    "dask": "backend=dask",
}


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_script_without_a_main_guard_runs_and_is_left_as_it_was(tmp_path, backend):
    assert changes_made_by_a_run(tmp_path, BACKENDS[backend]) == {}


def test_the_callers_joblib_pool_keeps_its_workers(tmp_path):
    script = (
        "import os, time, joblib\n"
        "from running import run\n"
        "def pid(): time.sleep(0.5); return os.getpid()\n"
        "with joblib.Parallel(2) as pool:\n"
        "    pids = set()\n"
        "    while len(pids) < 2: pids.update(pool(joblib.delayed(pid)() for _ in range(2)))\n"
        "    run('out', 'T=200', 'replicas=4', 'n_jobs=3', 'backend.workers=processes')\n"
        "    print(pids.issuperset(pool(joblib.delayed(pid)() for _ in range(2))))\n"
    )
    with process("-c", script, cwd=tmp_path) as child:
        out, errors = child.communicate(timeout=PATIENCE)
    assert out == "True\n", errors


def test_blas_is_limited_until_the_last_of_two_overlapping_runs_ends():
    import numpy  # noqa: F401, as it loads a BLAS

    def blas_threads():
        shared = [info for info in threadpool_info() if info.get("threading_layer") == "pthreads"]
        return {info["num_threads"] for info in shared}

    def in_a_thread(call):
        thread = threading.Thread(target=call)
        thread.start()
        return thread

    def first_run():
        with one_blas_thread():
            first_began.set()
            second_began.wait(PATIENCE)

    if not blas_threads():
        pytest.skip("no BLAS here has one limit for the whole process")
    first_began, second_began = threading.Event(), threading.Event()
    # From a thread that ends, as threadpoolctl lets only one living thread set the limit.
    users_limit = uninterrupted(lambda: threadpool_limits(3))
    try:
        first = in_a_thread(first_run)
        first_began.wait(PATIENCE)
        with one_blas_thread():
            second_began.set()
            first.join()
            assert blas_threads() == {1}
        assert blas_threads() == {3}
    finally:
        uninterrupted(users_limit.restore_original_limits)


def test_workers_leave_with_a_killed_run_even_if_getppid_never_changes(tmp_path):
    """As on Windows."""
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nos.getppid = lambda first=os.getppid(): first\n"
    )
    script = (
        "import os, time\n"
        "from simstudy._support.workers import client\n"
        "for _, pid in client.on_processes([os.getpid], 2):\n"
        "    print(pid, flush=True)\n"
        "    time.sleep(600)\n"
    )
    path = os.pathsep.join([str(tmp_path), ENVIRONMENT["PYTHONPATH"]])
    with process("-c", script, env={**ENVIRONMENT, "PYTHONPATH": path}) as child:
        worker = psutil.Process(int(child.stdout.readline()))
        started = psutil.Process(child.pid).children(recursive=True)
        child.kill()
        try:
            wait_for(lambda: not is_alive(worker))
        finally:
            for left in started:
                if "resource_tracker" not in command_line(left):
                    with suppress(psutil.NoSuchProcess):
                        left.kill()


def command_line(started):
    try:
        return " ".join(started.cmdline())
    except psutil.Error:
        return ""


@posix
@pytest.mark.parametrize(
    ("backend", "mark"), [("processes", "popen_loky"), ("dask", "multiprocessing.spawn")]
)
def test_ctrl_c_while_workers_start_prints_one_line(tmp_path, backend, mark):
    gate = tmp_path / "gate"
    gate.touch()
    overrides = ("T=301", "replicas=4", "n_jobs=2", *plugin("Gated", gate), BACKENDS[backend])
    with command(tmp_path / "out", *overrides, start_new_session=True) as child:

        def importing_workers():
            started = psutil.Process(child.pid).children(recursive=True)
            workers = [worker for worker in started if mark in command_line(worker)]
            # Until Python is up, Ctrl-C would end a worker in silence.
            return [worker for worker in workers if worker.cpu_times().user > 0.05]

        wait_for((tmp_path / "out" / "manifest.json").exists)
        workers = wait_for(importing_workers)
        os.killpg(child.pid, signal.SIGINT)  # as a terminal does
        child.wait(PATIENCE)
        assert not any(map(is_alive, workers))
        errors = child.stderr.read()
    assert child.returncode == 130, errors
    lines = [line for line in errors.splitlines() if not line.startswith("Compiling")]
    assert len(lines) == 1 and lines[0].startswith("Interrupted. "), errors


@posix
def test_ctrl_c_waits_for_an_uninterrupted_step():
    taken, ended = threading.Event(), []

    def interrupt(number, frame):
        taken.set()
        raise KeyboardInterrupt

    def step():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        ended.append(taken.wait(PATIENCE))

    before = signal.signal(signal.SIGUSR1, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            uninterrupted(step)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert ended == [True]
