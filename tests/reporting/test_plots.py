"""A figure on the user's axes, at the user's size and in the user's style."""

import itertools

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.text import Text
from running import run
from scipy import stats

import simstudy
from simstudy.reporting.study.scales import is_log_spaced

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    overrides = ("-m", "model.memory=20,50", "selector=[sensitivity,lrt,lrt_holm]", "T=[300,3000]")
    return run(tmp_path_factory.mktemp("sweep"), *overrides, "replicas=12")


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found


def test_it_draws_on_the_users_axes_and_leaves_the_rest_alone(study):
    figure = Figure()
    ax, other = figure.subplots(2)
    options = {
        "labels": {"recall": "Power", "lrt": "LRT", "T": "bins"},
        "colours": {"lrt": "black"},
    }
    options["model.memory"] = 50
    assert study.plot("recall", x="T", colour="selector", ax=ax, note=False, **options) is figure
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("bins", "Power")
    assert same_color(line(ax, "LRT").get_color(), "black") and ax.get_legend()
    assert figure.axes == [ax, other] and not (other.lines or ax.texts or figure.legends)
    with pytest.raises(simstudy.InputError, match="9 panels"):
        study.plot("sensitivity", ax=other)


def test_it_follows_the_users_rc_params_and_changes_none(study):
    with matplotlib.rc_context({"font.size": 14, "lines.linewidth": 3}):
        before = dict(matplotlib.rcParams)
        ax = study.plot("recall", T=300, x="model.memory").axes[0]
        assert dict(matplotlib.rcParams) == before
    assert ax.xaxis.label.get_size() == ax.get_xticklabels()[0].get_size() == 14
    assert line(ax, "lrt").get_linewidth() == 3


def test_the_line_of_held_keys_can_be_left_to_the_caption(study):
    assert "ε = 10⁻⁴" in study.plot("recall").get_suptitle()
    figure = study.plot("recall", note=False)
    assert not figure.get_suptitle() and "ε = 10⁻⁴" in figure.get_label()


@pytest.mark.parametrize("kind", ["facets", "methods", "power", "calibration", "roc", "heatmap"])
def test_a_figure_is_legible_in_one_column(study, kind):
    figure = study.plot(kind, figsize=(3.5, 2.8))
    figure.draw_without_rendering()
    assert figure.get_size_inches().tolist() == [3.5, 2.8]
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
    box = figure.get_tightbbox()
    assert box.x0 > -0.02 and box.x1 < 3.52 and box.y0 > -0.02 and box.y1 < 2.82
    assert figure.axes[0].bbox.width / figure.dpi > 0.7


def test_a_method_keeps_its_colour_and_a_key_its_name(study):
    figures = [study.plot(kind) for kind in ("recall", "roc", "power")]
    figures.append(study.plot("mcc", selector=["lrt_holm", "lrt"]))
    colours = [line(figure.axes[0], "lrt_holm").get_color() for figure in figures]
    assert all(same_color(*pair) for pair in itertools.pairwise(colours))
    header = str(study.table("distance", rows="model.memory", columns="T")).split("\n  ")[1]
    assert header.strip().startswith("memory K")
    assert study.plot("mcc", x="model.memory", T=300).axes[0].get_xlabel() == "memory K"


def test_the_first_figure_has_the_key_that_matters_most_on_its_axis(study):
    assert study.plot().axes[-1].get_xlabel() == "T"


def test_a_perfect_score_has_a_dotted_bound_and_no_band(study):
    where = {"selector": "sensitivity", "epsilon": 1e-2, "model.memory": 50}
    figure = study.plot("false_positive_rate", x="T", **where)
    band, bound = figure.axes[0].collections
    assert np.ptp(band.get_paths()[0].vertices[:, 1]) == 0 and "dotted" in figure.get_label()
    assert bound.get_linestyle()[0][1] and bound.get_segments()[0][1, 1] > 0.2


def test_a_tests_error_rate_has_a_line_at_its_alpha(study):
    def levels(measure, selector):
        ax = study.plot(measure, selector=selector).axes[0]
        return [one.get_ydata()[0] for one in ax.lines if "nominal" in one.get_label()]

    assert (
        levels("false_positive_rate", "lrt")
        == levels("familywise_error_rate", "lrt_holm")
        == [0.05]
    )
    assert levels("false_positive_rate", "lrt_holm") == levels("recall", "lrt") == []


def test_power_is_the_share_of_the_pairs_of_each_weight_that_are_selected(study):
    rows = study.replicas.query("T == 300 and `model.memory` == 50")
    ax = study.plot("power", T=300, **{"model.memory": 50}).axes[0]
    for name, selected in (
        ("lrt", rows["selected_lrt"]),
        ("sensitivity", rows["sensitivity"] > 1e-4),
    ):
        expected = selected.astype(float).groupby(rows["weight"]).mean().reset_index()
        np.testing.assert_allclose(line(ax, name).get_xydata(), expected)


def test_calibration_has_the_distributions_of_errors_and_of_p_values(study):
    rows = study.replicas.query("T == 3000 and `model.memory` == 50 and status == 'ok'")
    axes = study.plot("calibration", T=3000, **{"model.memory": 50}).axes
    errors = stats.norm.cdf((rows["estimate"] - rows["weight"]) / rows["se"])
    p_values = stats.chi2.sf(rows.query("weight == 0")["lr_statistic"], 1)
    for ax, probabilities in zip(axes, (errors, p_values), strict=True):
        nominal, observed = ax.lines[0].get_data()
        np.testing.assert_allclose(observed, [(probabilities <= q).mean() for q in nominal])


def test_several_measures_take_the_panels(study):
    assert [ax.get_ylabel() for ax in study.plot("facets", measure=["recall", "mcc"]).axes] == [
        "recall",
        "Matthews correlation",
    ]


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("heatmap", {"measure": ["mcc", "recall"]}, "no measure"),
        ("recall", {"ax": "here"}, "ax must be"),
        ("recall", {"figsize": 3}, "width and a height"),
        ("recall", {"colours": {"lrt": "plaid"}}, "plaid"),
        ("recall", {"colour": ["T"]}, "not a key"),
        ({}, {}, "no figure"),
    ],
)
def test_bad_options_are_refused(study, kind, options, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        study.plot(kind, **options)


def test_the_scale_follows_the_spacing_of_the_values():
    assert not is_log_spaced(np.arange(1, 11) / 5)
    assert is_log_spaced(np.array([500.0, 1000, 5000, 10000]))
    assert not is_log_spaced(np.array([0, 0.01, 0.1, 1]))
