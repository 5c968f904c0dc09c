import pytest

from rmcore.samples.resort import Resort
from rmcore.store import datasets, decisions, pins
from support.desk import decide, small, stock


def button(app, label):
    return next(button for button in app.button if button.label == label)


def test_a_pin_names_its_filter_and_its_night(open_page, workspace):
    resort = Resort(history=90, horizon=30)
    stays = resort.reservations()
    tables = {"snapshots": [resort.snapshots(stays)], "reservations": [stays]}
    datasets.save(workspace, "Inn", tables, hotel=True)
    only = f"Segment: {stays['segment'].iloc[0]}"
    for key in "pin table On the books by month", "pin Booking curve of 6 Jun 2026":
        app = open_page("on_the_books", dataset="Inn", only=only, departure="6 Jun 2026")
        app.button(key).click().run()
        app.button(key).click()  # AppTest runs the whole page, which must open the dialog again.
        button(app, "Pin this view").click().run()
    table, curve = pins.pins(workspace)
    assert table.context.startswith(resort.name)
    assert f"Only {only}" in table.context and "6 Jun 2026" not in table.context
    assert "Stay night: 6 Jun 2026" in curve.context and "whole stay night" in curve.context


@pytest.mark.parametrize("change", ["undo", "upload"])
def test_a_pack_is_offered_only_while_it_is_up_to_date(open_page, workspace, change):
    stock(workspace, small("A", history=40).drop(columns="price"))
    decide(workspace, "A", "bad_departures", "2026-05-01", "2026-05-02")
    app = button(open_page("meeting_pack"), "Build the pack").click().run()
    assert len(app.run().get("download_button")) == 2
    if change == "undo":
        decisions.undo(workspace, decisions.log(workspace)[-1], "An analyst", "A test")
    else:
        stock(workspace, small("A", seed=1, history=40).drop(columns="price"))
    assert not app.run().get("download_button")
    assert len(button(app, "Build the pack").click().run().get("download_button")) == 2
