"""A table of conditions: a job per row."""

import numpy as np
import pandas as pd
import pytest
from running import run, stamps, tables

import simstudy
from simstudy.config.arguments import parse_arguments
from simstudy.config.compose import Composer

SMALL = ("T=300", "replicas=3", "n_jobs=1")
ROWS = """condition,scenario,scenario.size,model.memory,selector,epsilon
plain,,,,,
small,random,4,5,lrt,
grid,s3,,2,,"[0.001,0.01]"
"""


@pytest.fixture(autouse=True)
def short_theory(monkeypatch):
    monkeypatch.setattr("simstudy.study.theory.LONGEST", 2000)


def composed(*words, **keywords):
    return Composer(parse_arguments("run", words, keywords)).jobs()


def saved(folder, text, encoding="utf-8"):
    path = folder / "rows.csv"
    path.write_bytes(text.encode(encoding))
    return f"conditions={path}"


@pytest.mark.slow
def test_a_row_equals_its_settings_alone_and_reruns_without_the_file(tmp_path):
    study = run(tmp_path / "rows", saved(tmp_path, ROWS), *SMALL)
    alone = {
        "plain": (),
        "small": ("scenario=random", "scenario.size=4", "model.memory=5", "selector=lrt"),
        "grid": ("scenario=s3", "model.memory=2", "epsilon=[0.001,0.01]"),
    }
    for name, words in alone.items():
        expected = run(tmp_path / name, *words, *SMALL)
        for table, column in (("mse", "mse"), ("mse", "bias"), ("identification", "correct")):
            rows = study.tables[table].query("condition == @name")
            np.testing.assert_array_equal(rows[column], expected.tables[table][column])
    assert study.swept == ROWS.split()[0].split(",")
    assert study.distance["model.memory"].tolist() == [50, 5, 2]
    assert study.distance["selector"].tolist() == ["sensitivity", "lrt", "sensitivity"]
    assert study.distance["scenario.size"].isna().tolist() == [True, False, True]
    assert study.sample(**study.distance[study.swept].iloc[2]).weights.shape == (5, 5)

    (tmp_path / "rows.csv").unlink()
    run(tmp_path / "again", "-cd", str(tmp_path / "rows"), "-cn", "config")
    assert tables(tmp_path / "again") == tables(tmp_path / "rows")


@pytest.mark.slow
def test_a_table_grows_by_rows_and_columns(tmp_path):
    rows = [{"model.memory": 2}]
    run(tmp_path, *SMALL, conditions=rows)
    kept = stamps(tmp_path)
    rows = [{"scenario": "s2", "observe.missed": 0.1}, *rows]
    study = run(tmp_path, *SMALL, conditions=rows)
    assert kept.items() < stamps(tmp_path).items() and len(stamps(tmp_path)) == 2
    assert study.distance["observe.missed"].tolist() == [0.1, 0]
    with pytest.raises(simstudy.InputError, match="seed is 0 there and 1 here"):
        run(tmp_path, *SMALL, "seed=1", conditions=rows)


def test_rows_cross_with_lists_and_intervals_and_beat_the_command():
    jobs = composed(
        *("-m", "seed=1,2", "scenario.scale=interval(1,2)", "points=4", "model.memory=7"),
        conditions=[{"model": {"memory": 3}}, {"fit.memory": 2}],
    )
    assert len(jobs) == 2 * 2 * 4
    pairs = {(job.swept["model.memory"], job.swept["fit.memory"]) for job in jobs}
    assert pairs == {(3, 3), (7, 2)}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("condition,T,epsilon,fit.refit\né,2000,0.5,false\nb,[5,6],NA\n", "utf-8"),
        (
            "Mine, by T\r\n\r\nCondition;t;epsilon;fit.refit\r\né;2.000;0,5;FALSE\r\nb;[5;6]",
            "cp1252",
        ),
        ("condition\tT\tepsilon\tfit.refit\né\t2,000\t0.5\tFalse\nb\t[5, 6]\t\t\n", "utf-16"),
        (
            '"","condition","T","epsilon","fit.refit"\n1,"é",2e3,.5,FALSE\n2,b,"[5,6]",NA,NA',
            "utf-8",
        ),
    ],
)
def test_a_file_is_read_as_people_save_it(tmp_path, text, encoding):
    first, second = (job.swept for job in composed(saved(tmp_path, text, encoding), "epsilon=0.1"))
    assert first == {"condition": "é", "T": 2000, "epsilon": 0.5, "fit.refit": False}
    assert second == {"condition": "b", "T": "[5,6]", "epsilon": 0.1, "fit.refit": True}


@pytest.mark.slow
def test_a_frame_gives_the_jobs_of_its_file(tmp_path):
    word = saved(tmp_path, ROWS)
    frame = pd.read_csv(tmp_path / "rows.csv", index_col="condition")
    from_file, from_frame = composed(word), composed(conditions=frame)
    assert [repr(job[:2]) for job in from_frame] == [repr(job[:2]) for job in from_file]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model.memry\n2", r"line 2: Unknown key model.memry. Did you mean model.memory\?"),
        ("model.memory\n2\nmany", "line 3: model.memory must be"),
        ("scenario\ns9", "line 2, column scenario: scenario=s9 does not exist"),
        ("T,model.memory\n5,50\n5,", "line 3 repeats .*line 2"),
        ("condition,T\na,5\na,6", "line 3 has the name a, as has .*line 2"),
        ("T,T\n1,2", "line 1: the column T comes twice"),
        ("T,epsilon\n5,0,1", "line 2 has 3 cells"),
        ("T;epsilon\n1.000;1e-3", "line 2, column T: .*thousands"),
        ("T,seed\n5,1", "line 1: seed is a column, and is also swept"),
        ('condition,T\n"a\nb",5', "line 2 opens a quote"),
        ("T\n", "line 1: the table has no rows"),
        pytest.param("T\n" + "5\n" * 10_001, "line 10002: .*limit is 10,000", id="long"),
        ("out\nhere", "line 1: the column out cannot differ"),
        ("selector._target_\nmine.Mine", "line 1: .* could name code"),
        ("+measures.x\nmine.total", "line 1: .* could name code"),
        ("scenario.name\n${oc.env:HOME}", "line 2, .*not allowed"),
        ("T\n${eval:${oc.env:LINES}}", "line 2, .*not allowed"),
        ("T\n[1,${oc.env:LINES}]", "line 2, .*not allowed"),
        ("scenario.name\n${hydra.runtime.cwd}", "line 2, .*not allowed"),
        ("T\n${eval:len('abc')}", "line 2: .*more than arithmetic"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, text, message):
    with pytest.raises(simstudy.InputError, match=rf"rows\.csv, {message}"):
        run(tmp_path / "out", saved(tmp_path, text), "-m", "seed=1,2")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("cell", [{"_target_": "mine.Mine"}, [{"_target_": "mine.Mine"}, "lrt"]])
def test_a_row_from_python_cannot_name_a_class(cell):
    with pytest.raises(simstudy.InputError, match=r"could name code|cannot hold a dict"):
        composed(conditions=[{"selector": cell}])


@pytest.mark.slow
def test_a_key_of_only_some_options_points_to_conditions():
    with pytest.raises(simstudy.InputError, match=r"scenario=random, but not of s1\..*conditions="):
        composed("-m", "scenario=s1,random", "scenario.size=5,8")
    rows = [{"scenario": name, "scenario.size": 5} for name in ("random", "s1")]
    with pytest.raises(simstudy.InputError, match=r"row 2: .* not of s1\. Leave that cell empty"):
        composed(conditions=rows)


def test_a_cell_may_build_on_the_value_that_it_replaces(tmp_path):
    rows = [{"condition": "few"}, {"condition": "many", "replicas": "${eval:3*${replicas}}"}]
    study = run(tmp_path, "T=200", "replicas=2", conditions=rows)
    assert study.tables["cells"]["n_replicas"].tolist() == [2, 6]


def test_a_fixed_key_may_become_swept_in_the_same_folder(tmp_path):
    rows = [{"scenario.scale": 1}, {"scenario.scale": 2}]
    words = ("-m", "T=200", "replicas=2")
    run(tmp_path, *words, "observe.missed=0.2", conditions=rows)
    kept = stamps(tmp_path)
    grown = run(tmp_path, *words, "observe.missed=0,0.2", conditions=rows)
    assert len(grown.tables["cells"]) == 4 and kept.items() < stamps(tmp_path).items()
    with pytest.raises(simstudy.InputError, match="whether they sweep"):
        run(tmp_path, *words, "observe.missed=0,0.2", "model.memory=2,3", conditions=rows)
