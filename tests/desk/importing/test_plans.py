"""Budgets and capacities."""

import pandas as pd
import pytest

from rmcore import InputError
from rmcore.demand.books.sheet import daily_budget
from rmcore.store import datasets
from rmcore.store.market import markets
from support.model_hotel import ModelHotel, date, send

HOTEL = ModelHotel()
APRIL = pd.Series(pd.date_range("2026-04-01", "2026-04-30"))


@pytest.fixture
def inn(workspace):
    send(workspace, HOTEL.states[0], "Tejo.csv")
    return workspace


def april(workspace):
    return daily_budget(markets(workspace)[0].table("budget"), APRIL).sum().round(6).tolist()


def test_a_revision_replaces_its_months_and_only_its_measures(inn):
    days = "".join(f"Tejo,{day:%Y-%m-%d},10,1000\n" for day in APRIL)
    send(inn, f"Hotel,Date,Budget rooms,Budget revenue\n{days}")
    send(inn, "Month,Budget revenue\n2026-04,36000\n2026-05,1")
    assert april(inn) == [300, 36_000]
    send(inn, "Month,Budget rooms\n2026-04,330")
    assert april(inn) == [330, 36_000]
    send(inn, "Date,Budget rooms\n2026-04-02,21")
    assert april(inn) == [340, 36_000]


def test_a_budget_for_an_unknown_hotel_asks_which(inn):
    budget = "Hotel,Month,Budget rooms,Budget revenue\nLisboa,2026-04,300,30000"
    with pytest.raises(InputError, match="is for Lisboa") as caught:
        send(inn, budget)
    assert list(caught.value.options) == ["Tejo", "Lisboa"]
    send(inn, budget, answers={"market": "Tejo"})
    assert april(inn) == [300, 30_000]


def test_capacities_survive_imports_and_later_rows_win(inn):
    (market,) = markets(inn)
    assert "capacity" not in market.has
    datasets.set_capacity(inn, market.dataset, ["Tejo"], 60)
    send(inn, f"Hotel,From,To,Capacity\nTejo,{date(5)},{date(6)},45")
    send(inn, HOTEL.changes(1))
    (market,) = markets(inn)
    rooms = market.snapshots.groupby("departure_date")["capacity"].max()
    assert rooms[rooms != 60].to_dict() == {pd.Timestamp(date(day)): 45 for day in (5, 6)}
    assert "capacity" in market.has


def test_a_flights_capacity_wins_over_that_in_its_counts(workspace):
    rows = (f"{r},{f},{date(0)},0,5,100" for r in ("AAA-BBB", "AAA-CCC") for f in ("XX1", "XX2"))
    send(workspace, "Route,Flight,Flight date,DbD,Pickup,Capacity\n" + "\n".join(rows))
    before = markets(workspace)
    send(workspace, "Route,Flight,Capacity\nAAA-BBB,XX 002,180")
    after = markets(workspace)
    assert [it.snapshots["capacity"].tolist() for it in after] == [[100, 180], [100, 100]]
    changed = [
        a.digest("snapshots") != b.digest("snapshots") for a, b in zip(before, after, strict=True)
    ]
    assert changed == [True, False]
