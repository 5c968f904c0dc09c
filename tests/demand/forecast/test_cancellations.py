import numpy as np
import pandas as pd
import pytest

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.cancellations import kept_share
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.stays import Stays
from rmcore.tables.days import as_dates
from rmcore.tables.replay import replay
from rmcore.tables.reservations import checked, known_on
from support.trials.stays import bias_after_a_fall

TODAY = 20_000


def stays_with(hazards, size=30_000):
    """Each segment cancels with its own chance on every day after the booking."""
    rng = np.random.default_rng(0)
    arrival = TODAY + rng.integers(-300, 60, size)
    booked = arrival - rng.integers(0, 60, size)
    segment = rng.choice(list(hazards), size)
    cancelled = booked + rng.geometric(pd.Series(segment).map(hazards))
    rows = {
        "departure_date": as_dates(arrival),
        "booking_date": as_dates(booked),
        "cancellation_date": pd.Series(as_dates(cancelled)).where(cancelled <= arrival),
        "nights": rng.integers(1, 4, size),
        "price": rng.uniform(50, 200, size),
        "segment": segment,
    }
    return checked(pd.DataFrame(rows))


def test_each_stay_gets_the_chance_of_its_segment_and_a_guest_in_house_is_sure():
    stays = stays_with({"Agents": 0.02, "Direct": 0.002})
    standing = Stays.of(stays, TODAY).standing(TODAY)
    hazard = stays["segment"][standing.index].map({"Agents": 0.02, "Direct": 0.002})
    truth = (1 - hazard) ** (standing["arrival"] - TODAY).clip(lower=0)
    assert (standing["chance"] - truth).abs().mean() < 0.02
    assert (standing["chance"][standing["arrival"] <= TODAY] == 1).all()


def test_counts_alone_give_the_same_chances_where_all_are_alike():
    stays = known_on(stays_with({"All": 0.01}).assign(nights=1), TODAY)
    snapshots = replay(stays, TODAY, hotel=False)
    days = np.array([1, 10, 30])
    for history in History.of(snapshots), History.of(snapshots, stays=stays):
        assert history.staying(np.ones(3), days, np.inf) == pytest.approx(0.99**days, abs=0.03)


def test_new_bookings_are_kept_as_a_plain_count_says_with_dates_or_without():
    stays = stays_with({"All": 0.01}).assign(nights=1)
    dated = replay(stays, TODAY + 60, hotel=False)
    undated = dated.assign(flight=dated["departure_date"].astype(str)).drop(
        columns="departure_date"
    )
    for rows in dated, undated:
        kept = stays["cancellation_date"].isna().mean()
        assert kept_share(Curves.of(rows)) == pytest.approx(kept, abs=0.02)


def test_nothing_later_than_today_is_used():
    stays = stays_with({"All": 0.01}, size=3000)
    days = TODAY + np.arange(1, 30)
    whole, known = (Stays.of(x, TODAY).held(days) for x in (stays, known_on(stays, TODAY)))
    pd.testing.assert_frame_equal(whole.parties, known.parties)


def test_rooms_that_were_booked_together_are_one_party():
    stays = stays_with({"All": 0.01}, size=3000)
    dates = as_dates(np.array([TODAY + 100, TODAY - 3]))
    row = {"departure_date": dates[0], "booking_date": dates[1], "nights": 2, "segment": "All"}
    added = pd.DataFrame(row | {"price": [90] * 12 + [95, 99], "bookings": [1] * 13 + [3]})
    held = Stays.of(checked(pd.concat([stays, added])), TODAY).held(TODAY + np.array([101, 102]))
    parties = held.parties[["night", "rooms", "together"]].to_numpy().tolist()
    assert parties == [[0, 1, False], [0, 12, True], [0, 3, True]]


def test_a_fall_by_a_third_is_learned_within_four_months():
    assert abs(bias_after_a_fall(seed=0)) < 0.03
