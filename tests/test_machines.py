"""Machines as clusters have them."""

import errno
import gc
import json
import os
import socket
import sys

import pytest
from running import ENVIRONMENT, PATIENCE, command, process, run

import simstudy
from simstudy._support import memory
from simstudy._support.files.lock import locked
from simstudy.methods.observed import Observed

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.mark.slow
def test_a_cut_off_file_in_the_compile_cache_is_made_again(tmp_path):
    def notices():
        script = (
            "import numpy as np; from simstudy.recordings.infer.potential import potentials as p\n"
            "print(p(np.ones(4), np.zeros(4), np.ones(2), 1.0).sum())"
        )
        with process("-c", script, env={**ENVIRONMENT, "NUMBA_CACHE_DIR": str(tmp_path)}) as child:
            out, errors = child.communicate(timeout=PATIENCE)
        assert out == "2.0\n", errors
        return errors.count("Compiling")

    assert notices() == 1
    for suffix in ("nbi", "nbc"):
        for file in tmp_path.rglob(f"*.{suffix}"):
            file.write_bytes(file.read_bytes()[:100])
        assert notices() == 1
    assert notices() == 0


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0/task_0", "slurm/job_7/memory.max"),
        ("9:memory:/slurm/uid_0/job_7/step_0", "memory/slurm/uid_0/job_7/memory.limit_in_bytes"),
        ("9:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_memory_guard_finds_a_cgroup_above_its_own(tmp_path, monkeypatch, line, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("500000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"3:cpu,cpuacct:/elsewhere\n{line}\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUP_ROOT", tmp_path)
    with pytest.raises(simstudy.InputError, match=r"may use 0\.4 GB"):
        run(tmp_path / "out", "scenario=s4", "T=2e6")


@pytest.mark.slow
def test_a_replica_is_freed_without_the_cycle_collector(tmp_path):
    def alive():
        return sum(type(thing) is Observed for thing in gc.get_objects())

    settings = ("T=300", "replicas=5", "selector=[sensitivity,auto,ccg]", "n_jobs=1")
    run(tmp_path / "compiled", *settings)
    gc.collect()
    gc.disable()
    try:
        before = alive()
        run(tmp_path / "out", *settings)
        assert alive() == before
    finally:
        gc.enable()


@pytest.mark.slow
def test_the_memory_guard_knows_ulimit(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

    with command(tmp_path, "scenario=s4", "T=5e6", preexec_fn=limit) as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 2 and "GB of memory" in errors


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["backend.memory=64GB"], "needs sbatch"),  # and so it passed the check of memory
        (["backend.memory=8GiB"], r"has 4\.3 GB.*backend\.memory"),
    ],
)
def test_a_sample_on_slurm_needs_the_memory_of_its_job(tmp_path, monkeypatch, keys, message):
    monkeypatch.setattr(memory, "_process_limits", lambda: [4 * 10**9])
    monkeypatch.setenv("PATH", "")
    with pytest.raises(simstudy.InputError, match=message):
        run(tmp_path, "scenario=s4", "T=2e7", "backend=slurm", "backend.cores=2", *keys)


@pytest.mark.parametrize(("workers", "n_jobs"), [("auto", 5), ("threads", 64)])
def test_each_worker_process_counts_with_its_own_size(tmp_path, monkeypatch, workers, n_jobs):
    monkeypatch.setattr(memory, "_group_limits", lambda: [10**9])
    run(tmp_path, "T=100", "replicas=1", "n_jobs=64", f"backend.workers={workers}")
    assert json.loads((tmp_path / "manifest.json").read_text())["timings"]["n_jobs"] == n_jobs


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_folder_is_locked_without_flock(tmp_path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with locked(tmp_path / ".lock"), pytest.raises(simstudy.InputError, match="another run"):
        run(tmp_path, "T=100", "replicas=1")
    (tmp_path / ".lock.held").symlink_to("another-node:1")
    with pytest.raises(simstudy.InputError, match=r"on another-node has ended, delete .*held"):
        run(tmp_path, "T=100", "replicas=1")
    (tmp_path / ".lock.held").unlink()
    with process("-c", "") as ended:
        ended.wait()
    (tmp_path / ".lock.held").symlink_to(f"{socket.gethostname()}:{ended.pid}")
    assert run(tmp_path, "T=100", "replicas=1").complete and not list(tmp_path.glob(".*held"))


@pytest.mark.slow
def test_a_disabled_compiler_gets_a_message(tmp_path):
    with command(tmp_path, "T=100", env={**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"}) as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 2 and "Unset it" in errors and errors.count("\n") == 1


@pytest.mark.slow
def test_a_study_of_the_papers_model_loads_nothing_for_recordings(tmp_path):
    script = (
        "import sys, simstudy\n"
        "simstudy.run('-m', 'generator=chain,circuit', 'selector=[sensitivity,lrt,auto]', T=200,\n"
        "             replicas=2, observe={'missed': 0.1}, out=sys.argv[1])\n"
        "print([name for name in sys.modules if name.startswith('simstudy.recordings')])"
    )
    with process("-c", script, tmp_path) as child:
        out, errors = child.communicate(timeout=PATIENCE)
    assert out == "[]\n", errors
