"""A real scheduler and real worker processes, all on loopback."""

import json
import os
import signal
import socket
from contextlib import ExitStack

import pytest
from running import PATIENCE, command, plugin, process, run, tables, wait_for

import simstudy

pytest.importorskip("distributed")


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(tmp_path):
    gate, contact, elsewhere = (
        tmp_path / "gate",
        tmp_path / "scheduler.json",
        tmp_path / "elsewhere",
    )
    overrides = ("scenario=[s1,s3]", "T=[200,301]", "replicas=10", *plugin("Gated", gate))
    run(tmp_path / "local", *overrides)
    gate.touch()
    elsewhere.mkdir()
    shared = ("--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard")
    shared += ("--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(process("-m", "distributed.cli.dask_scheduler", "--port", 0, *shared))
        wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        worker = ("-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *shared)
        workers = [stack.enter_context(process(*worker, cwd=elsewhere)) for _ in range(2)]
        address = f"backend.address='{json.loads(contact.read_text())['address']}'"
        # `out` is relative, so a worker that wrote to it would do so in its own folder.
        child = stack.enter_context(
            command("out", *overrides, "backend=dask", address, cwd=tmp_path)
        )
        busy = int(wait_for(lambda: list(tmp_path.glob("gate.*")))[0].suffix[1:])
        assert busy in [one.pid for one in workers]
        os.kill(busy, signal.SIGKILL)
        gate.unlink()
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    assert tables(tmp_path / "out") == tables(tmp_path / "local")
    assert not (elsewhere / "out").exists()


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
