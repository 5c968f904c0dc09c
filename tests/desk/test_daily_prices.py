"""Deciding a price list, sending it, and the next day's list."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.advice.ladder import Ladder
from rmcore.desk import importing, runs
from rmcore.desk.prices import sending
from rmcore.desk.prices.worklist import OPEN, Filters, finding
from rmcore.figures.words import AIRLINE
from rmcore.samples.hoteliers import Hotelier, RateHabits
from rmcore.samples.true_hotel import DAY, HotelBooks, TrueHotel
from rmcore.store import datasets, decided_prices, decisions
from rmcore.store.decided_prices import KEY
from rmcore.store.decisions import Decision
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates
from support.desk import command, decide, find, left, small, stock, until, worklist_of

HOTEL = TrueHotel(history=420, horizon=60, future=10, seed=3)


def same(worklist, rows):
    return rows[KEY].merge(worklist.table)


@pytest.fixture(scope="module")
def flights():
    return [small("A"), small("B", seed=1)]


@pytest.fixture(scope="module")
def yesterday(flights, tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("airline"))
    stock(workspace, *(until(rows, 1) for rows in flights))
    worklist_of(workspace)
    return workspace.folder


@pytest.fixture
def airline(workspace, yesterday):
    shutil.copytree(yesterday, workspace.folder, dirs_exist_ok=True)
    return worklist_of(workspace)


@pytest.fixture(scope="module")
def hotel_lists():
    books, seller = HotelBooks(HOTEL), Hotelier(HOTEL, RateHabits(whim=0.1))
    return [books.sell_until(DAY + days, seller).reservations() for days in (0, 1)]


def upload(workspace, listed):
    listed = listed.rename(columns={"departure_date": "arrival_date", "bookings": "rooms"})
    uploads = [importing.Upload("list.csv", listed.to_csv(index=False).encode())]
    importing.store(workspace, "Hotel", importing.examine(workspace, uploads))


@pytest.fixture
def hotel(workspace, hotel_lists):
    upload(workspace, hotel_lists[0])
    (status,) = runs.statuses(workspace)
    datasets.set_capacity(workspace, status.market.dataset, [status.market.name], HOTEL.capacity)
    return worklist_of(workspace)


def test_one_action_on_two_markets_is_one_entry_that_brings_no_new_advice(workspace, airline):
    rows = left(airline)
    assert set(rows["market"]) == {"A", "B"} and len(rows) > 20
    outcome = airline.save(workspace, airline.accept(rows), "Analyst one")
    (entry,) = decisions.log(workspace)
    assert (outcome.saved, entry.decision.value, entry.why) == (len(rows), len(rows), "")
    assert not any(status.due for status in runs.statuses(workspace))
    after = worklist_of(workspace)
    assert finding(after.table, AIRLINE) == "No price is left to decide."
    assert list(same(after, rows)["standing"]) == list(rows["recommended"])

    decisions.undo(workspace, entry, "Analyst two", "")
    pd.testing.assert_frame_equal(worklist_of(workspace).table, airline.table)


def test_a_later_decision_reopens_an_accepted_price_that_it_moves(workspace, airline):
    airline.save(workspace, airline.accept(left(airline)), "An analyst")
    ceiling = left(airline)["recommended"].median()
    decide(workspace, "A", "ceiling", value=ceiling)
    reopened = left(worklist_of(workspace))
    assert set(reopened["market"]) == {"A"} and (reopened["recommended"] <= ceiling).all()
    assert (reopened["standing"] > ceiling).all()


def test_of_two_analysts_the_second_is_told_and_the_first_decision_stands(workspace, airline):
    rows = left(airline)[:2]
    airline.save(workspace, airline.accept(rows[:1]), "Analyst one")
    outcome = airline.save(workspace, airline.keep(rows), "Analyst two")
    assert outcome.saved == 1
    (told,) = outcome.overtaken
    assert told.endswith(f"accepted at {rows['recommended'].iloc[0]:g} by Analyst one")
    now = same(worklist_of(workspace), rows)
    assert now[["state", "who"]].values.tolist() == [
        ["accept", "Analyst one"],
        ["keep", "Analyst two"],
    ]


def test_a_declined_change_returns_only_on_new_evidence(workspace, airline, flights):
    rows = left(airline)
    airline.save(workspace, airline.keep(rows), "An analyst")
    boom = rows[(rows["change"] > 0) & (rows["days_before"] > 10) & (rows["market"] == "A")].iloc[0]
    a = flights[0].copy()
    there = (a["departure_date"] == boom["departure_date"]) & (
        a["days_before"] == boom["days_before"] - 1
    )
    a.loc[there, "capacity"] = a.loc[there, "capacity"] // 2
    a.loc[a["departure_date"] == boom["departure_date"], "capacity"] = a.loc[
        there, "capacity"
    ].min()
    stock(workspace, a, flights[1])
    later = rows.rename(columns={"optimal": "first"})[[*KEY, "first"]].merge(
        worklist_of(workspace).table
    )
    later = later[(later["change"] != 0) & ~later["off_sale"]]
    moved = np.sign(later["change"]) * np.log(later["optimal"] / later["first"]) > 0.1
    moved &= later["recommended"] != later["advice"]
    assert 0 < moved.sum() < len(later) / 2
    assert list(later["state"]) == list(np.where(moved, OPEN, "keep"))


def test_the_next_day_marks_what_was_not_waiting(workspace, airline, flights):
    assert not airline.table["new"].any()
    stock(workspace, *flights)
    today = left(worklist_of(workspace))
    waiting = today[KEY].merge(airline.table, "left")["change"].to_numpy() * today["change"] > 0
    assert 0 < waiting.sum() < len(today)
    assert list(today["new"]) == list(~waiting)


def test_a_price_in_the_data_takes_the_place_of_an_accepted_one(workspace, airline, flights):
    airline.save(workspace, airline.accept(left(airline)), "An analyst")
    stock(workspace, *flights)
    listed = worklist_of(workspace).table.query("market == 'A'")
    assert sorted(listed["price"]) == sorted(rmcore.recommend(flights[0])["price"])


def test_a_lock_holds_on_later_days_until_it_is_lifted(workspace, airline, flights):
    row = left(airline).query("days_before > 10")[:1]
    airline.save(workspace, airline.lock(row), "An analyst")
    stock(workspace, *flights)
    later = worklist_of(workspace)
    locked = same(later, row)
    assert locked[["state", "recommended"]].values.tolist() == [["lock", row["price"].item()]]
    assert later.accept(locked).empty
    later.save(workspace, later.unlock(locked), "An analyst")
    assert same(worklist_of(workspace), row)["state"].item() == "set"


def test_a_kept_step_lets_prices_climb_a_wide_ladder(workspace, airline):
    stuck = airline.table.query("status == 'wide ladder' and market == 'A'")
    decide(workspace, "A", "step", value=0.5)
    moved = same(worklist_of(workspace), stuck)["change"].abs()
    assert len(stuck) > 0 and moved.between(0.2, 0.5).all()


def test_steps_follow_the_ladder_or_else_move_a_twentieth():
    prices = np.array([49.0, 60.0, 99.0])
    assert list(Ladder((49, 69, 99)).next(prices, 1)) == [69, 69, 99]
    assert list(Ladder((49, 69, 99)).next(prices, -1)) == [49, 49, 69]
    assert list(Ladder().next(prices, 1)) == [51, 63, 104]
    assert list(Ladder(unit=10, ending=9).next(prices, -1)) == [39, 59, 89]


@pytest.mark.parametrize("price", [None, 0, -5, 1e6, 0.5, np.inf])
def test_a_typed_price_that_cannot_be_meant_is_refused(airline, price):
    with pytest.raises(InputError):
        airline.set(airline.table[:1], price)


def test_filters(airline):
    first = airline.table["departure_date"].min()
    last = first + pd.Timedelta(days=13)
    rows = Filters(first, last, weekdays=[0], flights=[airline.table["flight"].min()]).of(
        airline.table
    )
    assert len(rows) == 2 and set(rows["departure_date"].dt.day_name()) == {"Monday"}


def test_accepted_rates_are_on_offer_as_advised_and_typed_ones_as_the_sellers_own(
    workspace, hotel, hotel_lists
):
    rows = left(hotel).query("days_before > 1")
    typed = hotel.table.query("state == 'steady' and days_before > 20")[:1]
    hotel.save(workspace, hotel.accept(rows), "An analyst")
    hotel.save(workspace, hotel.set(typed, 333), "An analyst")
    upload(workspace, hotel_lists[1])
    later = worklist_of(workspace)
    assert list(same(later, rows)["price"]) == list(rows["recommended"])
    assert not same(later, rows)["recovered"].any()

    offered = pd.concat(
        [
            rows.assign(price=rows["recommended"], advised=True),
            typed.assign(price=333, advised=False),
        ]
    )[["departure_date", "days_before", "price", "advised"]]
    (market,) = later.markets.values()
    direct = rmcore.recommend(
        market.table("reservations"), capacity=HOTEL.capacity, offered=offered
    )
    assert list(later.table["recommended"]) == list(direct["recommended"])


def test_the_download_has_what_was_decided_by_room_type_and_then_only_changes(workspace, hotel):
    (market,) = hotel.markets.values()
    types = sending.room_types(market, hotel.lists[market.name])
    base, dearer = types.index[0], types.index[-1]
    assert types.loc[base, "share"] == 0 < types.loc[dearer, "share"]
    assert sending.to_send(workspace, hotel, changes=False)["off_sale"].all()  # None is known.

    rows = left(hotel)[:5]
    hotel.save(workspace, hotel.accept(rows), "An analyst")
    types.loc[dearer] = 0.1, 15
    decisions.record(workspace, market.dataset, market.name, sending.setting(types, 50), "A", "B")
    now = worklist_of(workspace)
    changes = sending.to_send(workspace, now, changes=True)
    grid, long = sending.grid_sheet(now, changes), sending.long_sheet(now, changes)
    assert list(grid[base]) == list(rows["recommended"])
    assert np.abs(grid[dearer] - (1.1 * grid[base] + 15)).max() <= 0.5
    assert (grid[dearer] % 1 == 0).all() and (grid["min_stay"] >= 1).all()
    assert len(long) == 5 * len(types)
    assert list(long.query("room_type == @dearer")["price"]) == list(grid[dearer])

    decided_prices.mark_sent(workspace, market.dataset, changes)
    assert sending.to_send(workspace, now, changes=True).empty
    now.save(workspace, now.step(same(now, rows[:1]), 1), "An analyst")
    assert len(sending.to_send(workspace, worklist_of(workspace), changes=True)) == 1
    with pytest.raises(InputError, match="free"):
        sending.setting(types.assign(extra=-500), 50)


def test_an_undone_price_that_was_sent_is_sent_back(workspace, airline):
    row = left(airline)[:1]
    airline.save(workspace, airline.accept(row), "An analyst")
    dataset = find(workspace, "A").dataset
    sent = sending.to_send(workspace, worklist_of(workspace), changes=True)
    decided_prices.mark_sent(workspace, dataset, sent)
    decisions.undo(workspace, decisions.log(workspace)[-1], "An analyst", "")
    now = worklist_of(workspace)
    sheet = sending.long_sheet(now, sending.to_send(workspace, now, changes=True))
    assert sheet[[*KEY, "price"]].values.tolist() == row[[*KEY, "price"]].values.tolist()
    assert sheet["lowest_class"].notna().all()


def test_a_price_that_the_system_did_not_take_is_sent_again_only_if_accepted_again(
    workspace, airline, flights
):
    airline.save(workspace, airline.accept(left(airline)), "An analyst")
    sent = sending.to_send(workspace, worklist_of(workspace), changes=True)
    decided_prices.mark_sent(workspace, find(workspace, "A").dataset, sent)
    stock(workspace, *flights)
    later = worklist_of(workspace)
    assert sending.to_send(workspace, later, changes=True)["off_sale"].all()
    again = left(later).query("recommended == decided")
    later.save(workspace, later.accept(again), "An analyst")
    resent = sending.to_send(workspace, worklist_of(workspace), changes=True)
    assert len(resent.query("not off_sale")) == len(again) > 0


def test_sold_out_departures_carry_no_price(workspace, flights, tmp_path):
    a = flights[0]
    date = snapshot_dates(a).max() + pd.Timedelta(days=3)
    stock(workspace, a.assign(capacity=a["capacity"].mask(a["departure_date"] == date, 1)))
    for sheet, price in ("advice", "recommended"), ("long", "price"):
        out = tmp_path / f"{sheet}.csv"
        command("export", "prices", "--dataset", "Ours", "--out", out, "--accept", "--sheet", sheet)
        table = pd.read_csv(out, parse_dates=["departure_date"])
        there = table["departure_date"] == date
        assert there.sum() == 2 and table[price][there].isna().all()
        assert table[price].notna().sum() > len(table) / 2


def test_the_command_writes_recommends_columns_and_leaves_an_analysts_word(
    workspace, airline, flights, tmp_path
):
    out = tmp_path / "prices.csv"
    export = "export", "prices", "--dataset", "Ours", "--out", out
    assert command(*export).exit_code == 0 and not decisions.log(workspace)
    table = pd.read_csv(out).query("market == 'A'")
    fares = find(workspace, "A").table("fares")
    direct = rmcore.recommend(until(flights[0], 1), fares=fares)
    assert set(direct) <= set(table)
    sold = table["recommended"].notna().to_numpy()
    np.testing.assert_allclose(table["recommended"][sold], direct["recommended"][sold])

    kept = left(airline)[:1]
    airline.save(workspace, airline.keep(kept), "An analyst")
    assert command(*export[:-1], tmp_path / "none" / "x.csv", "--accept").exit_code == 1
    assert len(decisions.log(workspace)) == 1
    assert command(*export, "--accept").exit_code == 0
    first = pd.read_csv(out)
    assert same(worklist_of(workspace), kept)["state"].item() == "keep"
    assert "Accepted 0 prices" in command(*export, "--accept").output
    again = pd.read_csv(out).dropna(subset="recommended")
    assert again["price"].equals(again["recommended"])
    assert again["price"].equals(first["recommended"].dropna())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--dataset", "Theirs", "--out", "x.csv"], "Found: Ours"),
        (["--dataset", "Ours", "--out", "x.pdf"], "must end in"),
        (["--dataset", "Ours", "--out", "x.csv", "--changes"], "needs --sheet"),
    ],
)
def test_the_command_names_a_slip(workspace, flights, arguments, said):
    stock(workspace, flights[0])
    result = command("export", "prices", *arguments)
    assert result.exit_code == 1 and said in result.output


def test_a_ceiling_under_a_floor_is_refused_on_the_dates_that_they_share(workspace, flights):
    stock(workspace, flights[0])
    decide(workspace, "A", "floor", "2025-07-10", "2025-07-20", value=100)
    for dates in (None, None), ("2025-07-01", "2025-07-10"), ("2025-07-12", "2025-07-13"):
        with pytest.raises(InputError, match="floor, 100, would lie above the ceiling, 90"):
            decide(workspace, "A", "ceiling", *dates, value=90)
    decide(workspace, "A", "ceiling", "2025-07-21", "2025-07-30", value=90)
    with pytest.raises(InputError, match="floor, 95"):
        decide(workspace, "A", "floor", value=95)


def test_a_decision_stands_until_one_of_its_own_kind_and_dates_follows():
    rate = Decision("price", "2025-07-10", "2025-07-10", value=120)
    forecast = replace(rate, kind="forecast")
    elsewhere = replace(rate, first="2025-07-11", last="2025-07-11")
    assert decisions.stands(rate, [rate, forecast, elsewhere])
    assert not decisions.stands(rate, [rate, replace(rate, value=130)])
    with pytest.raises(InputError, match="2,200 does not fit a capacity of 226"):
        decisions.check_forecast(replace(forecast, value=2200), 226)
