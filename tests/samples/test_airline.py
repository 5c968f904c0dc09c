import numpy as np
import pandas as pd
import pytest

from rmcore.samples.airline import AirlineMarket
from rmcore.samples.sample import TODAY
from rmcore.tables.snapshots import today


def test_a_seed_gives_the_same_market():
    first, again, other = (AirlineMarket(history=20, seed=seed).simulate() for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first["bookings"].equals(other["bookings"])


@pytest.mark.parametrize("kink", [1, 3])
def test_the_stated_truth_is_what_was_drawn(kink):
    market = AirlineMarket(history=365, horizon=40, capacity=None, departure_noise=0, kink=kink)
    rows = market.simulate()
    totals = rows.assign(mean=market.demand(rows)).groupby("price")[["bookings", "mean"]].sum()
    assert (abs(totals["bookings"] - totals["mean"]) < 4 * np.sqrt(totals["mean"]) + 1).all()
    step = np.log(market.demand(rows.assign(price=rows["price"] + 1e-3)) / market.demand(rows))
    assert np.allclose(step / 1e-3, market.slope(rows))


def test_it_looks_like_an_airline():
    rows = AirlineMarket().simulate()
    assert today(rows) == TODAY < rows["departure_date"].max()
    flown = rows[rows["departure_date"] <= TODAY]
    load = flown.groupby(["departure_date", "flight"])["bookings"].sum() / 150
    assert 0.7 < load.mean() < 0.9
    assert load.max() == 1
    by_week = flown.groupby(flown["days_before"] // 7)[["price", "bookings"]].mean()
    assert (by_week.loc[0] > 1.3 * by_week.loc[6]).all()
    early = flown[flown["days_before"] > 30]
    by_month = early.groupby(early["departure_date"].dt.month)["bookings"].mean()
    assert by_month[7] > 1.2 * by_month[1]
