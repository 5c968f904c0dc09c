import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rmcore.errors import InputError
from rmcore.inventory.overbooking import overbook
from rmcore.inventory.protection import METHODS, levels, protection_levels

FARES, MEAN, SD = [1050, 567, 534, 520], [17.3, 45.1, 39.6, 34.0], [5.8, 15.0, 13.2, 11.3]
every_method = pytest.mark.parametrize("method", METHODS)


def held(*arguments, **options):
    return protection_levels(*arguments, **options)["protection"].to_numpy()


@every_method
def test_two_classes_follow_littlewood(method):
    expected = stats.norm.isf(60 / 100, 40, 12)
    assert held([100, 60], [40, 90], [12, 30], method=method)[0] == pytest.approx(
        expected, abs=0.02
    )


def test_the_optimum_meets_the_conditions_of_brumelle_and_mcgill():
    demand = np.random.default_rng(0).normal(MEAN, SD, (400_000, 4)).clip(0).cumsum(axis=1)
    spills = np.logical_and.accumulate(demand > held(FARES, MEAN, SD, method="optimal"), axis=1)
    assert FARES[0] * spills.mean(axis=0)[:3] == pytest.approx(FARES[1:], rel=0.004)


@every_method
def test_protection_is_monotone_finite_and_never_negative(method):
    rng = np.random.default_rng(1)
    for _ in range(40):
        size = rng.integers(1, 9)
        fares = rng.choice([50, 51, 200, 400, 990, 1000], size)
        mean = rng.choice([0, 0.1, 5, 80], size)
        protection = held(fares, mean, rng.choice([0, 0.3, 9, 60], size), method=method)
        assert np.isfinite(protection).all()
        assert (np.diff(protection, prepend=0) >= 0).all()


@every_method
def test_a_dearer_top_fare_or_more_demand_for_it_protects_more(method):
    before = held(FARES, MEAN, SD, method=method)
    assert (held([1400, *FARES[1:]], MEAN, SD, method=method) > before).all()
    assert (held(FARES, [25, *MEAN[1:]], SD, method=method) > before).all()


@every_method
def test_classes_in_any_order_give_the_same_table(method):
    table = pd.DataFrame({"fare": FARES, "mean": MEAN, "sd": SD}).iloc[[2, 0, 3, 1]]
    shuffled = protection_levels(table["fare"], table["mean"], table["sd"], method=method)
    pd.testing.assert_frame_equal(shuffled, protection_levels(FARES, MEAN, SD, method=method))


@every_method
@pytest.mark.parametrize(
    ("fares", "mean", "sd", "expected"),
    [
        ([100], [30], [5], [0]),
        ([100, 100], [30, 30], [5, 0], [0, 0]),
        ([100, 50, 50], [30, 30, 30], [5, 5, 5], [30, 30, 30]),
        ([100, 80, 50], [0, 0, 0], [0, 0, 0], [0, 0, 0]),
        ([100, 80, 40], [0, 20, 9], [0, 4, 3], [0, 20, 20]),
        ([100, 80, 50], [10, 20, 30], [0, 0, 0], [10, 30, 30]),
    ],
)
def test_degenerate_tables(fares, mean, sd, expected, method):
    assert held(fares, mean, sd, method=method) == pytest.approx(expected, abs=0.02)


def test_no_capacity_closes_every_class():
    assert not protection_levels(FARES, MEAN, SD, capacity=0)["booking_limit"].any()


@every_method
def test_a_class_worth_nothing_never_opens(method):
    values, demand = np.array([100, 40, -5, -np.inf]), np.full(4, 10.0)
    assert np.isinf(levels(values, demand, demand / 3, method=method)).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [17.3, None, 39.6, 34]}, "Row 2 has no mean"),
        ({"mean": pd.Series([1, 2, pd.NA, 4], dtype="Int64")}, "Row 3 has no mean"),
        ({"mean": MEAN[:3]}, "row 4 is incomplete"),
        ({"sd": [5, 5, -1, 5]}, "Row 3 has the standard deviation -1"),
        ({"fares": [1050, 567, 534, 0]}, "Row 4 has the fare 0"),
        ({"fares": ["dear", 567, 534, 520]}, "Row 1 has the fare dear"),
        ({"fares": [], "mean": [], "sd": []}, "0 fares"),
        ({"method": "emsr"}, "emsr-a, emsr-b, optimal"),
        ({"capacity": -1}, "capacity -1"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        protection_levels(**{"fares": FARES, "mean": MEAN, "sd": SD} | change)


@pytest.mark.parametrize(("rate", "cost"), list(itertools.product([0, 0.05, 0.3], [20, 900])))
def test_the_allowance_maximises_expected_revenue(rate, cost):
    def outcome(sold):
        shows = np.arange(sold + 1)
        chances, denied = stats.binom.pmf(shows, sold, 1 - rate), np.maximum(shows - 60, 0)
        return chances @ (200 * (shows - denied) - cost * denied), chances @ denied

    revenue, denied = np.transpose([outcome(sold) for sold in range(60, 130)])
    found = overbook(60, rate, 200, cost)
    assert found.allowance == revenue.argmax()
    assert found.gain == pytest.approx(revenue.max() - revenue[0])
    assert found.denied == pytest.approx(denied[found.allowance])


@pytest.mark.parametrize(("rate", "cost"), [(1, 100), (-0.1, 100), (0.1, 0), (np.nan, 100)])
def test_overbooking_refuses_what_has_no_answer(rate, cost):
    with pytest.raises(InputError):
        overbook(100, rate, 200, cost)
