"""The figures show the numbers of the tables."""

import itertools

import numpy as np
import pytest
from running import run

import simstudy
from simstudy.measures.means import mean
from simstudy.reporting.drawing import house_style, log_axis, panels

pytestmark = pytest.mark.slow

HOSTILE = "=<img src=x onerror=alert(1)>%{y}"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    overrides = ("-m", "scenario.scale=1,2,3", "seed=0,1", "selector=[sensitivity,bic]")
    settings = {"T": [150, 300], "epsilon": 1e-3, "replicas": 6, "scenario.name": HOSTILE}
    return run(tmp_path_factory.mktemp("sweep"), *overrides, **settings)


def rows_of(study, **where):
    return study.identification.query(" and ".join(f"`{k}` == {v!r}" for k, v in where.items()))


def test_a_facet_draws_the_table_and_its_band_stays_in_range(study):
    axes = study.plot("facets", measure="recall", x="scenario.scale", facet="seed", T=300).axes[1]
    expected = rows_of(study, T=300, seed=1, selector="sensitivity")
    np.testing.assert_array_equal(
        axes.lines[0].get_xydata(), expected[["scenario.scale", "recall"]]
    )
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == (
        expected["recall_low"].min(),
        expected["recall_high"].max(),
    )
    assert heights.max() <= 1


def test_seeds_are_not_joined_by_a_line(study):
    def joined(x):
        return any(
            line.get_linestyle() != "None" for line in study.plot("correct", x=x).axes[0].lines
        )

    assert joined("scenario.scale") and not joined("seed")


def test_a_heat_map_and_a_nested_loop_hold_every_cell(study):
    image = (
        study.plot("heatmap", x="scenario.scale", y="T", seed=0, selector="bic").axes[0].images[0]
    )
    expected = rows_of(study, seed=0, selector="bic").pivot(
        index="T", columns="scenario.scale", values="correct"
    )
    np.testing.assert_array_equal(image.get_array(), expected)
    steps = study.plot("nested_loop", selector="bic").axes[0].lines[0].get_ydata()[::2]
    np.testing.assert_array_equal(steps, rows_of(study, selector="bic")["correct"])


def test_differences_are_paired(study):
    where = {"T": 300, "seed": 0, "scenario.scale": 2}
    axes = study.plot("differences", **where).axes[0]
    rows = study.by_replica.query(" and ".join(f"`{k}` == {v}" for k, v in where.items()))
    by_method = rows.pivot(index="replica", columns="selector", values="correct")
    gap = by_method["bic"] - by_method["sensitivity"]
    ends = axes.collections[0].get_segments()[0][:, 0]
    assert axes.lines[0].get_xdata() == pytest.approx([gap.mean()])
    paired = mean("gap", gap.to_numpy())
    np.testing.assert_allclose(ends, [paired["gap_low"], paired["gap_high"]])
    assert paired["gap_mcse"] == pytest.approx(gap.sem())


def test_a_zip_plot_changes_colour_at_the_coverage(study):
    axes = study.plot("zip", seed=0, **{"scenario.scale": 1}).axes[0]
    ends = np.array(axes.collections[0].get_segments())[:, :, 0]
    coverage = study.tables["accuracy"].query("T == 300 and seed == 0 and `scenario.scale` == 1")
    assert (ends.prod(axis=1) <= 0).mean() == pytest.approx(coverage["coverage"].item())


def test_long_names_are_numbered_on_an_axis_and_given_in_full_above_it(study):
    figure = study.plot("facets", x="scenario")
    assert [tick.get_text() for tick in figure.axes[-1].get_xticklabels()] == ["(1)"]
    assert f"(1) {HOSTILE}." in " ".join(figure.get_suptitle().split())


@pytest.mark.parametrize("values", [[500, 1000, 5000, 8000, 10000], [2.5e-5, 5e-5, 1.5e-4, 2e-3]])
def test_ticks_that_would_overlap_are_left_out_and_the_ends_stay(values):
    with house_style():
        figure, (ax, *_) = panels(4, columns=4)
        ax.plot(values, values)
        log_axis(ax, "x", values)
        figure.draw_without_rendering()
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert ax.get_xticks()[[0, -1]].tolist() == [values[0], values[-1]]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


class WithoutErrors:
    def estimate(self, design):
        return np.zeros(design.z.shape[1])


@pytest.fixture(scope="module")
def methods(tmp_path_factory):
    return simstudy.run(
        scenario=["s1", "s2"],
        estimator={"mle": "mle", "zero": WithoutErrors()},
        epsilon=[1e-5, 2.5e-4],
        T=[1000, 2000],
        replicas=4,
        figures=False,
        progress=False,
        out=tmp_path_factory.mktemp("methods"),
    )


def test_figures_use_the_notation_of_the_tables(methods):
    figure = methods.plot("identification", estimator="mle")
    assert [ax.get_title() for ax in figure.axes[:2]] == ["Scenario 1", "Scenario 2"]
    assert [tick.get_text() for tick in figure.axes[0].get_yticklabels()] == ["10⁻⁵", "2.5×10⁻⁴"]
    held = methods.plot("recall", scenario="s2", epsilon=1e-5).get_suptitle()
    assert "Scenario 2" in held and "ε = 10⁻⁵" in held


def test_a_reference_can_be_typed_in_plain_numbers(methods):
    figure = methods.plot("differences", estimator="mle", reference="ε = 0.00025")
    assert "less ε = 2.5×10⁻⁴" in figure.get_label()


@pytest.mark.parametrize("kind", ["zip", "coverage", "sensitivity"])
def test_a_figure_of_coverage_says_whose_errors_are_borrowed(methods, kind):
    assert "errors of zero are borrowed" in " ".join(methods.plot(kind).get_suptitle().split())


def test_other_figures_say_nothing_of_borrowed_errors(methods):
    assert "borrowed" not in methods.plot("zip", estimator="mle").get_label()
    assert "borrowed" not in methods.plot("mse").get_label()


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("pie", {}, "nested_loop"),
        ("facets", {"measure": "luck"}, "recall"),
        ("facets", {"x": "luck"}, "scenario.scale"),
        ("facets", {"T": 7}, "only 150, 300"),
        ("zip", {"x": "T"}, "no option x"),
        ("sobol", {}, "interval"),
    ],
)
def test_a_figure_that_cannot_be_is_refused(study, kind, options, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        study.plot(kind, **options)


def test_the_report_of_a_sweep_draws_its_figures(study):
    folder = simstudy.report(study.folder).folder
    drawn = {path.stem for path in (folder / "figures").glob("*.pdf")}
    assert {"facets", "heatmap", "nested_loop", "zip", "differences"} <= drawn
