"""Lists in which a row is not simply one sale at one nightly rate."""

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError


def sums(reading):
    return reading.frame[["bookings", "cancellations", "revenue"]].sum().round(2).tolist()


def asked(parse, text, **keywords):
    with pytest.raises(InputError) as error:
        parse(text, **keywords)
    return error.value


OFFERS = "Arrival,Nights,Booked on,Rate,{}\n" + "".join(
    f"2024-05-1{n},1,2024-05-01,{rate},{int(rate == 90)}\n" for n in range(4) for rate in (90, 150)
)


def test_only_the_offers_that_were_taken_count(parse):
    assert sums(parse(OFFERS.format("Chosen"))) == [4, 0, 360]
    question = asked(parse, OFFERS.format("Koupeno"))
    assert "Map it, as purchased" in question.question
    assert question.guess == {}
    assert sums(parse(OFFERS.format("Koupeno"), columns={"purchased": "Koupeno"})) == [4, 0, 360]


@pytest.mark.parametrize(
    ("header", "sale", "refund"),
    [
        ("PNR,Pax,Total", "A1,3,300", "A1,-1,-100"),
        ("PNR,Pax,Total,Type", "A1,3,300,Sale", "A1,1,80,Refund"),
        ("Status,Pax,Fare", "Issued,3,100", "Issued,1,-100"),
    ],
)
def test_a_refund_cancels_its_part_of_the_sale_on_its_own_day(parse, header, sale, refund):
    lines = [f"2024-05-14,2024-05-0{day},{cells}" for day, cells in ((1, sale), (6, refund))]
    reading = parse("\n".join([f"Flight date,Transaction date,{header}", *lines]))
    assert sums(reading) == [3, 1, 200]
    assert reading.frame.query("cancellations > 0")["days_before"].tolist() == [8]


def test_instalments_are_asked_about_and_fees_are_no_stays(parse):
    text = """
        Kind,Booked on,Check-in,Nights,Amount
        Reservation,2024-05-01,2024-05-14,2,200
        Payout,,,,200
        Reservation,2024-05-01,2024-05-14,2,40
        Cancellation fee,2024-05-02,2024-05-20,3,50
    """
    assert asked(parse, text).keyword == "repeats"
    assert sums(parse(text, repeats="merge")) == [2, 0, 240]
    assert sums(parse(text, repeats="sum")) == [4, 0, 240]


def test_a_log_of_changes_is_asked_about(parse):
    text = """
        Booking ID,Arrival,Nights,Booked on,Rate,Changed
        7,2024-05-15,3,2024-05-01,110,2024-05-04
        7,2024-05-14,2,2024-05-01,100,2024-05-01
        8,2024-05-14,1,2024-05-02,90,2024-05-02
    """
    assert asked(parse, text).keyword == "repeats"
    assert sums(parse(text, repeats="last")) == [4, 0, 420]


def test_the_passengers_of_one_booking_are_no_log(parse):
    rows = "".join(f"A1,2024-05-14,2024-05-01,19{n}0-01-01,100\n" for n in (6, 7, 8))
    assert sums(parse(f"PNR,Flight date,Booked on,Born,Fare\n{rows}")) == [3, 0, 300]


@pytest.mark.parametrize(
    ("header", "two", "one"),
    [
        ("Room no", "101, 102", "7"),
        ("Rooms", "A1; A2", "B1"),
        ("Room type", "Twin, Twin", "Twin, sea view"),
    ],
)
def test_rooms_that_are_listed_in_one_cell(parse, header, two, one):
    rows = f'2024-05-14,2,3,"{two}",400\n2024-05-14,1,3,"{one}",90'
    reading = parse(f"Arrival,Nights,Lead time,{header},Total\n{rows}")
    assert (sums(reading), reading.reservations["price"].tolist()) == ([5, 0, 490], [100, 90])


def test_pseudo_rooms_are_not_bedrooms(parse):
    rooms = "DBL,90", "PM,0", "Posting Master,0", "PM,140"
    rows = "".join(f"2024-05-14,1,3,{cells}\n" for cells in rooms)
    assert sums(parse(f"Arrival,Nights,Lead time,Room type,Rate\n{rows}")) == [2, 0, 230]


def stays(header, amount):
    rng = np.random.default_rng(0)
    nights, rooms = rng.integers(1, 4, 40), rng.integers(1, 4, 40)
    rate = rng.integers(80, 130, 40)
    rows = {"Arrival": "2024-05-14", "Lead": 3, "Nights": nights, "Rooms": rooms}
    text = pd.DataFrame(rows | {header: amount(rate, nights, rooms)}).to_csv(index=False)
    return text, rate @ (nights * rooms)


@pytest.mark.parametrize("header", ["Price", "Rate", "Amount"])
def test_a_total_shows_in_how_it_grows(parse, header):
    text, revenue = stays(header, lambda rate, nights, rooms: rate * nights * rooms)
    assert sums(parse(text))[2] == revenue


@pytest.mark.parametrize(
    ("header", "amount", "answer"),
    [
        ("ADR", lambda rate, nights, rooms: rate * nights * rooms, "total"),
        ("Price", lambda rate, nights, rooms: rate * nights, "stay"),
        ("Amount", lambda rate, nights, rooms: rate, "each"),
    ],
)
def test_an_amount_that_belies_its_header_is_asked_about(parse, header, amount, answer):
    text, revenue = stays(header, amount)
    assert asked(parse, text).keyword == "amounts"
    assert sums(parse(text, amounts=answer))[2] == revenue


def test_each_unknown_status_can_have_its_own_meaning(parse):
    rows = "".join(f"2024-05-14,1,3,90,{word}\n" for word in ("Ano", "Ano", "Pryč", "Čeká"))
    text = f"Arrival,Nights,Lead time,Rate,Status\n{rows}"
    assert asked(parse, text).values == ["Ano", "Pryč", "Čeká"]
    meanings = {"Ano": "kept", "pryč": "cancelled", "Čeká": "ignored"}
    assert sums(parse(text, statuses=meanings)) == [3, 1, 180]


@pytest.mark.parametrize(
    ("header", "cells", "rest"),
    [
        ("market,route", "{}-FCO", ""),
        ("Origin,Destination,Airline,Routing", "{},FCO,LH", " LH"),
        ("Note,Itinerary", "", ""),
    ],
)
def test_connections_are_markets_named_by_their_stops(parse, header, cells, rest):
    routes = "HAM-ZRH-FCO", "ham > fra > fco", "ZRH-FCO", "ZRH-FCO"
    lines = [
        f"2024-05-14,2024-05-0{day},2,100,Confirmed,{cells.format(route[:3].upper())},{route}"
        for day, route in enumerate(routes, 1)
    ]
    reading = parse("\n".join([f"Flight date,Booked on,Pax,Fare,Status,{header}", *lines]))
    seats = {"HAM-FRA-FCO": 2, "HAM-ZRH-FCO": 2, "ZRH-FCO": 4}
    assert reading.reservations.groupby("route")["bookings"].sum().to_dict() == seats
    by_market = reading.frame.groupby("market")["bookings"].sum().to_dict()
    assert by_market == {route + rest: sold for route, sold in seats.items()}


def test_a_stay_keeps_its_rate_plan_and_guests(parse):
    stays = parse("""
        Arrival,Nights,Booking date,Rate,Meal,Adults,Children
        2026-05-04,2,2026-04-11,140,BB,2,1
        2026-05-05,1,2026-04-12,120,HB,1,
    """).reservations
    assert stays["rate_plan"].tolist() == ["BB", "HB"]
    assert stays["guests"].tolist() == [3, 1]
    assert stays["bookings"].tolist() == [1, 1]
