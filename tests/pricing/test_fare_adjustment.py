import numpy as np
import pandas as pd
import pytest

from rmcore import InputError, adjust_fares
from rmcore.pricing.costs import Costs
from rmcore.pricing.fare_adjustment import fare_ladder


def test_the_twelve_customers_of_meyer_2019():
    prices = [369.5, 309.5, 269.5, 244.5, 219.5, 199.5, 179.5, 149.5, 94.5, 74.5, 54.5]
    table = adjust_fares(prices, [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12]).set_index("net")
    revenue = (table["bcv"] * table["demand"].diff().fillna(1)).cumsum()
    assert revenue[[54.5, 149.5, 179.5]].tolist() == pytest.approx([654.0, 1196.0, 1256.5])
    assert table.index[table["bcv"] > 0][-1] == revenue.idxmax() == 179.5
    assert table["bcv"][179.5] == pytest.approx(59.5)


def test_the_example_of_fiig_and_others():
    demand = np.cumsum([31.2, 10.9, 14.8, 19.9, 26.9, 36.3])
    bcv = adjust_fares([1200, 1000, 800, 600, 400, 200], demand)["bcv"]
    assert bcv[:4].tolist() == pytest.approx([1200, 427.5, 231.1, 28.1], abs=0.05)
    assert (bcv[4:] < 0).all()


def test_a_class_under_the_hull_is_not_efficient():
    table = adjust_fares([100, 80, 78], [10, 13, 33])
    assert table["efficient"].tolist() == [True, False, True]
    assert table["bcv"][2] == pytest.approx(68.4, abs=0.05)
    assert table["bdaf"][2] == pytest.approx(1 - table["bcv"][2] / 78)


def test_fine_classes_agree_with_the_optimal_price():
    slope, net = -0.0125, np.arange(400, 50, -0.05)
    table = adjust_fares(net, np.exp(slope * net))
    assert np.allclose((net - table["bcv"])[1:], -1 / slope, atol=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_opening_while_bcv_exceeds_the_bid_price_is_best(seed):
    rng = np.random.default_rng(seed)
    net = np.sort(rng.uniform(50, 500, 7))[::-1]
    demand = np.cumsum(rng.exponential(10, 7) * (rng.random(7) < 0.8))
    table = adjust_fares(net, demand)
    for bid_price in rng.uniform(0, 400, 10):
        margin = np.append(0, (net - bid_price) * demand)
        count = int((table["bcv"] > bid_price).sum())
        assert margin[count] == pytest.approx(margin.max())
        assert count == 0 or table["efficient"][count - 1]


@pytest.mark.parametrize(
    ("net", "demand", "message"),
    [
        ([80, 100], [1, 2], "Class 2 has a higher net fare"),
        ([100, 80], [2, 1], "Class 2 has less demand"),
        ([100, 80], [1, np.nan], "Class 2 has a missing"),
        ([100, 0], [1, 2], "not above zero"),
        ([], [], "0 net fares"),
        (["dear"], [1], "must be numbers"),
    ],
)
def test_bad_input_names_the_class(net, demand, message):
    with pytest.raises(InputError, match=message):
        adjust_fares(net, demand)


def test_without_fares_the_ladder_is_the_price_levels():
    ladder = fare_ladder(None, pd.Series([90.0, 210, 90, np.nan, 150]), Costs(10, 0.1))
    assert ladder.to_numpy().tolist() == [["210", 210, 179], ["150", 150, 125], ["90", 90, 71]]
    assert len(fare_ladder(None, pd.Series(np.linspace(50, 300, 999)), Costs())) == 12
