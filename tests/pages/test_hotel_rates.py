import pandas as pd
import pytest

from rmcore.samples.resort import Resort
from rmcore.samples.true_hotel import DAY
from rmcore.store import datasets, decisions
from rmcore.tables.replay import replay
from support.desk import decide, find

RESORT = Resort(name="A", history=90, horizon=30, capacity=40, arrivals=18)
STAYS = RESORT.reservations()


def said(elements):
    return " ".join(element.value for element in elements).replace("\\", "")


@pytest.fixture
def prices(open_page, workspace):
    tables = {"snapshots": [RESORT.snapshots(STAYS)], "reservations": [STAYS]}
    datasets.save(workspace, "Ours", tables, hotel=True)
    return lambda **query: open_page("prices", dataset="Ours", market="A", show="All", **query)


def current(app):
    listed = next(table.value for table in app.dataframe if "reason" in table.value)
    return listed.set_index("departure_date")["price"]


def test_pasted_rates_are_previewed_saved_and_undone(prices, workspace):
    app = prices()
    before = current(app)
    assert "estimated from what was paid" in said(app.caption)
    app.text_area[0].set_value("2026-06-10\tsold out").run()
    assert "Line 1 has no rate" in said(app.info)
    app.text_area[0].set_value("2026-06-10\t149.50").run()
    assert "Nothing is saved yet" in said(app.markdown) and not find(workspace, "A").decisions
    next(button for button in app.button if button.label == "Save decision").click().run()
    assert current(app)[pd.Timestamp("2026-06-10")] == 149.5
    decisions.undo(workspace, decisions.log(workspace)[-1], "An analyst", "The wrong hotel")
    assert current(prices()).equals(before)


def test_corrections_of_the_public_rate_reach_the_list(prices, workspace):
    app = prices(prices_tab="Public rate")
    assert "segment Direct" in said(app.caption) and "room type Standard" in said(app.caption)
    decide(workspace, "A", "public", labels=("Online agents",))
    after = prices(prices_tab="Public rate")
    assert "segment Online agents" in said(after.caption)
    assert (current(after) / current(app)).median() == pytest.approx(0.92, abs=0.02)
    decide(workspace, "A", "supplements", labels=("room_type: Sea view",), amounts=(1.0,))
    assert (current(prices()) / current(after)).median() < 0.99


def test_counts_alone_say_what_would_do_better(open_page, workspace):
    datasets.save(workspace, "Ours", {"snapshots": [RESORT.snapshots(STAYS)]}, hotel=True)
    assert "Add the list of reservations" in said(open_page("prices", dataset="Ours").caption)


def test_flights_that_were_saved_as_a_hotel_say_so(open_page, workspace):
    tickets = STAYS.assign(nights=1, flight="LH" + (STAYS.index % 2).astype(str))
    snapshots = replay(tickets, DAY, hotel=False).assign(capacity=40)
    datasets.save(
        workspace, "Ours", {"snapshots": [snapshots], "reservations": [tickets]}, hotel=True
    )
    for page in "prices", "network":
        assert "2 flights a day" in said(open_page(page, dataset="Ours").warning)
