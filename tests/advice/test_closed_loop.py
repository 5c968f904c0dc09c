"""Short runs of the closed loop. `benchmarks.closed_loop` has all sellers and seeds."""

import rmcore
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.sellers import Habits, Oracle, Seller
from support.trials.closed_loop import LIST, Loop
from support.trials.hotel_loop import HotelLoop

SHORT = TrueMarket(history=450, horizon=24, future=24)


def test_the_advice_earns_most_of_what_the_oracle_does():
    result = Loop("pace^0.15", 0, TrueMarket(future=120)).run()
    assert result["seller"] + 0.03 < 0.97 < result["advice"] < 1.01
    assert result["measured"] == 1
    assert 1 / 1.5 < result["claimed"] / result["true"] < 1.5


def test_from_a_list_of_tickets_it_beats_the_seller_and_claims_nothing():
    result = Loop(LIST, 0, TrueMarket(history=400, horizon=30, future=60)).run()
    assert result["seller"] + 0.03 < result["advice"] < 1.01 and not result["measured"]


def test_without_a_capacity_the_advice_earns_no_less_than_the_seller():
    market = TrueMarket(history=400, horizon=30, future=75)
    result = Loop("no capacity: two sizes, pace^0.5", 0, market).run()
    assert result["advice"] > result["seller"]


def test_a_hotel_that_follows_the_advice_from_its_list_beats_a_competent_seller():
    loop = HotelLoop("none but its own advice", 0, days=180, reprice_days=10)
    result = loop.run()
    assert 0.95 < result["seller"] < result["advice"] < 1.01 and abs(result["drift"]) < 0.05


def test_a_legs_own_bid_price_is_no_instrument():
    rows = (loop := Loop("exports bid prices", 0)).export()
    model = rmcore.fit_elasticity(rows)
    assert model.stages == 1 and "own sales" in model.instrument.fault
    low, high = model.elasticity_interval
    assert low < loop.market.elasticity(rows) < high < -1
    assert not model.suspicious
    assert "invalid instrument" in rmcore.fit_elasticity(rows, instrument="bid_price").codes


def test_a_seller_who_knows_more_than_the_data_is_not_trusted():
    model = rmcore.fit_elasticity(Loop("knows part of the level", 0, SHORT).export())
    assert "informed seller" in model.codes and model.opening_shift < -0.1


def test_prices_that_only_follow_the_pace_are_no_evidence():
    oracle = Oracle(SHORT)
    rows = Books(SHORT).sell_until(0, Seller(oracle, Habits(pace=0.15, whim=0))).snapshots()
    assert "little variation" in rmcore.fit_elasticity(rows).codes
