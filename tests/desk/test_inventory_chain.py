"""From a stored market to its controls, bid prices and simulated gains."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rmcore import fit_elasticity
from rmcore.advice import booking_limits
from rmcore.advice.booking_limits import Rules, Scope
from rmcore.advice.buy_down import class_bcvs, network_plan
from rmcore.advice.sensitivity import AdvisedCurve, SensitivitySource
from rmcore.desk.class_history import class_demand, departures_on_sale, inventory_profile
from rmcore.errors import InputError
from rmcore.inventory.requests import Frictions
from rmcore.pricing.costs import Costs
from rmcore.samples import class_route, network
from rmcore.samples.airline import AirlineMarket
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.studies import policy_study
from rmcore.studies.policy_study import Trial, class_study
from rmcore.studies.price_study import PriceMarket, price_study
from support.trials.inventory import shares_of_the_informed_programme


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    def save(tables):
        workspace = Workspace(tmp_path_factory.mktemp("inventory"))
        datasets.save(workspace, "Test", tables)
        return markets(workspace)[0]

    return save


def measured(market):
    model = fit_elasticity(market.snapshots)
    return AdvisedCurve.of(market.snapshots, model, [SensitivitySource.of(model, [])])


@pytest.fixture(scope="module")
def route_market(store):
    return store(class_route.sample().tables)


@pytest.fixture(scope="module")
def route(route_market):
    market = route_market
    profile, demand = inventory_profile(market), class_demand(market)
    return profile, demand, booking_limits.checked(booking_limits.starting_table(profile, demand))


@pytest.fixture(scope="module")
def airline(store):
    truth = AirlineMarket(history=250, horizon=60, times=(8.0,), capacity=110)
    market = store({"snapshots": [truth.simulate()], "fares": [truth.fare_table()]})
    return market, measured(market)


def test_controls_from_censored_sales_earn_99_percent_of_the_informed_programme():
    shares = shares_of_the_informed_programme(class_route.ClassRoute(), 2360)
    assert 0.99 <= max(shares.values()) < 1.002


def test_the_replay_of_history_earns_what_history_did(route):
    profile, demand, classes = route
    study = class_study(
        demand, classes.assign(limit=np.nan), Trial(profile.capacity.seats, departures=590)
    )
    assert study.scores["revenue"].iloc[0] == pytest.approx(study.actual, rel=0.02)
    won = study.scores.set_index("policy")["opportunity"]
    assert (won[policy_study.FIRST_COME], won[policy_study.PRIORITY]) == (0, 1)


def test_bcvs_pay_when_customers_buy_down_and_all_classes_book_together(route):
    _, demand, classes = route
    together = replace(demand, rates=demand.rates * 0 + demand.rates.mean(axis=1, keepdims=True))
    trial = Trial(163, Frictions(buy_down=0.6), departures=200)
    study = class_study(together, classes.assign(limit=np.nan), trial, schedules=False)
    revenue = study.scores.set_index("policy")["revenue"]
    assert revenue["EMSR-b"] < revenue["EMSR-b on BCVs"] < revenue[policy_study.DYNAMIC]


def test_typed_limits_follow_their_classes_when_fares_are_out_of_order(route):
    classes = route[2].assign(limit=[np.nan, np.nan, 20, np.nan, 0])[::-1]
    sold = class_study(route[1], classes, Trial(163, departures=50)).mix.loc[policy_study.TYPED]
    assert (sold["Q"], sold["M"] + sold["H"]) == pytest.approx((0, 20))


def test_a_departure_on_sale_is_solved_on_what_remains(route, route_market):
    profile, demand, classes = route
    scope = booking_limits.sale_scopes(
        demand, departures_on_sale(route_market, demand), profile, None, None
    )[4]
    solved = booking_limits.solve(classes, demand, scope, Rules(no_show_rate=0.1))
    truth = class_route.ClassRoute()
    to_come = truth.mean_demand[truth.history + 4, scope.days_before > class_route.POINTS].sum()
    assert scope.days_before == 5
    assert solved.demand == pytest.approx(to_come, rel=0.15)
    assert solved.seats == 163 + solved.overbooking.allowance - scope.on_hand > 163 - scope.on_hand
    full = booking_limits.solve(classes, demand, replace(scope, on_hand=170), Rules())
    assert not full.table["booking_limit"].any()


def test_edits_and_new_classes_carry_over_to_a_weekday(route):
    _, demand, classes = route
    friday = booking_limits.weekday_scopes(demand, 163)[5]
    before = booking_limits.solve(classes, demand, friday, Rules()).table["mean"]
    added = pd.DataFrame([{"fare_class": "K", "fare": 99, "mean": 10, "sd": 3}])
    edited = booking_limits.checked(pd.concat([classes.assign(mean=2 * classes["mean"]), added]))
    after = booking_limits.solve(edited, demand, friday, Rules()).table["mean"]
    assert after[:5].tolist() == pytest.approx((2 * before).tolist())
    assert after[5] == pytest.approx(10 * before.sum() / classes["mean"].sum())


def test_full_buy_down_gives_the_limits_of_fiig_et_al():
    table = {
        "fare_class": list("ABCDEF"),
        "fare": [1200, 1000, 800, 600, 400, 200],
        "mean": [31.2, 10.9, 14.8, 19.9, 26.9, 36.3],
        "sd": [11.2, 6.6, 7.7, 8.9, 10.4, 12],
    }
    classes = booking_limits.checked(pd.DataFrame(table))
    solved = booking_limits.solve(classes, None, Scope("All", 100), Rules(buy_down=1))
    assert solved.table["booking_limit"].tolist() == [100, 65, 48, 16, 0, 0]


def test_a_bcv_is_the_fare_less_what_buy_down_loses():
    # Opening the second class sells 20 more at 60, and half of the first 10 pay 40 less.
    bcv = class_bcvs(np.array([100.0, 60.0]), np.array([10.0, 20.0]), 0.5)
    assert bcv == pytest.approx([100, (20 * 60 - 5 * 40) / 20])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Y", 100, 5, 2], [None] * 4, ["M", 50, None, 2]], "Row 3 has no mean"),
        ([["Y", 100, 5, 2], ["Y ", 50, 5, 2]], "Row 2 repeats the class Y"),
        ([["Y", None, None, None]], "empty"),
        ([], "empty"),
    ],
)
def test_a_typed_table_names_its_fault(rows, message):
    with pytest.raises(InputError, match=message):
        booking_limits.checked(pd.DataFrame(rows, columns=booking_limits.COLUMNS))


def test_no_shows_and_cancellations_are_told_apart(store):
    rows = {"days_before": [1, 0], "bookings": [60, 40], "cancellations": [20, 8]}
    snapshots = pd.DataFrame(rows).assign(market="A", flight="1", fare_class="Y", no_shows=[0, 8])
    market = store({"snapshots": [snapshots]})
    assert inventory_profile(market).no_show_rate == pytest.approx(8 / 80)
    assert class_demand(market).to_come().sum() == pytest.approx(80)


def test_buy_down_closes_a_network_class_that_its_fare_would_open(store):
    market = store(network.sample().tables)
    plain, adjusted = (
        network_plan(
            market.table("legs"), market.table("itineraries"), Costs(), share
        ).itineraries.set_index(["route", "fare_class"])
        for share in (0, 1)
    )
    assert adjusted.loc[("FRA-MUC", "M"), "bcv"] == pytest.approx((209 * 53 - 319 * 19) / 34)
    assert plain.loc[("FRA-MUC", "K"), "accept"]
    assert not adjusted.loc[("FRA-MUC", "K"), "accept"]


def test_finer_pricing_earns_more_and_history_is_replayed(airline):
    study = price_study(
        PriceMarket.of(airline[0].snapshots, airline[0].table("fares"), airline[1]),
        Trial(110, departures=560),
    )
    historical, single, ladder, continuous = study.scores["revenue"]
    assert single < ladder < 1.002 * continuous
    assert historical == pytest.approx(study.actual, rel=0.06)
    assert np.count_nonzero(study.mix.loc["Best single price"]) == 1
    used = study.mix.columns[study.mix.loc["Class prices by BDAF"] > 0]
    assert len(used) > 2
    assert set(used) <= set(airline[0].table("fares")["fare"])


def test_weekly_snapshots_replay_to_what_they_earned(store, airline):
    daily = airline[0].snapshots
    daily = daily[daily["departure_date"] <= airline[0].today]
    weeks = daily.groupby(["market", "departure_date", daily["days_before"] // 7 * 7])
    weekly = store({"snapshots": [weeks.agg({"bookings": "sum", "price": "mean"}).reset_index()]})
    market = PriceMarket.of(weekly.snapshots, weekly.table("fares"), measured(weekly))
    study = price_study(market, Trial(110, departures=140))
    assert study.scores["revenue"].iloc[0] == pytest.approx(study.actual, rel=0.08)
