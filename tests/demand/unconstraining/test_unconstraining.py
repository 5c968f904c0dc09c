import warnings

import numpy as np
import pandas as pd
import pytest

from rmcore.demand.curves import Curves
from rmcore.demand.unconstraining import trials
from rmcore.demand.unconstraining.estimate import METHODS, estimate, unconstrain
from rmcore.demand.unconstraining.refusals import Refusals
from rmcore.errors import InputError
from rmcore.samples.class_route import CLASSES, ClassRoute
from support.real_data import cut_off

ROUTE = ClassRoute(history=240)


def rows_of(bookings, **columns):
    """Snapshots from arrays of departures × DbD, earliest DbD first."""
    bookings = np.array(bookings)
    count, days = bookings.shape
    return pd.DataFrame(
        {
            "departure_date": pd.date_range("2025-01-06", periods=count).repeat(days),
            "days_before": np.tile(np.arange(days)[::-1], count),
            "bookings": bookings.ravel(),
        }
        | {name: np.broadcast_to(x, bookings.shape).ravel() for name, x in columns.items()}
    )


def by_flight(rows):
    return rows.rename(columns={"departure_date": "flight"})


@pytest.mark.parametrize("method", [name for name in METHODS if name != "double-smoothing"])
def test_each_class_and_weekday_of_the_route_is_recovered(method):
    rows = unconstrain(ROUTE.simulate(), method=method)
    rows = rows[rows["departure_date"] <= ROUTE.dates[239]]
    truth = ROUTE.demand[:240].sum(axis=1)
    found = rows.groupby("fare_class")["demand"].sum()[list(CLASSES)]
    assert found.tolist() == pytest.approx(truth.sum(axis=0), rel=0.12)
    friday = rows.loc[rows["departure_date"].dt.day_of_week == 4, "demand"].sum()
    assert friday == pytest.approx(truth[ROUTE.dates[:240].day_of_week == 4].sum(), rel=0.08)


def test_averaging_takes_the_larger_of_sales_and_the_open_mean():
    rows = rows_of([[2], [6], [0], [1], [9]], open=[[1], [1], [0], [0], [0]])
    assert unconstrain(rows, method="averaging")["demand"].tolist() == [2, 6, 4, 4, 9]


def test_double_smoothing_carries_a_departures_own_trend():
    rows = rows_of([[1, 1, 1, 1, 1], [40, 5, 5, 0, 0]], open=[[1] * 5, [1, 1, 1, 0, 0]])
    found = unconstrain(by_flight(rows), method="double-smoothing")
    assert found["demand"].tolist()[5:] == [40, 5, 5, 5, 5]


@pytest.mark.parametrize("marks", ["capacity", "0", "share", "1"])
def test_a_booking_limit_is_seen_through_however_it_is_marked(marks):
    rng = np.random.default_rng(0)
    whole = rows_of(rng.poisson(rng.gamma(12, 1 / 12, (400, 1)) * np.linspace(1, 3, 25)))
    cut = cut_off(whole, 0.7, marks)
    found = unconstrain(cut)
    assert cut["bookings"].sum() < 0.8 * whole["bookings"].sum()
    assert found["demand"].sum() == pytest.approx(whole["bookings"].sum(), rel=0.04)
    if marks != "capacity":
        assert (found["demand"] == found["bookings"])[found["open"] == 1].all()


def test_a_class_open_half_the_time_is_not_counted_twice():
    rng = np.random.default_rng(1)
    share = rng.choice([0.5, 1], (300, 10))
    found = unconstrain(rows_of(rng.poisson(4 * share), open=share))
    assert found["demand"].mean() == pytest.approx(4, rel=0.03)


def test_a_cancellation_on_a_full_night_frees_a_room_but_not_all_demand():
    rows = rows_of([[4, 4, 4], [4, 4, 4], [20, 0, 1]], cancellations=[0, 0, 1], capacity=20)
    found = unconstrain(by_flight(rows), method="averaging")
    assert found["demand"].tolist() == [4] * 6 + [20, 4, 4]


def test_order_index_and_types_of_the_rows_do_not_matter():
    rows = ClassRoute(history=40).simulate()
    mixed = rows.sample(frac=1, random_state=0)
    mixed = mixed.astype({"departure_date": str, "fare_class": "category"})
    found = unconstrain(mixed.set_axis(["x"] * len(mixed)))
    assert found.drop(columns="demand").set_axis(mixed.index).equals(mixed)
    assert found["demand"].tolist() == pytest.approx(
        unconstrain(rows)["demand"][mixed.index].tolist()
    )


@pytest.mark.parametrize("seed", range(25))
def test_ragged_input_gives_finite_demand_of_at_least_sales_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 9, 40]), rng.choice([1, 2, 12])
    share = rng.choice([0, 0.4, 1], shape, p=rng.dirichlet([1, 0.5, 2]))
    rows = rows_of(rng.poisson(rng.choice([0, 0.1, 3, 500]) * share), open=share, capacity=25)
    rows = rows.sample(frac=rng.choice([0.6, 1]), random_state=seed)
    for method in METHODS:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                found = unconstrain(rows, method=method)
        except InputError as error:
            assert "Every observation is censored" in str(error)
        else:
            assert (np.isfinite(found["demand"]) & (found["demand"] >= found["bookings"])).all()


def test_a_class_that_was_never_open_is_no_silent_zero():
    rows = ClassRoute(history=30).simulate()
    rows.loc[rows["fare_class"] == "Q", ["open", "bookings"]] = 0
    with pytest.warns(UserWarning, match="Class Q was never fully open"):
        found = unconstrain(rows)
    assert ((found["note"] != "") == (found["fare_class"] == "Q")).all()
    table = Refusals.of(estimate(Curves.of(rows))).by["class"].set_index("group")
    assert table["demand"].isna().tolist() == [False] * 4 + [True]


def test_a_dbd_that_was_never_open_borrows_from_its_neighbours():
    found = estimate(Curves.of(by_flight(rows_of([[50, 3, 0]] * 5, open=[1, 1, 0]))))
    assert found.demand[0, :, 2].tolist() == pytest.approx([3] * 5)
    assert "never open at 1 of 3 DbD" in found.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"open": 0}, "Every observation is censored"),
        ({"open": 50}, "open must be a share from 0 to 1, but row 0 has 50"),
        ({"bookings": [1, -1]}, "row 1 has -1"),
        ({"bookings": [1, None]}, "row 1 has nan"),
        ({"market": ["A", "B"]}, "2 markets"),
        ({"departure_date": "2025-01-01", "fare_class": "Y"}, "Row 1 repeats"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        unconstrain(rows_of([[1], [2]]).assign(**change))


def test_refused_revenue_and_its_interval_hold_the_truth():
    route = ClassRoute()
    refusals = Refusals.of(estimate(Curves.of(route.simulate())), route.fare_table())
    sold = refusals.by["class"]["sales"].to_numpy()
    refused = route.demand[:590].sum(axis=1).mean(axis=0) - sold
    assert refusals.total["low"] < refused.sum() < refusals.total["high"] < 1.15 * refused.sum()
    assert refusals.total["revenue"] == pytest.approx(refused @ route.fares, rel=0.04)
    assert refusals.by["days_before"]["refused"].sum() == pytest.approx(refusals.total["refused"])


def test_the_trials_tell_sound_methods_from_poor_ones():
    curves = Curves.of(ClassRoute(history=120).simulate())
    hidden = trials.hide_and_recover(curves).set_index("method")["error"]
    assert hidden["sales"] < -0.1 and abs(hidden["auto"]) < 0.03
    bias = trials.replay_policy(curves).set_index("method")["bias"].abs()
    assert bias["auto"] < 1.5 < bias["double-smoothing"]


def test_an_index_named_after_a_column_does_no_harm():
    rows = rows_of([[2], [6], [0]], open=[[1], [1], [0]], fare_class="Y")
    rows = rows.set_index(["departure_date", "days_before"], drop=False)
    found = unconstrain(rows, method="averaging")
    assert found["demand"].tolist() == [2, 6, 4]
    assert found.index.names == rows.index.names


def test_an_early_lead_is_not_carried_far_beyond_the_open_departures():
    # Pickup follows the first day's sales only up to 10. Those far ahead of that are closed.
    first = np.append(np.tile(np.arange(1, 11), 10), [200] * 10)
    share = np.ones((len(first), 6))
    share[first > 10, 1:] = 0
    wanted = np.column_stack([first, *[np.minimum(first, 10)] * 5])
    found = unconstrain(rows_of(wanted * share, open=share))["demand"]
    assert found[share.ravel() == 0].mean() == pytest.approx(10, rel=0.25)


def test_a_lead_fades_by_the_days_closed_however_often_snapshots_are_taken():
    # Each departure sells at a steady rate of its own. The fastest close after a week.
    rate = np.tile(np.arange(1, 11), 20)
    for step in (1, 7):
        days_before = np.arange(0, 70, step)[::-1]
        share = np.where((rate[:, None] == 10) & (days_before < 63), 0, 1)
        rows = rows_of(rate[:, None] * step * share, open=share)
        rows = by_flight(rows.assign(days_before=rows["days_before"] * step))
        lead = {}
        for method in ("auto", "booking-pace"):
            found = unconstrain(rows, method=method)["demand"].to_numpy().reshape(share.shape)
            lead[method] = found[9] / step - 5  # The open ones sell 5 a day.
        assert lead["booking-pace"][-1] > 3
        assert lead["auto"][7 // step] == pytest.approx(lead["booking-pace"][7 // step])
        assert 0 < lead["auto"][35 // step] <= 0.5 * lead["booking-pace"][35 // step]


def test_a_departure_that_was_full_at_its_first_snapshot_has_no_lead():
    pickup = np.tile(np.arange(1, 6), 10)
    wanted = np.column_stack([10 * pickup, *[pickup] * 4])
    rows = rows_of([*wanted, [100, 0, 0, 0, 0]], capacity=100)
    assert unconstrain(by_flight(rows))["demand"].tolist()[-4:] == pytest.approx([3] * 4)
