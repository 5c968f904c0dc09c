import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore.samples.sample import TODAY
from rmcore.samples.ticket_hub import TicketHub
from rmcore.tables.days import day_number
from rmcore.tables.replay import replay
from rmcore.tables.reservations import checked

HUB = TicketHub(spokes=2, per_spoke=15_000, flown=200, on_sale=100, longest_lead=200)
KEY = ["departure_date", "flight"]


@pytest.fixture(scope="module")
def tickets():
    return HUB.listed().query("market == 'AAX-HUB'").assign(nights=1, bookings=1, capacity=60)


def snapshots_of(tickets):
    return replay(checked(tickets), day_number(TODAY), hotel=False, by_class=False)


def departures(rows):
    return set(rows[KEY].drop_duplicates().itertuples(index=False, name=None))


def test_a_regular_flight_runs_up_to_its_last_sale_and_its_gaps_hold_nothing(tickets):
    snapshots = snapshots_of(tickets)
    for flight, last in tickets.groupby("flight")["departure_date"].max().items():
        dates = snapshots["departure_date"][snapshots["flight"] == flight]
        assert set(dates[dates > TODAY + pd.Timedelta(days=50)]) == set(
            pd.date_range(TODAY + pd.Timedelta(days=51), last)
        )
    assert len(departures(snapshots) - departures(tickets)) > 30
    assert snapshots["bookings"].sum() == len(tickets) and (snapshots["capacity"] == 60).all()


def test_a_weekday_off_a_new_flight_and_a_near_gap_are_not_filled(tickets):
    dates = tickets["departure_date"]
    near = TODAY + pd.Timedelta(days=3)
    new = (tickets["flight"] == "XX3") & (dates < TODAY - pd.Timedelta(weeks=3))
    kept = tickets[(dates.dt.day_name() != "Saturday") & (dates != near) & ~new]
    added = pd.DataFrame(departures(snapshots_of(kept)) - departures(kept), columns=KEY)
    assert set(added["flight"]) == {"XX1", "XX2"}
    assert near not in set(added["departure_date"])
    assert "Saturday" not in set(added["departure_date"].dt.day_name())


def test_a_stray_date_far_ahead_does_not_stretch_the_timetable(tickets):
    stray = tickets.tail(1).assign(departure_date=TODAY + pd.Timedelta(days=900))
    both = pd.concat([tickets, stray], ignore_index=True)
    assert departures(snapshots_of(both)) == departures(snapshots_of(tickets)) | departures(stray)


def test_far_months_are_forecast_near_what_came(tickets):
    far = TODAY + pd.Timedelta(days=55), TODAY + pd.Timedelta(days=85)
    came = HUB.tickets.query("market == 'AAX-HUB' and cancellation_date.isna()")
    table = rmcore.forecast(snapshots_of(tickets)).set_index(KEY)
    table = table[table.index.get_level_values(0).to_series().between(*far).to_numpy()]
    truth = came["departure_date"].between(*far).sum()
    of_those_listed = table["forecast"][table.index.isin(departures(tickets))].sum()
    assert np.abs(table["forecast"].sum() / truth - 1) < 0.25 < 1 - of_those_listed / truth
