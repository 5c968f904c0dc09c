"""Short forms of `benchmarks.forecast` and `benchmarks.unconstraining`, and R's regressions.

The forecast and the automatic unconstraining were tuned on these curves: no unseen check.
"""

import pandas as pd
import pytest

from rmcore.stats.censored import fit_censored
from support.real_data import booking_matrix, complete_curves, cut_off, resort
from support.trials.demand import error
from support.trials.forecast import mean_errors, replay


def test_censored_poisson_matches_vgam(real_data):
    rows = pd.read_csv(real_data / "regression" / "recreation.csv")
    trips, x = rows["trips"], rows.drop(columns="trips")
    for limit, expected in (
        (5, [-668.1346, 0.53437, -0.0295]),
        (999, [-1529.431, 0.47173, -0.04254]),
    ):
        fit = fit_censored(trips.clip(upper=limit), x, trips >= limit, family="poisson")
        estimate = fit.table.set_index("term")["estimate"]
        found = [fit.log_likelihood, estimate["quality"], estimate["costS"]]
        assert found == pytest.approx(expected, rel=1e-6, abs=5e-6)


def test_censored_normal_matches_the_tobit_of_aer(real_data):
    rows = pd.read_csv(real_data / "regression" / "affairs.csv")
    x = rows[["age", "yearsmarried", "religiousness", "occupation", "rating"]]
    fit = fit_censored(-rows["affairs"], x, rows["affairs"] == 0, family="normal")
    found = [fit.log_likelihood, fit.table["estimate"].iloc[-1], fit.sigma]
    assert found == pytest.approx([-705.5762, 2.2850, 8.24708], abs=5e-5)


def test_auto_recovers_real_curves(real_data):
    markets = complete_curves(real_data)
    for name in ("Resort arrivals", "DXB-XXX, 60 days", "XXX-DXB, 60 days", "BOI-PDX", "FAT-PDX"):
        for share, allowed in ((0.5, 4), (0.8, 10)):
            cut = cut_off(markets[name], share)
            assert abs(error(markets[name], cut, "auto")) < allowed, (name, share)


def test_auto_forecasts_the_resort_far_better_than_pickup(real_data):
    replayed = replay(resort(real_data, 70), "2016-09-01", "2017-08-31", step=11)
    auto = replayed[replayed["method"] == "auto"]
    assert mean_errors(replayed).loc["auto", "ratio"] < 0.7
    assert 0.72 < auto["actual"].between(auto["low"], auto["high"]).mean() < 0.88


def test_auto_beats_pickup_on_the_booking_matrix(real_data):
    for rows in booking_matrix(real_data).values():
        replayed = replay(rows, "2022-09-01", "2022-11-29", step=9)
        assert mean_errors(replayed).loc["auto", "ratio"] < 1
        auto = replayed[replayed["method"] == "auto"]
        assert 0.72 < auto["actual"].between(auto["low"], auto["high"]).mean() < 0.92
