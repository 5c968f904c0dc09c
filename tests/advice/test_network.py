import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.advice import bid_prices
from rmcore.advice.chain import Advice
from rmcore.advice.network.group_quote import quote_group
from rmcore.advice.network.hurdles import hotel_advice, hurdles, stay_grid
from rmcore.advice.network.routes import RouteNetwork
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.hub import Hub
from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY
from rmcore.samples.sellers import Habits, Oracle, Seller
from rmcore.studies.stay_replay import replay_stays
from support.trials.closed_loop import prospects_of


@pytest.fixture(scope="module")
def stays():
    return Resort(history=450, horizon=45, capacity=70, arrivals=30).reservations()


@pytest.fixture(scope="module")
def views():
    hub = Hub.of(history=200)
    snapshots = {route: hub.snapshots(route) for route in hub.books}
    return {r: prospects_of(rows, rmcore.fit_elasticity(rows)) for r, rows in snapshots.items()}


def solved(views, routes, stated=None):
    return RouteNetwork.solve({route: views[route] for route in routes}, stated)


def test_fewer_rooms_raise_the_hurdles_and_the_group_rate(stays):
    ample, tight = (hotel_advice(stays, rooms) for rooms in (300, 62))
    assert not hurdles(ample)["hurdle"].any()
    nights = hurdles(tight)
    assert nights["hurdle"][30:90].mean() > 30
    grid = stay_grid(nights)
    assert grid.iloc[60, 2] == pytest.approx(nights["hurdle"][60:63].mean())
    arrival = TODAY + pd.Timedelta(days=60)
    assert quote_group(ample, arrival, 3, 10).lowest_rate == 0
    one, small, large = (quote_group(tight, arrival, 3, n).lowest_rate for n in (1, 5, 30))
    assert one == pytest.approx(nights["hurdle"][59:62].mean())
    assert 0 < one < small < large < 300
    with pytest.raises(InputError, match="does not fit: 31 Jul 2026 has 62 rooms"):
        quote_group(tight, arrival, 3, 63)


def test_hurdles_see_nothing_after_the_as_of_date(stays):
    day = TODAY - pd.Timedelta(days=20)
    known = stays[stays["booking_date"] <= day]
    known = known.assign(cancellation_date=known["cancellation_date"].where(lambda x: x <= day))
    expected = rmcore.hurdle_rates(known.sample(frac=1, random_state=0), capacity=60, as_of=day)
    pd.testing.assert_frame_equal(rmcore.hurdle_rates(stays, capacity=60, as_of=day), expected)
    assert expected["departure_date"][0] == day + pd.Timedelta(days=1)


def test_impossible_hotels_get_an_answer_or_a_reason(stays):
    overfull = rmcore.hurdle_rates(stays, capacity=5)
    assert overfull["rooms_left"][0] < 1 and np.isfinite(overfull["hurdle"]).all()
    for rows, capacity, reason in (
        (stays, 0, "above 0"),
        (stays.drop(columns="price"), 70, "no prices"),
        (stays.assign(market=stays["segment"]), 70, "several markets"),
        (stays[stays["departure_date"] > TODAY], 70, "nothing to learn from"),
    ):
        with pytest.raises(InputError, match=reason):
            rmcore.hurdle_rates(rows, capacity=capacity)


def test_hurdles_earn_more_than_first_come_first_served(stays):
    found = replay_stays(stays, TODAY - pd.Timedelta(days=60), TODAY, 40)
    assert found.gain > 0.02 and found.opportunity < 1
    assert found.rooms[14:].max(axis=None) <= 40 + 1e-6


def test_one_leg_gives_the_single_leg_bid_price(views):
    alone = Advice.of(views["ZRH-FCO"]).table["bid_price"]
    assert (alone > 10).sum() > 5
    assert solved(views, ["ZRH-FCO"]).legs["bid_price"].tolist() == pytest.approx(list(alone))
    stated = pd.DataFrame({"leg": ["ZRH-FCO"], "capacity": [80]})
    assert solved(views, ["ZRH-FCO"], stated).legs["bid_price"].mean() > alone.mean() + 20


def test_a_network_says_when_it_has_not_settled(views, monkeypatch):
    assert solved(views, views).converged
    monkeypatch.setattr(bid_prices, "MOST_ROUNDS", 2)
    assert not solved(views, views).converged


def test_a_connection_pays_for_both_legs(views):
    network = solved(views, views)
    legs = network.legs.pivot_table("bid_price", "departure_date", "leg")
    advice = Advice.of(views["HAM-ZRH-FCO"], network.bid_prices("HAM-ZRH-FCO")).table
    assert advice["bid_price"].tolist() == pytest.approx(list(legs["HAM-ZRH"] + legs["ZRH-FCO"]))
    assert legs["ZRH-FCO"].mean() > Advice.of(views["ZRH-FCO"]).table["bid_price"].mean() + 20
    unknown = solved(views, ["HAM-ZRH", "HAM-ZRH-FCO"]).legs.groupby("leg")["bid_price"].max()
    assert unknown["ZRH-FCO"] == 0 < unknown["HAM-ZRH"]


@pytest.mark.parametrize("pull", [1.0, 0.0])
def test_only_a_true_rival_moves_the_advice(pull):
    market = TrueMarket(
        history=200, future=40, horizon=40, capacity=60, requests=100, rival_pull=pull
    )
    books = Books(market).sell_until(0, Seller(Oracle(market), Habits()))
    snapshots, rates = books.snapshots(), market.rate_shop(0)
    model = rmcore.fit_elasticity(snapshots)
    latest = rates["departure_date"] - pd.to_timedelta(rates["days_before"], "D") == TODAY
    dear, cheap = (
        rmcore.recommend(
            snapshots, model=model, rates=rates.assign(price=rates["price"].mask(latest, price))
        )
        for price in (170, 80)
    )
    assert dear["forecast"].equals(cheap["forecast"])
    if pull:
        assert dear["bid_price"].mean() > 1.1 * cheap["bid_price"].mean()
        assert dear["reason"].str.contains(r"Rival asks \d+ more than usual").mean() > 0.5
    else:
        assert dear.equals(cheap)
