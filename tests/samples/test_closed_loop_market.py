from dataclasses import replace

import numpy as np
import pytest

import rmcore
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.sellers import Habits, Oracle, Seller

MARKET = TrueMarket(history=700, horizon=20, future=20, cancel_rate=0.01, requests=135)
ORACLE = Oracle(MARKET)


def test_the_oracle_earns_what_its_programme_says_and_more_than_any_seller():
    books = Books(MARKET).sell_until(20, ORACLE)
    rows = np.arange(len(MARKET.dates))
    opening = ORACLE.values[-1, MARKET.weekend, -1].max(axis=2)
    informed = (ORACLE.belief(books, rows) * opening).sum()
    assert 0.97 < books.revenue().sum() / informed < 1.005
    for habits in Habits(), Habits(pace=0.5), Habits(bid_prices=True, whim=0):
        sold = Books(MARKET).sell_until(20, Seller(ORACLE, habits))
        assert sold.revenue().sum() < books.revenue().sum()


def test_the_worth_of_holding_a_price_is_what_it_earns():
    market = replace(MARKET, history=1, future=1500, horizon=5, requests=150)
    oracle, books = Oracle(market), Books(market)
    worth = []
    for row in range(0, 1500, 3):
        books.today = market.ahead[row] - 5
        worth.append(oracle.worth_of_holding(books, row, np.array([130.0]), 7)[0])
    sold = Books(market).sell_until(1500, lambda _, rows, days: np.full(len(rows), 130.0))
    assert sold.revenue()[:1500:3].mean() == pytest.approx(np.mean(worth), rel=0.015)


def test_selling_in_steps_changes_nothing_and_the_list_tells_the_same(tmp_path):
    seller = Seller(ORACLE, Habits(pace=0.15))
    books = Books(MARKET).sell_until(-9, seller).sell_until(0, seller)
    snapshots = books.snapshots()
    assert snapshots.equals(Books(MARKET).sell_until(0, seller).snapshots())
    assert books.on_hand.max() == 100 and 0.3 < (books.on_hand[:700] == 100).mean() < 0.45
    books.reservations().to_csv(file := tmp_path / "list.csv", index=False)
    listed, exported = (
        frame.groupby("departure_date")[["bookings", "cancellations"]].sum()[:700]
        for frame in (rmcore.read(file).frame, snapshots)
    )
    assert (listed.to_numpy() == exported.to_numpy()).all()
