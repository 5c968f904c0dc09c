import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.advice.price_tests.plan import draw
from rmcore.advice.price_tests.promise import promise
from rmcore.advice.price_tests.result import read
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.sample import TODAY
from rmcore.tables.snapshots import snapshot_dates
from support.trials.price_tests import factor_grid, hotel_test

WEEKS = 12


def run(seed, applied=1.0):
    """The seller sees each departure's hidden level, so history shows too little sensitivity."""
    market = TrueMarket(history=120, future=7 * WEEKS + 40, horizon=40, capacity=140, seed=seed)
    prices = np.tile(115 * market.level[:, None] ** 0.5, market.horizon)
    books = Books(market).sell_until(0, lambda _, rows, days: prices[rows, days])
    before = books.snapshots()
    plan = rmcore.plan_price_test(before, weeks=WEEKS, seed=seed)
    prices *= factor_grid(plan, market.dates, market.horizon) ** applied
    after = books.sell_until(7 * WEEKS, lambda _, rows, days: prices[rows, days]).snapshots()
    return before, plan, after, market.elasticity(after[snapshot_dates(after) > TODAY])


@pytest.fixture(scope="module")
def runs():
    return [run(seed) for seed in range(24)]


def test_the_draw_is_seeded_and_balanced(runs):
    before, plan, *_ = runs[0]
    assert plan.equals(rmcore.plan_price_test(before, weeks=WEEKS))
    assert not plan["factor"].equals(runs[1][1]["factor"])
    assert plan["first"].min() == TODAY + pd.Timedelta(days=1)
    assert (plan["last"] <= plan["departure_date"]).all()
    ahead = (plan["departure_date"] - plan["first"]).dt.days
    for group in ahead, plan["departure_date"].dt.day_of_week:
        assert plan["factor"].groupby(group).mean().to_numpy() == pytest.approx(1)
    spared = rmcore.plan_price_test(before, weeks=WEEKS, exclude=["2026-06-20"])
    assert set(plan["departure_date"]) - set(spared["departure_date"]) == {
        pd.Timestamp("2026-06-20")
    }


def test_a_stored_draw_never_changes():
    assert (
        "".join(np.where(draw(20_000, 4, 0.1, 7, 1)["factor"][:16] > 1, "+", "-"))
        == "-+-++--++--++--+"
    )


def test_a_hotels_nights_move_together(runs):
    plan = rmcore.plan_price_test(runs[0][0], weeks=WEEKS, hotel=True)
    changes = plan[plan.groupby("first")["factor"].diff().fillna(0) != 0]
    assert set(changes["departure_date"].dt.day_name()) == {"Sunday"}
    assert changes.groupby("first")["departure_date"].diff().min().days >= 14


def test_the_estimate_its_interval_and_the_promise_hold(runs):
    results = [rmcore.read_price_test(after, plan) for _, plan, after, _ in runs]
    truth = np.array([case[3] for case in runs])
    estimate, low, high = np.array([(r.elasticity, r.low, r.high) for r in results]).T
    assert estimate.mean() == pytest.approx(truth.mean(), rel=0.1)
    assert ((low <= truth) & (truth <= high)).sum() >= 21  # Fewer has a chance of 3%.
    promised = np.mean([promise(*case[:2]).margin for case in runs[:6]])
    assert promised == pytest.approx(np.mean(high - low) / 2, rel=0.25)


def test_looking_early_widens_the_interval_beyond_the_smaller_sample(runs):
    _, plan, after, _ = runs[0]
    early = after[snapshot_dates(after) <= TODAY + pd.Timedelta(weeks=3)]
    peek, planned = (
        read(early, plan),
        read(early, plan[plan["last"] <= TODAY + pd.Timedelta(weeks=3)]),
    )
    assert peek.progress == 0.25 and peek.elasticity == pytest.approx(planned.elasticity)
    assert peek.high - peek.low > 2 * (planned.high - planned.low)


def test_prices_that_were_applied_in_part_or_not_at_all():
    _, plan, after, _ = run(0, applied=0)
    with pytest.warns(UserWarning, match="do not show in the data"):
        ignored = rmcore.read_price_test(after, plan)
    assert not ignored.applied
    assert rmcore.recommend(after, price_test=ignored).equals(rmcore.recommend(after))
    _, plan, after, truth = run(0, applied=0.6)
    half = rmcore.read_price_test(after, plan)
    assert half.share_applied == pytest.approx(0.6, abs=0.1) and half.low < truth < half.high


def test_a_result_turns_the_basis_to_measured(runs):
    _, plan, after, _ = runs[2]
    result = rmcore.read_price_test(after, plan)
    assert set(rmcore.recommend(after)["basis"]) == {"assumed"}
    assert set(rmcore.recommend(after, price_test=result)["basis"]) == {"measured"}


def test_it_reads_a_hotels_reservations():
    found = hotel_test(0, weeks=52)  # Contracts do not respond, which widens the margin.
    assert found["applied"] and found["covered"] and found["margin"] < 0.6


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"weeks": 0}, "whole number from 1"),
        ({"weeks": 4, "size": 10}, "share above 0"),
        ({"weeks": 4, "start": "2026-06-01"}, "in the past"),
    ],
)
def test_a_bad_plan_is_refused(runs, options, reason):
    with pytest.raises(InputError, match=reason):
        rmcore.plan_price_test(runs[0][0], **options)


def test_overlapping_plans_cannot_be_read_as_one(runs):
    _, plan, after, _ = runs[0]
    with pytest.raises(InputError, match="overlap"):
        rmcore.read_price_test(after, pd.concat([plan, runs[1][1]]))
