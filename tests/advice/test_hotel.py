"""A hotel's public rate and its advice, against a simulated hotel's known truth."""

import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore import InputError, recommend
from rmcore.advice.hotel.public_rate import Corrections, PublicRate
from rmcore.samples.hoteliers import Hotelier, RateHabits
from rmcore.samples.sample import TODAY
from rmcore.samples.true_hotel import DAY, SEGMENTS, SUPPLEMENTS, HotelBooks, TrueHotel
from rmcore.tables.days import as_dates
from rmcore.tables.replay import replay
from rmcore.tables.reservations import checked

HOTEL = TrueHotel(history=450, horizon=90, seed=3)
BOOKS = HotelBooks(HOTEL).sell_until(DAY, Hotelier(HOTEL, RateHabits()))
STAYS = BOOKS.reservations()
TRUE_RATES = pd.Series(BOOKS.rates[DAY], as_dates(HOTEL.days))
PUBLIC = set(SEGMENTS["segment"][SEGMENTS["public"]])


def public_rate(stays=STAYS, corrections=None):
    return PublicRate.of(checked(stays), DAY, None, corrections or Corrections())


def public_segments(found):
    return set(found.segments.index[found.segments["public"]])


def rate_errors(found):
    nights = found.nights.set_index("departure_date")["price"][found.today + 1 :][:60]
    return np.log(nights / TRUE_RATES[nights.index])


def on_offer(rates, days_ago=0, **columns):
    ahead = (rates.index - TODAY).days + days_ago
    rows = {"departure_date": rates.index, "days_before": ahead, "price": rates.to_numpy()}
    return pd.DataFrame(rows | columns)


def advise(stays=STAYS, **options):
    return recommend(stays, capacity=HOTEL.capacity, **options).set_index("departure_date")


@pytest.fixture(scope="module")
def advice():
    return advise()


def test_the_supplements_and_the_rate_are_those_of_the_simulator():
    found = public_rate()
    assert public_segments(found) == PUBLIC
    assert found.quoted_for | {"segment": "Direct", "room_type": "Standard"} == found.quoted_for
    for kind, labels in SUPPLEMENTS.items():
        for label, (_, factor) in labels.items():
            supplement = found.supplements.loc[(kind, str(label)), "supplement"]
            assert supplement == pytest.approx(factor - 1, abs=0.015)
    assert rate_errors(found).abs().mean() < 0.04


@pytest.mark.parametrize(
    "names",
    [
        {"Online agents": "A", "Direct": "B", "Tour operators": "C", "Corporate": "D"},
        {"Online agents": "OTA", "Direct": "Company site", "Corporate": "Direct billing"},
    ],
)
def test_segments_are_told_by_their_rates_whatever_their_names(names):
    found = public_rate(STAYS.replace({"segment": names}))
    assert public_segments(found) == {names[segment] for segment in PUBLIC}


def test_a_list_without_any_labels_still_gives_a_rate_that_moves_with_the_true_one():
    bare = STAYS.drop(columns=["segment", "channel", "guests", "rate_plan"])
    errors = rate_errors(public_rate(bare))
    assert abs(errors.mean()) < 0.15 and errors.std() < 0.07


def test_the_users_corrections_stand():
    typed = Corrections(("Direct",), {("room_type", "Suite"): 1.0})
    found = public_rate(corrections=typed)
    assert public_segments(found) == {"Direct"}
    assert found.supplements.loc[("room_type", "Suite"), "supplement"] == 1


def test_contracts_take_rooms_and_say_nothing_of_the_rate(advice):
    agreed = ~STAYS["segment"].isin(PUBLIC)
    cheaper = advise(STAYS.assign(price=STAYS["price"].mask(agreed, STAYS["price"] / 2)))
    assert cheaper["price"].equals(advice["price"])
    night = advice.query("20 < days_before < 40")["forecast"].idxmin()
    group = STAYS[-1:].assign(
        departure_date=night, nights=1, bookings=45, price=50.0, segment="Groups"
    )
    after = advise(pd.concat([STAYS, group.assign(cancellation_date=pd.NaT)]))
    assert after["price"][night] == advice["price"][night]
    assert after["bid_price"][night] > advice["bid_price"][night] + 20


def test_an_estimated_rate_says_so_and_leads_with_the_change(advice):
    assert advice["recovered"].all() and (advice["recommended"] % 1 == 0).all()
    changed = advice[advice["recommended"] != advice["price"]]
    assert 0 < len(changed) < len(advice)
    for row in changed.itertuples():
        change = abs(row.recommended / row.price - 1)
        assert f" {change:.0%}, to about {row.recommended:.0f}: " in row.reason
    assert advice["reason"].str.contains(" rooms").any()


def test_rates_on_offer_are_the_current_ones_and_leave_other_nights_alone(advice):
    week = TRUE_RATES[TODAY + pd.Timedelta(days=20) :][:7]
    found = advise(offered=on_offer(week))
    assert found["price"][week.index].tolist() == week.tolist()
    assert found.index[~found["recovered"]].equals(week.index.rename("departure_date"))
    others = advice.index.difference(week.index)
    assert np.allclose(found["price"][others], advice["price"][others], rtol=0.015)


def test_an_event_that_only_the_seller_knows_keeps_its_rate(advice):
    night = advice.query("days_before > 40")["forecast"].idxmin()
    row = advise(offered=on_offer(2 * TRUE_RATES[[night]])).loc[night]
    assert 0.9 * row["price"] - 1 <= row["recommended"] <= 1.05 * row["price"]


def test_a_night_over_a_year_away_starts_from_its_own_rate():
    far = pd.Series([333.0], [TODAY + pd.Timedelta(days=500)])
    row = advise(offered=on_offer(far)).iloc[-1]
    assert (row["days_before"], row["price"], row["basis"]) == (500, 333, "assumed")
    assert 0.9 * 333 <= row["recommended"] <= 1.2 * 333


def test_a_mistyped_year_changes_no_rate(advice):
    stray = STAYS[-1:].assign(departure_date=pd.Timestamp("2206-06-01"), cancellation_date=pd.NaT)
    assert advise(pd.concat([STAYS, stray]))["price"].equals(advice["price"])


def test_an_old_offer_gives_way_to_what_guests_have_paid_since():
    nights = TRUE_RATES[TODAY + pd.Timedelta(days=2) :][:10]
    right, wrong = (advise(offered=on_offer(k * nights, 100)).loc[nights.index] for k in (1, 0.6))
    assert right["recovered"].mean() < 0.3 and wrong["recovered"].all()


def test_following_the_advice_again_and_again_on_one_day_does_not_ratchet():
    rates = TRUE_RATES[TODAY + pd.Timedelta(days=1) :][:80]
    offers, asked = [on_offer(rates, advised=False)], []
    for _ in range(5):
        asked.append(advise(offered=pd.concat(offers))["recommended"][rates.index])
        offers.append(on_offer(asked[-1], advised=True))
    assert not asked[0].equals(rates) and asked[-1].equals(asked[-2])
    assert (asked[-1] / rates).between(0.89, 2.5).all()


def test_the_hurdle_is_the_bid_price_that_a_night_is_priced_on(advice):
    hurdles = rmcore.hurdle_rates(STAYS, capacity=HOTEL.capacity).set_index("departure_date")
    assert advice["bid_price"].max() > 30
    assert hurdles["hurdle"][advice.index].equals(advice["bid_price"].rename("hurdle"))


def test_with_only_the_lists_counts_a_rate_moves_by_pace_and_capacity_alone():
    counts = replay(checked(STAYS), DAY, hotel=True)
    roomy, tight = (recommend(counts, capacity=rooms, unit="room") for rooms in (1000, 120))
    assert roomy["recovered"].all() and (roomy["recommended"] == roomy["price"]).mean() > 0.95
    change = tight["recommended"] / tight["price"] - 1
    assert tight["forecast"][change > 0].mean() > tight["forecast"][change <= 0].mean()


def test_neither_the_order_of_rows_nor_what_came_later_matters():
    day = TODAY - pd.Timedelta(days=30)
    known = STAYS[STAYS["booking_date"] <= day].sample(frac=1, random_state=0)
    known = known.assign(cancellation_date=known["cancellation_date"].where(lambda x: x <= day))
    later = on_offer(3 * TRUE_RATES[TODAY:][:9])
    found = advise(as_of=day, offered=later)
    pd.testing.assert_frame_equal(found, advise(known.convert_dtypes(), as_of=day))


@pytest.mark.parametrize("seed", range(6))
def test_odd_lists_get_finite_rates_within_the_step_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    stays = STAYS[STAYS["departure_date"] > TODAY - pd.Timedelta(days=rng.choice([15, 60, 400]))]
    stays = stays.sample(frac=rng.choice([0.01, 0.3]), random_state=seed)
    stays = stays.assign(price=stays["price"].mask(rng.random(len(stays)) < rng.choice([0, 0.9])))
    stays = stays.drop(columns=rng.choice(["segment", "room_type", "guests", "channel"], 2))
    advice = recommend(stays, capacity=rng.choice([None, 3, 40, 10**5]), step=0.1)
    assert len(advice) and advice["reason"].notna().all()
    advised = advice.query("basis != 'none'")
    assert np.isfinite(advised[["price", "recommended", "bid_price"]]).all(axis=None)
    assert ((advised["recommended"] / advised["price"] - 1).abs() < 0.1 + 1e-9).all()


def test_flights_that_are_taken_for_a_hotel_get_a_clear_message():
    tickets = STAYS.assign(nights=1, flight=np.where(STAYS.index % 2, "LH1", "LH2"))
    with pytest.raises(InputError, match="2 flights a day"):
        rmcore.hurdle_rates(tickets, capacity=100)
