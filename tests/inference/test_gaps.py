import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager
from matplotlib.figure import Figure

import simstudy
from simstudy._support import intervals
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.gl.history import Population
from simstudy.recordings.gl.neuron import Input, fit_neuron
from simstudy.reporting import drawing

WEIGHTS = np.array([[0, 2, 0], [0, 0, 0], [0, 0, 0]])
SETS = st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)).map(sorted), max_size=5)


def infer(out, data, *overrides, **settings):
    quiet = {"figures": False, "progress": False, "n_jobs": 1}
    return simstudy.infer(data, *overrides, out=out, **quiet, **settings)


@pytest.fixture(scope="module")
def raster():
    return simstudy.simulate(WEIGHTS, 24_000, baseline=-3.2, leak="spike", tau=4)


def with_gaps(raster, n_pieces, gap, filler):
    """The raster cut into pieces with `filler` between them, and the pieces' intervals."""
    pieces = np.split(raster, n_pieces)
    padding = np.full((gap, raster.shape[1]), filler, raster.dtype)
    starts = np.arange(n_pieces) * (len(pieces[0]) + gap)
    joined = np.vstack([part for piece in pieces for part in (piece, padding)][:-1])
    return joined, (np.c_[starts, starts + len(pieces[0])] / 1000).tolist()


@given(SETS, SETS)
def test_sets_of_intervals_are_sets_of_points(first, second):
    def points(pairs):
        return {t for t in range(-1, 22) if any(start <= t < stop for start, stop in pairs)}

    a, b, grid = (
        intervals.from_pairs(first, "a"),
        intervals.from_pairs(second, "b"),
        np.arange(-1, 22),
    )
    assert set(grid[intervals.locate(a, grid) >= 0]) == points(first)
    assert intervals.length(a) == len(points(first))
    assert points(intervals.intersect(a, intervals.complement(b))) == points(first) - points(second)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::simstudy._support.errors.Doubt")
@pytest.mark.parametrize("method", ["model=gl", "selector=ccg", "model=paper"])
def test_neither_the_length_of_a_gap_nor_what_is_in_it_matters(raster, tmp_path, method):
    results = []
    for gap, filler in ((20, 1), (3000, 0)):
        data, spans = with_gaps(raster, 12, gap, filler)
        results.append(infer(tmp_path / str(gap), data, method, observed=spans))
    short, long = results
    pd.testing.assert_frame_equal(short.edges, long.edges, rtol=1e-6)
    pd.testing.assert_frame_equal(short.units, long.units, rtol=1e-6)
    pd.testing.assert_frame_equal(short._hazards, long._hazards)
    assert long.units["rate_hz"].tolist() == pytest.approx(1000 * raster.mean(axis=0))
    if method != "model=paper":
        assert long.edges["selected"].tolist() == [True] + [False] * 5
    if method == "model=gl":
        assert long.units["ks_p_value"].min() > 0.001 and long.units["bits_per_spike"][1] > 0.1


def test_after_a_gap_a_neuron_is_as_at_the_start(raster):
    trains, spans = list(map(np.flatnonzero, raster.T)), np.array([[0, 9000], [9000, 24_000]])
    spikes = SpikeTrains(trains, 24_000, 1.0, observed=[spans] * 3)
    neuron = fit_neuron(Population(spikes), 1, (Input(0, 9, np.ones(39, np.float32)),))
    alone = SpikeTrains(spikes.between(9000, 24_000).trains, 15_000, 1.0)
    whole, later = (neuron.probability(Population(part)) for part in (spikes, alone))
    np.testing.assert_allclose(whole[9000:], later)


def test_the_regression_pools_the_stretches(tmp_path):
    raster = simstudy.simulate(WEIGHTS / 2, 3000, memory=5)
    data, spans = with_gaps(raster, 10, 7, 1)
    result = infer(tmp_path, data, "model=paper", "model.memory=5", observed=spans)
    designs = [simstudy.fit(piece, memory=5).design(1) for piece in np.split(raster, 10)]
    z, fired, trials = (
        np.concatenate([getattr(design, name) for design in designs])
        for name in ("z", "spikes", "trials")
    )
    expected = sm.GLM(np.c_[fired, trials - fired], z, sm.families.Binomial()).fit()
    found = result.edges.query("post == '2'")
    np.testing.assert_allclose(found[["weight", "se"]].T, [expected.params, expected.bse], 1e-4)


def test_hazards_count_the_waits_that_a_gap_cut_short(tmp_path):
    poisson = np.random.default_rng(0).random((60_000, 2)) < 0.02
    data, spans = with_gaps(poisson, 600, 10, 0)
    hazards = infer(tmp_path, data, "selector=ccg", observed=spans)._hazards
    assert hazards.query("15 < age_ms < 70")["hazard"].mean() == pytest.approx(0.02, rel=0.1)


@pytest.mark.slow
def test_units_that_were_observed_at_different_times(raster, tmp_path):
    (tmp_path / "i.csv").write_text("unit,start,stop\n1,0,12\n3,12,24\n")
    result = infer(tmp_path / "a", raster, observed=tmp_path / "i.csv", electrodes={2: "b"})
    assert result.units["observed_s"].tolist() == [12, 24, 12] and not result.warnings
    assert result.units["electrode"].tolist() == ["", "b", ""]
    assert result.edges["selected"].tolist() == [True] + [False] * 5
    apart = result.edges.query("status == 'not_observed_together'")
    assert apart["pre"].tolist() == ["1", "3"] and apart["weight"].isna().all()
    with pytest.raises(simstudy.InputError, match="observed together"):
        infer(tmp_path / "b", raster, "model=paper", observed=tmp_path / "i.csv")


class Coincidences:
    needs = "spikes"

    def select(self, fit):
        fit.trains.stretches(0)[:] = 0  # its own copy
        return fit.spikes[:-1].T.astype(int) @ fit.spikes[1:] > 100


class Aware(Coincidences):
    knows_gaps = True


def test_a_selector_that_does_not_know_of_gaps_is_doubted(raster, tmp_path):
    spans = np.array([[0, 10], [14, 24]])
    with pytest.warns(RuntimeWarning, match="gaps, which look like silence"):
        infer(tmp_path / "a", raster, selector=Coincidences(), observed=spans)
    aware = infer(tmp_path / "b", raster, selector=Aware(), observed=spans)
    assert not aware.warnings and (aware.units["observed_s"] == 20).all()


def test_east_asian_names_are_drawn():
    paths = (path for path in font_manager.findSystemFonts() if "LastResort" not in path)
    if not any(font_manager.get_font(path).get_char_index(ord("神")) for path in set(paths)):
        pytest.skip("no installed font has these characters")
    with drawing.house_style(), warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        figure = Figure((1, 1))
        figure.text(0, 0, "神経ユニット 1")
        assert all(drawing.render(figure))
