from itertools import product

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.inventory.selling_limit import selling_limits
from rmcore.samples.city_hotel import CityHotel
from support.trials.stays import overbooked

COLUMNS = ["night", "rooms", "chance", "together"]


def limit(parties, capacity=8, new_chance=0.7, walk_cost=150, spread=0.0):
    night = pd.DataFrame({"capacity": [capacity], "rate": 100.0, "new_chance": new_chance})
    night["level_spread"] = spread
    rows = pd.DataFrame([(0, *party) for party in parties], columns=COLUMNS)
    return selling_limits(night, rows.astype({"night": int}), walk_cost).iloc[0]


def every_outcome(parties):
    """The rooms that stay, and the chance, for each way that the parties can stay or go."""
    sizes, chances = np.array(parties).T
    stays = np.array(list(product([0, 1], repeat=len(parties))))
    return stays @ sizes, np.where(stays, chances, 1 - chances).prod(axis=1)


@pytest.mark.parametrize("walk_cost", [30, 150, 900])
@pytest.mark.parametrize("groups", [[], [(4, 0.5)], [(3, 0.8), (2, 0.4)]])
def test_the_limit_earns_most_of_all_by_brute_force(groups, walk_cost):
    in_groups = sum(size for size, _ in groups)
    earned, walks = {}, {}
    for rooms in range(8, 17):
        staying, chance = every_outcome(groups + [(1, 0.7)] * (rooms - in_groups))
        earned[rooms] = chance @ (100 * staying.clip(max=8) - walk_cost * (staying - 8).clip(0))
        walks[rooms] = chance @ (staying > 8)
    parties = [(*group, True) for group in groups] + [(10 - in_groups, 0.7, False)]
    found = limit(parties, walk_cost=walk_cost)
    best = max(earned, key=earned.get)
    assert found["sell_up_to"] == best
    assert found["walk_chance"] == pytest.approx(walks[10])
    assert found["walk_chance_at_limit"] == pytest.approx(walks[best])


def test_a_group_is_a_greater_risk_than_as_many_single_rooms():
    alone, together = (
        limit([(40, 0.6, group), (75, 0.9, False)], capacity=100, new_chance=0.9)
        for group in (False, True)
    )
    assert alone["cancelling"] == together["cancelling"] == pytest.approx(23.5)
    assert together["sell_up_to"] < alone["sell_up_to"] - 5
    assert together["walk_chance"] > 0.5 > 0.15 > alone["walk_chance"]


def test_an_uncertain_level_gives_the_chance_that_draws_do():
    rng = np.random.default_rng(0)
    staying = rng.binomial(130, 0.7 ** rng.lognormal(-(0.3**2) / 2, 0.3, 200_000))
    found = limit([(130, 0.7, False)], capacity=100, spread=0.3)
    assert found["walk_chance"] == pytest.approx((staying > 100).mean(), rel=0.05)


def test_nothing_is_oversold_where_all_come_and_little_where_none_do():
    assert limit([(8, 1.0, False)], new_chance=1.0).tolist() == [8, 0, 0, 0]
    assert limit([(9, 1.0, False)], new_chance=1.0)["walk_chance"] == pytest.approx(1)
    assert limit([], new_chance=0.0)["sell_up_to"] == 16


@pytest.mark.parametrize("cost", [0, -5, np.nan, np.inf, "300"])
def test_a_walk_must_cost_something(cost):
    with pytest.raises(InputError, match="cost of a walk"):
        limit([(8, 0.9, False)], walk_cost=cost)


def test_the_limit_earns_more_than_never_overbooking_and_than_a_flat_share():
    hotel = CityHotel(capacity=60, arrivals=42, history=150, horizon=60, future=110)
    earned, _ = overbooked(hotel, walk_in_nights=3)
    assert earned["limit"] > max(earned["never"], earned["flat"])
