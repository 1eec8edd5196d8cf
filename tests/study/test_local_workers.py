"""Where joblib runs the replicas: here, on warm worker processes, or on the caller's engine."""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import joblib
import psutil
import pytest
from distributed import Client
from running import PATIENCE, command, is_alive, plugin, process, run, tables, wait_for

from simstudy._support.errors import CannotLoad, InputError, RunError
from simstudy._support.workers import client
from simstudy.study.jobs import Backend
from simstudy.study.runner.backends import identity, local
from simstudy.study.runner.backends.task import Task

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

LONG = 10.0  # expected seconds of a task that is worth starting processes for
ON_PROCESSES = ("n_jobs=2", "backend.workers=processes")


def results(calls, seconds=LONG, replicas=1, workers="auto"):
    tasks = [Task(Path(), lambda call=call: call, replicas, seconds) for call in calls]
    with ExitStack() as stack:
        done = local.execute(Backend(n_jobs=2, workers=workers), [], stack, tasks)
        return [result for _, result in done]


def worker_pids():
    """Return the process ids of both workers, once they have started."""

    def both():
        children = psutil.Process().children()
        workers = [worker for host in children for worker in host.children()]
        pids = {worker.pid for worker in workers if "popen_loky" in " ".join(worker.cmdline())}
        return len(pids) == 2 and pids

    return wait_for(both)


def pid_measure(replica):
    return os.getpid()


def test_a_study_that_takes_a_moment_starts_no_process(tmp_path):
    before = psutil.Process().children()
    run(tmp_path, "T=200", "replicas=20", "n_jobs=2")
    assert psutil.Process().children() == before


def test_little_work_goes_to_threads_only_if_its_replicas_are_long():
    calls, here = [threading.get_ident] * 4, threading.get_ident()
    assert set(results(calls, seconds=0.05, replicas=250)) == {here}
    assert here not in results(calls, seconds=0.05, replicas=1)
    assert not client.n_running()


def test_workers_stay_warm_and_then_take_less_work():
    first = set(results([os.getpid] * 4))
    assert first | set(results([os.getpid] * 4, seconds=0.25)) <= worker_pids()


def test_workers_start_before_the_run_loads_its_libraries(tmp_path, monkeypatch):
    def stop_here(*arguments):
        raise RunError(f"{client.n_running()} workers")

    monkeypatch.setattr("simstudy.api.run._carry_out", stop_here)
    with pytest.raises(RunError, match="2 workers"):
        run(tmp_path, "replicas=100000", "n_jobs=2")


def test_warm_workers_have_the_callers_present_folder_and_environment(tmp_path, monkeypatch):
    results([os.getpid])
    monkeypatch.chdir(tmp_path)
    assert results([os.getcwd]) == [os.getcwd()]
    monkeypatch.setenv("MY_OPTION", "1")
    assert results([partial(os.getenv, "MY_OPTION")]) == ["1"]


def test_a_second_run_has_warm_workers_and_the_edited_plug_in(tmp_path, monkeypatch):
    """No fingerprint could notice this edit, in a module that only the workers import."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    measures = {
        "limit": lambda replica: importlib.import_module("hidden").LIMIT,
        "pid": pid_measure,
    }
    for limit in (1, 2):
        (tmp_path / "hidden.py").write_text(f"LIMIT = {limit}")
        warm = worker_pids() if limit == 2 else None
        study = run(tmp_path / f"out{limit}", *ON_PROCESSES, T=200, replicas=60, measures=measures)
        assert set(study.by_replica["limit"]) == {limit}
    assert set(study.by_replica["pid"]) <= warm


def test_dead_workers_are_replaced_but_not_for_ever(tmp_path):
    def dies_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return 0

    assert sorted(results([dies_once] + [partial(int, k) for k in range(1, 9)])) == list(range(9))
    psutil.Process(min(worker_pids())).kill()  # while it is idle
    assert results([int]) == [0]
    with pytest.raises(RunError, match="keep dying"):
        results([partial(time.sleep, 600), partial(os._exit, 1)])


def test_short_tasks_go_in_groups_and_each_gets_its_own_result():
    tasks = [Task(Path(str(k)), partial(partial, str, k), 1, seconds=0.003) for k in range(1001)]
    done = list(local.execute(Backend(n_jobs=2), [], ExitStack(), tasks))
    assert len(done) == 1001 and dict(done) == {task: task.path.name for task in tasks}


def test_an_error_stops_the_busy_workers():
    def refuses():
        raise InputError("no")

    results([int])
    workers = [psutil.Process(pid) for pid in worker_pids()]
    with pytest.raises(InputError, match=r"^no$"):
        results([partial(time.sleep, 600), refuses], workers="processes")
    wait_for(lambda: not any(map(is_alive, workers)))


def test_what_a_process_cannot_load_runs_on_threads():
    here = os.getpid()

    def call():
        if os.getpid() != here:
            raise CannotLoad("not there")
        return here

    assert results([call] * 3) == [here] * 3


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGKILL"])
def test_no_process_and_no_traceback_is_left_after_a_signal(tmp_path, stop):
    gate = tmp_path / "gate"
    gate.touch()
    overrides = ("T=301", "replicas=60", *plugin("Gated", gate), *ON_PROCESSES)
    # Under nohup or in the background, the run would inherit "ignore this signal".
    ignored = signal.SIGHUP if stop == "SIGHUP" else signal.SIGQUIT
    listen = partial(signal.signal, ignored, signal.SIG_DFL)
    options = {"start_new_session": True, "preexec_fn": listen, "cwd": tmp_path}
    with command(tmp_path / "out", *overrides, **options) as child:
        wait_for(lambda: len(list(tmp_path.glob("gate.*"))) == 2)
        started = psutil.Process(child.pid).children(recursive=True)
        os.killpg(child.pid, getattr(signal, stop))
        _, errors = child.communicate(timeout=PATIENCE)
    wait_for(lambda: not any(map(is_alive, started)))
    assert all(line.startswith(("Interrupted", "Compiling")) for line in errors.splitlines())


CALLER = """
import multiprocessing, os, sys
import joblib
from running import run

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    with joblib.parallel_config(sys.argv[1]):
        study = run("theirs", T=200, replicas=60, n_jobs=2, measures={"pid": lambda _: os.getpid()})
    print(os.getpid() in set(study.by_replica["pid"]))
"""


@pytest.mark.parametrize("engine", ["threading", "loky", "multiprocessing"])
def test_the_callers_parallel_config_chooses_the_engine(tmp_path, engine):
    with process("-c", CALLER, engine, cwd=tmp_path) as child:
        out, errors = child.communicate(timeout=PATIENCE)
    assert out == f"{engine == 'threading'}\n", errors
    run(tmp_path / "ours", T=200, replicas=60, n_jobs=1)
    assert tables(tmp_path / "theirs")["mse.csv"] == tables(tmp_path / "ours")["mse.csv"]


def test_a_callers_engine_takes_even_work_that_would_start_our_processes():
    with joblib.parallel_config(prefer="threads"):
        assert results([os.getpid] * 2) == [os.getpid()] * 2


def test_a_worker_of_the_callers_pool_starts_no_processes(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert results([os.getpid] * 2) == [os.getpid()] * 2


def test_dask_as_joblibs_engine_gives_the_same_tables_and_needs_our_version(tmp_path, monkeypatch):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    run(tmp_path / "ours", T=[200, 300], replicas=30, n_jobs=1)
    with Client(host="127.0.0.1", **options) as dask, joblib.parallel_config("dask"):
        run(tmp_path / "theirs", T=[200, 300], replicas=30)
        assert set(results([os.getpid] * 4)) <= set(dask.run(os.getpid).values())
        monkeypatch.setattr(identity, "version", lambda: "0.0")
        with pytest.raises(RunError, match="Install the same there"):
            results([os.getpid])
    assert tables(tmp_path / "theirs") == tables(tmp_path / "ours")
