from dataclasses import replace

import pandas as pd
import pytest

from rmcore.desk import runs
from rmcore.samples.sample import TODAY
from rmcore.store import dismissals
from rmcore.store.reviews import Alert, Review
from rmcore.tables.snapshots import snapshot_dates
from support.desk import decide, find, save_review, small, stock

BEHIND = Alert("pace", "The next 28 days are 14% behind last year.", "forecast", 1000)


def test_a_dismissed_alert_stays_away_until_it_changes(workspace):
    stock(workspace, small("A"))
    market = find(workspace, "A")

    def shown(alert):
        save_review(workspace, market, Review([alert], {}), "")
        return bool(runs.statuses(workspace)[0].review.alerts)

    assert shown(BEHIND)
    dismissals.dismiss(workspace, market, BEHIND)
    assert not shown(replace(BEHIND, reason=BEHIND.reason.replace("14", "16"), stake=1200))
    assert shown(replace(BEHIND, stake=1600))
    assert shown(replace(BEHIND, reason=BEHIND.reason.replace("behind", "ahead of")))
    list(runs.run(workspace, runs.statuses(workspace), workers=1))  # It is gone for a day.
    assert shown(BEHIND)


def test_pace_raises_an_alert_only_where_it_is_new(workspace):
    rows = small("Steady", history=760, capacity=None, times=(8.0,))
    years = (rows["departure_date"] - rows["departure_date"].min()).dt.days / 364
    growing = rows.assign(market="Growing", bookings=rows["bookings"] * 1.3**years)
    lately = snapshot_dates(rows) > pd.Timestamp("2026-05-10")
    slump = rows.assign(market="Slump", bookings=rows["bookings"] * (1 - 0.5 * lately))
    stock(workspace, *(table.drop(columns="price") for table in (rows, growing, slump)))
    found = runs.run(workspace, runs.statuses(workspace), workers=1)
    paces = {m.name: (r.figures["pace"], "pace" in [a.kind for a in r.alerts]) for m, r in found}
    assert paces["Growing"][0] > 0.15
    assert [name for name, (_, raised) in paces.items() if raised] == ["Slump"]


@pytest.mark.parametrize(
    ("opens_in", "rooms", "raised"), [(1, 30, True), (120, 30, False), (26, 1, False)]
)
def test_pace_is_no_alert_for_a_hotel_that_is_shut_or_a_handful_of_rooms(
    workspace, opens_in, rooms, raised
):
    """A season of 40 nights, with twice the rooms on hand that it had a year ago."""
    today = pd.Timestamp("2025-12-10")
    nights = pd.date_range(today + pd.Timedelta(days=opens_in), periods=40)
    dates = nights.union(nights - pd.Timedelta(days=364))
    index = pd.MultiIndex.from_product([dates, range(200)], names=["departure_date", "days_before"])
    rows = index.to_frame(index=False).assign(market="Inn")
    booked = rooms * (rows["days_before"] == 180) * (1 + (rows["departure_date"] > today))
    stock(workspace, rows.assign(bookings=booked)[snapshot_dates(rows) <= today])
    ((_, review),) = runs.run(workspace, runs.statuses(workspace), workers=1)
    expected = ["The next 28 days are 100% ahead of last year."] if raised else []
    assert [alert.reason for alert in review.alerts] == expected
    assert review.figures.get("pace") == (None if opens_in > 28 else 1)


def test_nights_that_are_listed_but_shut_every_year_raise_no_alert(workspace):
    today = pd.Timestamp("2025-10-31")
    dates = pd.date_range("2024-09-01", "2025-12-10")
    index = pd.MultiIndex.from_product([dates, range(40)], names=["departure_date", "days_before"])
    rows = index.to_frame(index=False).assign(market="Inn", capacity=100)
    rows["bookings"] = 2 * rows["departure_date"].dt.month.between(4, 10)
    stock(workspace, rows[snapshot_dates(rows) <= today])
    ((_, review),) = runs.run(workspace, runs.statuses(workspace), workers=1)
    assert review.alerts == []


def test_an_assumed_sensitivity_is_a_state_and_no_alert(workspace):
    stock(workspace, small("A", capacity=None))
    market = decide(workspace, "A", "suspect")
    ((_, review),) = runs.run(workspace, runs.statuses(workspace), workers=1)
    assert review.trusted is False and not review.urgent
    assert {alert.kind for alert in review.alerts} <= {"prices"}
    released = Review([Alert("suspicious", "Too little data.", "elasticity"), BEHIND], {}, False)
    save_review(workspace, market, released, "")
    assert runs.statuses(workspace)[0].review == replace(released, alerts=[BEHIND])


def test_prices_far_outside_those_known_raise_an_alert(workspace):
    rows = small("A", capacity=None)
    cheap = rows["price"].mask(snapshot_dates(rows) == TODAY, 0.6 * rows["price"])
    stock(workspace, rows, rows.assign(market="Cheap", price=cheap))
    found = runs.run(workspace, runs.statuses(workspace), workers=1)
    assert [[alert.kind for alert in review.alerts] for _, review in found] == [[], ["prices"]]
