from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rmcore
from rmcore import InputError, recommend
from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand.to_come import DemandToCome, Offers
from rmcore.advice.departures import Departures
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.sample import TODAY
from rmcore.samples.sellers import Habits, Oracle, Seller
from rmcore.tables.snapshots import snapshot_dates

MARKET = TrueMarket(history=400, future=40, horizon=40)
ORACLE = Oracle(MARKET)
OFFER = {"departure_date": ["2026-06-10"], "days_before": [9]}


def history(oracle=ORACLE, **habits):
    seller = Seller(oracle, Habits(**habits))
    return Books(oracle.market).sell_until(0, seller).snapshots(**seller.exports)


@pytest.fixture(scope="module")
def rows():
    return history(pace=0.15)


@pytest.fixture(scope="module")
def model(rows):
    return rmcore.fit_elasticity(rows)


@pytest.fixture(scope="module")
def advice(rows, model):
    return recommend(rows, model=model)


def test_every_departure_has_its_forecast_a_price_within_a_step_and_a_reason(rows, advice):
    assert advice["forecast"].equals(rmcore.forecast(rows)["forecast"])
    assert set(advice["basis"]) == {"measured"}
    change = advice["recommended"] / advice["price"] - 1
    assert change.abs().max() == pytest.approx(0.2)
    assert 0.1 < (change == 0).mean() < 0.9
    action = np.select([change > 0, change < 0], ["Raise to", "Lower to"], "Keep")
    for start, price, reason in zip(action, advice["recommended"], advice["reason"], strict=True):
        assert reason.startswith(f"{start} {price:,.0f}: ")


def test_bid_prices_are_near_those_of_the_oracle(rows, advice):
    books = Books(MARKET).sell_until(0, Seller(ORACLE, Habits(pace=0.15)))
    left = advice[advice["on_hand"] < MARKET.capacity]
    places, days = MARKET.dates.get_indexer(left["departure_date"]), left["days_before"] - 1
    true = ORACLE.prices_for(ORACLE.belief(books, places), books, places, days.to_numpy())[1]
    assert true.std() > 25
    assert np.abs(left["bid_price"] - true).mean() < 0.3 * true.std()


def test_an_earlier_model_reads_the_pace_afresh_and_nothing_later_is_used(rows):
    day, earlier = TODAY - pd.Timedelta(days=20), TODAY - pd.Timedelta(days=50)
    model = rmcore.fit_elasticity(rows[snapshot_dates(rows) <= earlier])
    known = rows[snapshot_dates(rows) <= day]
    calm = recommend(known, model=model)
    pd.testing.assert_frame_equal(recommend(rows, as_of=day, model=model), calm)
    date = calm.query("20 < days_before < 30").sort_values("on_hand")["departure_date"].iloc[0]
    rush = (known["departure_date"] == date) & (snapshot_dates(known) > day - pd.Timedelta(days=9))
    busy = recommend(known.assign(bookings=known["bookings"] + 6 * rush), model=model)
    calm, busy = (table.set_index("departure_date").loc[date] for table in (calm, busy))
    assert busy["bid_price"] > calm["bid_price"] + 50
    assert "ahead of the usual pace" in busy["reason"] and "more seats wanted" in busy["reason"]


def test_a_bid_price_in_the_data_cannot_hide_that_a_departure_fills(rows, model, advice):
    low = recommend(rows.assign(bid_price=5.0), model=model)
    assert np.allclose(low["bid_price"], advice["bid_price"].clip(lower=5))
    assert (low["data_bid_price"] == 5).all()


def test_a_fixed_price_is_taken_as_about_right_and_moves_with_the_pace():
    rows = history(whim=0)
    advice = recommend(rows, step=None).query("on_hand < 100 and days_before > 3")
    assert set(advice["basis"]) == {"assumed"} and advice["margin_change"].isna().all()
    change = np.log(advice["recommended"] / advice["price"])
    assert abs(change.median()) < 0.1
    assert stats.spearmanr(change, advice["forecast"]).statistic > 0.7
    roomy = recommend(rows.drop(columns="open").assign(capacity=1000)).query("days_before > 15")
    assert roomy["recommended"].equals(roomy["price"])


def test_a_typed_elasticity_gives_its_textbook_price():
    flat = history(whim=0).drop(columns="open").assign(price=100.0, capacity=1000)
    advice = recommend(flat, elasticity=-1.25, step=None).query("1 < days_before < 20")
    assert np.allclose(advice["recommended"], 80)


def test_a_ceiling_that_the_finals_show_stands_in_for_the_capacity(rows, model, advice):
    blind = recommend(rows.drop(columns=["capacity", "open"]), model=model)
    open_ = advice["on_hand"] < MARKET.capacity
    assert advice["bid_price"].std() > 25
    assert (blind["bid_price"] - advice["bid_price"])[open_].abs().mean() < 6


def test_with_two_sizes_only_quiet_departures_are_cut_and_no_money_is_claimed():
    market = replace(MARKET, small_share=0.4)
    rows = history(Oracle(market), pace=0.15, factor=1.2)
    known, blind = (recommend(r) for r in (rows, rows.drop(columns=["capacity", "open"])))
    busier = blind["forecast"] >= blind["forecast"].median()
    cut = blind["recommended"] < blind["price"]
    assert (known["recommended"] < known["price"])[busier].sum() > 3
    assert cut.any() and not cut[busier].any()
    assert set(blind["basis"]) == {"measured"} and blind["margin_change"][cut].isna().all()
    assert blind["reason"][busier].str.contains("capacity is not known").any()


@pytest.mark.parametrize("days", [5, 40])
def test_what_the_seller_asks_for_one_departure_is_not_undone(days):
    """It knows of an event, from the start or since lately, and bookings come as usual."""
    rows = history(whim=0).drop(columns="open").assign(capacity=1000)
    date = TODAY + pd.Timedelta(days=20)
    lately = snapshot_dates(rows) > TODAY - pd.Timedelta(days=days)
    raised = (rows["departure_date"] == date) & lately
    rows["price"] = rows["price"].mask(raised, 1.5 * rows["price"]).round()
    row = recommend(rows).set_index("departure_date").loc[date]
    assert row["basis"] == "assumed" and row["recommended"] >= row["price"]


def test_advice_that_was_followed_is_not_taken_for_the_sellers_own_price():
    rows = history(whim=0).drop(columns="open").assign(capacity=1000)
    plain = recommend(rows).query("days_before > 15")
    offered = plain[["departure_date", "days_before"]].assign(price=2 * plain["price"])
    own, advised = (
        recommend(rows, offered=offered.assign(advised=flag), step=None).loc[plain.index]
        for flag in (False, True)
    )
    assert own["price"].equals(offered["price"]) and advised["price"].equals(offered["price"])
    assert np.allclose(own["optimal"], 2 * plain["optimal"], rtol=0.05)
    assert np.allclose(advised["optimal"], plain["optimal"], rtol=0.02)


def test_a_departure_that_has_stopped_selling_gets_no_advice(rows, model, advice):
    date = advice["departure_date"][advice["recommended"] != advice["price"]].iloc[9]
    silent = (rows["departure_date"] == date) & (
        snapshot_dates(rows) > TODAY - pd.Timedelta(days=3)
    )
    found = recommend(rows[~silent], model=model).set_index("departure_date")
    row = found.loc[date]
    assert (row["basis"], row["recommended"]) == ("none", row["price"])
    assert "off sale" in row["reason"] and (found["basis"] == "none").sum() == 1
    weekly = rows[rows["days_before"] % 7 == 0]
    assert "none" not in set(recommend(weekly)["basis"])


def test_an_offer_for_a_departure_without_a_row_is_kept(rows, model, advice):
    offered = pd.DataFrame({"departure_date": ["2027-08-01"], "days_before": 426, "price": 99.5})
    found = recommend(rows, model=model, offered=offered)
    pd.testing.assert_frame_equal(found[:-1], advice, check_dtype=False)
    assert found.iloc[-1][["price", "recommended"]].tolist() == [99.5, 99.5]


def test_the_table_can_still_be_passed_as_snapshots(rows, model, advice):
    assert recommend(snapshots=rows, model=model).equals(advice)


def test_small_prices_keep_their_cents_in_the_price_and_the_reason(rows):
    small = recommend(rows.assign(price=rows["price"] * 0.04))
    changed = small[small["recommended"] != small["price"]]
    assert (changed["recommended"] % 1 > 0).sum() > 5
    assert np.allclose(changed["recommended"], changed["recommended"].round(2))
    for price, reason in zip(changed["recommended"], changed["reason"], strict=True):
        assert float(reason.split()[2].rstrip(":")) == price


def test_advice_keeps_to_the_ladder_that_the_data_shows(rows):
    ladder = np.array([59.9, 69.9, 79.9, 94.9, 109.9, 129.9, 149.9, 189.9, 269.9])
    nearest = np.abs(rows[["price"]].to_numpy() - ladder).argmin(axis=1)
    advice = recommend(rows.assign(price=ladder[nearest]))
    change = advice["recommended"] / advice["price"] - 1
    assert advice["recommended"].isin(ladder).all()
    assert (change != 0).sum() > 5 and change.abs().max() <= 0.2
    stuck = recommend(rows.assign(price=ladder[nearest]), step=0.05)
    assert stuck["recommended"].equals(stuck["price"])
    assert stuck["reason"][change != 0].str.contains("next price is beyond the largest step").all()


def test_seats_left_allow_for_the_cancellations_to_come():
    market = replace(MARKET, cancel_rate=0.01)
    rows = history(Oracle(market))
    table = Departures.of(Outlook.of(History.of(rows))).table
    staying = table["on_hand"] * 0.99 ** table["days_before"]
    assert np.allclose(table["seats_left"], 100 - staying, atol=1.5)


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        (lambda r: r.drop(columns="price"), "no prices"),
        (lambda r: r.assign(price=np.nan), "no prices"),
        (lambda r: r[r["departure_date"] > TODAY], "No departure had left"),
        (lambda r: r.assign(bookings=0), "no bookings"),
    ],
)
def test_without_a_basis_it_says_what_is_missing(rows, change, missing):
    advice = recommend(change(rows))
    assert len(advice) == 39 and set(advice["basis"]) == {"none"}
    assert advice["reason"].str.contains(missing).all()
    assert advice["recommended"].equals(advice["price"])


def test_with_nothing_on_sale_the_table_is_empty(rows, advice):
    empty = recommend(rows[rows["departure_date"] <= TODAY])
    assert empty.empty and list(empty) == list(advice)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"elasticity": 1.3}, "below 0"),
        ({"elasticity": "high"}, "below 0"),
        ({"step": -0.1}, "The step"),
        ({"capacity": 0}, "The capacity"),
        ({"offered": pd.DataFrame({"price": [1]})}, "no departure_date or days_before"),
        ({"offered": pd.DataFrame(OFFER | {"price": [0]})}, "Row 0 .* not above 0"),
        ({"offered": pd.DataFrame(OFFER | {"price": ["dear"]})}, "must hold numbers"),
        ({"model": "linear"}, "fit_elasticity"),
        ({"as_of": "2001-01-01"}, "Nothing had been recorded"),
    ],
)
def test_a_bad_argument_is_named(rows, options, message):
    with pytest.raises(InputError, match=message):
        recommend(rows, **options)


@pytest.mark.parametrize("seed", range(12))
def test_odd_markets_get_finite_prices_within_the_step_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    rows = history(pace=0.3)
    rows = rows[rows["departure_date"] > TODAY - pd.Timedelta(days=rng.choice([2, 20, 90]))]
    rows = rows[rows["days_before"] % rng.choice([1, 7]) == 0]
    rows = rows.assign(
        bookings=rng.binomial(rows["bookings"], rng.choice([0.05, 1])),
        price=rows["price"].mask(rng.random(len(rows)) < rng.choice([0, 0.5, 0.99])),
        capacity=rng.choice([0, 3, 100, 10**6]),
    )
    advice = recommend(rows, step=0.1).query("basis != 'none'")
    assert np.isfinite(advice[["price", "recommended", "bid_price"]]).all(axis=None)
    assert ((advice["recommended"] / advice["price"] - 1).abs() < 0.1 + 1e-9).all()


def test_bid_prices_match_the_closed_form_for_exponential_demand():
    """Gallego and van Ryzin (1994), with a mean willingness to pay of 80."""
    left, prices = np.array([5.0, 20, 33]), np.geomspace(700, 30, 40)
    bookings = np.tile(9 * np.exp(-prices / 80), (len(left), 10, 1))
    offers, zeros = Offers(prices, bookings, bookings * prices), np.zeros(len(left))
    demand = DemandToCome(np.arange(11)[::-1], offers, offers, zeros, 1.0, zeros, zeros)
    exact = 80 * (stats.poisson.logcdf(left, 90 / np.e) - stats.poisson.logcdf(left - 1, 90 / np.e))
    assert BidPrices.alone(demand, left).now() == pytest.approx(exact, abs=1)
    edges = np.array([1, -30, np.inf])
    last, overbooked, unknown = BidPrices.alone(demand, edges).now()
    assert last == overbooked > 250 and unknown == 0
