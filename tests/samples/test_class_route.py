import numpy as np
import pytest

from rmcore.samples.class_route import POINTS, ClassRoute
from rmcore.samples.sample import TODAY
from rmcore.tables.snapshots import today


def test_the_route_has_the_stated_shape_and_a_cautious_policy():
    route = ClassRoute()
    rows = route.simulate()
    left = rows[rows["departure_date"] <= TODAY]
    sales = left.groupby("departure_date")["bookings"].sum()
    assert (len(sales), len(POINTS), POINTS[0], today(rows)) == (590, 31, 60, TODAY)
    assert sales.max() == 163
    assert sales.mean() < 110 < 163 < route.demand.sum(axis=(1, 2)).mean()
    assert not rows.loc[rows["open"] == 0, "bookings"].any()
    assert route.demand.sum(axis=(0, 1)) == pytest.approx(route.mean_demand.sum(axis=(0, 1)), 0.03)


def test_sales_are_the_demand_of_open_classes_plus_any_buy_up():
    def sold(buy_up):
        route = ClassRoute(history=100, capacity=9999, buy_up=buy_up)
        return route, route.simulate()["bookings"].to_numpy()[: 100 * 31 * 5].reshape(100, 31, 5)

    route, bookings = sold(0)
    assert np.array_equal(bookings, (route.demand * route.offered)[:100])
    assert np.array_equal(sold(1)[1].sum(axis=2), route.demand[:100].sum(axis=2))
