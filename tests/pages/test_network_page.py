import pandas as pd
import pytest

from rmcore.samples.resort import Resort
from rmcore.store import datasets
from support.desk import small, stock

RESORT = {"dataset": "Sample resort"}
CONNECTION = {"dataset": "Sample hub", "market": "HAM-ZRH-FCO"}


def answer(app):
    return next(m.value for m in app.markdown if m.value.startswith("####")).replace("\\", "")


def by_date(app, column):
    return app.dataframe[0].value.groupby("departure_date")[column].sum()


def test_a_hotels_hurdle_is_its_one_bid_price(open_page):
    hurdles = by_date(open_page("network", **RESORT), "hurdle")
    bids = by_date(open_page("prices", show="All", **RESORT), "bid_price")
    assert bids.max() > 100 and bids.tolist() == pytest.approx(hurdles.tolist(), abs=1e-3)
    grid = open_page("network", network_tab="Stay grid", **RESORT).dataframe[0].value
    assert grid["2"].dropna().iloc[50] == pytest.approx(hurdles.rolling(2).mean().iloc[51])
    quote = open_page("network", network_tab="Group quote", group_arrival="2026-08-06", **RESORT)
    assert quote.metric[4].label == "Lowest rate worth taking" and not quote.warning


def test_a_connections_bid_price_is_the_sum_over_its_legs(open_page):
    legs = open_page("network", **CONNECTION).dataframe[0].value
    summed = legs[legs["leg"] != "BER-ZRH"].groupby("departure_date")["bid_price"].sum()
    bids = by_date(open_page("prices", show="All", **CONNECTION), "bid_price")
    assert bids.tolist() == pytest.approx(summed.tolist(), abs=1e-3)
    bdaf = open_page("bdaf", weekday="Mon", date="22 Jun 2026", **CONNECTION)
    assert bdaf.metric[1].value == f"{summed[pd.Timestamp('2026-06-22')]:.0f} EUR"


def test_the_page_says_what_is_missing(open_page, workspace):
    stock(workspace, small("A"))
    assert "bookings on connections" in open_page("network", dataset="Ours").info[0].value
    resort = Resort(history=90, horizon=30, capacity=40, arrivals=20)
    stays = resort.reservations()
    tables = {"snapshots": [resort.snapshots(stays).drop(columns="capacity")]}
    datasets.save(workspace, "Counts", tables, hotel=True)
    assert "a list of reservations" in open_page("network", dataset="Counts").info[0].value
    datasets.save(workspace, "Inn", tables | {"reservations": [stays]}, hotel=True)
    app = open_page("network", dataset="Inn")
    assert "need the number of rooms" in answer(app)
    next(b for b in app.button if b.label == "Confirm the capacity").click().run()
    assert len(app.dataframe[0].value) > 20
    app = open_page("simulation", dataset="Inn", replay_months="1")
    next(b for b in app.button if b.label == "Run the replay").click().run()
    assert "than first come, first served" in answer(app)


def test_protection_starts_from_price_bands_and_their_buy_down(open_page):
    app = open_page("protection", dataset="Sample airline")
    table = app.dataframe[-1].value
    assert len(table) == 11 and (table["bcv"] < table["fare"])[1:].all()
    assert app.number_input(key="buy_down").placeholder == "100"


def test_a_hotel_has_its_own_title_and_quotes_a_year_ahead(open_page):
    assert open_page("network", **CONNECTION).title[0].value == "Network"
    group = {"network_tab": "Group quote", "group_arrival": "2027-05-20", "group_rate": "500"}
    app = open_page("network", **group, **RESORT)
    assert app.title[0].value == "Stays and groups"
    assert any(text.value.startswith("#### Take it") for text in app.markdown)


def test_a_country_brings_its_holidays_to_the_forecast_and_to_sales(open_page):
    app = open_page("forecast", forecast_tab="Events", events_form="Public holidays", **RESORT)
    next(box for box in app.selectbox if box.label == "Country").select("PT").run()
    next(box for box in app.text_input if box.label == "Your name").input("An analyst")
    next(button for button in app.button if button.label == "Save decision").click().run()
    coming = open_page("forecast", forecast_tab="Events", **RESORT).dataframe[0].value
    assert "Assumption Day" in set(coming["name"])
    tests = open_page("sales", sales_tab="Weekdays and events", **RESORT).dataframe[-1].value
    assert "Good Friday" in set(tests["event"])
