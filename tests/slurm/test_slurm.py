"""On a real Slurm with two cores, which `make test-slurm` starts."""

import os
import resource
import signal
import subprocess

import pytest
from guest import changes_made_by_a_run
from running import PATIENCE, command, plugin, run, tables, wait_for

import simstudy

pytestmark = pytest.mark.skipif(not os.environ.get("SIMSTUDY_SLURM"), reason="see make test-slurm")
SLURM = ("backend=slurm", "backend.cores=1", "backend.memory=2GB", "backend.interface=lo")
SWEEP = ("-m", "model.memory=3,50", "T=[200,301]", "replicas=30")


def jobs(*states):
    found = ["squeue", "--noheader", "--format=%i", *(f"--states={state}" for state in states)]
    return set(subprocess.check_output(found, text=True).split())


@pytest.fixture
def gate(tmp_path):
    wait_for(lambda: not jobs())
    return tmp_path / "gate"


def test_a_job_is_cancelled_another_starts_late_and_the_tables_are_the_local_ones(tmp_path, gate):
    overrides = (*SWEEP, *plugin("Gated", gate))
    run(tmp_path / "local", *overrides)
    gate.touch()
    with command(tmp_path / "slurm", *overrides, *SLURM, "backend.jobs=3") as child:
        wait_for(lambda: len(list(tmp_path.glob("gate.*"))) == 2)
        (late,) = jobs("PENDING")
        subprocess.check_call(["scancel", min(jobs("RUNNING"))])
        wait_for(lambda: len(list(tmp_path.glob("gate.*"))) == 3)  # the late job has work
        assert late in jobs("RUNNING")
        gate.unlink()
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0 and "Traceback" not in errors, errors
    assert tables(tmp_path / "slurm") == tables(tmp_path / "local")
    assert not jobs("PENDING,RUNNING")


def test_a_job_that_reaches_its_time_limit_is_replaced(tmp_path, gate):
    overrides = (*SWEEP, *plugin("Gated", gate))
    gate.touch()
    limited = ("backend.jobs=1", "backend.walltime=1")
    with command(tmp_path / "slurm", *overrides, *SLURM, *limited) as child:
        wait_for(lambda: list(tmp_path.glob("gate.*")))
        first = jobs("RUNNING")
        wait_for(lambda: first <= jobs("TIMEOUT"))
        gate.unlink()
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    run(tmp_path / "local", *overrides)
    assert tables(tmp_path / "slurm") == tables(tmp_path / "local")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_no_job_in_the_queue(tmp_path, gate, stop):
    gate.touch()
    overrides = (*SWEEP, *plugin("Gated", gate), *SLURM, "backend.jobs=4")
    with command(tmp_path / "out", *overrides, start_new_session=True) as child:
        wait_for(lambda: list(tmp_path.glob("gate.*")))
        assert jobs("PENDING")
        os.killpg(child.pid, stop)  # as a terminal does
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 130, errors
    assert errors.splitlines()[-1].startswith("Interrupted. ") and "Traceback" not in errors, errors
    assert not jobs("PENDING,RUNNING")
    assert {path.suffix for path in (tmp_path / "out" / "slurm").iterdir()} == {".log"}  # no keys


def test_a_run_from_a_thread_leaves_the_calling_program_as_it_was(tmp_path, gate):
    changes = changes_made_by_a_run(tmp_path, *SLURM, "backend.jobs=1")
    assert changes.keys() <= {"random"}, changes  # which is never rewound under another thread


def test_the_login_nodes_ulimit_holds_neither_for_a_sample_nor_in_the_jobs(tmp_path, gate):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)

    overrides = ("scenario=s1", "T=6e7", "replicas=1", "backend.jobs=1", "backend.memory=7GB")
    with command(tmp_path, *SLURM, *overrides, preexec_fn=limit) as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors


def test_what_slurm_refuses_is_named(tmp_path):
    with pytest.raises(simstudy.InputError, match="partition"):
        run(tmp_path, "T=100", "replicas=1", *SLURM, "backend.queue=nowhere")


def test_jobs_that_cannot_start_their_workers_stop_the_run(tmp_path, gate):
    broken = ("backend.jobs=1", "backend.prologue=['exit 1']")
    with pytest.raises(simstudy.RunError, match="logs are in"):
        run(tmp_path, "T=100", "replicas=1", *SLURM, *broken)
