import pandas as pd

from rmcore.pricing.competitors.regression import competitive_set
from rmcore.samples import hotel
from rmcore.samples.sample import TODAY
from rmcore.tables.snapshots import Grid, today

SAMPLE = hotel.sample()
[SNAPSHOTS], [RATES] = SAMPLE.tables["snapshots"], SAMPLE.tables["rates"]


def test_nights_fill_believably_and_never_overbook():
    grid = Grid.of(SNAPSHOTS)
    on_hand = grid.on_hand()
    final = on_hand[grid.departures["departure_date"] <= TODAY, -1] / 180
    assert today(SNAPSHOTS) == today(RATES) == TODAY
    assert (on_hand.min(), on_hand.max(), len(final)) == (0, 180, 730)
    assert 0.7 < final.mean() < 0.85 and 0.05 < (final == 1).mean() < 0.25
    assert 0.1 < SNAPSHOTS["cancellations"].sum() / SNAPSHOTS["bookings"].sum() < 0.2
    assert ((grid.column("open", 1.0) < 1) == (on_hand == 180))[grid.present].mean() > 0.999


def test_the_lowest_own_rate_in_the_shop_is_the_price():
    key = ["departure_date", "days_before"]
    lowest = RATES[RATES["hotel"] == hotel.OWN.name].groupby(key)["price"].min()
    pd.testing.assert_series_equal(lowest, SNAPSHOTS.set_index(key)["price"].reindex(lowest.index))


def test_exactly_the_true_rivals_are_found():
    found = competitive_set(SNAPSHOTS, RATES, hotel=hotel.OWN.name).competitors
    assert set(found) == {rival.name for rival in hotel.RIVALS if rival.slope}
