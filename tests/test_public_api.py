"""The same data gives the same result however pandas holds it, and is left as it was."""

from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest

import rmcore

RANDOM = np.random.default_rng(0)
OPTIONAL = ("market", "flight", "weekday", "fare_class", "opening", "incomplete")


def crossed(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def snapshots(**levels):
    """Six weeks over a change of the clocks. The last departures are still on sale."""
    dates = pd.date_range("2025-03-10", periods=42)
    rows = crossed(departure_date=dates, days_before=range(5, -1, -1), **levels)
    rows = rows[rows["departure_date"] - pd.to_timedelta(rows["days_before"], "D") <= dates[-5]]
    bid, seats = RANDOM.integers(20, 80, (2, len(rows)))
    price, share = bid + RANDOM.integers(60, 170, len(rows)), RANDOM.random(len(rows)) < 0.9
    sold = RANDOM.poisson(30 * share * np.exp(-price / 100))
    return rows.assign(bookings=sold, price=price, bid_price=bid, open=share, capacity=seats + 20)


CLASSES = snapshots(flight=["LX7", "LX12"], fare_class=["Y", "M"])
NIGHTS = snapshots().assign(market="Inn")
RATES = NIGHTS[["departure_date", "days_before"]].merge(crossed(hotel=["A", "B"]), how="cross")
RATES["price"] = RANDOM.integers(80, 250, len(RATES))
CHOICES = NIGHTS.rename(columns={"departure_date": "period", "days_before": "product"})
SERIES = pd.DataFrame(RANDOM.poisson(20 + np.arange(42) % 7 * 3, (3, 42)).T, columns=list("ABC"))
SERIES["date"] = NIGHTS["departure_date"].unique()
LEGS = pd.DataFrame({"leg": ["A-B", "B-C"], "capacity": 100})  # Either could take the bid price.
TRIPS = pd.DataFrame({"route": ["A-B-C", "B-C"], "fare": [200, 90], "demand": [140, 0]})
FARES = pd.DataFrame({"fare": [250, 200, 90], "mean": [60, 140, 200], "sd": [20, 30, 40]})


def elasticity(rows):
    model = rmcore.fit_elasticity(rows)
    return [*model.predict(rows).sum(), *model.optimal_price(rows).sum()]


def choice(rows):
    fit = rmcore.fit_choice(rows, clusters=1, market_share=0.6)
    return [fit.objective, *fit.products["utility"], *fit.periods["demand"]]


CALLS = {
    "fit_elasticity": (elasticity, CLASSES),
    "forecast": (lambda r: rmcore.forecast(r)[["on_hand", "forecast", "low", "high"]], CLASSES),
    "recommend": (lambda r: rmcore.recommend(r)[["price", "recommended", "bid_price"]], CLASSES),
    "unconstrain": (lambda r: np.sort(rmcore.unconstrain(r)["demand"]), CLASSES),
    "competitive_set": (
        lambda *tables: rmcore.competitive_set(*tables, hotel="Inn").table[["estimate", "z"]],
        NIGHTS,
        RATES,
    ),
    "fit_choice": (choice, CHOICES),
    "fit_choice on snapshots": (choice, CLASSES),
    "fit_censored": (
        lambda r: (
            rmcore.fit_censored(r["bookings"], r[["flight"]], r["open"], family="normal").sigma
        ),
        CLASSES,
    ),
    "protection_levels": (lambda r: rmcore.protection_levels(r["fare"], r["mean"], r["sd"]), FARES),
    "bid_prices": (
        lambda *tables: dict(rmcore.bid_prices(*tables).legs[["leg", "bid_price"]].values)["A-B"],
        LEGS,
        TRIPS,
    ),
    "shortlist": (
        lambda r: rmcore.shortlist(r.set_index("date"), order=(1, 0), resamples=100).cutoff,
        SERIES,
    ),
}


def each(kinds, change):
    return lambda t: t.assign(**{n: change(t[n]) for n in t if t[n].dtype.kind in kinds})


def typed(numbers, dates):
    return lambda t: each("M", dates)(each("ib", lambda c: c.astype(numbers))(t))


CHANGES = {
    "shuffled, columns as index": lambda t: t.sample(frac=1, random_state=1).set_index(
        list(t.columns[:2]), drop=False
    ),
    "reversed, one label, nullable": lambda t: t[::-1].set_axis([0] * len(t)).convert_dtypes(),
    "categorical": each("OMi", lambda c: pd.Categorical(c, sorted(set(c), reverse=True))),
    "arrow": lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
    "objects": typed(object, lambda c: c.dt.date),
    "float32, zoned": typed("float32", lambda c: c.dt.tz_localize("Asia/Tokyo")),
    "uint8, zoned text": typed("uint8", lambda c: c.dt.tz_localize("Europe/Zurich").astype(str)),
    "Float64, arrow dates": typed("Float64", lambda c: c.dt.date.astype("date32[pyarrow]")),
    "empty columns": lambda t: t.assign(
        **{name: pd.NA for name in OPTIONAL if "days_before" in t and name not in t}
    ),
}


@cache
def expected(call):
    function, *tables = CALLS[call]
    return np.asarray(function(*tables), float)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("call", CALLS)
def test_the_form_of_a_table_does_not_matter(call, change):
    function, *tables = CALLS[call]
    given = [CHANGES[change](table) for table in tables]
    copies = [table.copy() for table in given]
    found = np.asarray(function(*given), float)
    np.testing.assert_allclose(found, expected(call), rtol=1e-6, equal_nan=False)
    assert all(map(pd.DataFrame.equals, given, copies))


@pytest.mark.parametrize("call", ["fit_elasticity", "forecast", "fit_choice on snapshots"])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pd.concat([CLASSES, CLASSES]), "repeats"),
        (pd.concat([CLASSES, CLASSES["open"]], axis=1), "two columns called open"),
        (CLASSES.assign(days_before=pd.Timedelta(days=1)), "not dates or durations"),
    ],
)
def test_what_could_be_misread_is_refused(call, rows, message):
    with pytest.raises(rmcore.InputError, match=message):
        CALLS[call][0](rows)


def test_classes_match_by_name():
    fares, mean, sd = (column for _, column in FARES.set_axis(list("YMB")).items())
    found = rmcore.protection_levels(fares, mean.sort_index(), sd.sort_index())
    np.testing.assert_allclose(found, expected("protection_levels"))


def test_covariates_are_neither_dropped_nor_taken_for_labels():
    def fit(x):
        return rmcore.fit_censored(NIGHTS["bookings"], x, ~NIGHTS["open"], family="poisson").table

    prices = NIGHTS["price"].tolist()
    pd.testing.assert_frame_equal(fit(list(map(Decimal, prices))), fit(prices))
    for x in (NIGHTS[["price", "price"]], NIGHTS["departure_date"], 3):
        with pytest.raises(rmcore.InputError):
            fit(x)


def test_a_block_length_can_be_any_integer():
    one, other = (
        rmcore.shortlist(SERIES[["A", "B"]], order=(0, 0), block=b) for b in (7, np.uint8(7))
    )
    assert one.cutoff == other.cutoff
