"""An analyst's morning, on a market whose name would be markup if it were not kept as text."""

import pandas as pd
from playwright.sync_api import expect

from rmcore.samples.sample import TODAY
from rmcore.store.workspace import SAMPLES_INSTALLED
from rmcore.tables.snapshots import snapshot_dates
from support.browser import free_port, serve
from support.desk import small, stock

NAME = "=1+1 <img src=x onerror=alert(1)> **A** [b](c) :red[d] $e$ </script>"
COMMENT = "<b>Higher</b> now & **then**"


def curves(visitor):
    return visitor.charts.first.evaluate("chart => JSON.stringify(chart.data.map(t => t.y))")


def shows_as_text(page, area):
    assert NAME in area.inner_text().replace("\u2060", "")
    assert not page.locator("img[src=x]").count()


def star_and_dismiss(visitor):
    """Each button shows its effect at once, on the card and in the headline."""
    dismiss = visitor.main.get_by_role("button", name="Dismiss", exact=True).filter(visible=True)
    expect(visitor.click("Star").main).to_contain_text("Unstar")
    expect(visitor.answer).to_contain_text("2 alerts")
    expect(visitor.click("Dismiss").answer).to_contain_text("1 alert")
    expect(dismiss).to_have_count(1)
    expect(visitor.click("Bring back 1 dismissed alert").answer).to_contain_text("2 alerts")
    expect(dismiss).to_have_count(2)


def test_from_an_alert_to_the_pack(visit, browser, workspace, tmp_path):
    rows = small(NAME, capacity=None)
    doubled = snapshot_dates(rows) == "2026-03-04"
    rows.loc[snapshot_dates(rows) == TODAY, "price"] *= 0.6  # So that money is at stake.
    stock(workspace, rows.assign(bookings=rows["bookings"] * (1 + doubled)))
    workspace.set(SAMPLES_INSTALLED, True)

    port = free_port()
    with serve(workspace.folder, port=port) as url:
        visitor = visit(url, height=1500).open()
        shows_as_text(visitor.page, visitor.answer)
        before = curves(visitor.go("BDAF"))
        star_and_dismiss(visitor.go("My markets"))
        visitor.main.get_by_role("link", name="Open").first.click()
        expect(visitor.main).to_contain_text("Preview: Leave out the bookings made on 4 Mar 2026")
        expect(visitor.main).to_contain_text("Without these dates")
        visitor.settle().fill("Why", "The snapshot was loaded twice")
        expect(visitor.main).to_contain_text("1 decision in force")

        visitor.go("My markets")
        expect(visitor.main).not_to_contain_text("2026-03-04")
        after = curves(visitor.go("BDAF"))
        assert after != before
        visitor.click("Pin").page.get_by_label("Comment").fill(COMMENT)
        visitor.click("Pin this view")
        expect(visitor.page.get_by_role("dialog")).to_have_count(0)
        visitor.page.close()

    with serve(workspace.folder, port=port) as url:
        visitor = visit(url).open(markets="Starred")
        shows_as_text(visitor.page, visitor.main)
        assert curves(visitor.go("BDAF")) == after
        expect(visitor.go("Decisions").answer).to_contain_text("1 decision is in force")
        visitor.go("Meeting pack").click("Build the pack")
        shows_as_text(visitor.page, visitor.main)
        for label, file in ("Pack (HTML)", "pack.html"), ("Tables (Excel)", "pack.xlsx"):
            with visitor.page.expect_download() as download:
                visitor.click(label)
            download.value.save_as(tmp_path / file)

    with browser.new_context(offline=True) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "pack.html").as_uri())
        expect(page.locator("section:has(h3) .scatterlayer .trace")).to_have_count(11)
        expect(page.locator("blockquote")).to_have_text(COMMENT)
        expect(page.locator("body")).to_contain_text("The snapshot was loaded twice")
        expect(page.locator(".ytick").first).to_have_text(NAME)
        shows_as_text(page, page.locator("table").filter(has_text="Data to"))
        assert len(requests) == 1 and not errors
    markets = pd.read_excel(tmp_path / "pack.xlsx", "Markets", engine="calamine")
    assert markets["Market"].tolist() == [NAME]
