import pandas as pd
from playwright.sync_api import expect

from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates
from support.desk import small, stock


def test_a_link_to_the_usual_date_opens_it_after_the_next_upload(visitor, server):
    workspace = Workspace(server[1])
    rows = small("Linked", history=40)
    stock(workspace, rows[snapshot_dates(rows) <= pd.Timestamp("2026-05-30")], name="Linked")
    visitor.open("forecast", dataset="Linked")
    undated = visitor.query
    visitor.page.get_by_test_id("stDateInput").get_by_role("spinbutton").first.click()
    visitor.page.keyboard.type("20260530")
    visitor.page.keyboard.press("Enter")
    visitor.page.keyboard.press("Escape")
    visitor.page.wait_for_url("**as_of=2026-05-30**")
    dated = visitor.query

    stock(workspace, rows, name="Linked")
    expect(visitor.open("forecast", **dated).main).to_contain_text("As of 30 May 2026")
    expect(visitor.open("forecast", **undated).main).to_contain_text("Data to 1 Jun 2026")
    expect(visitor.main).not_to_contain_text("As of")
