"""The books against a count made stay by stay, and a short form of `benchmarks.books`.

The revenue forecast was tuned on the resort, so its error here is no unseen check.
"""

from collections import Counter

import pandas as pd
import pytest

import rmcore
from rmcore.tables.days import day_numbers
from support.real_data import resort_stays
from support.trials.books import errors, scores


def counted(stays, day, first, last):
    """Rooms, revenue, and those ever booked, by night and segment at the end of a day."""
    rooms, revenue, booked = Counter(), Counter(), Counter()
    near = stays["departure_date"].between(first - pd.Timedelta(days=70), last)
    for stay in stays[near & (stays["booking_date"] <= day)].itertuples():
        arrival = stay.departure_date.toordinal()
        for night in range(arrival, arrival + stay.nights):
            stands = not stay.cancellation_date <= day
            booked[night, stay.segment] += 1
            rooms[night, stay.segment] += stands
            revenue[night, stay.segment] += stands * stay.price
    return rooms, revenue, booked


def test_every_figure_by_segment_at_ten_dates(real_data):
    stays = resort_stays(real_data)
    listed = rmcore.read(real_data / "hotel-reservations" / "resort.csv").reservations
    week, year = pd.Timedelta(days=7), pd.Timedelta(days=364)
    for day in pd.date_range("2016-08-10", periods=10, freq="37D"):
        first, last = day + pd.Timedelta(days=1), day + 3 * week
        books = rmcore.on_the_books(listed, as_of=day, since=7, by="segment")
        books = books[books["departure_date"].between(first, last)]
        nights = [date.toordinal() for date in books["departure_date"]]
        cells = list(zip(nights, books["segment"], strict=True))

        def column(counter, back=0, cells=cells):
            return pd.Series([counter[night - back, segment] for night, segment in cells])

        rooms, revenue, booked = map(column, counted(stays, day, first, last))
        before = list(map(column, counted(stays, day - week, first, last)))
        old = counted(stays, day - year, first - year, last - year)
        expected = {
            "on_hand": rooms,
            "revenue": revenue,
            "pickup": rooms - before[0],
            "revenue_pickup": revenue - before[1],
            "new": booked - before[2],
            "cancelled": booked - rooms - before[2] + before[0],
            "last_year": column(old[0], 364),
            "revenue_last_year": column(old[1], 364),
        }
        assert rooms.sum() > 1000
        for name, values in expected.items():
            assert books[name].tolist() == pytest.approx(values.tolist(), abs=1e-6), (day, name)


def test_revenue_beats_pickup_and_undated_cancellations_do_little_harm(real_data):
    origins = day_numbers(pd.date_range("2016-08-01", "2017-08-01", freq="70D"))
    found = scores(errors(resort_stays(real_data), origins))
    assert found["revenue error ÷ pickup's"] < 0.85  # Six dates, of the benchmark's 27.
    assert abs(found["undated bias"]) < 0.03 and found["undated error ÷ dated"] < 1.25
