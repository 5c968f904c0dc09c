from playwright.sync_api import expect

import rmcore
from rmcore.store import datasets
from rmcore.store.workspace import Workspace


def test_the_three_pages_on_the_class_route(visitor):
    visitor.open("sales", dataset="Sample class route").click("Classes")
    expect(visitor.charts).to_have_count(3)
    visitor.go("On the books").click("Calendar")
    expect(visitor.charts.locator(".heatmap-label").first).to_be_visible()
    visitor.go("True demand")
    expect(visitor.answer).to_contain_text("of demand was turned away")


def test_the_three_pages_on_the_resort(visitor, server, real_data):
    rows = rmcore.read(real_data / "hotel-reservations" / "resort.csv").frame
    datasets.save(Workspace(server[1]), "Demand resort", {"snapshots": [rows]}, hotel=True)
    try:
        visitor.open("sales", dataset="Demand resort")
        expect(visitor.answer).to_contain_text("A stay night sells")
        visitor.go("Forecast").fill("Capacity (rooms)", 187)
        expect(visitor.main).to_contain_text("Forecast occupancy")
        visitor.go("True demand")
        expect(visitor.answer).to_contain_text("rooms per stay night")
        expect(visitor.charts).to_have_count(1)
    finally:
        # The user's own data opens first, which would surprise the other tests of this server.
        workspace = Workspace(server[1])
        mine = next(d for d in datasets.datasets(workspace) if d.name == "Demand resort")
        datasets.delete(workspace, mine)
