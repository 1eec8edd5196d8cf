"""Measuring, tables and figures on worker processes."""

import os
import threading
from functools import partial

import joblib
import pytest
from running import run

import simstudy
from simstudy._support.parallel import call_all
from simstudy._support.workers import client
from simstudy.study.aggregator import aggregate

pytestmark = pytest.mark.slow


def where(calls, n_jobs=2, **expected):
    pids = call_all(calls, n_jobs, **expected)
    return ["here" if pid == os.getpid() else "there" for pid in pids]


def test_calls_go_to_workers_that_run_or_are_worth_starting():
    calls = [os.getpid] * 2
    assert where(calls) == ["here"] * 2 and not client.n_running()
    assert where(calls, seconds=60) == where(calls) == ["there"] * 2
    assert where(calls, n_jobs=1) == ["here"] * 2
    with joblib.parallel_config("threading"):
        assert where(calls) == ["here"] * 2


def test_results_keep_their_order():
    assert call_all([partial(pow, k, 2) for k in range(50)], 2, 60) == [k**2 for k in range(50)]


def test_a_call_that_fails_on_a_worker_is_made_here():
    here, lock = os.getpid(), threading.Lock()
    for call in (
        lambda: here if os.getpid() == here else os._exit(1),
        lambda: here if os.getpid() == here else 1 / 0,
        lambda: lock and os.getpid(),  # it cannot be pickled
    ):
        assert where([os.getpid, call], seconds=60)[1] == "here"
    with pytest.raises(ZeroDivisionError):
        call_all([os.getpid, lambda: 1 / 0], 2, seconds=60)


def files(folder, pattern):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


def test_infer_writes_the_same_on_workers(tmp_path, monkeypatch):
    weights = [[0, 2, 0], [0, 0, -2], [0, 0, 0]]
    spikes = simstudy.simulate(weights, 30_000, baseline=-3, leak="spike")
    client.start(2, modules=())
    for n_jobs in (1, 2):
        simstudy.infer(spikes, out=tmp_path / str(n_jobs), n_jobs=n_jobs, progress=False)
        monkeypatch.setattr("simstudy.recordings.report.figures._heat_maps", None)  # not here again
    for pattern in ("tables/*.csv", "figures/*.png"):
        assert files(tmp_path / "2", pattern) == files(tmp_path / "1", pattern) != {}


def test_a_studys_report_is_the_same_on_workers(tmp_path, monkeypatch):
    client.start(2, modules=())
    for n_jobs in (1, 2):
        run(tmp_path / str(n_jobs), "figures=true", T=[200, 300], replicas=4, n_jobs=n_jobs)
        monkeypatch.setattr("simstudy.reporting.drawing.render", None)  # only workers can draw
    for pattern in ("tables/*", "figures/*.png"):
        assert files(tmp_path / "2", pattern) == files(tmp_path / "1", pattern) != {}


def test_a_sweep_in_shares_has_the_tables_of_one_process(tmp_path, monkeypatch):
    # The first share of the jobs has no size, and the curve of scenario 1 spans both shares.
    rows = [{"T": 200 + k} for k in range(4)]
    rows.append({"T": 200, "scenario": "random", "scenario.size": 3})
    serial = run(tmp_path / "1", conditions=rows, replicas=150, n_jobs=1)
    monkeypatch.setattr(aggregate, "JOBS_PER_SHARE", 3)
    client.start(2, modules=())
    monkeypatch.setattr(aggregate, "_measured", None)  # only workers can measure
    shared = run(tmp_path / "2", conditions=rows, replicas=150, n_jobs=2)
    assert "convergence" in serial.tables
    for name, table in serial.tables.items():
        assert shared.tables[name].dtypes.equals(table.dtypes)
    assert files(tmp_path / "2", "tables/*") == files(tmp_path / "1", "tables/*")
