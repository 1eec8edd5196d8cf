"""A real scheduler and real worker processes, all on loopback."""

import functools
import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

import distributed
import plugins
import pytest
from running import ENVIRONMENT, PATIENCE, command, plugin, process, run, stamps, tables, wait_for

import simstudy
from simstudy.study.runner.backends.dask import TASKS_PER_THREAD, Submitter
from simstudy.study.runner.backends.task import Task

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler's address, and a function that starts a worker in a folder apart."""
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"
    shared = ("--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard")
    shared += ("--dashboard-address", "127.0.0.1:0")
    quiet = {"cwd": home, "stderr": subprocess.DEVNULL}

    def worker(name, *folders):
        path = os.pathsep.join([*map(str, folders), ENVIRONMENT["PYTHONPATH"]])
        arguments = ("-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *shared)
        return process(*arguments, "--name", name, env={**ENVIRONMENT, "PYTHONPATH": path}, **quiet)

    with process("-m", "distributed.cli.dask_scheduler", "--port", 0, *shared, **quiet):
        wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        yield (
            ("backend=dask", f"backend.address='{address}'", f"backend.timeout={PATIENCE}"),
            worker,
        )
    assert not (home / "out").exists()


def test_workers_come_go_and_are_all_absent_and_the_numbers_are_the_local_ones(tmp_path, cluster):
    backend, worker = cluster
    gate = tmp_path / "gate"
    overrides = ("scenario=[s1,s3]", "T=[200,301]", "replicas=10", *plugin("Gated", gate))
    run(tmp_path / "local", *overrides)
    gate.touch()

    def is_busy(worker_process):
        return (tmp_path / f"gate.{worker_process.pid}").exists()

    # `out` is relative, so a worker that wrote to it would do so in its own folder.
    with command("out", *overrides, *backend, cwd=tmp_path) as child:
        with worker("only") as only:
            wait_for(lambda: is_busy(only))
            assert not is_busy(child)
        with worker("second") as second:
            wait_for(lambda: is_busy(second))
            with worker("late") as late:
                wait_for(lambda: is_busy(late))
                gate.unlink()
                _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    assert tables(tmp_path / "out") == tables(tmp_path / "local")


@pytest.mark.parametrize("changed", ["simstudy", "plugins"])
def test_a_worker_with_other_code_is_refused_by_name(tmp_path, cluster, changed):
    backend, worker = cluster
    if changed == "simstudy":
        source = Path(simstudy.__file__).parent
        copy = shutil.copytree(source, tmp_path / changed, ignore=shutil.ignore_patterns("*.pyc"))
        (copy / "simulation" / "kernels" / "age.py").write_text("")
    else:
        (tmp_path / "plugins.py").write_text(
            Path(plugins.__file__).read_text().replace("> self.size", "< self.size")
        )
    overrides = ("T=200", "replicas=2", "selector=custom", "selector._target_=plugins.LargeWeights")
    cause = "It has simstudy" if changed == "simstudy" else "another version of LargeWeights"
    refusal = pytest.raises(simstudy.RunError, match=f"other-{changed} .* refused.*{cause}")
    with worker(f"other-{changed}", tmp_path), refusal:
        run(tmp_path / "out", *overrides, *backend, "fit.hidden=1")
    assert not stamps(tmp_path / "out")


def test_only_a_few_tasks_are_held_however_many_there_are():
    prepared, ahead = [], []

    def prepare():
        prepared.append(None)
        return functools.partial(bytes, 3)

    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    with distributed.Client(**options, dashboard_address=None, set_as_default=False) as client:
        for done, (_, content) in enumerate(Submitter(client)([Task(Path(), prepare, 1, 0)] * 40)):
            assert content == bytes(3)
            ahead.append(len(prepared) - done)
    assert len(ahead) == 40 and max(ahead) <= TASKS_PER_THREAD


def test_a_cluster_of_its_own_gives_the_local_numbers(tmp_path):
    overrides = ("-m", "model.memory=3,50", "T=300", "replicas=10", "n_jobs=2")
    run(tmp_path / "local", *overrides)
    with command(tmp_path / "dask", *overrides, "backend=dask") as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0 and "Traceback" not in errors, errors
    assert tables(tmp_path / "dask") == tables(tmp_path / "local")


def test_an_address_without_a_scheduler_is_named(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"backend.address='tcp://127.0.0.1:{ours.getsockname()[1]}'"
        with pytest.raises(simstudy.InputError, match=r"backend\.address"):
            run(tmp_path, "T=100", "replicas=1", "backend=dask", address, "backend.timeout=0.3")
