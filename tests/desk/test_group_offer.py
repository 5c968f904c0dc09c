from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand.to_come import DemandToCome, Offers
from rmcore.advice.network.hurdles import hotel_advice, hurdles
from rmcore.desk.group_offer import GroupAnswer, GroupOffer, better_dates, cautions
from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY

DAY = pd.Timedelta(days=1)
RATES = np.array([200.0, 120.0])


@pytest.fixture(scope="module")
def advice():
    return hotel_advice(
        Resort(history=450, horizon=45, capacity=70, arrivals=30).reservations(), 62
    )


def test_one_room_costs_its_hurdles_and_more_rooms_never_cost_less_each(advice):
    nights = hurdles(advice).set_index("departure_date")
    rng = np.random.default_rng(0)
    dear = 0
    for ahead, length in rng.integers([1, 1], [358, 8], (60, 2)):
        offer = GroupOffer(TODAY + ahead * DAY, length, 1)
        own = nights.loc[offer.dates]
        sizes = [n for n in (1, 2, 5, 11, 30, 60) if n <= own["rooms_left"].min()]
        rates = [GroupAnswer.of(advice, replace(offer, rooms=n)).lowest_rate for n in sizes]
        if rates:
            assert rates[0] == pytest.approx(own["hurdle"].mean(), abs=1e-3)
            assert (np.diff(rates) > -1e-3).all()
            dear += rates[0] > 20
    assert dear > 10


def best_revenue(buyers, rooms, steps=4000):
    """By trying both rates, and closing, at every moment and for every number of rooms left."""
    value = np.zeros(rooms + 1)
    for _ in range(steps):
        gains = buyers[:, None] / steps * (RATES[:, None] - np.diff(value))
        value[1:] += gains.max(axis=0).clip(0)
    return value


def test_two_small_nights_equal_brute_force():
    buyers = np.array([[3.0, 9.0], [1.0, 4.0]])  # Nights × rates.
    left = np.array([6.0, 5.0])
    periods = Offers(np.tile(RATES, (2, 1, 1)), buyers[:, None], (buyers * RATES)[:, None])
    demand = DemandToCome(
        np.array([9, 0]), periods, periods, buyers[:, 1], 1, np.zeros(2), np.ones(2)
    )
    table = pd.DataFrame({"departure_date": [TODAY, TODAY + DAY], "seats_left": left})
    advice = SimpleNamespace(
        table=table,
        bid_prices=BidPrices.alone(demand, left),
        prospects=SimpleNamespace(demand=demand),
    )
    values = [best_revenue(night, int(rooms)) for night, rooms in zip(buyers, left, strict=True)]
    offer = GroupOffer(TODAY, 2, 4, rate=130, dropping_out=0.25, commission=0.1, other_spend=15)
    lost = sum(value[-1] - value[-4] for value in values)
    answer = GroupAnswer.of(advice, offer)
    assert answer.quote.revenue == pytest.approx(lost, rel=0.01)
    assert answer.gain == pytest.approx(6 * (130 * 0.9 + 15) - lost, abs=0.01 * lost)

    wanted = np.random.default_rng(0).poisson(buyers[:, 1], (100_000, 2))
    occupied = (3 + np.minimum(wanted, left - 3) - np.minimum(wanted, left)).mean(axis=0).sum()
    costly = GroupAnswer.of(advice, replace(offer, room_cost=20))
    assert answer.gain - costly.gain == pytest.approx(20 * occupied, rel=0.05)
    for change, take in (0.01, True), (-0.01, False):
        at_the_edge = replace(costly.offer, rate=costly.lowest_rate + change)
        assert GroupAnswer.of(advice, at_the_edge).take == take


def test_a_full_night_declines_it_and_other_dates_are_offered(advice):
    asked = GroupAnswer.of(advice, GroupOffer(TODAY + DAY, 2, 25, rate=500))
    assert not asked.take and asked.quote is None and len(asked.full) == 2
    assert len(better_dates(advice, asked))
    peak = advice.table["departure_date"][advice.table["bid_price"][50:120].idxmax()]
    asked = GroupAnswer.of(advice, GroupOffer(peak, 2, 10, rate=100))
    better = better_dates(advice, asked)
    assert len(better) and (better["gain"] > asked.gain).all()
    first = GroupAnswer.of(advice, replace(asked.offer, arrival=better["arrival"].iloc[0]))
    assert first.gain == better["gain"].iloc[0]


def test_it_says_which_nights_to_beware_of():
    nights = pd.DataFrame(
        {
            "departure_date": pd.date_range("2026-07-01", periods=4),
            "on_hand": [101, 95, 10, 0],
            "rate": [90, 90, 90, np.nan],
            "event": ["", "Fair", "Fair", ""],
        }
    ).assign(capacity=100, sell_up_to=110)
    assert cautions(nights, GroupOffer(pd.Timestamp("2026-07-01"), 4, 20)) == [
        "Already full, so any room rests on cancellations: 1 Jul 2026.",
        "It would take the books beyond the selling limit: 2 Jul 2026.",
        "No like night is in the data yet, so nothing seems displaced: 4 Jul 2026.",
        "Fair falls on 2 nights from 2 Jul 2026.",
    ]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"rooms": 0}, "at least one room"),
        ({"dropping_out": 1}, "dropping out"),
        ({"commission": -0.1}, "commission"),
        ({"rate": np.nan}, "from 0 up"),
        ({"arrival": TODAY}, "from 2 Jun 2026"),
        ({"arrival": TODAY + 364 * DAY}, "to 31 May 2027"),
    ],
)
def test_an_offer_that_makes_no_sense_is_refused(advice, change, problem):
    with pytest.raises(InputError, match=problem):
        GroupAnswer.of(advice, replace(GroupOffer(TODAY + 9 * DAY, 2, 5), **change))
