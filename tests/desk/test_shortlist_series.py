import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.desk import shortlist_series
from rmcore.store import datasets
from rmcore.store.market import markets

DAYS = pd.date_range("2025-03-03", periods=28)


@pytest.fixture
def stored(workspace):
    """Two routes with two flights and two classes. The last day is still on sale."""
    levels = {"market": ["East", "West"], "departure_date": DAYS, "flight": ["1", "2"]}
    levels |= {"fare_class": ["Y", "Q"], "days_before": [1, 0]}
    rows = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    rows = rows[(rows["departure_date"] < DAYS[-1]) | (rows["days_before"] == 1)]
    rows = rows.assign(bookings=np.random.default_rng(0).integers(1, 9, len(rows)), capacity=50)
    fares = pd.DataFrame({"fare_class": ["Y", "Q"], "fare": [300.0, 100.0]})

    def store(keep=lambda rows: rows):
        datasets.save(workspace, "Routes", {"snapshots": [keep(rows)], "fares": [fares]})
        return markets(workspace), keep(rows).query("departure_date < @DAYS[-1]")

    return store


def series(chosen, kind, measure):
    return shortlist_series.series(
        shortlist_series.totals(chosen, kind), measure, DAYS[0], DAYS[-1]
    )


def test_each_kind_and_measure_adds_up_the_departures_that_have_left(stored):
    both, rows = stored()
    east = rows[rows["market"] == "East"]
    assert shortlist_series.kinds(both[0], both) == ["markets", "flights", "weekdays", "classes"]
    for chosen, kind, measure, source, column, scale in (
        (both, "markets", "load factor", rows, "market", 1 / 100),
        (both[:1], "flights", "bookings", east, "flight", 1),
        (both[:1], "classes", "revenue", east, "fare_class", [100, 300]),
    ):
        expected = source.pivot_table("bookings", "departure_date", column, "sum") * scale
        found, unit = series(chosen, kind, measure)
        assert (unit, list(found)) == ("day", list(expected))
        assert found.to_numpy() == pytest.approx(expected.to_numpy())
    weekdays, unit = series(both[:1], "weekdays", "bookings")
    assert (unit, weekdays.shape) == ("week", (4, 7))
    assert weekdays["Tue"].iloc[1] == east["bookings"][east["departure_date"] == DAYS[8]].sum()


def test_flights_on_different_days_are_compared_by_week(stored):
    both, _ = stored(lambda r: r[(r["departure_date"].dt.day % 2 == 0) == (r["flight"] == "1")])
    found, unit = series(both[:1], "flights", "bookings")
    assert unit == "week" and found.notna().all().all()


def test_a_class_without_rows_sold_nothing(stored):
    both, _ = stored(lambda r: r[(r["fare_class"] == "Y") | (r["departure_date"] != DAYS[3])])
    assert series(both[:1], "classes", "revenue")[0]["Q"].iloc[3] == 0


def test_nothing_to_compare(stored):
    both, _ = stored(lambda r: r.drop(columns="capacity"))
    table = shortlist_series.totals(both, "markets")
    assert shortlist_series.measures(table) == ["bookings", "revenue"]
    with pytest.raises(InputError, match="another period"):
        shortlist_series.series(table, "bookings", DAYS[5], DAYS[0])
    on_sale, _ = stored(lambda r: r[(r["departure_date"] == DAYS[-1])])
    with pytest.raises(InputError, match="No past departure"):
        shortlist_series.totals(on_sale, "markets")
