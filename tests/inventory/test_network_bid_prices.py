import numpy as np
import pandas as pd
import pytest

from rmcore.errors import InputError
from rmcore.inventory.network import bid_prices
from rmcore.samples.network import sample


@pytest.fixture
def network():
    return [sample().tables[kind][0] for kind in ("legs", "itineraries")]


def test_a_bid_price_is_what_one_more_seat_would_earn(network):
    legs, itineraries = network
    plan = bid_prices(legs, itineraries)
    for leg, bid_price in zip(legs["leg"], plan.legs["bid_price"], strict=True):
        larger = legs.assign(capacity=legs["capacity"] + (legs["leg"] == leg))
        assert bid_prices(larger, itineraries).revenue - plan.revenue == pytest.approx(bid_price)


@pytest.mark.parametrize("seed", range(8))
def test_the_bid_prices_prove_the_plan_optimal(seed):
    rng = np.random.default_rng(seed)
    names = [f"{a}-{b}" for a in "ABCD" for b in "ABCD" if a != b]
    legs = pd.DataFrame({"leg": names, "capacity": rng.integers(0, 30, len(names))})
    routes = ["-".join(rng.permutation(list("ABCD"))[: rng.integers(2, 5)]) for _ in range(40)]
    fares, demand = rng.uniform(50, 500, 40), rng.integers(0, 20, 40)
    plan = bid_prices(legs, pd.DataFrame({"route": routes, "fare": fares, "demand": demand}))
    uses = np.array([[leg in route for route in routes] for leg in names])
    bids, seats = plan.legs["bid_price"].to_numpy(), plan.itineraries["seats"].to_numpy()
    assert (uses @ seats <= legs["capacity"] + 1e-7).all()
    dual = bids @ legs["capacity"] + np.maximum(fares - bids @ uses, 0) @ demand
    assert plan.revenue == pytest.approx(fares @ seats) == pytest.approx(dual)


def test_requests_are_held_against_the_sum_over_their_legs(network):
    through = bid_prices(*network).itineraries.query("route == 'FRA-ZRH-MUC'")
    assert through["bid_price"].tolist() == pytest.approx([130 + 79] * 4)
    assert through["accept"].tolist() == [True, True, True, False]
    assert through["marginal"].tolist() == [False, False, True, False]


def test_order_index_text_type_and_spelling_do_not_matter(network):
    legs, itineraries = network
    other = itineraries.sample(frac=1, random_state=0).set_axis([7] * len(itineraries))
    other["route"] = other["route"].str.lower().str.replace("-", " – ").astype("category")
    plan = bid_prices(legs[::-1].astype({"leg": object}), other)
    assert plan.legs["bid_price"].tolist() == pytest.approx([74, 79, 130])


def test_a_leg_without_seats_takes_no_request(network):
    legs, itineraries = network
    plan = bid_prices(legs.assign(capacity=[0, 0, 500]), itineraries)
    direct = itineraries["route"] == "FRA-MUC"
    assert plan.itineraries["accept"].equals(direct)
    assert plan.revenue == pytest.approx(
        itineraries["fare"][direct] @ itineraries["demand"][direct]
    )


def test_no_demand_earns_nothing(network):
    plan = bid_prices(network[0], network[1].assign(demand=0))
    assert (plan.revenue, plan.legs["bid_price"].max()) == (0, 0)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        (1, "route", "FRA-ZRH-VIE", "Row 3 of the itineraries.*ZRH-VIE, which is not among"),
        (1, "route", "FRA", "Row 3 of the itineraries has the route FRA"),
        (1, "route", None, "Row 3 of the itineraries has the route"),
        (1, "demand", np.nan, "Row 3 of the itineraries has no demand"),
        (1, "fare", -5, "Row 3 of the itineraries has the fare -5"),
        (0, "capacity", -1, "Row 3 of the legs has the capacity -1"),
        (0, "leg", "FRA-ZRH", "Row 3 of the legs repeats FRA-ZRH"),
        (0, "leg", "FRA-ZRH-MUC", "Row 3 of the legs has the leg"),
    ],
)
def test_bad_input_names_its_row(network, table, column, value, message):
    network[table].loc[2, column] = value
    with pytest.raises(InputError, match=message):
        bid_prices(*network)
