import re

import pytest
from playwright.sync_api import expect

EYE = "chart => chart._fullLayout.scene._scene.getCamera().eye"


def test_the_surface_keeps_its_camera_gives_real_values_and_enlarges(visitor):
    surface = visitor.open("elasticity", dataset="Sample airline").charts.first
    mouse, box = visitor.page.mouse, surface.bounding_box()
    x, y = box["x"] + 0.55 * box["width"], box["y"] + 0.45 * box["height"]
    label = surface.locator(".hovertext")
    for step in range(40):  # The scene picks up a hover only once it has been drawn.
        mouse.move(x + step % 2, y)
        visitor.page.wait_for_timeout(100)
        if label.count():
            break
    days, price, demand = map(
        float, re.findall(r"[\d.]+", " ".join(label.locator("tspan").all_text_contents()))[:3]
    )
    mesh = surface.evaluate(
        "chart => ['x', 'y', 'z'].map(axis => Array.from(chart._fullData[0][axis]))"
    )
    assert 70 < price < 400
    assert any(
        (round(root**2), round(p), round(z, 2)) == (days, price, demand)
        for root, p, z in zip(*mesh, strict=True)
    )

    start = surface.evaluate(EYE)
    mouse.down()
    mouse.move(x + 80, y + 20, steps=3)
    mouse.up()
    visitor.page.wait_for_timeout(400)
    turned = surface.evaluate(EYE)
    assert turned != pytest.approx(start, abs=0.1)
    surface.evaluate("chart => void (window.canvas = chart.querySelector('canvas'))")
    visitor.select("Weekday", "Fri")
    assert visitor.page.evaluate("window.canvas.isConnected")  # It was not built anew.
    assert surface.evaluate("chart => chart._fullData[0].z[0]") != mesh[2][0]
    assert surface.evaluate(EYE) == pytest.approx(turned, abs=0.01)
    visitor.click("From above")
    assert surface.evaluate(EYE)["z"] > 2

    surface.hover()
    surface.locator("[data-title=Enlarge]").click()
    visitor.page.wait_for_function("document.fullscreenElement?._fullLayout.height > 600")
    visitor.page.evaluate("document.exitFullscreen()")
    visitor.go("Sales")
    expect(visitor.charts).to_have_count(1)
    visitor.page.wait_for_function("window.revenueDesk.charts.size == 1")


def test_a_chart_follows_the_theme_without_a_reload(visitor):
    paper = visitor.open("sales", dataset="Sample class route").charts.first.locator(".main-svg")
    app = visitor.page.get_by_test_id("stApp")
    background = "element => getComputedStyle(element).backgroundColor"
    for scheme in "dark", "light":
        before = app.evaluate(background)
        visitor.page.emulate_media(color_scheme=scheme)
        expect(app).not_to_have_css("background-color", before)
        expect(paper.first).to_have_css("background-color", app.evaluate(background))
