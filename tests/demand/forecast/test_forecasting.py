import numpy as np
import pandas as pd
import pytest

from rmcore.demand.forecast import pace
from rmcore.demand.forecast.blend import METHODS, Forecasts
from rmcore.demand.forecast.finals import forecast
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.errors import InputError
from rmcore.tables.snapshots import snapshot_dates

START = pd.Timestamp("2024-01-01")


def rows_of(bookings, step=1, **columns):
    """Snapshots from arrays of departures × DbD, with both `step` days apart."""
    bookings = np.array(bookings)
    count, days = bookings.shape
    return pd.DataFrame(
        {
            "departure_date": pd.date_range(START, periods=count, freq=f"{step}D").repeat(days),
            "days_before": np.tile(step * np.arange(days)[::-1], count),
            "bookings": bookings.ravel(),
        }
        | {name: np.broadcast_to(x, bookings.shape).ravel() for name, x in columns.items()}
    )


def on(days):
    return START + pd.Timedelta(days=days)


def market(count=220, seed=0, **columns):
    rng = np.random.default_rng(seed)
    level = rng.gamma(20, 1 / 20, (count, 1))
    return rows_of(rng.poisson(level * np.linspace(1, 5, 30)), **columns)


# Weekly departures. At the end of the second one's day, the last has 6 on hand and two weeks to go.
WEEKLY = rows_of([[2, 3, 5], [4, 5, 7], [5, 10, 99], [6, 99, 99]], step=7)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("classical-pickup", 6 + (3 + 5) / 2 + (5 + 7) / 2),
        ("advanced-pickup", 6 + (3 + 5 + 10) / 3 + (5 + 7) / 2),
        ("multiplicative-pickup", 6 * (10 + 16) / (2 + 4)),
        ("regression", 16 + (16 - 10) / (4 - 2) * (6 - 4)),
        ("moving-average", 13),
        ("exponential-smoothing", 0.7 * 10 + 0.3 * 16),
    ],
)
def test_the_textbook_methods_by_hand(method, expected):
    last = forecast(WEEKLY, as_of=on(7), method=method).iloc[-1]
    assert (last["days_before"], last["on_hand"]) == (14, 6)
    assert last["forecast"] == pytest.approx(expected)


def test_the_booking_limit_holds_in_each_interval_and_not_only_at_the_end():
    rows = rows_of([[1, 10, 0], [1, 10, 0], [1, 10, 0], [15, 0, 0]], 7, cancellations=[0, 0, 3])
    found = forecast(rows, as_of=on(7), method="advanced-pickup", capacity=20)
    assert found["forecast"].iloc[-1] == 20 - 3


def test_worked_rows_of_the_xiamen_airlines_study():
    """Its Table 2-2: smoothing with weight 0.8 on the newest value, and an average of two."""
    sales = [1, 0, 1, 1, 1, 1, 2, 0, 1, 0, 0, 2]
    smoothed = [1, 0.2, 0.84, 0.968, 0.9936, 0.99872, 1.799744, 0.3599488, 0.87198976]
    smoothed += [0.174397952, 0.03487959]
    averaged = [1, 0.5, 0.5, 1, 1, 1, 1.5, 1, 0.5, 0.5, 0]
    rows = rows_of([[0, count] for count in sales], step=7)
    for method, expected in (("exponential-smoothing", smoothed), ("moving-average", averaged)):
        found = [
            forecast(rows, as_of=on(7 * week), method=method, weight=0.8, window=2)["forecast"][0]
            for week in range(11)
        ]
        assert found == pytest.approx(expected)


def test_changing_data_after_as_of_changes_nothing():
    rows = market(capacity=100, cancellations=0, open=1.0, flight="A")
    later = snapshot_dates(rows) > on(150)
    changed = rows.copy()
    changed.loc[later, ["bookings", "cancellations", "capacity", "open"]] = [500, 7, 20, 0]
    changed = pd.concat([changed, rows[later].assign(flight="B")])
    for method in METHODS:
        expected = forecast(rows[~later], method=method)
        pd.testing.assert_frame_equal(forecast(changed, as_of=on(150), method=method), expected)


def test_the_backtest_says_what_would_have_been_said():
    rows = market(120)
    forecasts = Forecasts.of(History.of(rows), Averaging())
    cases = forecasts.cases
    case = np.flatnonzero((cases.row == 100) & (cases.origin == forecasts.history.day[86]))[0]
    for method in METHODS:
        then = forecast(rows, as_of=on(86), method=method).set_index("days_before")["forecast"]
        # Only the scaling of the regression's terms differs.
        tolerance = 0.01 if method in ("auto", "similar") else 1e-9
        assert forecasts.finals[method][case] == pytest.approx(then[14], rel=tolerance)


def test_accuracy_by_hand():
    rows = rows_of([[0, 10], [0, 14], [0, 8]], step=7)
    table = Forecasts.of(History.of(rows), Averaging(window=1)).accuracy()
    found = table.set_index(["method", "days_ahead"]).loc["moving-average", 7]
    expected = [5, 26**0.5, (4 / 14 + 6 / 8) / 2, 1, 2]
    assert found[["mae", "rmse", "mape", "bias", "departures"]].tolist() == pytest.approx(expected)


def test_auto_beats_pickup_with_honest_intervals_and_sell_out_chances():
    whole = market(900)
    total = whole.groupby("departure_date")["bookings"].cumsum()
    sold = total.clip(upper=105) - (total - whole["bookings"]).clip(upper=105)
    rows = whole.assign(bookings=sold, capacity=105)
    actual = sold.groupby(rows["departure_date"]).sum().rename("actual")
    auto, pickup = (
        pd.concat(forecast(rows, as_of=on(day), method=m) for day in range(300, 870, 29)).join(
            actual, on="departure_date"
        )
        for m in ("auto", "advanced-pickup")
    )
    errors = [(table["forecast"] - table["actual"]).abs().mean() for table in (auto, pickup)]
    assert errors[0] < 0.9 * errors[1]
    assert 0.74 < auto["actual"].between(auto["low"], auto["high"]).mean() < 0.88
    full = auto["actual"] >= 103
    assert auto["sell_out"].mean() == pytest.approx(full.mean(), abs=0.06)
    assert full[auto["sell_out"] > 0.9].mean() > 0.9


@pytest.mark.parametrize("method", ["auto", "advanced-pickup"])
def test_more_seats_bring_back_the_demand_that_was_refused(method):
    closes = np.arange(200)[:, None] % 3 > 0
    bookings = np.where(closes, [0, 50, 0], [0, 5, 20])
    rows = rows_of(bookings, capacity=50)
    ask = {"as_of": on(162), "method": method}
    assert forecast(rows, **ask)["forecast"][0] == 50
    assert forecast(rows, **ask, capacity=200)["forecast"][0] == pytest.approx(70, abs=4)


def test_the_highest_final_is_a_ceiling_only_if_finals_crowd_under_it():
    def busy_forecast(finals):
        bookings = np.column_stack([finals - 10, 10 + 0 * finals])
        bookings[-1, 0] = 200
        return forecast(rows_of(bookings), as_of=on(len(finals) - 2))["high"][0]

    finals = np.random.default_rng(0).poisson(200, 100)
    assert busy_forecast(finals.clip(max=203)) == 203
    assert busy_forecast(0 * finals + 200) > 205


def test_excluded_dates_teach_nothing_but_stay_on_hand():
    rows = market(capacity=10_000)
    odd = (rows["departure_date"] == on(140)) | (snapshot_dates(rows) == on(145))
    ask = {"as_of": on(150), "exclude_departures": [on(140)], "exclude_snapshots": [str(on(145))]}
    spoilt = rows.assign(bookings=rows["bookings"] + 300 * odd)
    clean, found = forecast(rows, **ask), forecast(spoilt, **ask)
    untouched = clean["days_before"] > 24
    pd.testing.assert_frame_equal(found[untouched], clean[untouched])
    assert (found["on_hand"] - clean["on_hand"])[~untouched].eq(300).all()
    assert not forecast(spoilt, as_of=on(150))[untouched].equals(clean[untouched])


def test_a_snapshot_loaded_twice_is_left_out_unasked():
    rows = market(cancellations=0)
    on_hand = rows.groupby("departure_date")["bookings"].cumsum()
    doubled = on_hand * (snapshot_dates(rows) == on(140))
    undone = doubled.groupby(rows["departure_date"]).shift(fill_value=0)
    spoilt = rows.assign(bookings=rows["bookings"] + doubled, cancellations=undone)
    found, clean = (forecast(r, as_of=on(150), method="classical-pickup") for r in (spoilt, rows))
    assert found["forecast"].tolist() == pytest.approx(clean["forecast"].tolist(), rel=0.04)


def test_flights_of_a_day_keep_their_own_level_whatever_the_row_order():
    small = market(departure_time=7.0, flight="A")
    large = small.assign(bookings=3 * small["bookings"], departure_time=18.0, flight="B")
    rows = pd.concat([small, large])
    found = forecast(rows, as_of=on(180))
    far = found[found["days_before"] > 20].groupby(["flight", "departure_time"])["forecast"].mean()
    assert far.tolist() == pytest.approx([90, 270], rel=0.15)
    mixed = rows.sample(frac=1, random_state=0).astype(
        {"departure_date": str, "flight": "category"}
    )
    assert forecast(mixed, as_of="2024-06-29")["forecast"].tolist() == found["forecast"].tolist()


def test_days_without_a_row_count_as_days_without_sales():
    rows = rows_of(np.random.default_rng(0).poisson(0.6, (120, 20)))
    ask = {"as_of": on(90), "method": "classical-pickup"}
    dense, sparse = (
        forecast(r, **ask).set_index("days_before")["forecast"]
        for r in (rows, rows[rows["bookings"] > 0])
    )
    assert sparse.tolist() == pytest.approx(dense[sparse.index].tolist())


def test_a_curve_that_breaks_off_is_no_outcome():
    rows = rows_of(np.full((70, 10), 2))
    rows = rows[(rows["departure_date"] != on(50)) | (rows["days_before"] > 5)]
    assert forecast(rows, as_of=on(55))["forecast"].tolist() == pytest.approx([20] * 9)


@pytest.mark.parametrize("seed", range(25))
def test_ragged_input_gives_ordered_finite_figures_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([2, 5, 20, 70]), rng.choice([1, 2, 15])
    bookings = rng.poisson(rng.choice([0, 0.1, 4]), shape)
    rows = rows_of(bookings, rng.choice([1, 7]), cancellations=rng.binomial(bookings, seed % 2 / 3))
    rows = rows.sample(frac=rng.choice([0.6, 1]), random_state=seed)
    try:
        history = History.of(rows, on(shape[0] // 2), rng.choice([None, 12]))
        forecasts = Forecasts.of(history, Averaging())
    except InputError as error:
        assert "had left" in str(error) or "Nothing had been recorded" in str(error)
        return
    for method in METHODS:
        table = forecasts.table(method)
        assert table.notna().all(axis=None)
        assert table.eval("0 <= low <= forecast <= high < 1000").all()
        assert seed % 2 or (table["low"] >= table["on_hand"]).all()
    assert forecasts.accuracy()["mae"].notna().all()
    assert len(pace.pace(history)) == len(table)


def test_a_short_history_is_flagged_and_none_is_refused():
    assert forecast(market(), as_of=on(5))["short_history"].all()
    assert not forecast(market(), as_of=on(100))["short_history"].any()
    assert forecast(market()).empty
    with pytest.raises(InputError, match="No departure had left by 2023-12-31"):
        forecast(market(), as_of=on(-1))


@pytest.mark.parametrize(
    "ask",
    [{"method": "magic"}, {"capacity": -1}, {"as_of": "soon"}, {"window": 0}, {"weight": 2}],
)
def test_a_bad_argument_is_named(ask):
    with pytest.raises(InputError, match=next(iter(ask))):
        forecast(WEEKLY, **ask)


def test_pace_is_against_the_same_weekday_and_dbd_last_year():
    history = History.of(rows_of(np.arange(400)[:, None] + np.zeros(20)), on(380))
    table = pace.pace(history)
    expected = [7 * 385, 15 * 21, 15 * 364, 20 * 21]  # Departure 385 has had 15 snapshots.
    assert table.iloc[4].tolist() == expected
    fan = pace.fan(history, 4, pd.Series({"forecast": 7700, "low": 7000, "high": 8000}))
    assert fan.path.iloc[[0, -1]].to_numpy().tolist() == [[15 * 385] * 3, [7700, 7000, 8000]]
    assert fan.last_year[0] == 20 * 21


def test_the_interval_is_wide_where_the_methods_part():
    def width(lead):
        # Pickup has always matched the first day's sales, which averaged 20.
        first = np.append(np.random.default_rng(0).integers(10, 30, 99), lead)
        outlook = forecast(rows_of(np.column_stack([first, first])), as_of=on(98)).iloc[0]
        return outlook["high"] - outlook["low"]

    assert width(45) > 4 * width(20)


def test_a_history_of_zeros_gives_a_reason_and_no_silent_zero():
    with pytest.warns(UserWarning, match="Nothing has ever been booked"):
        table = forecast(market().assign(bookings=0), as_of=on(150))
    assert table["note"].str.contains("Nothing").all()
