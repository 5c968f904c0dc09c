import numpy as np
import pandas as pd
import pytest

from rmcore.demand.forecast.finals import forecast
from rmcore.samples.class_route import ClassRoute


def rate_to_come(table):
    table = table[table["forecast"] > table["on_hand"] + 1]
    return (table["revenue"] - table["revenue_on_hand"]) / (table["forecast"] - table["on_hand"])


def test_seats_to_come_pay_what_late_bookers_pay_and_never_more_than_the_dearest_fare():
    route = ClassRoute(fares=(1200, 700, 400, 250, 120), history=120)
    rows = route.simulate()
    table = forecast(rows, fares=route.fare_table())
    assert (table["revenue"] <= 1200 * table["forecast"]).all()
    assert (table["revenue_high"] <= 1200 * table["high"]).all()
    # A plain count: what those paid who booked in the last 14 days, on the last 28 departures.
    past = rows[rows["departure_date"].between("2026-05-05", "2026-06-01")]
    late = past[past["days_before"] < 14].merge(route.fare_table())
    paid = np.average(late["fare"], weights=late["bookings"])
    assert rate_to_come(table[table["days_before"] == 14]).item() == pytest.approx(paid, rel=0.01)


def test_a_departure_that_opens_dear_is_not_taken_beyond_every_price_paid():
    """Prices double in the last five days. The departures on sale start at the doubled price."""
    dates = pd.date_range("2024-01-01", periods=60)
    index = pd.MultiIndex.from_product([dates, range(10)], names=["departure_date", "days_before"])
    rows = index.to_frame(index=False).assign(bookings=10)
    today = dates[50]
    dear = (rows["days_before"] < 5) | (rows["departure_date"] > today)
    table = forecast(rows.assign(price=np.where(dear, 200, 100)), as_of=today)
    assert rate_to_come(table).max() == pytest.approx(200)
