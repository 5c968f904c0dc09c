from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.pricing.competitors import rate_effects
from rmcore.pricing.competitors.rate_panel import line_up, pickup
from rmcore.pricing.competitors.rate_shop import RateShop
from rmcore.pricing.competitors.regression import UNKNOWN, competitive_set, holm, regress_all
from rmcore.samples.hotel import Hotel, HotelMarket

ME = "Harbour Hotel"
MARKET = HotelMarket(
    rivals=(Hotel("Park", 165, 0.006), Hotel("Palace", 260), Hotel("Inn", 95)),
    history=50,
    horizon=21,
    night_noise=0.3,
    rate_lift=0.5,
    capacity=1000,
    seed=2,
)
SNAPSHOTS, RATES = MARKET.simulate()
NIGHT = "2026-05-20"


def fit(snapshots=SNAPSHOTS, rates=RATES, **options):
    return competitive_set(snapshots, rates, **{"hotel": ME, "statistic": "LWSTP"} | options)


def slopes(result):
    return result.table.set_index("term")["estimate"]


def verdict(result, hotel):
    return tuple(result.verdicts.set_index("hotel").loc[hotel, ["verdict", "reason"]])


def copy_of(hotel, name, price):
    return RATES[RATES["hotel"] == hotel].assign(hotel=name, price=price)


def test_the_truth_is_recovered_though_busy_nights_lift_every_rate():
    result = fit()
    table = result.table.set_index("term")
    assert result.competitors == ["Park"] and result.family == "nb2"
    for hotel in MARKET.hotels:
        row = table.loc[hotel.name]
        assert abs(row["estimate"] - hotel.slope) < 3 * row["std_error"] < 0.005


def test_one_night_is_the_plain_regression():
    import statsmodels.api as sm

    result = fit(night=NIGHT, family="poisson", statistic="MEANP")
    shop = RATES[RATES["departure_date"] == NIGHT].pivot_table("price", "days_before", "hotel")
    y = SNAPSHOTS[SNAPSHOTS["departure_date"] == NIGHT].set_index("days_before")["bookings"]
    other = sm.GLM(y[shop.index], shop.assign(Constant=1, DbD=shop.index), sm.families.Poisson())
    other = other.fit()
    ours = pd.concat([result.table, result.controls]).set_index("term").loc[other.params.index]
    for column, expected in (
        ("estimate", other.params),
        ("std_error", other.bse),
        ("p_value", other.pvalues),
    ):
        assert list(ours[column]) == pytest.approx(list(expected), rel=1e-3)
    assert (result.fit.aic, result.fit.deviance) == pytest.approx((other.aic, other.deviance))


def test_holm_matches_r():
    # p.adjust(c(.01, .04, .03, .005, .5), "holm")
    assert holm(np.array([0.01, 0.04, 0.03, 0.005, 0.5])) == pytest.approx(
        [0.04, 0.09, 0.09, 0.025, 0.5]
    )


def test_row_order_types_currency_and_names_change_nothing():
    names = {ME: "days_before", "Park": "Q('x') + <b>ホテル</b>", "Palace": "Constant", "Inn": "1"}

    def mangled(frame):
        frame = frame.sample(frac=1, random_state=0).set_axis([7] * len(frame))
        return frame.assign(departure_date=frame["departure_date"].astype(str).astype("category"))

    rates = RATES.assign(
        hotel=RATES["hotel"].map(names).astype("category"), price=RATES["price"] * 160
    )
    bare = SNAPSHOTS[["departure_date", "days_before", "bookings"]]
    result = fit(mangled(bare), mangled(rates), hotel="days_before")
    assert result.competitors == [names["Park"]]
    assert dict(160 * slopes(result)) == pytest.approx(dict(slopes(fit()).rename(names)), rel=1e-4)


def test_classes_add_up_and_an_opening_balance_is_not_pickup():
    half = SNAPSHOTS["bookings"] // 2
    parts = {"A": half, "B": SNAPSHOTS["bookings"] - half}
    split = pd.concat(SNAPSHOTS.assign(fare_class=name, bookings=n) for name, n in parts.items())
    assert list(slopes(fit(split))) == pytest.approx(list(slopes(fit())))
    first = SNAPSHOTS["days_before"] == 20
    opened = SNAPSHOTS.assign(opening=first, bookings=SNAPSHOTS["bookings"] + 90 * first)
    assert list(slopes(fit(opened))) == pytest.approx(list(slopes(fit(SNAPSHOTS[~first]))))


def test_the_own_rate_may_come_from_the_bookings_but_a_wrong_name_is_refused():
    result = fit(rates=RATES[RATES["hotel"] != ME])
    assert list(slopes(result)) == pytest.approx(list(slopes(fit())))
    assert "not in the rate shop" in result.notes[0]
    inferred = fit(SNAPSHOTS.assign(price_inferred=True), RATES[RATES["hotel"] != ME])
    assert "inferred" in inferred.notes[1]
    with pytest.raises(InputError, match="Did you mean Harbour Hotel"):
        fit(SNAPSHOTS.drop(columns="market"), hotel="Harbor Hotel")


def test_censoring_undoes_the_flattening_by_a_daily_limit():
    cut = SNAPSHOTS.assign(bookings=SNAPSHOTS["bookings"].clip(upper=9))
    cut["open"] = np.where(cut["bookings"] == 9, 0.99, 1)
    truth = slopes(fit())[ME]
    assert slopes(fit(cut))[ME] / truth < 0.7
    assert slopes(fit(cut, censored=True))[ME] == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize("censored", [False, True])
def test_full_days_are_found_from_capacity_too(censored):
    snapshots, rates = replace(MARKET, capacity=130).simulate()
    result = fit(snapshots.drop(columns="open"), rates, censored=censored)
    assert result.competitors == ["Park"]
    assert "closed or full" in result.notes[0]
    assert any("at least what was sold" in note for note in result.notes) == censored


def test_gaps_cost_days_and_a_rival_that_is_mostly_absent_costs_only_itself():
    gaps = (RATES["hotel"] == "Inn") & (RATES["days_before"] < 2)
    absent = (RATES["hotel"] == "Palace") & (RATES["days_before"] > 3)
    rates = pd.concat(
        [RATES.assign(price=RATES["price"].mask(gaps | absent)), copy_of("Inn", "Shut", 0)]
    )
    result = fit(rates=rates)
    assert result.competitors == ["Park"] and "rates of Inn" in result.notes[0]
    assert "a rate on only" in verdict(result, "Palace")[1]
    assert verdict(result, "Shut")[0] == UNKNOWN and "Palace, Shut" in result.notes[-1]


def test_rivals_shopped_on_different_days_are_lined_up():
    turn = RATES["hotel"].map({"Park": 0, "Inn": 1}).fillna(RATES["days_before"] % 2)
    result = fit(rates=RATES[RATES["days_before"] % 2 == turn])
    assert result.competitors == ["Park"] and len(result.table) == 4
    assert any("carried over" in note for note in result.notes)


@pytest.mark.parametrize(
    ("price", "reason"),
    [
        (99.9, "never moves."),
        (lambda f: 100.1 + f["departure_date"].dt.day, "never moves while a night"),
    ],
)
def test_a_rate_that_never_moves(price, reason):
    result = fit(rates=pd.concat([RATES, copy_of("Inn", "Flat", price)]))
    assert verdict(result, "Flat")[0] == UNKNOWN and reason in verdict(result, "Flat")[1]
    assert dict(slopes(result)) == pytest.approx(dict(slopes(fit())))


def test_a_rate_that_only_follows_the_calendar():
    ramp = copy_of("Inn", "Ramp", lambda f: 200 - f["days_before"])
    for night in NIGHT, None:
        assert verdict(fit(rates=pd.concat([RATES, ramp]), night=night), "Ramp")[0] == UNKNOWN


def test_a_flat_own_rate_still_gives_verdicts():
    result = fit(rates=RATES.assign(price=RATES["price"].mask(RATES["hotel"] == ME, 150)))
    assert result.competitors == ["Park"] and ME not in set(result.table["term"])
    assert any("own rate cannot be checked" in note for note in result.notes)


@pytest.mark.parametrize(
    "price", [lambda f: 0.9 * f["price"] + 3, lambda f: (0.9 * f["price"]).round()]
)
def test_two_rates_that_move_together_cannot_be_told_apart(price):
    result = fit(rates=pd.concat([RATES, copy_of("Park", "Annex", price)]))
    assert verdict(result, "Park") == (UNKNOWN, "Its rate moves together with that of Annex.")
    assert verdict(result, "Annex") == (UNKNOWN, "Its rate moves together with that of Park.")
    assert slopes(result)[ME] == pytest.approx(slopes(fit())[ME], rel=0.01)


def test_a_rate_that_moves_on_one_night_is_not_certain():
    def price(frame):
        return 100 + 10 * ((frame["departure_date"] == NIGHT) & (frame["days_before"] < 3))

    result = fit(rates=pd.concat([RATES, copy_of("Inn", "Once", price)]))
    assert result.table.set_index("term").loc["Once", "std_error"] > 0.01


def test_no_rival_competes_when_the_own_rate_has_the_wrong_sign():
    rates = RATES.assign(price=RATES["price"].mask(RATES["hotel"] == ME, 900 - RATES["price"]))
    assert verdict(fit(rates=rates, statistic="MEANP"), "Park")[0] == UNKNOWN


def test_more_rivals_than_rows_keeps_the_nearest_in_rate():
    many = tuple(Hotel(f"Rival {k}", 150 * 1.1**k) for k in range(30))
    result = fit(*replace(MARKET, rivals=many, history=14).simulate(), night=NIGHT)
    assert len(result.verdicts) == 30 and len(result.table) == 6
    assert "too few" in verdict(result, "Rival 29")[1]
    assert np.isfinite(result.table["std_error"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {
                "rates": RATES.assign(
                    departure_date=RATES["departure_date"] - pd.Timedelta(days=365)
                )
            },
            "do not line up",
        ),
        ({"rates": RATES.assign(days_before=RATES["days_before"] + 100)}, "do not line up"),
        ({"rates": RATES[RATES["hotel"] == ME]}, "at least one rival"),
        ({"rates": RATES[RATES["days_before"] == 3]}, "Shop each night on more days"),
        ({"snapshots": SNAPSHOTS.assign(bookings=0)}, "pickup to compare"),
        ({"snapshots": SNAPSHOTS.assign(open=0)}, "pickup to compare"),
        ({"snapshots": SNAPSHOTS.assign(bookings=-1)}, "bookings must be a number from 0 up"),
        ({"snapshots": SNAPSHOTS.assign(opening=True)}, "opening balances"),
        ({"snapshots": SNAPSHOTS.drop(columns="departure_date")}, "no departure_date"),
        ({"snapshots": SNAPSHOTS.drop(columns="price"), "hotel": None}, "Pick your hotel"),
        ({"night": "2020-01-01"}, "no pickup for the night"),
        ({"statistic": "cheapest"}, "0.1QAP"),
        ({"family": "normal"}, "poisson"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


@pytest.fixture(scope="module")
def regressions():
    return regress_all(line_up(pickup(SNAPSHOTS), RateShop.of(RATES), ME))


def test_the_best_of_the_fourteen_fits_is_nb2_on_a_low_rate(regressions):
    table = rate_effects.comparison(regressions)
    assert len(table.groupby(["family", "statistic"])) == 14
    best = table[table["best"]]
    assert set(best["family"]) == {"nb2"} and not set(best["statistic"]) & {"MEDIANP", "MEANP"}


def test_effects_are_exact_and_count_the_statistics_that_agree(regressions):
    results = {name: regression.by("auto") for name, regression in regressions.items()}
    step = rate_effects.natural_step(regressions["LWSTP"].panel)
    park = rate_effects.effects(results["LWSTP"], results, step).iloc[0]
    assert (step, park["hotel"], park["holds"]) == (10, "Park", 7)
    assert park["effect"] == pytest.approx(np.exp(10 * slopes(results["LWSTP"])["Park"]) - 1)


def test_a_what_if_equals_repricing_every_day(regressions):
    result, panel = regressions["LWSTP"].by("poisson"), regressions["LWSTP"].panel
    now = rate_effects.what_if(result, panel, {}).iloc[0]
    assert now["pickup"] * panel.nights == pytest.approx(panel.rows["bookings"].sum())
    then = rate_effects.what_if(result, panel, {ME: 15, "Park": -5}).iloc[0]
    days = result.fit.mean * np.exp(15 * slopes(result)[ME] - 5 * slopes(result)["Park"])
    assert then["revenue"] * panel.nights == pytest.approx(days @ (panel.rows["price"] + 15))
    alone = rate_effects.what_if(result, panel, {ME: 1}).iloc[0]
    assert alone["pickup_change_low"] == pytest.approx(np.expm1(result.table["low"][0]))
    with pytest.raises(InputError, match="no estimate for Ritz"):
        rate_effects.what_if(result, panel, {"Ritz": 1})
