from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from rmcore import InputError, fit_elasticity
from rmcore.pricing.elasticity import diagnostics, suspicion
from rmcore.pricing.elasticity.views import Coverage
from rmcore.samples import airline
from rmcore.stats import penalised

MARKET = airline.AirlineMarket(history=300, horizon=45, capacity=None)
EVENTS = airline.events(2020, 2027)


def typical(rows, count=1000):
    return rows.sample(count, weights="bookings", replace=True, random_state=0)


def plain_market(seed=0, slope=-0.01, departures=200, spread=25):
    """No dates, and nothing but price and a booking curve."""
    rng = np.random.default_rng(seed)
    flight, days = np.divmod(np.arange(departures * 30), 30)
    price = np.clip(150 + spread * rng.normal(size=len(days)), 40, None)
    mean = np.exp(1 - days / 15 + slope * (price - 150))
    return pd.DataFrame(
        {"flight": flight, "days_before": days, "price": price, "bookings": rng.poisson(mean)}
    )


@pytest.fixture(scope="module")
def rows():
    return MARKET.simulate()


@pytest.fixture(scope="module")
def model(rows):
    return fit_elasticity(rows, events=EVENTS)


@pytest.fixture(scope="module")
def kinked():
    rows = replace(MARKET, kink=2.5, history=600).simulate().drop(columns="bid_price")
    held_out = rows["departure_date"].dt.day_of_year % 4 == 0
    fits = [fit_elasticity(rows[~held_out], price_effect=kind) for kind in ("linear", "smooth")]
    return rows[held_out], *fits


def test_a_healthy_market_is_recovered_and_trusted(rows, model):
    points = typical(rows)
    fitted = model.predict(points)
    assert fitted.index.equals(points.index)
    assert np.abs(fitted["slope"] / MARKET.slope(points) - 1).mean() < 0.08
    assert np.abs(fitted["demand"] / MARKET.demand(points) - 1).mean() < 0.06
    assert model.suspicious == []


def test_a_booking_weekday_moves_demand_as_on_that_day_and_leaves_the_best_price(model):
    points = pd.DataFrame({"departure_date": "2026-06-10", "days_before": range(7), "price": 150})
    booked = pd.Timestamp("2026-06-10") - pd.to_timedelta(points["days_before"], "D")
    on_their_days = model.predict(points)["demand"]
    usual = model.predict(points, booking_weekday=False)["demand"]
    assert np.ptp(on_their_days / usual) > 0.1
    for row, weekday in booked.dt.day_name().str[:3].items():
        curve = model.booked_on(weekday)
        demand = curve.predict(points, booking_weekday=False)["demand"]
        assert demand[row] == pytest.approx(on_their_days[row])
        assert curve.optimal_price(points).equals(model.optimal_price(points))


def test_two_stages_undo_prices_that_follow_demand():
    market = replace(MARKET, history=900, horizon=60, insight=0.3)
    rows = market.simulate()
    model, points = fit_elasticity(rows, events=EVENTS), typical(rows)
    one, two = (
        (m.predict(points)["slope"] / market.slope(points)).mean() for m in (model.one_stage, model)
    )
    assert 0.35 < one < 0.65
    assert two == pytest.approx(1, abs=0.05)
    assert model.instrument.endogeneity_p < 1e-6
    points = rows.sample(2000, random_state=0)
    assert model.predict(points)["demand"].sum() == pytest.approx(
        market.demand(points).sum(), rel=0.04
    )


def test_intervals_cover_under_over_dispersion_and_departure_shocks():
    covered = []
    for seed in range(15):
        market = replace(
            MARKET, horizon=30, times=(7.0, 13.0), dispersion=3, departure_noise=0.3, seed=seed
        )
        rows = market.simulate()
        points = typical(rows, 200)
        fitted, truth = (
            fit_elasticity(rows, instrument=None, events=EVENTS).predict(points),
            market.slope(points),
        )
        covered.append(((fitted["slope_low"] < truth) & (truth < fitted["slope_high"])).mean())
    assert 0.88 < np.mean(covered) < 0.99


def test_the_smooth_model_finds_a_kink(kinked):
    rows, linear, smooth = kinked
    counts = rows["bookings"].to_numpy()
    straight, bent = (
        penalised.poisson_deviance(counts, m.predict(rows)["demand"].to_numpy())
        for m in (linear, smooth)
    )
    assert bent < straight
    point = typical(rows, 1)
    low, high = (smooth.predict(point.assign(price=p))["slope"].item() for p in (115, 200))
    assert high / low > 1.6


def test_slopes_are_derivatives_of_log_demand(kinked, model):
    points = typical(kinked[0], 200).assign(price=np.linspace(20, 500, 200))
    for fitted in model, kinked[2]:
        up, down = (
            fitted.predict(points.assign(price=points["price"] + h))["demand"]
            for h in (1e-3, -1e-3)
        )
        assert np.allclose(np.log(up / down) / 2e-3, fitted.predict(points)["slope"], rtol=1e-4)


@pytest.mark.parametrize("price_effect", ["linear", "smooth"])
def test_demand_falls_with_price_everywhere_even_against_the_data(rows, price_effect):
    rng = np.random.default_rng(0)
    slope = np.where((rows["days_before"] < 10) | (rows["departure_time"] > 17), 0.004, -0.006)
    perverse = rows.assign(bookings=rng.poisson(np.exp(slope * (rows["price"] - 150))))
    model = fit_elasticity(perverse, price_effect=price_effect, instrument=None)
    points = pd.DataFrame(
        {
            "days_before": rng.integers(0, 80, 20_000),
            "departure_time": rng.uniform(0, 24, 20_000),
            "departure_date": pd.Timestamp(2027, 1, 1)
            + pd.to_timedelta(rng.integers(0, 999, 20_000), "D"),
            "price": rng.uniform(1, 600, 20_000),
        }
    )
    assert model.predict(points)["slope"].max() < 0
    assert any("held at its constraint" in reason for reason in model.suspicious)


def test_the_closed_form_price_is_the_numerical_maximum(rows, model):
    points = typical(rows, 4)
    best = model.optimal_price(points, bid_price=35, fixed_fee=12, tax_rate=0.08)
    assert not best["at_limit"].any()
    assert (best["price_low"] < best["price"]).all() and (best["price"] < best["price_high"]).all()
    for k in range(len(points)):

        def loss(price, point=points[k : k + 1]):
            return -model.predict(point.assign(price=price))["demand"].item() * (0.92 * price - 47)

        assert best["price"].iloc[k] == pytest.approx(
            minimize_scalar(loss, bounds=(50, 400)).x, abs=0.01
        )


def test_the_smooth_price_is_the_global_maximum(kinked):
    rows, _, smooth = kinked
    points, bids = typical(rows, 12).drop(columns="price"), np.linspace(0, 450, 12)
    prices = pd.Series(np.linspace(smooth.price.low, smooth.price.high, 1500), name="price")
    demand = smooth.predict(points.merge(prices, how="cross"))["demand"].to_numpy().reshape(12, -1)
    expected = prices[(demand * (prices.to_numpy() - bids[:, None])).argmax(axis=1)]
    assert np.allclose(smooth.optimal_price(points, bid_price=bids)["price"], expected, atol=0.5)


def test_prices_stay_within_those_seen(rows, model):
    best = model.optimal_price(rows.head(2), bid_price=[9000, -9000])
    assert best["price"].tolist() == [rows["price"].max(), rows["price"].min()]
    assert best["at_limit"].all()


def test_row_order_types_and_currency_change_nothing(rows, model):
    other = rows.sample(frac=1, random_state=1).astype({"flight": "category"})
    other = other.assign(
        departure_date=other["departure_date"].dt.strftime("%Y-%m-%d"),
        price=other["price"] * 160,
        bid_price=other["bid_price"] * 160,
    )
    assert fit_elasticity(other, events=EVENTS).elasticity == pytest.approx(
        model.elasticity, rel=1e-4
    )


def test_the_booking_weekday_is_found(rows, model):
    effect = diagnostics.term_effect(model, Coverage.of(rows), "booking_weekday").table
    change = 1 + effect.set_index("booking_weekday")["effect"]
    assert change[["Sat", "Sun"]].mean() / change["Tue"] == pytest.approx(0.8 / 1.08, abs=0.04)


def test_longer_rows_give_demand_per_day():
    daily = plain_market().assign(
        price=lambda rows: rows["price"].groupby(rows.index // 5).transform("first")
    )
    daily["bookings"] = np.random.default_rng(1).poisson(2 * np.exp(-0.01 * (daily["price"] - 150)))
    rows = daily.groupby(daily.index // 5).agg(
        {"flight": "min", "days_before": "min", "price": "min", "bookings": "sum"}
    )
    fitted = fit_elasticity(rows).predict(pd.DataFrame({"days_before": [10], "price": 150}))
    assert fitted[["demand", "slope"]].iloc[0].tolist() == pytest.approx([2, -0.01], rel=0.08)


def test_closed_rows_and_opening_balances_say_nothing():
    rows = plain_market()
    closed, opening = rows["price"] < 120, rows["days_before"] == 29
    spoilt = rows.assign(
        bookings=rows["bookings"].mask(closed, 0).mask(opening, 80), open=~closed, opening=opening
    )
    assert fit_elasticity(spoilt).elasticity == pytest.approx(
        fit_elasticity(rows[~closed & ~opening]).elasticity, rel=0.01
    )


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (plain_market(departures=10), "too little data"),
        (plain_market(spread=1), "too little price variation"),
        (plain_market(slope=-0.003), "beyond the highest ever offered"),
        (plain_market(slope=-0.03).assign(bid_price=lambda r: r.index % 3), "instrument is weak"),
        (plain_market().assign(price_inferred=True), "inferred"),
        (
            plain_market(slope=0).assign(bookings=lambda r: r["days_before"] % 2 * 9),
            "held-out fit is poor",
        ),
    ],
)
def test_each_fault_is_flagged(rows, reason):
    model = fit_elasticity(rows)
    assert any(reason in found for found in model.suspicious)
    assert model.stages == 1


@pytest.mark.parametrize("price_effect", ["linear", "smooth"])
def test_one_mistyped_price_is_left_out(price_effect):
    rows = plain_market()
    typo = rows.assign(price=rows["price"].mask(rows.index == 0, 2000))
    model, clean = (fit_elasticity(r, price_effect=price_effect) for r in (typo, rows[1:]))
    assert (model.stray_prices, clean.stray_prices) == (1, 0)
    assert np.allclose(
        model.optimal_price(rows[:30])["price"], clean.optimal_price(rows[:30])["price"], rtol=0.01
    )


def test_sell_outs_are_not_read_as_low_demand():
    rows = plain_market(departures=2000).sort_values(["flight", "days_before"], ascending=False)
    on_hand = rows.groupby("flight")["bookings"].cumsum().clip(upper=36)
    capped = rows.assign(
        bookings=on_hand.groupby(rows["flight"]).diff().fillna(on_hand), capacity=36
    )
    fitted = fit_elasticity(capped).predict(pd.DataFrame({"days_before": [2], "price": 150}))
    assert fitted[["demand", "slope"]].iloc[0].tolist() == pytest.approx(
        [np.exp(1 - 2 / 15), -0.01], rel=0.05
    )


def test_a_fit_that_does_not_converge_is_flagged(monkeypatch):
    monkeypatch.setattr(penalised, "MAX_STEPS", 1)
    assert any("did not converge" in reason for reason in fit_elasticity(plain_market()).suspicious)


def test_only_a_large_and_real_jump_is_flagged():
    assert "jumped from -1.00 to -1.60" in next(suspicion.of_change(-1, 0.05, -1.6, 0.05)).text
    assert not [
        *suspicion.of_change(-1, 0.01, -1.1, 0.01),
        *suspicion.of_change(-1, 0.4, -1.6, 0.4),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_small_odd_markets_give_a_finite_answer_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    market = replace(
        MARKET,
        history=int(rng.choice([1, 5, 40])),
        horizon=int(rng.choice([1, 2, 9, 30])),
        insight=0.3,
        seed=seed,
    )
    rows = market.simulate().sample(frac=rng.choice([0.2, 1]), random_state=seed)
    rows["bookings"] = rng.binomial(rows["bookings"], rng.choice([0.003, 0.1, 1]))
    rows.loc[rows.index[:1], "bookings"] = rng.choice([0, 5000])
    try:
        model = fit_elasticity(rows, price_effect=rng.choice(["linear", "smooth"]))
    except InputError as error:
        assert (
            "too few rows" in str(error)
            or "bookings at a known" in str(error)
            or "no rows" in str(error)
        )
        return
    assert np.isfinite(model.predict(rows)).all(axis=None)
    assert model.optimal_price(rows)["price"].between(*rows["price"].agg(["min", "max"])).all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r.assign(price=99.0), {}, "Only one price"),
        (lambda r: r.assign(bookings=0), {}, "no bookings"),
        (lambda r: r.head(12), {}, "too few rows"),
        (lambda r: r.drop(columns="price"), {}, "no price column"),
        (lambda r: r.drop(columns="flight"), {}, "departure_date or a flight"),
        (
            lambda r: r.assign(bookings=r["bookings"].mask(r.index == 7, -1)),
            {},
            "Row 7 has a negative",
        ),
        (lambda r: r.assign(price="dear"), {}, "must hold numbers"),
        (lambda r: r.assign(market=np.where(r["flight"] < 9, "A", "B")), {}, "several markets"),
        (lambda r: r.assign(weekday="Monday"), {}, "'Monday'"),
        (lambda r: r, {"price_effect": "cubic"}, "'cubic'"),
        (lambda r: r, {"instrument": "fuel"}, "no fuel column"),
        (lambda r: r.assign(fuel=1), {"instrument": "fuel"}, "never changes"),
    ],
)
def test_what_cannot_be_estimated_says_why(change, options, message):
    with pytest.raises(InputError, match=message):
        fit_elasticity(change(plain_market()), **options)


def test_growth_with_rising_prices_does_not_pass_for_a_flat_slope():
    rng = np.random.default_rng(0)
    dates = pd.date_range("2023-01-01", periods=900, name="departure_date")
    rows = dates.to_frame().merge(pd.Series(range(30), name="days_before"), how="cross")
    years = (rows["departure_date"] - dates[0]).dt.days / 365
    rows["price"] = 100 + 15 * years + rng.normal(0, 12, len(rows))
    mean = 6 * np.exp(0.25 * years + 0.2 * np.sin(2 * np.pi * years) - 0.01 * rows["price"])
    model = fit_elasticity(rows.assign(bookings=rng.poisson(mean)))
    last = model.predict(rows[-900:])
    assert last["slope"].mean() == pytest.approx(-0.01, rel=0.1)
    assert last["demand"].mean() == pytest.approx(mean[-900:].mean(), rel=0.04)


def test_an_empty_open_column_is_no_column():
    rows = airline.AirlineMarket(history=90, horizon=20, capacity=90).simulate()
    absent, empty = (
        fit_elasticity(rows.drop(columns="open")),
        fit_elasticity(rows.assign(open=np.nan)),
    )
    assert empty.elasticity == absent.elasticity
    with pytest.raises(InputError, match="must be numbers"):
        empty.optimal_price(rows.tail(1), tax_rate=None)


def test_weekly_totals_do_not_tell_the_price_that_was_offered():
    rows = plain_market().assign(opening=False)
    weeks = rows.groupby(["flight", rows["days_before"] // 6 * 6])
    weekly = weeks.agg({"bookings": "sum", "price": "first", "opening": "any"}).reset_index()
    assert "sparse prices" in fit_elasticity(weekly).codes
    assert not fit_elasticity(rows).codes


def test_a_weekday_can_have_its_own_slope_along_the_booking_curve():
    rng = np.random.default_rng(0)
    dates = pd.date_range("2025-01-01", periods=350, name="departure_date")
    rows = dates.to_frame().merge(pd.Series(range(30), name="days_before"), how="cross")
    friday = rows["departure_date"].dt.day_of_week == 4
    slope = -0.012 + 0.007 * friday * (1 - np.sqrt(rows["days_before"] / 29) * 2)
    rows["price"] = rng.normal(100, 20, len(rows)).clip(30)
    rows["bookings"] = rng.poisson(20 * np.exp(slope * (rows["price"] - 100)))
    error = fit_elasticity(rows).predict(rows)["slope"] / slope - 1
    assert error[friday].abs().mean() < 0.08 and error[~friday].abs().mean() < 0.05


def test_two_stages_hold_where_prices_also_follow_the_pace():
    market = replace(MARKET, history=900, horizon=60, insight=0.3, departure_noise=0.3, pace=0.3)
    rows = market.simulate()
    model, points = fit_elasticity(rows, events=EVENTS), typical(rows)
    assert model.stages == 2 and model.instrument.fault is None
    ratio = model.predict(points)["slope"] / market.slope(points)
    assert ratio.mean() == pytest.approx(1, abs=0.07)
