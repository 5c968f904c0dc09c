import pandas as pd
import pytest

from rmcore.samples.class_route import ClassRoute
from rmcore.store import datasets

CAPACITY = "capacity_3_XMNSHA"  # The third dataset.
ROUTE = {"dataset": "Sample class route"}


def answer(app):
    return next(m.value for m in app.markdown if m.value.startswith("####")).replace("\\", "")


def figures(app):
    return {metric.label.replace("\\", ""): metric.value.replace("\\", "") for metric in app.metric}


@pytest.mark.parametrize(
    ("page", "query"),
    [
        ("protection", ROUTE | {"rule": "Exact", "buy_down": "60", "protection_tab": "By weekday"}),
        ("protection", ROUTE | {"no_show": "10", "protection_tab": "On sale"}),
        ("protection", ROUTE | {"limits_for": "Sat 6 Jun 2026", "protection_tab": "Bid prices"}),
        ("protection", ROUTE | {CAPACITY: "0", "protection_tab": "Bid prices"}),
        ("network", {"buy_down": "100", "network_tab": "All requests"}),
        ("simulation", ROUTE | {"draws": "100", "simulation_tab": "Hindsight", "draw": "3"}),
        ("simulation", ROUTE | {"draws": "100", "simulation_tab": "What survives"}),
        ("simulation", ROUTE | {"draws": "100", "simulation_tab": "Sales mix", CAPACITY: "0"}),
        ("simulation", {"draws": "100", "simulation_tab": "Bid prices", "no_show": "10"}),
    ],
)
def test_every_view_of_the_samples_has_a_result(open_page, page, query):
    app = open_page(page, **query)
    assert not app.warning
    assert len(app.metric) == (5 if "limits_for" in query else 4)
    assert "nan" not in answer(app) + " ".join(figures(app).values())
    assert len(app.get("bidi_component")) == (1 if page == "network" else 2)


def test_no_shows_raise_the_seats_to_sell(open_page):
    shown = figures(open_page("protection", no_show="10", **ROUTE))
    assert int(shown["Seats to sell"]) == 163 + int(shown["Overbooking allowance"]) > 170


def test_a_typed_capacity_stays_with_its_market(open_page):
    typed = {CAPACITY: "100"}
    assert figures(open_page("protection", **ROUTE | typed))["Seats to sell"] == "100"
    hotel = open_page("simulation", dataset="Sample hotel", draws="100", **typed)
    assert hotel.sidebar.number_input[0].value is None


@pytest.mark.parametrize("tab", ["Table", "By weekday", "On sale"])
def test_no_more_is_protected_than_there_is_to_sell(open_page, tab):
    table = open_page("protection", protection_tab=tab, **ROUTE, **{CAPACITY: "60"}).dataframe[-1]
    levels = table.value.filter(["protection", "emsr-a", "emsr-b", "optimal"])
    assert levels.max(axis=None) == 60
    assert ((levels > 0) & (levels < 60)).any(axis=None)


def test_a_request_is_accepted_or_rejected(open_page):
    assert answer(open_page("network")).startswith("#### Reject FRA-ZRH-MUC in class K")
    assert answer(open_page("network", request="M")).startswith("#### Accept FRA-ZRH-MUC")


def test_a_route_over_an_unknown_leg_is_named(open_page, workspace):
    legs = pd.DataFrame({"leg": ["A-B"], "capacity": [5]})
    routes = pd.DataFrame({"route": ["A-B", "A-B-C"], "fare_class": "Y", "fare": 9, "demand": 1})
    datasets.save(workspace, "Mine", {"legs": [legs], "itineraries": [routes]})
    assert "Row 2 of the itineraries" in open_page("network", dataset="Mine").warning[0].value


def test_a_class_that_never_opened_is_not_taken_for_one_without_demand(open_page, workspace):
    route = ClassRoute(history=30)
    snapshots = route.simulate()
    snapshots.loc[snapshots["fare_class"] == "Q", ["bookings", "open"]] = 0
    datasets.save(workspace, "Mine", {"snapshots": [snapshots], "fares": [route.fare_table()]})
    for page in "protection", "simulation":
        assert "Class Q" in open_page(page, dataset="Mine", draws="100").warning[0].value


def test_missing_fares_are_asked_for(open_page, workspace):
    snapshots = ClassRoute(history=30).simulate().drop(columns="capacity")
    datasets.save(workspace, "Mine", {"snapshots": [snapshots]})
    for page in "protection", "simulation":
        assert "fare" in open_page(page, dataset="Mine").info[0].value


def test_hindsight_counts_the_periods_of_each_lowest_class(open_page, workspace):
    """History always stopped at M. With seats for everyone, it is best to open every class."""
    route = ClassRoute(history=30, capacity=1000)
    rows = route.simulate()
    rows["open"] = rows["fare_class"].isin(["Y", "B", "M"]) | (rows["days_before"] >= 46)
    rows["bookings"] = rows["open"].astype(int)
    datasets.save(workspace, "Mine", {"snapshots": [rows], "fares": [route.fare_table()]})
    view = {"dataset": "Mine", "draws": "100", "simulation_tab": "Hindsight", "buy_down": "0"}
    for draw in {}, {"draw": "3"}:
        table = open_page("simulation", **view, **draw).dataframe[0].value.set_index("lowest")
        assert table["historical"][table["historical"] > 0].to_dict() == {"M": 28, "Q": 3}
        assert table["best"][table["best"] > 0].to_dict() == {"Q": 31}
