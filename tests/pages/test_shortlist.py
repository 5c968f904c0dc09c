import json

import pytest

from rmcore import read
from rmcore.store import datasets


def test_the_lowest_weekday_of_the_sample_hotel_is_sunday(open_page):
    app = open_page("shortlist", dataset="Sample hotel", best_is="Lowest")
    table = app.dataframe[0].value
    assert list(table["candidate"][table["selected"]]) == ["Sun"]
    assert app.metric[0].proto.delta_description == "over 52 weeks"
    app.multiselect(key="among").set_value(["Tue", "Wed", "Fri"]).run()
    assert list(app.dataframe[0].value["candidate"]) == ["Fri", "Tue", "Wed"]


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ({}, 7),
        ({"candidates": "Flights", "compared_by": "Revenue", "compared_over": "Choose dates"}, 3),
        ({"dataset": "Sample class route", "candidates": "Classes", "arma": "(1, 1)"}, 5),
    ],
)
def test_every_kind_of_candidate_gives_a_list(open_page, query, count):
    table = open_page("shortlist", **query).dataframe[0].value
    assert len(table) == count and table["selected"].iloc[0]


def test_the_series_can_be_seen_over_time(open_page):
    app = open_page("shortlist", dataset="Sample hotel", shortlist_tab="Over time")
    assert (
        len(json.loads(json.loads(app.get("bidi_component")[1].proto.json)["figure"])["data"]) == 7
    )


def test_a_block_that_is_too_long_gets_a_plain_reason(open_page):
    app = open_page("shortlist", dataset="Sample hotel", block="400")
    assert "block length is 400" in app.warning[0].value


def test_the_resort_is_fullest_on_saturdays(open_page, workspace, real_data):
    snapshots = read(real_data / "hotel-reservations" / "resort.csv").frame
    datasets.save(workspace, "Resort", {"snapshots": [snapshots]}, hotel=True)
    app = open_page(
        "shortlist", dataset="Resort", compared_by="Bookings", shortlist_tab="The three rules"
    )
    assert app.dataframe[0].value["selected"].str.startswith("Sat").all()
