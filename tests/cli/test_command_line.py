import shutil
import sys
from pathlib import Path

import pytest
import yaml
from running import ENVIRONMENT, PATIENCE, QUIET, process, run, tables

import simstudy
from simstudy.cli.main import main


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run T=0", "T must be a positive integer"),
        ("run T=[500,10.5]", "T must be a positive integer"),
        ("run T=[]", "T must have"),
        ("run T=1e13", "limit"),
        ("run T=2e9 scenario=random scenario.size=2000", "GB of memory"),
        ("run replicas=1e7 scenario=random scenario.size=300", "replicas"),
        ("run replicas=true", "replicas"),
        ("run replicas=many", "replicas"),
        ("run model.memory=-3", "model.memory"),
        ("run model=3", "model"),
        ("run epsilon=1", "epsilon"),
        ("run epsilon=[1e-4,nan]", "epsilon"),
        ("run seed=-1", "seed"),
        ("run n_jobs=0", "n_jobs"),
        ("run replica=5", "Did you mean replicas"),
        ("run +replica=5", "Unknown key replica"),
        ("run +model.k=5", "Unknown key model.k"),
        ("run ~T", "lacks T"),
        ("run scenario=s9", "s1, s2"),
        ("run scenario=1", "s1, s2"),
        ("run scenario=[s1,s9]", "s1, s2"),
        ("run scenario=file", "scenario.path"),
        ("run scenario=file scenario.path=missing.csv", "missing.csv"),
        ("run scenario.weights=[[0,1],[1,1]]", "diagonal"),
        ("run scenario=random scenario.density=2", "scenario.density"),
        ("run fit.hidden=4", "fit.hidden"),
        ("run fit.memory=5000", "fit.memory"),
        ("run estimator.bound=0", "estimator.bound"),
        ("run estimator=ridge selector=wald", "estimator=mle"),
        ("run selector=lrt fit.refit=false", "fit.refit"),
        ("run selector=lrt selector.correction=sidak", "selector.correction"),
        ("run estimator._target_=nowhere.Thing", "nowhere.Thing"),
        ("run estimator._target_=plugins.LeastSquares", "estimator=custom"),
        ("run selector._target_=plugins.LeastSquares", "select"),
        ("run target_mcse=0.1 target_measure=luck", "target_measure"),
        ("run T=100,200", "-m"),
        ("run T=[100", "T=[100"),
        ("run T=${nothing}", "nothing"),
        ("run -m n_jobs=1,2", "cannot be swept"),
        ("run -m seed=range(1000000000)", "10,000"),
        ("run s1", "key=value"),
        ("run --replicas=3", "key=value"),
        ("run --config-name nothing", "nothing"),
        ("run replay=3", "replay"),
        ("run observe.missed=2", "observe.missed"),
        ("run scenario.redraw=true", "scenario.redraw"),
        ("run +scenario.redraw=true", "scenario=random"),
        ("run scenario=ring scenario.neighbours=10", "at least 21"),
        ("run scenario=random scenario.distribution=uniform scenario.spread=1", "scenario.spread"),
        ("run generator=point_process generator.shared=loud", "generator.shared"),
        ("run generator=point_process model.bin_ms=0.5", "model.bin_ms"),
        ("run generator=circuit generator.delay_ms=[3,1]", "[least, most]"),
        ("run generator=circuit generator.dt_ms=3", "generator.dt_ms"),
        ("run generator=custom", "generator._target_"),
        ("run generator=recorded", "generator.path"),
        ("run selector=gl selector.alpha=2", "selector.alpha"),
        ("run measures.total=plugins.nothing", "plugins.nothing"),
        ("run T=interval(100,200)", "-m"),
        ("run -m T=interval(100,200)", "int(interval"),
        ("run -m scenario.scale=interval(2,1)", "low < high"),
        ("run -m scenario.scale=tag(log,interval(0,1))", "0 < low"),
        ("run -m scenario.scale=interval(0,1) points=1e5", "points"),
        ("run -m scenario=interval(0,1)", "is a choice"),
        ("run -m hydra/launcher=joblib seed=1,2", "backend=local"),
        ("run hydra/launcher=submitit_slurm", "backend=slurm"),
        ("run hydra/sweeper=optuna", "interval"),
        ("run backend=slurm backend.memory=lots", "backend.memory"),
        ("run backend=slurm backend.walltime=1h", "backend.walltime"),
        ("plan target.luck=0.5", "recall"),
        ("plan selector=lrt target.recall=1", "target.recall"),
        ("infer data=x selector=ccg estimator=firth", "no use of estimator"),
        ("infer data=x selector=ccg model.alpha=0.1", "selector.KEY"),
        ("infer data=x selector=[gl,ccg]", "one selector"),
        ("plan -m seed=1,2", "does not sweep"),
        ("plan target.correct=1", "target.correct"),
        ("run experiment=ca1", "simstudy infer"),
        ("run model=paper", "simstudy infer"),
        ("infer experiment=scale", "simstudy run"),
        ("infer", "data=PATH"),
        ("infer data=missing.csv", "missing.csv"),
        ("infer data=x bin_ms=0", "bin_ms"),
        ("infer data=x epsilon=0.1", "model=paper"),
        ("infer data=x cap=-1", "cap"),
        ("infer data=x model.alpha=1", "model.alpha"),
        ("infer data=x model=paper model.tau_ms=1", "model.tau_ms"),
        ("lif weights=.", "folder that infer printed"),
        ("lif dt_ms=2", "dt_ms"),
        ("lif drive_mv=[1,2]", "5 neurons"),
        ("lif duration_s=1e9", "limit"),
        ("report", "one folder"),
        ("report nowhere", "manifest.json"),
        ("simulate", "not a command"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    errors = capsys.readouterr().err
    assert cause in errors and errors.count("\n") == 1 and len(errors) < 400
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_help_and_config_errors_import_nothing_heavy():
    script = (
        "import sys; from simstudy.cli.main import main\n"
        "for line in ('--help', 'run --help', 'run epsilon=7', 'paper T=0', 'plan T=0',\n"
        "             'run experiment=compare n_jobs=0', 'infer bin_ms=0', 'lif dt_ms=0'):\n"
        "    main(line.split())\n"
        "sys.exit(' '.join({'numba', 'matplotlib', 'pandas'} & set(sys.modules)) or 0)"
    )
    with process("-c", script) as child:
        out, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    assert "file, random, ring, s1" in out and "memory: 50" in out


@pytest.mark.slow
def test_a_plan_without_a_recording_imports_nothing_of_recordings(tmp_path):
    (tmp_path / "w.csv").write_text("0,2\n-1,0\n")
    script = (
        "import sys; from simstudy.cli.main import main\n"
        "assert main('plan scenario=file scenario.path=w.csv length=1e4 out=out'.split()) == 0\n"
        "sys.exit('simstudy.recordings' in sys.modules)"
    )
    with process("-c", script, cwd=tmp_path) as child:
        _, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors


def test_cfg_prints_the_config_and_a_config_dir_adds_options(tmp_path, capsys):
    (tmp_path / "scenario").mkdir()
    (tmp_path / "scenario" / "mine.yaml").write_text("name: mine\nweights: [[0, 2], [-1, 0]]\n")
    arguments = ["--config-dir", str(tmp_path), "scenario=mine", "T=1e2", "replicas=2"]
    assert main(["run", *arguments, "--cfg", "job"]) == 0
    assert yaml.safe_load(capsys.readouterr().out)["scenario"]["name"] == "mine"
    assert run(tmp_path / "out", *arguments).mse["weight"].tolist() == [-1, 2]


def test_a_dotted_key_reaches_each_of_several_scenarios(capsys):
    assert main(["paper", "scenario.scale=3", "--cfg", "job", "-p", "scenarios"]) == 0
    scenarios = yaml.safe_load(capsys.readouterr().out)
    assert [scenario["scale"] for scenario in scenarios.values()] == [3] * 4


def test_runs_get_folders_of_their_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert main(["run", *QUIET, "T=100", "replicas=1"]) == 0
    printed = capsys.readouterr().out
    assert [str(folder) in printed for folder in Path("outputs").iterdir()] == [True, True]


def test_an_untidy_matrix_file_gives_the_same_tables(tmp_path):
    files = {"clean.csv": "0,1.5\n-2,0\n", "pesos (ré).csv": "\ufeff;a;b\n\na;0;1,5\nb;-2;0\n\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
        run(
            tmp_path / name[0],
            "scenario=file",
            f"scenario.path={tmp_path / name}",
            "T=200",
            "replicas=3",
        )
    assert tables(tmp_path / "c") == tables(tmp_path / "p")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses XDG_CACHE_HOME")
def test_kernels_compile_once_without_a_home_and_again_when_a_callee_changes(tmp_path):
    package = tmp_path / "site" / "simstudy"
    shutil.copytree(
        Path(simstudy.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "file").touch()  # not even root can make a folder inside a file
    environment = {**ENVIRONMENT, "PYTHONPATH": str(package.parent), "TMPDIR": str(tmp_path)}
    environment |= dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "file")
    )

    def simulate():
        script = "import simstudy; print(simstudy.simulate([[0, -9], [-9, 0]], 999).sum())"
        with process("-B", "-c", script, env=environment, cwd=tmp_path) as child:
            out, errors = child.communicate(timeout=PATIENCE)
        return int(out), errors.count("Compiling")

    spikes, notices = simulate()
    assert notices == 1 and simulate() == (spikes, 0)
    assert not list(package.rglob("*.nb?"))
    callee = package / "simulation" / "kernels" / "age.py"
    callee.write_text(callee.read_text().replace("age + 1", "age + 9"))
    assert simulate()[0] > spikes
