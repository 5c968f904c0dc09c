from playwright.sync_api import expect

import rmcore
from rmcore.store import datasets
from rmcore.store.workspace import Workspace


def test_closing_a_class_of_the_sample(visitor):
    visitor.open("choice", dataset="Sample class route")
    expect(visitor.answer).to_contain_text("bought another product")
    expect(visitor.charts).to_have_count(2)
    visitor.click("What if I close")
    expect(visitor.main.locator(".sankey")).to_contain_text("Buy-up")
    expect(visitor.main).to_contain_text("Revenue change")


def test_the_real_hotel_cannot_tell_its_market_size(visitor, server, real_data):
    table = rmcore.read(real_data / "hotel-choices" / "choices.csv")
    datasets.save(Workspace(server[1]), "Room choices", {table.kind: [table.frame]}, hotel=True)
    visitor.open("choice", dataset="Room choices")
    expect(visitor.main).to_contain_text("cannot determine the market's size")
    expect(visitor.charts.first).to_contain_text("King Room 3")
    before = visitor.answer.inner_text()
    visitor.click("Assume a market share")
    expect(visitor.main).to_contain_text("These figures assume 50%")
    expect(visitor.answer).not_to_have_text(before)
