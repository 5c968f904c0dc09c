"""Published protection levels and network values."""

import numpy as np
import pandas as pd
import pytest

from rmcore.inventory.network import bid_prices
from rmcore.inventory.protection import levels, protection_levels
from rmcore.pricing.fare_adjustment import adjust_fares

# Fiig, Isler, Hopperstad and Belobaba (2010).
FARES = [1200, 1000, 800, 600, 400, 200]
MEAN, SD = np.array([31.2, 10.9, 14.8, 19.9, 26.9, 36.3]), np.array([11.2, 6.6, 7.7, 8.9, 10.4, 12])


def test_mondays_on_the_xiamen_airlines_route():
    # The cheapest class's demand does not enter.
    mean, sd = [58.78, 35.82, 43.24, 36.48, 30], [5.75, 3.992, 3.914, 2.963, 3]
    held = protection_levels([950, 775, 675, 500, 350], mean, sd)["protection"][:4]
    assert held.round(1).tolist() == [53.6, 89.6, 135.6, 175.1]
    assert held.round().tolist() == [54, 90, 136, 175]


@pytest.mark.parametrize(
    ("method", "published", "within"),
    [
        ("emsr-a", [16.72, 38.72, 55.68], 0.005),
        ("emsr-b", [16.72, 50.94, 83.15], 0.005),
        ("optimal", [16.7, 42.4, 72.6], 0.15),  # Known only roughly.
    ],
)
def test_the_textbook_example(method, published, within):
    fares, mean, sd = [1050, 567, 534, 520], [17.3, 45.1, 39.6, 34.0], [5.8, 15.0, 13.2, 11.3]
    held = protection_levels(fares, mean, sd, method=method)["protection"][:3]
    assert held.tolist() == pytest.approx(published, abs=within)


def test_fiig_on_fares():
    held = protection_levels(FARES, MEAN, SD)["protection"][:5]
    assert held.round().tolist() == [20, 35, 54, 80, 117]


def test_fiig_on_bcvs():
    bcv = adjust_fares(FARES, MEAN.cumsum())["bcv"].to_numpy()
    assert levels(bcv, MEAN, SD).round().tolist() == [35, 52, 84, np.inf, np.inf, np.inf]


@pytest.mark.parametrize("method", ["emsr-a", "emsr-b", "optimal"])
def test_slight_dear_demand_leaves_the_cheap_class_open(method):
    mean = np.array([0.1, 0.1, 80])
    table = protection_levels([300, 200, 100], mean, mean**0.5, method=method, capacity=100)
    assert table["booking_limit"].iloc[2] > 99


@pytest.mark.parametrize(
    ("name", "value"), [("rm_200_4_1.0_4.0", 21530.98), ("rm_200_6_1.2_4.0", 20932.01)]
)
def test_topaloglus_networks(real_data, name, value):
    files = (real_data / "network" / f"{name}-{kind}.csv" for kind in ("legs", "itineraries"))
    assert bid_prices(*map(pd.read_csv, files)).revenue == pytest.approx(value, abs=0.005)
