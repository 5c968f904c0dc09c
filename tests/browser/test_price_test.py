"""Plan a test, export its prices, upload what it sold, and see the basis change."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.store import datasets
from rmcore.store.workspace import SAMPLES_INSTALLED
from support.browser import serve
from support.trials.price_tests import factor_grid


def test_from_a_plan_to_a_measured_basis(visit, workspace, tmp_path):
    market = TrueMarket(history=100, future=160, horizon=40, capacity=170, requests=160)
    prices = np.full((len(market.dates), market.horizon), 120.0)
    books = Books(market).sell_until(0, lambda _, rows, days: prices[rows, days])
    datasets.save(workspace, "Line", {"snapshots": [books.snapshots().assign(market="Line")]})
    workspace.set(SAMPLES_INSTALLED, True)

    with serve(workspace.folder) as url:
        visitor = visit(url, height=1800).open("prices").click("Measure it with a price test")
        expect(visitor.main).to_contain_text("Sensitivity assumed")
        expect(visitor.main).to_contain_text("Elasticity known to")
        visitor.fill("Why", "Our price has never moved")
        expect(visitor.answer).to_contain_text("A price test is running")
        expect(visitor.main).to_contain_text("That overlaps the test of 2 Jun 2026")
        with visitor.page.expect_download() as download:
            visitor.main.get_by_role("button", name="CSV").filter(visible=True).last.click()
        plan = pd.read_csv(download.value.path(), parse_dates=[0, 1, 2])
        plan.columns = ["first", "last", "departure_date", "factor"]

        prices *= factor_grid(plan, market.dates, market.horizon)
        later = books.sell_until(16 * 7, lambda _, rows, days: prices[rows, days]).snapshots()
        later.assign(market="Line").to_csv(file := tmp_path / "Line.csv", index=False)
        visitor.go("Data").upload(file).click("Save")
        visitor.go("Prices").click("Price test")
        expect(visitor.main).to_contain_text("Sensitivity measured by a price test")
        expect(visitor.main).to_contain_text("Basis: measured")
