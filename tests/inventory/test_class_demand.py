import numpy as np
import pandas as pd
import pytest

from rmcore.errors import InputError
from rmcore.inventory.class_demand import MAX_PERIODS, ClassDemand
from rmcore.samples.class_route import ClassRoute
from rmcore.tables.snapshots import snapshot_dates

ROUTE = ClassRoute(caution=-99, capacity=9999)  # Nothing closes, so sales are demand.


@pytest.fixture(scope="module")
def snapshots():
    return ROUTE.simulate().assign(demand=lambda rows: rows["bookings"])


def test_it_recovers_each_departures_rates_and_their_spread(snapshots):
    demand, gone = ClassDemand.of(snapshots, ROUTE.events()), slice(ROUTE.history)
    truth = ROUTE.mean_demand[gone].sum(axis=1)
    assert np.abs(demand.to_come()[demand.kind] / truth - 1).mean() < 0.05
    mean, sd = demand.moments(demand.weights())
    assert mean == pytest.approx(ROUTE.demand[gone].sum(axis=1).mean(axis=0), rel=0.005)
    assert sd == pytest.approx(ROUTE.demand[gone].sum(axis=1).std(axis=0), rel=0.06)


def test_demand_to_come_leaves_out_the_days_seen(snapshots):
    demand = ClassDemand.of(snapshots)
    gone = snapshots[snapshots["departure_date"].isin(demand.departures["departure_date"])]
    late = gone.query("days_before < 7")["demand"].sum() / ROUTE.history
    assert demand.moments(demand.weights(), 7)[0].sum() == pytest.approx(late, rel=0.01)
    assert not demand.to_come(0).any()


def test_a_date_to_come_takes_its_event_or_else_its_weekday(snapshots):
    events = pd.concat([ROUTE.events(), pd.DataFrame({"date": ["2031-01-06"], "name": "New"})])
    events = events.assign(date=pd.to_datetime(events["date"]))
    demand = ClassDemand.of(snapshots, events)
    coming = pd.DataFrame({"departure_date": ["2026-02-10", "2026-01-27", "2031-01-06"]})
    festival, ordinary, unknown = demand.weights_for(coming, events)
    lift = (festival @ demand.to_come()).sum() / (ordinary @ demand.to_come()).sum()
    truth = ROUTE.mean_demand[ROUTE.dates.get_indexer(coming["departure_date"][:2])].sum(
        axis=(1, 2)
    )
    assert 1.2 < lift == pytest.approx(truth[0] / truth[1], rel=0.12)
    assert unknown == pytest.approx(demand.weights(0))


def test_departures_that_began_selling_before_the_data_are_left_out(snapshots):
    start = snapshots["departure_date"].max() - pd.Timedelta(days=200)
    demand = ClassDemand.of(snapshots[snapshot_dates(snapshots) >= start])
    assert demand.departures["departure_date"].min() > start + pd.Timedelta(days=40)


def test_a_long_daily_horizon_without_dates_is_merged_into_periods():
    cells = pd.MultiIndex.from_product([["a", "b"], range(365), ["Y"]])
    rows = cells.to_frame(index=False, name=["flight", "days_before", "fare_class"])
    demand = ClassDemand.of(rows.assign(bookings=1, demand=1))
    assert len(demand.edges) <= MAX_PERIODS + 1
    assert [demand.to_come(days).item() for days in (5, 200, 999)] == pytest.approx([5, 200, 365])


def test_it_needs_a_departure_that_has_left(snapshots):
    with pytest.raises(InputError, match="No departure has left"):
        ClassDemand.of(snapshots[snapshots["departure_date"] == snapshots["departure_date"].max()])
