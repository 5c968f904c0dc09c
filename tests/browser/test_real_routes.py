from playwright.sync_api import expect


def test_real_routes_from_upload_to_bdaf(visitor, real_data):
    visitor.open("data").upload(real_data / "airline-fares" / "flights.csv")
    expect(visitor.main).to_contain_text("298,593 rows used")
    visitor.click("Save")
    expect(visitor.answer).to_have_text("Saved to flights.")

    visitor.go("Elasticity").select("Market", "BOS-SAN").select("Weekday", "Fri")
    expect(visitor.answer).to_contain_text("assumed here, not measured")
    expect(visitor.charts).to_have_count(2)
    expect(visitor.charts.first.locator(".gl-container canvas")).to_be_visible()
    traces = visitor.charts.first.evaluate("chart => chart.data.map(t => t.name ?? t.type)")
    assert traces == ["mesh3d", "scatter3d", "Optimal price"]

    visitor.go("BDAF")
    expect(visitor.charts.first.locator(".scatterlayer .trace")).to_have_count(8)
    assert (visitor.query["market"], visitor.query["weekday"]) == ("BOS-SAN", "Fri")

    visitor.select("Market", "ICT-SEA").go("Elasticity")
    expect(visitor.answer).to_contain_text("the best price lies beyond")
