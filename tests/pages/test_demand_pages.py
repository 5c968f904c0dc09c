import pandas as pd
import pytest

from rmcore.samples.class_route import ClassRoute
from rmcore.store import datasets

VIEWS = {
    "sales": (
        "sales_tab",
        ["Table", "Booking curves", "Weekdays and events", "Day by day", "Classes"],
    ),
    "forecast": ("forecast_tab", ["By date", "Accuracy"]),
    "true_demand": ("true_demand_tab", ["Table", "Compare methods", "What drives demand"]),
}
ROUTE = {"dataset": "Sample class route"}


def answer(app):
    return next(m.value for m in app.markdown if m.value.startswith("####")).replace("\\", "")


@pytest.mark.parametrize("page", VIEWS)
def test_every_view_gives_a_result_on_the_class_route(open_page, page):
    key, views = VIEWS[page]
    for view in views:
        app = open_page(page, **ROUTE, **{key: view})
        assert len(app.metric) == 4 and app.get("bidi_component")
        assert not app.warning and not app.info


@pytest.mark.parametrize("page", VIEWS)
def test_hotels_read_their_own_words(open_page, page):
    assert "stay night" in answer(open_page(page, dataset="Sample hotel"))


def test_the_simulated_events_and_weekdays_show(open_page):
    app = open_page("sales", dataset="Sample hotel", sales_tab="Weekdays and events")
    assert "Sun least" in answer(app)
    assert app.dataframe[-1].value["differs"].all()


def test_an_earlier_as_of_date_shows_what_happened(open_page):
    table = open_page("forecast", **ROUTE, as_of="2026-03-01").dataframe[0].value
    finals = ClassRoute().simulate().groupby("departure_date")["bookings"].sum()
    assert table["departure_date"].iloc[0] == pd.Timestamp("2026-03-02")
    assert table["actual"].tolist() == finals[table["departure_date"]].tolist()


def test_without_closures_the_page_asks_for_a_capacity_and_uses_it(open_page, workspace):
    rows = ClassRoute(history=80).simulate().drop(columns=["open", "capacity"])
    datasets.save(workspace, "Mine", {"snapshots": [rows]})
    app = open_page("true_demand", dataset="Mine")
    assert "Type the capacity" in answer(app)
    assert {metric.value for metric in app.metric} == {"–"}
    assert "was turned away" in answer(app.sidebar.number_input[0].set_value(120).run())


@pytest.mark.parametrize("bookings", [0, 2])
@pytest.mark.parametrize("page", VIEWS)
def test_a_tiny_history_gives_a_result_or_a_reason(open_page, workspace, page, bookings):
    rows = pd.DataFrame(
        {
            "market": "Inn",
            "departure_date": pd.to_datetime(["2025-01-01", "2025-01-01", "2025-01-02"]),
            "days_before": [1, 0, 1],
            "bookings": bookings,
        }
    )
    datasets.save(workspace, "Tiny", {"snapshots": [rows]})
    key, views = VIEWS[page]
    for view in views:
        app = open_page(page, dataset="Tiny", **{key: view})
        assert "nan" not in answer(app) + "".join(metric.value for metric in app.metric)


@pytest.mark.parametrize("page", ["sales", "forecast"])
def test_a_class_without_a_fare_is_named(open_page, workspace, page):
    route = ClassRoute(history=30)
    tables = {"snapshots": [route.simulate()], "fares": [route.fare_table()[:-1]]}
    datasets.save(workspace, "Mine", tables)
    notes = [note.value.replace("\\", "") for note in open_page(page, dataset="Mine").caption]
    assert any("seats in class Q" in note for note in notes)
