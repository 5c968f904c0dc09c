import pytest
import streamlit as st

from rmcore.samples.hotel import HotelMarket
from rmcore.store import datasets


@pytest.fixture
def inn(workspace):
    """A hotel with rates, and with no classes, rate shop or stays."""
    snapshots, _ = HotelMarket(history=70, horizon=14).simulate()
    datasets.save(workspace, "Inn", {"snapshots": [snapshots]}, hotel=True)


@pytest.fixture
def hidden(open_page, monkeypatch):
    """The titles that the menu leaves out, when it is opened by such a link."""
    menus = []
    navigation = st.navigation

    def watched(pages, **options):
        menus.append([page for section in pages.values() for page in section])
        return navigation(pages, **options)

    def titles(**query):
        open_page("decisions", **query)
        return {page.title for page in menus[-1] if page.visibility == "hidden"} - {"My markets"}

    monkeypatch.setattr(st, "navigation", watched)
    return titles


def test_the_samples_fill_the_whole_menu(hidden):
    assert hidden() == set()


def test_the_menu_shows_what_the_users_data_can_fill(hidden, inn):
    assert hidden() == {"BDAF", "Competitors", "Choice", "Protection", "Stays and groups"}
    assert hidden(dataset="Sample airline") == set()


@pytest.mark.parametrize("page", ["bdaf", "protection"])
def test_no_classes_are_made_up_for_a_hotel(open_page, inn, page):
    app = open_page(page, dataset="Inn")
    assert not app.metric and any("This page needs" in info.value for info in app.info)
    assert app.get("download_button")
