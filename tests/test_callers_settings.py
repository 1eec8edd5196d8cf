"""Hydra's, matplotlib's and the warnings' settings are as they were after a call."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from running import PATIENCE, process, run

from simstudy._support.warning_filters import filtered
from simstudy.reporting.drawing import house_style

PROGRAM = """
import hydra, simstudy
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf

NAMES = ("now", "hydra", "python_version")

def call():
    simstudy.lif("duration_s=0.1", "figures=false", "out=${hydra:job.name}${now:%%}")
    try:
        simstudy.run("scenario=absent")
    except simstudy.InputError:
        pass

unset = hydra.version.getbase()
call()
assert hydra.version.getbase() is unset and not any(map(OmegaConf.has_resolver, NAMES))

@hydra.main(version_base="1.2")
def main(config):
    for name in NAMES:
        OmegaConf.register_new_resolver(name, lambda: "mine", replace=True)
    store, job = ConfigStore.instance(), HydraConfig.get()
    call()
    assert [OmegaConf.create({"a": "${%s:}" % name}).a for name in NAMES] == ["mine"] * 3
    assert str(hydra.version.getbase()) == "1.2" and JobRuntime().get("name") == "theirs"
    assert ConfigStore.instance() is store and HydraConfig.get() is job
    assert hydra.compose(overrides=["+answer=42"]).answer == 42
    print("kept")

main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 14), reason="Hydra 1.3's own @hydra.main fails there")
def test_hydra_is_as_it_was_outside_and_inside_a_hydra_program(tmp_path):
    (tmp_path / "theirs.py").write_text(PROGRAM)
    with process("theirs.py", cwd=tmp_path) as child:
        out, err = child.communicate(timeout=PATIENCE)
    assert out == "kept\n", err
    assert (tmp_path / "lif%" / "spikes.csv").exists()


@pytest.mark.slow
def test_runs_and_plots_in_threads_leave_matplotlib_as_it_was(tmp_path):
    before = dict(matplotlib.rcParams.copy())
    together = threading.Barrier(2, timeout=PATIENCE)

    def work(name):
        study = run(tmp_path / name, "T=150", "replicas=2", "figures=true", "n_jobs=1")
        together.wait()
        study.plot("mse")

    with ThreadPoolExecutor() as pool:
        list(pool.map(work, "ab"))
    assert dict(matplotlib.rcParams.copy()) == before
    for figure in (tmp_path / "a/figures").glob("*.png"):
        assert figure.read_bytes() == (tmp_path / "b/figures" / figure.name).read_bytes()


def test_a_setting_made_while_we_draw_is_kept():
    with matplotlib.rc_context():
        with house_style():
            matplotlib.rcParams["axes.grid"] = True
        assert matplotlib.rcParams["axes.grid"]


def test_filters_may_end_in_any_order():
    before = list(warnings.filters)
    first, second = filtered("error", "ours"), filtered("error", "ours")
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert warnings.filters[0][1].match("ours") and warnings.filters[1:] == before
    second.__exit__(None, None, None)
    assert warnings.filters == before
