"""Prices and class values, and what each kind of decision does to them."""

import sqlite3
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.advice.ladder import Ladder, lowest_classes
from rmcore.advice.price_list import PriceLimits, price_list
from rmcore.advice.sensitivity import SensitivitySource
from rmcore.desk import estimation, runs
from rmcore.desk.outlook import outlook
from rmcore.pricing.costs import Costs
from rmcore.store import decisions, estimates
from rmcore.store.decisions import Decision
from rmcore.tables.snapshots import snapshot_dates
from support.desk import decide, find, small, stock

FREE = PriceLimits(step=None)
POINTS = pd.DataFrame(
    {
        "departure_date": pd.to_datetime(["2026-06-10", "2026-06-20"]),
        "departure_time": 8.0,
        "days_before": 7,
        "price": 170.0,
    }
)


@pytest.fixture(autouse=True)
def stocked(workspace):
    stock(
        workspace,
        small("A"),
        small("Dear", 1, fare_level=3, willingness=0.8),
        small("Thin", 2).tail(150),
    )


@pytest.fixture
def steer(workspace):
    return lambda name="A", costs=None: runs.advisor(workspace, find(workspace, name), costs=costs)


def test_a_price_adds_up(steer):
    advisor = steer(costs=Costs(9, 0.1))
    table = advisor.price_list(FREE)
    assert len(table) == 2 * 29
    assert table["gain"].is_monotonic_decreasing and table["margin_change"].min() >= 0
    free = table[table["status"] == "best"]
    parts = free[["willingness", "bid_price", "fee", "tax"]]
    assert len(free) > 10 and np.allclose(parts.sum(axis=1), free["optimal"])
    inside = free[~free["at_limit"]].assign(days_before=free["selling_day"], price=free["optimal"])
    assert np.allclose(
        inside["willingness"], -1 / advisor.curve.predict(inside)["slope"], rtol=0.01
    )


def test_the_lowest_open_class_is_the_one_with_the_best_margin(steer):
    advisor = steer()
    table = advisor.price_list(FREE)
    fares = advisor.inputs.class_fares["fare"].to_dict()
    table["lowest_class"] = lowest_classes(fares, table["recommended"].mask(table["off_sale"]))
    table = table[table["status"] == "best"].assign(days_before=table["selling_day"])
    offers = table.drop(columns="price").merge(
        advisor.ladder.rename(columns={"fare": "price"}), how="cross"
    )
    margin = advisor.curve.predict(offers)["demand"] * (offers["net"] - offers["bid_price"])
    best = offers.loc[margin.groupby(np.arange(len(offers)) // 11).idxmax()]
    assert len(best) > 10 and (best["fare_class"] == best["lowest_class"]).all()


def test_a_measured_slope_leans_on_the_sellers_price_only_where_it_is_vague(steer):
    advisor = steer()
    points = pd.concat([POINTS[:1].assign(days_before=days) for days in (5, 29)], ignore_index=True)
    unmeasured = replace(advisor.curve, sources=(SensitivitySource(),))
    curves = advisor.curve, advisor.model, unmeasured
    advised, fitted, assumed = (curve.predict(points)["slope"] for curve in curves)
    busy, quiet = (advised - assumed) / (fitted - assumed)
    assert 0.1 < quiet < busy - 0.1 and 0.6 < busy < 1


def test_a_tested_price_that_is_charged_already_is_kept_and_gains_count_from_it(steer):
    advice = steer().advice
    priced = advice.table.assign(price=60.05, optimal=66.72, test_so_far=0.9, test_factor=0.9)
    parts = advice.prospects.demand.soon, advice.bid_prices, FREE, Ladder()
    assert (price_list(priced, *parts)["change"] == 0).all()

    untested = advice.table.assign(price=advice.table["optimal"].round())
    over = price_list(untested.assign(price=1.2 * untested["price"], test_so_far=1.2), *parts)
    over = over[(over["status"] == "test over") & ~over["at_limit"]]
    assert len(over) > 20 and (over["margin_change"] > 0).mean() > 0.9


def test_limits_hold(steer):
    fares = steer().ladder["fare"]
    table = steer().price_list(PriceLimits())
    assert 0.1 < table["change"].abs().max() <= 0.2 and table["recommended"].isin(fares).all()
    assert not steer().price_list(PriceLimits(step=0.05))["change"].any()  # No fare is so near.
    table = steer().price_list(PriceLimits(140, 160, 0.05))
    assert table["recommended"][~table["sold_out"]].between(140, 160).all()
    table = steer().price_list(PriceLimits(ceiling=80))
    under = table[(table["bid_price"] > 80) & ~table["sold_out"]]
    assert len(under) and under["reason"].str.contains("under the bid price").all()
    with pytest.raises(InputError, match="floor"):
        PriceLimits(200, 100)


def test_a_markets_own_rounding_takes_the_place_of_its_ladder(workspace, steer):
    decide(workspace, "A", "rounding", value=10, ending=9)
    table = steer().price_list(PriceLimits(step=0.1))
    changed = table[table["change"] != 0]
    assert len(changed) > 10 and set(changed["recommended"] % 10) == {9}
    assert table["change"].abs().max() <= 0.1


def test_a_kept_floor_wins_over_the_view_and_quiets_the_alert_on_its_dates(workspace, steer):
    free = steer().price_list(FREE)
    row = free[free["far"] & (free["change"] < 0)].iloc[0]
    date = f"{row['departure_date']:%Y-%m-%d}"
    decide(workspace, "A", "floor", date, date, value=row["price"])
    table = steer().price_list(PriceLimits(ceiling=row["price"] - 5, step=None))
    same = table[(table["departure_date"] == date) & (table["flight"] == row["flight"])].iloc[0]
    assert (same["change"], same["far"], same["status"]) == (0, False, "decided limit")
    others = table[(table["departure_date"] != date) & ~table["sold_out"]]
    assert others["recommended"].max() < row["price"]


def test_a_suspicious_market_is_advised_on_an_assumption_until_cleared(workspace, steer):
    stock(workspace, small("Short", history=3, times=(8.0,), leisure=30, business=20))

    def bases(name):
        return set(steer(name).price_list(FREE)["basis"])

    assert steer("Short").reasons[0].code == "little data"
    assert bases("Short") == {"assumed"}
    assert steer("Short").price_list(FREE)["margin_change"].isna().all()
    decide(workspace, "Short", **vars(steer("Short").flag_change()))
    assert bases("Short") == bases("A") == {"measured"}
    decide(workspace, "A", "suspect")
    assert bases("A") == {"assumed"}


def test_a_market_without_a_fit_can_type_or_borrow_an_elasticity(workspace, steer):
    stock(workspace, small("Flat").assign(price=170.0))
    assert "Only one price" in steer("Flat").failure
    decide(workspace, "Flat", "elasticity", "2026-06-01", "2026-06-15", value=-2.5)
    decide(workspace, "Flat", "borrow", "2026-06-16", "2026-06-30", source="Dear")
    flat, lender = steer("Flat"), steer("Dear").model
    lent = lender.predict(POINTS.assign(price=lender.price.centre))["elasticity"][1]
    assert flat.curve.predict(POINTS)["elasticity"].tolist() == pytest.approx([-2.5, lent])
    table = flat.price_list(PriceLimits())
    assert table["assigned"].all() and table["change"].any()
    assert set(table["basis"]) == {"assumed"}


def test_a_flag_cleared_in_format_1_stays_cleared_although_the_reason_is_reworded(workspace, steer):
    stock(workspace, small("A").assign(price_inferred=True))
    assert [reason.code for reason in steer().reasons] == ["inferred prices"]
    decide(workspace, "A", "trust", cleared=("Prices are inferred from what was paid. Load more.",))
    assert not steer().reasons


def test_scaling_changes_the_slope_on_its_dates_only(workspace, steer):
    before = steer().curve
    decide(workspace, "A", "scale", "2026-06-01", "2026-06-15", value=1.2)
    after = steer().curve
    assert (
        after.predict(POINTS)["slope"] / before.predict(POINTS)["slope"]
    ).tolist() == pytest.approx([1.2, 1])
    assert (
        before.optimal_price(POINTS)["price"] / after.optimal_price(POINTS)["price"]
    ).tolist() == pytest.approx([1.2, 1])
    up = after.predict(POINTS.assign(price=171.0))["demand"] / after.predict(POINTS)["demand"]
    assert np.allclose(np.log(up), after.predict(POINTS)["slope"])
    usual = POINTS.assign(price=after.usual.price(POINTS, np.array([7])))
    # The curve turns between the usual price and the departure's own.
    assert np.allclose(after.predict(usual)["demand"], before.predict(usual)["demand"], rtol=0.02)


def test_a_thin_market_borrows_an_elasticity_and_its_trust(workspace, steer):
    decide(workspace, "Thin", "borrow", "2026-06-01", "2026-06-15", source="Dear")
    thin, lender = steer("Thin"), steer("Dear").model
    own, lent = (
        c.predict(POINTS.assign(price=c.price.centre))["elasticity"] for c in (thin.curve, lender)
    )
    assert own[0] == pytest.approx(lent[0]) and own[1] != pytest.approx(lent[1])
    assert not thin.doubts(POINTS[:1]) and thin.doubts(POINTS[1:])


def test_an_exclusion_removes_the_adjustment(workspace, steer):
    decide(workspace, "A", "no_bdaf", "2026-06-10", "2026-06-10", classes=("S", "T"))
    values = steer().class_values(POINTS, 20)
    excluded = values[values["excluded"]]
    assert excluded[["point", "fare_class", "bdaf", "open"]].to_numpy().tolist() == [
        [0, "S", 0, True],
        [0, "T", 0, True],
    ]
    assert (values["bdaf"][~values["excluded"] & (values["fare_class"] != "Y")] > 0).all()


def test_overrides_change_one_departure_and_are_marked(workspace, steer):
    day = "2026-06-10", "2026-06-10", "LH1102"
    before = outlook(find(workspace, "A")).table
    decide(workspace, "A", "price", *day, value=333)
    market = decide(workspace, "A", "forecast", *day, value=149)
    table = steer().price_list(PriceLimits())
    assert table.loc[
        table["status"] == "override", ["flight", "recommended"]
    ].to_numpy().tolist() == [["LH1102", 333]]
    after = outlook(market).table
    assert after["forecast"][after["overridden"]].tolist() == [149]
    assert after["overridden"].equals(after["forecast"] != before["forecast"])


def test_bad_dates_no_longer_move_the_estimate_or_the_forecast(workspace, steer):
    clean = small("A")
    bad = snapshot_dates(clean).between("2026-03-02", "2026-03-15")
    stock(
        workspace,
        clean.assign(
            market="Bad", bookings=clean["bookings"].mask(bad & (clean["bid_price"] > 50), 20)
        ),
    )
    truth, spoilt = steer().model.elasticity, steer("Bad").model.elasticity
    dates = "bad_snapshots", "2026-03-02", "2026-03-15"
    market = decide(workspace, "Bad", *dates)
    decide(workspace, "A", *dates)
    assert abs(spoilt - truth) > 0.1
    assert steer("Bad").model.elasticity == pytest.approx(steer().model.elasticity)
    assert not steer("Bad").reasons
    assert "2026-03-02" in estimation.current(workspace, market).decisions
    unmended = outlook(replace(market, decisions=())).table["forecast"]
    assert not np.allclose(outlook(market).table["forecast"], unmended)


def test_new_data_that_moves_the_estimate_is_flagged(workspace, steer):
    assert not steer().reasons
    stock(workspace, small("A", willingness=0.5))
    assert "jumped" in steer().reasons[0].text
    market = find(workspace, "A")
    again = estimation.fit(market, last=estimation.comparable(workspace, market))
    assert "jumped" in " ".join(again.suspicious)
    assert len(estimates.history(workspace, find(workspace, "A"))) == 2


def test_a_cleared_flag_rises_again_for_a_new_reason(workspace, steer):
    decide(workspace, "Thin", **vars(steer("Thin").flag_change()))
    stock(workspace, small("Thin", 2).tail(160))
    assert not steer("Thin").reasons
    stock(workspace, small("Thin", 2).tail(160).assign(price_inferred=True))
    assert [reason.code for reason in steer("Thin").reasons] == ["inferred prices"]


def test_doubts_follow_what_is_borrowed(workspace, steer):
    decide(workspace, "A", "borrow", source="Thin")
    assert steer().doubts(POINTS)[0].startswith("Borrowed from Thin: There is too little data")
    decide(workspace, "Dear", "suspect")
    decide(workspace, "Dear", "borrow", source="A")
    assert steer("Dear").reasons and not steer("Dear").doubts(POINTS)
    stock(workspace, small("Thin").assign(price=99.0))
    with pytest.raises(InputError, match=r"A cannot borrow from Thin\. Only one price"):
        steer()


def test_undoing_is_another_entry_and_the_log_cannot_change(workspace):
    decide(workspace, "A", "suspect")
    (entry,) = decisions.log(workspace)
    decisions.undo(workspace, entry, "A colleague", "It was fine")
    assert [(e.who, e.undoes, e.in_force) for e in decisions.log(workspace)] == [
        ("An analyst", None, False),
        ("A colleague", entry.id, False),
    ]
    assert find(workspace, "A").decisions == ()
    with pytest.raises(InputError, match="already been undone"):
        decisions.undo(workspace, entry, "A colleague", "Again")
    for sql in "DELETE FROM decisions", "UPDATE decisions SET why = ''":
        with pytest.raises(sqlite3.IntegrityError), workspace.writing() as db:
            db.execute(sql)


def test_a_decision_needs_its_details_and_a_reason(workspace):
    for arguments in [
        ("bad_snapshots",),
        ("scale",),
        ("no_bdaf",),
        ("suspect", "2026-02-02", "2026-02-01"),
    ]:
        with pytest.raises(InputError):
            Decision(*arguments)
    with pytest.raises(InputError, match="a reason"):
        decisions.record(workspace, find(workspace, "A").dataset, "A", Decision("trust"), "Me", " ")
