import itertools

import numpy as np
import pytest
from scipy import stats

from rmcore.inventory.programme import Programme
from rmcore.inventory.requests import offers


@pytest.mark.parametrize("seed", range(3))
def test_it_equals_the_best_of_every_policy(seed):
    """Two periods, each with no chance of a request or two, on two seats and two classes."""
    rng = np.random.default_rng(seed)
    rates = rng.uniform([0.05, 0.2], [0.45, 0.45], (2, 2))
    bookings, revenue = offers(rates, np.array([100, rng.uniform(20, 70)]), 0.3)
    chance, takings = (np.pad(table, ((0, 0), (1, 0))) for table in (bookings, revenue))
    # Every way to choose closed, dear or both for each of four chances and two numbers of seats.
    plans = np.array(list(itertools.product(range(3), repeat=8))).reshape(-1, 4, 2)
    earned = np.zeros(len(plans))
    for turns in [0, 1], [2, 3], [0, 1, 2, 3]:
        left = np.tile([0.0, 1.0], (len(plans), 1))  # The chances of one seat left, and of two.
        for turn in turns:
            earned += (left * takings[turn // 2][plans[:, turn]]).sum(axis=1) / 4
            sells = left * chance[turn // 2][plans[:, turn]]
            left += sells[:, [1]] * [1, 0] - sells
    assert Programme.solve(bookings[None], revenue[None], 2).value[0] == pytest.approx(earned.max())


def test_one_class_sells_poisson_demand_up_to_the_seats():
    solved = Programme.solve(np.full((1, 4, 1), 10.0), np.full((1, 4, 1), 1000.0), 60)
    assert solved.bid_prices[0, 0] == pytest.approx(100 * stats.poisson.sf(range(60), 40), abs=0.8)


def test_exponential_demand_has_the_closed_form_of_gallego_and_van_ryzin():
    prices = np.linspace(900, 20, 400)
    bookings = np.tile(6 * np.exp(-prices / 80), (1, 20, 1))
    solved = Programme.solve(bookings, bookings * prices, 60)
    value = 80 * (stats.poisson.logcdf(range(61), 120 / np.e) + 120 / np.e)
    assert solved.bid_prices[0, 0] == pytest.approx(np.diff(value), abs=0.6)


@pytest.mark.parametrize("seed", range(5))
def test_a_seat_is_worth_more_the_fewer_are_left_and_the_longer_there_is(seed):
    rng = np.random.default_rng(seed)
    fares = np.sort(rng.uniform(50, 900, 4))[::-1]
    solved = Programme.solve(*offers(rng.gamma(0.5, 4, (3, 6, 4)), fares, rng.random()), 30)
    assert (np.diff(solved.bid_prices, axis=1) <= 1e-9).all()
    assert (np.diff(solved.bid_prices, axis=2) <= 1e-9).all()
    assert solved.bid_prices.max() <= fares[0] + 1e-9
    assert (np.diff(solved.protection(), axis=2) >= 0).all()


def test_no_seats_or_no_demand_earn_nothing():
    some, none = np.ones((1, 2, 2)), np.zeros((1, 2, 2))
    assert Programme.solve(some, some, 0).value == Programme.solve(none, none, 5).value == 0
