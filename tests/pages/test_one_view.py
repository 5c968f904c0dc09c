"""A departure has one forecast, one bid price and one price, on every page and in Python."""

import pandas as pd
import pytest

import rmcore
from rmcore.desk import alerts, estimation
from rmcore.samples.airline import AirlineMarket
from rmcore.samples.class_route import ClassRoute
from rmcore.store import datasets
from tests.desk.helpers import decide, find

DATE = pd.Timestamp("2026-06-12")
NAME = "12 Jun 2026"
ROUTE = ClassRoute(history=150, name="A")
FLIGHT = AirlineMarket(history=200, horizon=40, times=(8.0,), capacity=125, pace=0.15)


def by_class():
    rows = ROUTE.simulate()
    fares = ROUTE.fare_table()
    return rows.assign(price=rows["fare_class"].map(fares.set_index("fare_class")["fare"]))


def by_price():
    columns = ["departure_date", "days_before", "bookings", "price", "open", "capacity"]
    return FLIGHT.simulate()[columns].assign(market="A")


def text(elements):
    return " ".join(element.value for element in elements).replace("\\", "")


def on_every_page(open_page, workspace):
    """The departure's figures on Prices, once every other page has shown the same."""

    def page(name, **query):
        return open_page(name, dataset="Ours", market="A", **query)

    def listed(name):
        return page(name).dataframe[0].value.set_index("departure_date").loc[DATE]

    row = listed("prices")
    assert listed("forecast")["forecast"] == row["forecast"]
    said = (
        f"forecast {row['forecast']:.0f} seats, bid price {row['bid_price']:.0f}. {row['reason']}"
    )
    view = {"weekday": "Fri", "date": NAME, "dbd": "11"}
    elasticity, bdaf = page("elasticity", **view), page("bdaf", **view)
    tab = {"simulation_tab": "Bid prices", "departure": NAME, "draws": "100"}
    if "fare_class" in find(workspace, "A").has:
        third = page("protection", limits_for=f"Fri {NAME}", protection_tab="Bid prices")
        assert third.metric[2].value == f"{row['bid_price']:.0f}"
        assert f"down to {row['lowest_class']}" in text(bdaf.markdown)
    else:
        third = page("simulation", **tab)
    for app in elasticity, bdaf, third:
        assert said in text(app.caption)
    assert elasticity.metric[0].value == f"{row['recommended']:.0f}"
    assert bdaf.metric[1].value == f"{row['bid_price']:.0f}"
    advisor = estimation.advisor(workspace, find(workspace, "A"))
    alert = next(alert for alert in alerts.review(advisor).alerts if alert.kind == "prices")
    assert alert.reason.startswith(f"{len(page('prices', far='true').dataframe[0].value)} price")
    return row


@pytest.mark.parametrize("snapshots", [by_price, by_class])
def test_the_pages_agree_and_follow_a_forecast_override(open_page, workspace, snapshots):
    datasets.save(workspace, "Ours", {"snapshots": [rows := snapshots()]})
    before = on_every_page(open_page, workspace)
    computed = rmcore.recommend(rows).set_index("departure_date").loc[DATE]
    figures = ["forecast", "bid_price", "price", "recommended"]
    assert computed[figures].tolist() == pytest.approx(before[figures].tolist())

    # From a departure that will fill to one that will not, or the other way.
    filling = before["recommended"] > before["price"]
    forecast = before["on_hand"] + 15 if filling else rows["capacity"].max()
    day = f"{DATE:%Y-%m-%d}"
    decide(workspace, "A", "forecast", day, day, value=float(forecast))
    after = on_every_page(open_page, workspace)
    side = -1 if filling else 1
    assert after["forecast"] == forecast
    assert side * (after["bid_price"] - before["bid_price"]) > 20
    assert side * (after["recommended"] - before["recommended"]) > 10
