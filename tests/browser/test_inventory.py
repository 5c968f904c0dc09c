import pandas as pd
from playwright.sync_api import expect

from rmcore.store import datasets
from rmcore.store.workspace import Workspace


def test_the_three_pages_answer_and_follow_their_controls(visitor):
    visitor.open("protection", dataset="Sample class route").fill("Capacity (seats)", 120)
    expect(visitor.answer).to_contain_text("of 120 seats for class Y")
    with visitor.page.expect_download() as download:
        visitor.click("CSV")
    assert pd.read_csv(download.value.path())["Booking limit"][0] == 120
    visitor.go("Simulation")
    expect(visitor.answer).to_contain_text("more than the historical policy")
    visitor.click("Hindsight")
    expect(visitor.charts).to_have_count(2)
    visitor.go("Network").select("Class", "M")
    expect(visitor.answer).to_contain_text("Accept FRA-ZRH-MUC in class M")


def test_demand_can_be_typed_from_nothing(visitor, server):
    snapshots = pd.DataFrame({"market": "A", "flight": "1", "days_before": [0], "bookings": 100})
    datasets.save(Workspace(server[1]), "Typed demand", {"snapshots": [snapshots]})
    page = visitor.open("protection", dataset="Typed demand").page
    grid = visitor.main.get_by_test_id("stDataFrame").first
    for row, values in enumerate([(200, 30, 8), (100, 90, 20)]):
        for column, value in enumerate(values):
            width = grid.bounding_box()["width"]
            grid.dblclick(position={"x": width * (0.44 + 0.22 * column), "y": 48 + 32 * row})
            page.locator("#portal input").fill(str(value))
            page.keyboard.press("Enter")
            visitor.settle()
    expect(visitor.answer).to_have_text(
        "Hold 30 of 100 seats for class 1, and sell at most 70 in 2."
    )
