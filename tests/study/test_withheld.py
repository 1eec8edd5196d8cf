"""Averages that flagged fits would make misleading are withheld, with the reason."""

import numpy as np
import pytest

from simstudy.measures.caveats import with_caveats
from simstudy.measures.estimation import Fits, Theory, measure_estimates

AVERAGES = ("mse", "bias", "rms_bias", "relative_bias", "coverage", "empirical_se", "se_ratio")


def tables_with(flagged, redrawn=False, theory=None):
    """Return the tables of 100 replicas of 30 weights, of which `flagged` indexes the flagged."""
    ones = np.ones((100, 30))
    status = np.zeros(ones.shape, int)
    status[flagged] = 1
    fits = Fits(ones, np.random.default_rng(0).normal(1, 1, ones.shape), ones, status, redrawn)
    return with_caveats(
        measure_estimates([fits].copy, theory or Theory.of(None, 30, 1)).tables, redrawn
    )


@pytest.mark.parametrize(
    ("flagged", "redrawn", "withheld"),
    [
        (np.s_[:2, :5], False, False),
        (np.s_[:50, :5], False, False),
        (np.s_[:51, 0], False, True),
        (np.s_[:, 0], False, True),
        (np.s_[:11], False, True),
        (np.s_[:51, 0], True, False),
        (np.s_[:11], True, True),
    ],
)
def test_an_average_is_over_all_weights_or_withheld(flagged, redrawn, withheld):
    tables = tables_with(flagged, redrawn)
    row = tables["accuracy"]
    for name in AVERAGES:
        for suffix in ("", "_mcse", "_low", "_high"):
            assert np.isnan(row[name + suffix]) == withheld
    assert ("withheld" in row["note"]) == withheld
    assert row["flagged_share"] > 0 and np.isfinite(tables["distance"]["distance"])


def test_a_pair_with_two_usable_fits_says_so():
    rows = tables_with(np.s_[2:, 0])["mse"]
    assert "flagged" in rows["note"][0] and not any(rows["note"][1:])
    assert rows["mse_high"][0] == pytest.approx(rows["mse"][0] + 12.706 * rows["mse_mcse"][0], 1e-4)


@pytest.mark.parametrize(
    ("trusted", "n_flagged", "noted"), [(False, 0, True), (False, 5, False), (True, 0, False)]
)
def test_the_distance_warns_of_a_tail_that_it_may_not_have_met(trusted, n_flagged, noted):
    theory = Theory(np.ones(30), np.full(30, trusted), 1.0)
    assert bool(tables_with(np.s_[:n_flagged, 0], theory=theory)["distance"]["note"]) == noted
