from itertools import product

import numpy as np
import pandas as pd
import pytest

import rmcore
from benchmarks.networks import prospects_of
from rmcore import InputError
from rmcore.advice.network.group_quote import displaced, quote_group
from rmcore.advice.network.hurdles import demand_of, hurdles, stay_grid
from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.network.stay_replay import replay_stays
from rmcore.advice.recommendation import Advice
from rmcore.inventory.stays import nights_used
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.hub import Hub
from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY
from rmcore.samples.sellers import Habits, Oracle, Seller


@pytest.fixture(scope="module")
def stays():
    return Resort(history=450, horizon=45, capacity=70, arrivals=34).reservations()


@pytest.fixture(scope="module")
def views():
    hub = Hub.of(history=200)
    snapshots = {route: hub.snapshots(route) for route in hub.books}
    return {r: prospects_of(rows, rmcore.fit_elasticity(rows)) for r, rows in snapshots.items()}


def solved(views, routes, stated=None):
    return RouteNetwork.solve({r: (views[r][1].table, views[r][1].demand) for r in routes}, stated)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_group_quote_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    uses = nights_used(rng.integers(0, 4, 6), rng.integers(1, 4, 6), 5)
    worth = uses.sum(axis=0) * rng.uniform(60, 200, 6)
    draws, left, held = rng.integers(0, 3, (3, 6)), np.full(5, 3), np.array([0, 2, 2, 0, 0])

    def best(demand, rooms):
        choices = np.array(list(product(*(range(n + 1) for n in demand))))
        return (choices @ worth)[(choices @ uses.toarray().T <= rooms).all(axis=1)].max()

    expected = np.mean([best(demand, left) - best(demand, left - held) for demand in draws])
    assert expected > 0
    assert worth @ displaced(uses, worth, draws, left, held) == pytest.approx(expected)


def test_fewer_rooms_raise_the_hurdles_and_the_group_rate(stays):
    ample, tight = (demand_of(stays, rooms) for rooms in (300, 62))
    assert not hurdles(ample)["hurdle"].any()
    nights = hurdles(tight)
    assert nights["hurdle"][30:90].mean() > 30
    grid = stay_grid(nights)
    assert grid.iloc[60, 2] == pytest.approx(nights["hurdle"][60:63].mean())
    arrival = TODAY + pd.Timedelta(days=60)
    assert quote_group(ample, arrival, 3, 10).lowest_rate == 0
    small, large = (quote_group(tight, arrival, 3, rooms).lowest_rate for rooms in (2, 30))
    assert 0 < small < large < 300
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
    own = Advice.of(*views["ZRH-FCO"]).table
    stated = pd.DataFrame({"leg": ["ZRH-FCO"], "capacity": [80]})
    table = views["ZRH-FCO"][1].table
    tight = views["ZRH-FCO"][1].within(80 - table["staying"].to_numpy())
    alone = Advice.of(views["ZRH-FCO"][0], tight).table["bid_price"].to_numpy()
    network = solved(views, ["ZRH-FCO"], stated).legs["bid_price"].to_numpy()
    binding = alone > 30
    assert binding.sum() > 15 and own["bid_price"].mean() < alone.mean()
    assert network[binding] == pytest.approx(alone[binding], rel=0.05)


def test_a_connection_pays_for_both_legs(views):
    network = solved(views, views)
    legs = network.legs.pivot_table("bid_price", "departure_date", "leg")
    advice = Advice.of(*views["HAM-ZRH-FCO"], network.of_market("HAM-ZRH-FCO")).table
    assert advice["bid_price"].tolist() == pytest.approx(list(legs["HAM-ZRH"] + legs["ZRH-FCO"]))
    assert legs["ZRH-FCO"].mean() > Advice.of(*views["ZRH-FCO"]).table["bid_price"].mean() + 20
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


def test_low_hurdles_cut_no_price_below_what_the_rooms_left_allow(stays):
    snapshots = Resort(capacity=70).snapshots(stays)
    view = prospects_of(snapshots, rmcore.fit_elasticity(snapshots))
    alone = Advice.of(*view).table
    free = pd.DataFrame({"bid_price": 0.0}, alone["departure_date"])
    low, high = (Advice.of(*view, free + hurdle).table for hurdle in (0, 150))
    assert alone["bid_price"].max() > 40 and np.allclose(low["bid_price"], 0, atol=1e-4)
    assert np.allclose(low["optimal"], alone["optimal"])
    assert (high["optimal"] > alone["optimal"]).mean() > 0.9
