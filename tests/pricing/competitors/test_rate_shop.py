import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.pricing.competitors.rate_shop import STATISTICS, RateShop, spread_of_rates


def rates(prices, days=0, hotel="A"):
    return pd.DataFrame(
        {"hotel": hotel, "departure_date": "2025-07-09", "days_before": days, "price": prices}
    )


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        # p <- c(seq(100, 300, 10), 500, 900); q <- quantile(p, c(.1, .05))
        # c(mean(p[p <= q[1]]), mean(p[p <= q[2]]), q, min(p), median(p), mean(p))
        ([900, 500, *range(100, 301, 10)], [110, 105, 122, 111, 100, 210, 243.4782609]),
        # 21 prices put both quantiles on a price, which counts, and so do its ties.
        ([80, 90, 100, 100, *[200] * 17], [92.5, 85, 100, 90, 80, 200, 3770 / 21]),
        ([120, np.nan, 0, -1], [120] * 7),
    ],
)
def test_worked_examples(prices, expected):
    assert list(RateShop.of(rates(prices)).rates.loc[0, list(STATISTICS)]) == pytest.approx(
        expected
    )


def test_each_group_matches_numpy():
    rng = np.random.default_rng(0)
    frame = rates(rng.integers(50, 90, 900), rng.integers(0, 12, 900), rng.choice(list("AB"), 900))
    table = RateShop.of(frame).rates.set_index(["hotel", "days_before"])
    for key, prices in frame.groupby(["hotel", "days_before"])["price"]:
        cuts = np.quantile(prices, [0.1, 0.05])
        means = [prices[prices <= cut + 1e-9].mean() for cut in cuts]
        expected = [*means, *cuts, prices.min(), prices.median(), prices.mean()]
        assert list(table.loc[key, list(STATISTICS)]) == pytest.approx(expected)


def during(frame, days, covered=1):
    values, carried = RateShop.of(frame).during(
        "A", np.zeros(len(days), int), np.array(days), covered
    )
    return list(np.nan_to_num(values[:, 0])), list(carried)


def test_a_weekly_shop_stands_for_a_week_and_never_for_earlier_days():
    weekly = rates([100, 110, 120, 140], [35, 28, 21, 7])
    values, carried = during(weekly, [36, 35, 29, 28, 15, 14, 7])
    assert values == [0, 100, 100, 110, 120, 0, 140]
    assert carried == [False, False, True, False, True, False, False]


def test_a_gap_in_a_daily_shop_stays_a_gap_and_a_long_interval_takes_the_mean():
    daily = rates([100, 110, 120, 160], [4, 3, 2, 0])
    assert during(daily, [2, 1, 0])[0] == [120, 0, 160]
    assert during(daily, [2, 0], 2)[0] == [115, 160]


def test_the_own_hotel_is_found_by_name_or_by_price():
    shop = RateShop.of(pd.concat([rates([100, 110], [1, 0]), rates([90, 95], [1, 0], "Park")]))
    snapshots = rates([90, 95], [1, 0]).drop(columns="hotel")
    assert shop.own_hotel(snapshots) == "Park"
    assert shop.own_hotel(snapshots.assign(market=" a")) == "A"
    assert shop.own_hotel(snapshots.assign(price=70)) is None


def test_the_spread_is_the_five_number_summary():
    table = spread_of_rates(rates([10, 20, 30, 40, 90, 0]))
    assert list(table.iloc[0]) == ["A", 10, 20, 30, 40, 90, 5]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (rates([1]).drop(columns="hotel"), "no hotel column"),
        (rates([0, np.nan]), "no price above 0"),
        (rates(["Sold out"]), "price column must hold numbers"),
        (rates([1, 2], [0, -1]), "Row 1 .* days_before"),
        (rates([1, 2], hotel=["A", None]), "Row 1 .* a hotel"),
        (rates([1]).assign(departure_date=None), "Row 0 .* departure_date"),
    ],
)
def test_bad_rates(frame, message):
    with pytest.raises(InputError, match=message):
        RateShop.of(frame)
