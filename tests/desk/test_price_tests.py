from dataclasses import replace

import pandas as pd
import pytest

from rmcore import InputError
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.price_tests.plan import factors_on
from rmcore.desk import price_tests, runs
from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY
from rmcore.store import decisions
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from support.desk import decide, small, stock

TOMORROW = TODAY + pd.Timedelta(days=1)


def prices(workspace, market):
    return runs.advisor(workspace, market).price_list(PriceLimits()).sort_index()


def test_the_list_carries_a_test_within_its_limits_until_it_is_stopped(workspace):
    stock(workspace, small("A"))
    market = decide(workspace, "A", "rounding", value=0.01)
    plain = prices(workspace, market)
    test = price_tests.draft(market, TOMORROW, 4, 0.1, ("2026-06-10", "2026-06-12"))
    decisions.record(workspace, market.dataset, "A", test.decision, "An analyst", "To learn")
    market = decide(workspace, "A", "ceiling", value=200)
    table = prices(workspace, market)
    factors = factors_on(test.plan, TOMORROW, table["departure_date"])
    assert set(factors[table["departure_date"].between("2026-06-10", "2026-06-12")]) == {1}
    on_sale = ~table["sold_out"] & ~table["closed"]
    expected = (plain["recommended"] * factors).clip(upper=200)
    assert table["recommended"][on_sale].tolist() == pytest.approx(
        list(expected[on_sale]), abs=0.01
    )
    assert table["reason"].str.contains("price test, 10% under").sum() > 5

    with pytest.raises(InputError, match="overlaps the test of 2 Jun 2026 to 29 Jun 2026"):
        price_tests.draft(market, TOMORROW + pd.Timedelta(days=27), 4, 0.1)
    with pytest.raises(InputError, match="in the past"):
        price_tests.draft(market, TODAY, 4, 0.1)
    assert set(prices(workspace, market.deciding(test.stop()))["test_factor"]) == {1}


def test_a_factor_that_is_in_the_price_is_not_applied_twice(workspace):
    stock(workspace, small("A"))
    market = decide(workspace, "A", "rounding", value=1)
    started = price_tests.draft(replace(market, today=TODAY - pd.Timedelta(days=1)), TODAY, 4, 0.1)
    table = prices(workspace, market.deciding(started.decision))
    held = table[(table["untested"] * table["test_so_far"] - table["price"]).abs() < 0.55]
    assert len(held) >= 5 and not held["change"].any()


def test_the_samples_test_is_measured_and_can_be_borrowed(sample_home):
    workspace = Workspace(sample_home)
    resort = next(m for m in markets(workspace) if m.name == "Dune Resort")
    lender = runs.advisor(workspace, resort)
    result = lender.tests[0].result
    assert (
        lender.tested
        and result.low < Resort().elasticity(result.points["departure_date"]) < result.high
    )
    untested = replace(resort, decisions=())
    assert runs.advisor(workspace, untested).doubts(lender.ahead())
    borrower = untested.deciding(decisions.Decision("borrow", source="Other", value=1))
    advisor = replace(lender, market=borrower, lenders={"Other": lender})
    assert advisor.inputs.sources[-1].elasticity == lender.own_source.tested
    assert not advisor.doubts(advisor.ahead())
