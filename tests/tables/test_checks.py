import numpy as np
import pandas as pd
import pytest

from rmcore.samples.airline import AirlineMarket
from rmcore.samples.class_route import ClassRoute
from rmcore.samples.hotel import HotelMarket
from rmcore.tables.checks import check
from rmcore.tables.snapshots import snapshot_dates

DAY = pd.Timestamp("2026-05-11")
ROWS = AirlineMarket(times=(7.25,), history=60, horizon=60, capacity=400).simulate()
TAKEN = snapshot_dates(ROWS)


def found(frame):
    faults = check(frame)
    for kind, message in zip(faults["kind"], faults["message"], strict=True):
        assert message.endswith("."), kind
    where = faults["snapshot_date"].fillna(faults["departure_date"])
    return list(zip(faults["kind"], where, strict=True))


def test_clean_data_has_no_faults():
    for frame in (ROWS, ClassRoute(history=30).simulate(), HotelMarket(history=160).simulate()[0]):
        assert found(frame) == []


@pytest.mark.parametrize("day", [DAY, TAKEN.max()])
def test_totals_loaded_twice(day):
    totals = ROWS.groupby("departure_date")["bookings"].cumsum() * np.where(day == TAKEN, 2, 1)
    net = totals.groupby(ROWS["departure_date"]).diff().fillna(totals)
    frame = ROWS[["departure_date", "days_before"]]
    frame = frame.assign(bookings=net.clip(lower=0), cancellations=-net.clip(upper=0))
    assert found(frame) == [("doubled snapshot", day)]


def test_new_bookings_loaded_twice_or_copied_to_the_next_day():
    frame = ROWS.drop(columns=["capacity", "open"])
    copied = frame.groupby("departure_date")["bookings"].shift(fill_value=0)
    for wrong in (2 * frame["bookings"], copied):
        faulty = frame.assign(bookings=wrong.where(TAKEN == DAY, frame["bookings"]))
        assert found(faulty) == [("doubled snapshot", DAY)]


@pytest.mark.parametrize(
    "collected",
    [
        TAKEN.notna(),
        TAKEN.dt.day_of_week == 0,
        TAKEN.dt.day_of_week < 5,
        ROWS["days_before"] % 7 == 0,
    ],
    ids=["daily", "mondays", "working days", "collection points"],
)
def test_a_missing_snapshot_in_each_rhythm(collected):
    assert found(ROWS[collected]) == []
    assert found(ROWS[collected & (TAKEN != DAY)]) == [("missing snapshot", DAY)]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"bookings": 401}, "over capacity"),
        ({"bookings": 1, "open": 0}, "closed class"),
        ({"price": -5}, "negative price"),
        ({"price": 14_900}, "absurd price"),
        ({"price": 1.49}, "absurd price"),
        ({"incomplete": True}, "incomplete night"),
    ],
)
def test_a_faulty_row_points_to_its_departure(change, kind):
    frame = ROWS.assign(incomplete=False)
    row = (frame["departure_date"] == DAY) & (frame["days_before"] == 0)
    frame.loc[row, list(change)] = list(change.values())
    assert found(frame.sample(frac=1, random_state=0)) == [(kind, DAY)]


def test_classes_share_the_capacity_and_flights_stand_in_for_dates():
    rows = {"flight": list("AABB"), "fare_class": list("YMYM"), "bookings": [6, 6, 6, 4]}
    faults = check(pd.DataFrame(rows).assign(days_before=0, capacity=10))
    assert faults["flight"].tolist() == ["A"]
    assert faults["message"][0] == "More is booked than the capacity: flight A."


def test_ordinary_overbooking_is_no_fault():
    def kinds(booked, cancelled):
        rows = {"days_before": [1, 0], "bookings": [booked, 0], "cancellations": [0, cancelled]}
        return list(check(pd.DataFrame(rows).assign(flight="A", capacity=100))["kind"])

    assert kinds(140, 36) == []
    assert kinds(140, 10) == ["over capacity"]
