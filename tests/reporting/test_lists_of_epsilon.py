"""A report of conditions whose rows have different lists of epsilon."""

import pytest

import simstudy


@pytest.mark.slow
def test_every_condition_has_its_distance_drawn(tmp_path):
    rows = [{"epsilon": 0.01, "model.memory": 5}, {"epsilon": [0.001, 0.01]}, {"selector": "lrt"}]
    study = simstudy.run(conditions=rows, T=200, replicas=3, figures=False, out=tmp_path)
    (points,) = study.plot("sensitivity_condition").axes[0].lines
    assert points.get_ydata().tolist() == study.distance["distance"].tolist()
