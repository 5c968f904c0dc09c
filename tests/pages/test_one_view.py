"""A departure has one forecast, one bid price and one price, on every page and in Python."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from streamlit.delta_generator import DeltaGenerator

import rmcore
from rmcore.samples.airline import AirlineMarket
from rmcore.samples.class_route import ClassRoute
from rmcore.samples.hub import Hub
from rmcore.samples.resort import Resort
from rmcore.store import datasets
from support.desk import command, decide, find, review_of

DATE = pd.Timestamp("2026-06-12")
FIGURES = ["forecast", "bid_price", "price", "recommended"]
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
        return page(name, show="All").dataframe[0].value.set_index("departure_date").loc[DATE]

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
        assert re.search(f"(down to|Prices, .* has) {row['lowest_class']}", text(bdaf.markdown))
    else:
        third = page("simulation", **tab)
    for app in elasticity, bdaf, third:
        assert said in text(app.caption)
    assert elasticity.metric[0].value == f"{row['recommended']:.0f}"
    assert bdaf.metric[1].value == f"{row['bid_price']:.0f}"
    alert = next(alert for alert in review_of(workspace, "A").alerts if alert.kind == "prices")
    assert alert.reason.startswith(f"{len(page('prices', far='true').dataframe[0].value)} price")
    return row


@pytest.mark.parametrize("snapshots", [by_price, by_class])
def test_the_pages_agree_and_follow_a_forecast_override(open_page, workspace, snapshots):
    datasets.save(workspace, "Ours", {"snapshots": [rows := snapshots()]})
    before = on_every_page(open_page, workspace)
    computed = rmcore.recommend(rows).set_index("departure_date").loc[DATE]
    assert computed[FIGURES].tolist() == pytest.approx(before[FIGURES].tolist())

    # From a departure that will fill to one that will not, or the other way.
    filling = before["recommended"] > before["price"]
    on_hand = computed["on_hand"]
    forecast = on_hand + 15 if filling else rows["capacity"].max()
    day = f"{DATE:%Y-%m-%d}"
    decide(workspace, "A", "forecast", day, day, value=float(forecast))
    after = on_every_page(open_page, workspace)
    side = -1 if filling else 1
    assert after["forecast"] == forecast
    assert side * (after["bid_price"] - before["bid_price"]) > 20
    assert side * (after["recommended"] - before["recommended"]) > 10


def hotel(workspace):
    resort = Resort(name="A", history=420, horizon=60, capacity=60, arrivals=30)
    stays = resort.reservations()
    tables = {"snapshots": [resort.snapshots(stays)], "reservations": [stays]}
    datasets.save(workspace, "Ours", tables, hotel=True)
    day = f"{DATE:%Y-%m-%d}"
    decide(workspace, "A", "offered", day, day, labels=(day,), amounts=(149.5,), seen="2026-06-01")
    offered = pd.DataFrame({"departure_date": [DATE], "days_before": 11, "price": 149.5})
    return "A", rmcore.recommend(stays, capacity=60, offered=offered)


def flight(workspace):
    datasets.save(workspace, "Ours", {"snapshots": [rows := by_price()]})
    return "A", rmcore.recommend(rows)


def hub(workspace):
    sold = Hub.of(history=200, future=30)
    rows = pd.concat(map(sold.snapshots, sold.books), ignore_index=True)
    datasets.save(workspace, "Ours", {"snapshots": [rows]})
    return "HAM-ZRH-FCO", rmcore.recommend(rows).query("market == 'HAM-ZRH-FCO'")


@pytest.mark.parametrize("stored", [hotel, flight, hub])
def test_the_pages_the_export_and_python_give_the_same_list(
    open_page, workspace, monkeypatch, tmp_path, stored
):
    market, computed = stored(workspace)
    computed = computed.set_index("departure_date")
    files = {}

    def keep(row, label, make, name, **options):
        files[name.split("-")[0], label] = make

    monkeypatch.setattr(DeltaGenerator, "download_button", keep)

    def tables(page):
        query = {"dataset": "Ours", "market": market, "show": "All"}
        frames = [table.value for table in open_page(page, **query).dataframe]
        return next(f for f in frames if "departure_date" in f).set_index("departure_date")

    listed = tables("prices").sort_index()
    assert (listed["recommended"] != listed["price"]).any() and listed["bid_price"].max() > 20
    assert listed["reason"].tolist() == computed["reason"].tolist()
    assert np.allclose(listed[FIGURES], computed[FIGURES])

    export = pd.read_csv(io.BytesIO(files["rates" if stored is hotel else "prices", "CSV"]()))
    export = export.set_index(pd.to_datetime(export.iloc[:, 0])).sort_index()
    assert np.allclose(export[["Forecast", "Bid price", "Now", "Advice"]], listed[FIGURES])

    assert (
        command("export", "prices", "--dataset", "Ours", "--out", tmp_path / "x.csv").exit_code == 0
    )
    export = pd.read_csv(tmp_path / "x.csv", parse_dates=["departure_date"]).query(
        "market == @market"
    )
    export = export.dropna(subset="recommended").set_index("departure_date")
    assert len(export) > 20 and np.allclose(export[FIGURES], listed.loc[export.index, FIGURES])

    books = tables("on_the_books")[["forecast", "price", "recommended"]].dropna()
    assert len(books) > 20 and np.allclose(books, listed.loc[books.index, books.columns])
    if stored is hotel:
        assert np.allclose(tables("network")["hurdle"], listed["bid_price"])
    if stored is hub:
        legs = tables("network").query("leg != 'BER-ZRH'")["bid_price"]
        assert np.allclose(legs.groupby(level=0).sum(), listed["bid_price"])
