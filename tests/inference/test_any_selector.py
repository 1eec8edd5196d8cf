"""What `infer` makes of any selector's evidence: its flags, its emphasis and its refusals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import QUIET
from sorted_spikes import cell, excited, inhibited, refractory, spikes_of

import simstudy
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import FullSelector
from simstudy.recordings.infer.correlograms import Correlograms, Histogram
from simstudy.recordings.infer.cross_check import coincidences, first_effect
from simstudy.recordings.report import figures
from simstudy.recordings.report.graph_figure import graph_figure
from simstudy.recordings.report.pairs import surest_first
from simstudy.recordings.report.report import terminal_summary

pytestmark = pytest.mark.filterwarnings("ignore::simstudy._support.errors.Doubt")
SECONDS = 200


def advanced(rng, post, pre, share):
    """Move spikes of `post` to a sharp peak from the next milliseconds, which leaves a dip."""
    since = post - np.r_[-np.inf, pre][np.searchsorted(pre, post)]
    moved = (since > 2) & (since < 8) & (rng.random(len(post)) < share)
    return np.sort(np.where(moved, post - since + rng.normal(1.5, 0.2, len(post)), post))


def synchronous(rng, pre):
    shared = pre[rng.random(len(pre)) < 0.3]
    return refractory(np.r_[cell(rng, 20, SECONDS), shared + rng.normal(0, 1, len(shared))], 2)


EFFECTS = {
    "excitation": ("peak", lambda rng, post, pre: excited(rng, post, pre, 0.1)),
    "late excitation": ("peak", lambda rng, post, pre: excited(rng, post, pre, 0.1, delay=18)),
    "a peak and a dip": ("peak", lambda rng, post, pre: advanced(rng, post, pre, 0.6)),
    "inhibition": ("trough", lambda rng, post, pre: inhibited(rng, post, pre, 0.8)),
    "nothing": ("flat", lambda rng, post, pre: post),
    "synchrony": ("flat", lambda rng, post, pre: synchronous(rng, pre)),
    "the reverse synapse": ("flat", lambda rng, post, pre: np.sort(np.r_[post, pre[::20] - 6])),
}


@pytest.mark.parametrize("step", [1 / 30, None])
@pytest.mark.parametrize("name", EFFECTS)
def test_each_effect_is_read_from_the_correlogram(name, step):
    expected, effect = EFFECTS[name]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        pre = cell(rng, 20, SECONDS) + 10
        spikes = spikes_of([pre, effect(rng, cell(rng, 20, SECONDS), pre)], step=step)
        assert first_effect(Correlograms(spikes, None).fine(0, 1, 30), 0, 25) == expected


def test_the_earliest_dominant_effect_counts_but_not_a_dead_time():
    counts = np.full(61, 1000)
    counts[32:34], counts[35:37] = 500, 1700
    assert first_effect(Histogram(counts, 1.0), 0, 25) == "trough"
    assert first_effect(Histogram(counts, 1.0), 3.5, 25) == "peak"
    counts[32:34] = 850  # still clear, but slight beside the peak
    assert first_effect(Histogram(counts, 1.0), 0, 25) == "peak"


@given(st.lists(st.integers(0, 9), min_size=61, max_size=61))
def test_coincidences_are_those_of_five_milliseconds(counts):
    histogram = Histogram(np.array(counts), 1.0)
    most = max(sum(counts[start : start + 5]) for start in range(31, 52))
    assert coincidences(histogram, 25, inhibits=False) == most
    assert coincidences(histogram, 25, inhibits=True) == 5 * sum(counts) // 61


class Fixed(FullSelector):
    """Gives the same evidence for any spikes of at least `min_bins`."""

    capabilities = Capabilities(needs="spikes")

    def __init__(self, min_bins=0, **evidence):
        self.min_bins = min_bins
        self.evidence = evidence

    def assess(self, fit):
        if fit.n_bins < self.min_bins:
            raise NotApplicable("It needs more bins.")
        return Evidence(**self.evidence)


def from_first(*values):
    """Return the matrix whose first row, from the unit a, has these values for b to e."""
    matrix = np.zeros((5, 5), type(values[0]))
    matrix[0, 1:] = values
    return matrix


@pytest.fixture(scope="module")
def infer(tmp_path_factory):
    rng = np.random.default_rng(0)
    a = cell(rng, 20, SECONDS)
    trains = {
        "a": a,
        "b": excited(rng, cell(rng, 20, SECONDS), a, 0.1),
        "c": advanced(rng, cell(rng, 20, SECONDS), a, 0.6),
        "d": cell(rng, 0.3, SECONDS),
        "e": inhibited(rng, cell(rng, 20, SECONDS), a, 0.8),
    }
    seconds = {name: times / 1000 for name, times in trains.items()}

    def run(*keys, **evidence):
        out = tmp_path_factory.mktemp("any")
        keys = keys or QUIET
        return simstudy.infer(seconds, *keys, selector=Fixed(**evidence), out=out, n_jobs=1)

    return run


ALL = from_first(True, True, True, True)


@pytest.fixture(scope="module")
def careless(infer):
    return infer(
        selected=ALL, weights=from_first(0.5, -6.0, -9.0, -2.0), score=from_first(5.0, 9, 8, 3)
    )


def test_a_wrong_sign_and_few_spikes_are_flagged_everywhere(careless):
    edges = careless.edges
    assert edges["status"][:4].tolist() == ["ok", "sign_conflict", "few_coincidences", "ok"]
    assert edges["correlogram"][:5].tolist() == ["peak", "peak", "flat", "trough", ""]
    assert edges["flagged"].sum() == 2 and edges["selected"].sum() == 4
    for text in (terminal_summary(careless), (careless.folder / "report.html").read_text("utf-8")):
        assert "(sign_conflict): a → c." in text and "(few_coincidences): a → d." in text


def test_another_flag_does_not_hide_a_wrong_sign(infer):
    result = infer(*QUIET, "cap=1", selected=ALL, weights=from_first(-3.0, 1, 1, 1))
    assert result.edges["status"][0] == "capped"
    assert "(sign_conflict): a → b, a → e." in " ".join(result.warnings)


def test_emphasis_follows_the_evidence_and_not_the_weight(careless):
    assert surest_first(careless)["post"].tolist() == ["b", "e", "c", "d"]
    d, c, e, b = graph_figure(careless).figure.axes[0].collections[1].get_linewidths()
    assert b > e > c == d
    selected, estimates = (axes.images[0] for axes in figures.weights(careless).figure.axes[:2])
    _, b, c, d, e = selected.get_array()[0]
    assert b > -e > -c == -d > 0
    assert estimates.get_clim()[1] <= 2 and (estimates.get_alpha()[0, 2:4] < 0.5).all()


@pytest.mark.slow
def test_a_selector_may_lack_signs_and_scores_leave_pairs_undecided_and_warn(infer, blank_figures):
    result = infer(
        "progress=false",
        selected=ALL,
        undecided=from_first(False, True, False, False),
        warnings=("Its level does not hold.",),
    )
    edges = result.edges[:4]
    assert edges["selected"].tolist() == [True, False, True, True]
    assert edges["undecided"].tolist() == (edges["status"] == "undecided").tolist()
    for text in (terminal_summary(result), (result.folder / "report.html").read_text("utf-8")):
        assert "leaves 1 pair undecided" in text and "Its level does not hold." in text
        assert "excitatory" not in text.split("<script>")[0]


def test_a_selector_may_refuse_the_recording_or_its_halves(infer):
    with pytest.raises(simstudy.InputError, match=r"Fixed does not apply.*needs more bins"):
        infer(min_bins=10**6, selected=ALL)
    result = infer(min_bins=150_000, selected=ALL)
    assert result.edges["selected"].sum() == 4 and not result.edges["both_halves"].any()
    assert "does not apply to a half" in result.warnings[0]


def test_a_selector_may_select_nothing(infer):
    result = infer(selected=~np.ones((5, 5), bool), weights=np.ones((5, 5)))
    assert not result.warnings and result.edges["coincidences"].isna().all()
    assert not figures.weights(result).figure.axes[0].images[0].get_array().any()
