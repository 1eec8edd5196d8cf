"""Nothing is lost: real signals, real dead processes and real failed writes."""

import json
import os
import shlex
import signal
import sys

import psutil
import pytest
from running import PATIENCE, QUIET, command, plugin, run, stamps, tables, wait_for

import simstudy
from simstudy.cli.main import main

pytestmark = pytest.mark.slow

SMALL = ("T=[200,301]", "replicas=12")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def computed(folder):
    return json.loads((folder / "manifest.json").read_text())["timings"]["replicas_computed"]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
@pytest.mark.parametrize(
    ("stop", "workers"), [("SIGKILL", "threads"), ("SIGKILL", "processes"), ("SIGINT", "threads")]
)
def test_a_stopped_run_carries_on_to_the_same_tables(tmp_path, stop, workers, capsys):
    out, gate = tmp_path / "out", tmp_path / "gate"
    overrides = (*SMALL, *plugin("Gated", gate), "n_jobs=2")
    gate.touch()
    with command(out, *overrides, f"backend.workers={workers}") as child:
        kept = wait_for(lambda: list(tmp_path.glob("gate.*")) and stamps(out))
        with pytest.raises(simstudy.InputError, match="another run is writing"):
            run(out, *overrides)
        helpers = psutil.Process(child.pid).children(recursive=True)
        child.send_signal(getattr(signal, stop))
        _, errors = child.communicate(timeout=PATIENCE)
    wait_for(lambda: all(map(is_gone, helpers)))
    if stop == "SIGINT":
        assert child.returncode == 130 and "carries on" in errors and "Traceback" not in errors
        assert main(["report", str(out)]) == 0
        assert "12 of 24 replicas" in capsys.readouterr().out
        assert "unfinished" in (out / "report.html").read_text()

    gate.unlink()
    run(out, *overrides)
    run(tmp_path / "unbroken", *overrides)
    assert tables(out) == tables(tmp_path / "unbroken")
    assert computed(out) == 12 and kept.items() <= stamps(out).items()


@posix
def test_a_dead_worker_is_replaced(tmp_path):
    overrides = (*SMALL, *plugin("Fatal", tmp_path / "switch"), "n_jobs=2")
    (tmp_path / "switch").touch()
    with command(tmp_path / "out", *overrides, "backend.workers=processes") as child:
        child.communicate(timeout=PATIENCE)
    assert child.returncode == 0 and not (tmp_path / "switch").exists()
    run(tmp_path / "unbroken", *overrides)
    assert tables(tmp_path / "out") == tables(tmp_path / "unbroken")


@posix
def test_a_full_disk_stops_the_run_cleanly(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    overrides = ("scenario=[s1,s4]", "T=200", "replicas=8", "n_jobs=1")
    run(tmp_path / "unbroken", *overrides)
    with command(tmp_path / "out", *overrides, preexec_fn=limit) as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 1 and ".parquet" in errors and "Traceback" not in errors
    assert len(os.listdir(tmp_path / "out" / "replicas")) == 1  # s1 fitted; s4 left no stump
    run(tmp_path / "out", *overrides)
    assert tables(tmp_path / "out") == tables(tmp_path / "unbroken")
    assert computed(tmp_path / "out") == 8


def test_only_what_is_missing_is_computed(tmp_path):
    out = tmp_path / "out"
    run(out, "T=200", "replicas=5")
    kept = stamps(out)
    for overrides, count in (
        (["T=200", "replicas=9"], 4),
        (["T=[200,300]", "replicas=9"], 9),
        (["T=[200,300]", "replicas=9", "epsilon=0.003"], 0),
        (["T=300", "replicas=4"], 0),
    ):
        run(out, *overrides)
        run(tmp_path / "".join(filter(str.isdigit, str(overrides))), *overrides)
        assert computed(out) == count and kept.items() <= stamps(out).items()
        assert tables(out) == tables(tmp_path / "".join(filter(str.isdigit, str(overrides))))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        (["seed=1"], "seed"),
        (["model.memory=3"], "model.memory"),
        (["scenario=s2"], "scenario.name"),
        (["estimator.bound=10"], "estimator.bound"),
        (["selector=bic"], "selector"),
        (["fit.hidden=1"], "fit.hidden"),
        (["-m", "scenario.scale=2,3"], "scenario.scale"),
    ],
)
def test_a_conflicting_config_is_refused_and_changes_nothing(tmp_path, change, key):
    run(tmp_path, "T=200", "replicas=2")
    before = snapshot(tmp_path)
    with pytest.raises(simstudy.InputError, match=key):
        run(tmp_path, "T=200", "replicas=2", *change)
    assert snapshot(tmp_path) == before


def test_a_built_in_method_of_another_edition_is_computed_again(tmp_path, monkeypatch, capsys):
    keys = ("T=300", "selector=wald", "n_jobs=1")
    with monkeypatch.context() as other_release:
        other_release.setattr(simstudy.selectors.Wald, "edition", 2, raising=False)
        run(tmp_path, *keys, "replicas=2")
    (old_cell,) = simstudy.load(tmp_path).tables["cells"]["cell"]
    cells = run(tmp_path, *keys, "replicas=3").tables["cells"]
    assert "The selector wald is not as it was" in capsys.readouterr().err
    assert cells["cell"].item() != old_cell and cells["n_replicas"].item() == 3


def test_an_edited_matrix_file_conflicts_but_the_stored_config_still_reproduces(tmp_path):
    matrix, out = tmp_path / "w.csv", tmp_path / "out"
    overrides = ("scenario=file", f"scenario.path={matrix}", "T=200", "replicas=2")
    matrix.write_text("0,1\n2,0\n")
    run(out, *overrides)
    matrix.write_text("0,1\n3,0\n")
    with pytest.raises(simstudy.InputError, match=r"scenario\.path"):
        run(out, *overrides)
    run(tmp_path / "again", "--config-dir", str(out), "--config-name", "config")
    assert tables(out) == tables(tmp_path / "again")


@pytest.mark.parametrize("name", ["config.yaml", "manifest.json"])
def test_other_peoples_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(simstudy.InputError, match=name):
        run(tmp_path, "T=200", "replicas=2")
    assert snapshot(tmp_path) == {tmp_path / name: b"{}"}


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "one bit": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["replicas/*T200*", "theory/*", "manifest.json"])
def test_a_damaged_file_is_named_and_made_again(tmp_path, pattern, damage, capsys):
    run(tmp_path, *SMALL)
    expected, victim = tables(tmp_path), next(tmp_path.glob(pattern))
    victim.write_bytes(DAMAGE[damage](victim.read_bytes()))
    if pattern.startswith("replicas"):
        with pytest.warns(RuntimeWarning, match=f"{victim.name}|unfinished"):
            assert not simstudy.load(tmp_path).complete
    run(tmp_path, *SMALL)
    assert victim.name in capsys.readouterr().err
    assert tables(tmp_path) == expected and computed(tmp_path) == 12 * ("T200" in pattern)


def test_an_exception_is_recorded_replayed_and_retried(tmp_path, capsys):
    out, switch = tmp_path / "out", tmp_path / "switch"
    overrides = (*SMALL, *plugin("Fragile", switch))
    switch.touch()
    assert main(["run", *QUIET, f"out={out}", *overrides]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().out
    with pytest.warns(RuntimeWarning, match="failed"):
        study = simstudy.load(out)
    failures = study.tables["failures"]
    assert 0 < len(failures) == 24 - study.identification["n_replicas"].sum() < 24
    assert study.distance["n_replicas"].sum() == 24
    assert "&lt;b&gt;unlucky" in (out / "report.html").read_text()
    with pytest.raises(ZeroDivisionError):
        main(shlex.split(failures["replay"].iloc[-1])[1:])

    switch.unlink()
    assert run(out, *overrides).complete and computed(out) == len(failures)
    run(tmp_path / "unbroken", *overrides)
    assert tables(out) == tables(tmp_path / "unbroken")


def test_each_cell_runs_until_its_target_or_the_cap(tmp_path):
    overrides = ("T=[150,1000,8000]", "replicas=20", "target_measure=distance", "target_mcse=0.03")
    run(tmp_path / "out", "T=1000", "replicas=400")  # more than the target needs
    with pytest.warns(RuntimeWarning, match="not reached in 1 of 3"):
        study = run(tmp_path / "out", *overrides, "max_replicas=400")
        run(tmp_path / "fresh", *overrides, "max_replicas=400")
    capped, grown, enough = study.distance["n_replicas"]
    assert capped == 400 and 100 < grown < 400 and enough == 100
    assert (study.distance["distance_mcse"] <= 0.03).tolist() == [False, True, True]
    assert tables(tmp_path / "out") == tables(tmp_path / "fresh")
