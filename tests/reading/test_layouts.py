from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError, read
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.tables.snapshots import on_sale, today


def rows(reading, *columns):
    return reading.frame[list(columns)].to_numpy().tolist()


def test_running_totals_at_irregular_points(parse):
    reading = parse("""
        Stay date,Days out,Rooms OTB,Room revenue
        2024-03-20,0,83,8000
        2024-03-20,30,41,4000
        2024-03-20,14,58,6000
        2024-03-20,3,55,5700
    """)
    assert rows(reading, "days_before", "bookings", "cancellations", "revenue", "opening") == [
        [30, 41, 0, 4000, True],
        [14, 17, 0, 2000, False],
        [3, 0, 3, -300, False],
        [0, 28, 0, 2300, False],
    ]
    assert reading.frame["days_covered"][1:].tolist() == [16, 11, 3]
    assert reading.hotel


def test_a_total_taken_after_the_night_is_its_final_count(parse):
    text = "CONSIDERED_DATE,NO_ROOMS,INVENTORY_ROOMS\n13-MAR-24,70,90\n15-MAR-24,60,90"
    reading = parse(text, as_of="2024-03-14")
    assert rows(reading, "days_before", "bookings", "capacity") == [[0, 70, 90], [1, 60, 90]]


def test_negative_pickup_is_a_cancellation(parse):
    reading = parse("flight,dbd,pickup\nA,-2,4\nA,-1,-1\nA,0,2")
    assert rows(reading, "days_before", "bookings", "cancellations") == [
        [2, 4, 0],
        [1, 0, 1],
        [0, 2, 0],
    ]


def test_a_sold_out_rate_closes_the_day(parse):
    frame = parse("date,dbd,pickup,rate\n2024-03-04,1,2,90\n2024-03-04,0,0,Sold out").frame
    assert frame["open"].tolist() == [1, 0]
    assert frame["price"].isna().tolist() == [False, True]


def test_markets_are_labelled_by_what_tells_them_apart(parse):
    text = "route,carrier,cluster,flight,dbd,pickup\nA-B,LH,Min,1,0,1\nA-B,LH,Max,1,0,1"
    assert parse(text).frame["market"].tolist() == ["A-B Min", "A-B Max"]
    text = "from,to,airline,flight,dbd,pickup\nNAN,SYD,FJ,007,0,1\nnan.,SYD,FJ,008,0,1"
    assert rows(parse(text), "market", "flight") == [["NAN-SYD FJ", "007"], ["NAN-SYD FJ", "008"]]


def test_times_in_the_date_tell_flights_apart(parse):
    text = "departure,dbd,pickup\n2024-03-04T00:30+09:00,0,1\n2024-03-04T23:45+09:00,0,2"
    day = pd.Timestamp("2024-03-04")
    assert rows(parse(text), "departure_date", "departure_time") == [[day, 0.5], [day, 23.75]]


def test_a_zone_in_parquet_does_not_shift_the_day(tmp_path):
    stamps = pd.to_datetime(["2024-03-04 23:30"]).tz_localize("America/New_York")
    pd.DataFrame({"date": stamps, "name": "Fair"}).to_parquet(tmp_path / "events")
    assert read(tmp_path / "events").frame["date"][0] == pd.Timestamp("2024-03-04")


@pytest.mark.parametrize("header", ["D-14,D-7,D-0", "14 days,7 days,0 days", "W-2,W-1,W-0"])
def test_a_matrix_in_either_order_with_a_gap(parse, header):
    cells = [f"date,{header}".split(","), ["2024-03-04", "5", "", "9"]]
    for order in (1, -1):
        text = "\n".join(",".join([row[0], *row[1:][::order]]) for row in cells)
        reading = parse(text, cumulative=True)
        assert rows(reading, "days_before", "bookings") == [[14, 5], [0, 4]]
        assert reading.frame["days_covered"][1] == 14


def test_zeros_for_days_to_come_are_not_cancellations(parse):
    text = "date,otb 2,otb 1,otb 0\n2024-03-04,1,2,3\n2024-03-05,4,5,0\n2024-03-06,6,0,0"
    frame = parse(text).frame
    assert (len(frame), frame["cancellations"].sum()) == (6, 0)


def test_a_policy_opens_its_class_and_the_dearer_ones(parse, tmp_path):
    (policy := tmp_path / "open.csv").write_text("date,2,1,0\n2024-03-04,Q,M,closed")
    sales = "date,class,2,1,0\n2024-03-04,Y,1,0,0\n2024-03-04,M,2,1,0\n2024-03-04,Q,3,1,0"
    reading = parse(sales, policy=policy)
    assert reading.frame["open"].tolist() == [1, 1, 0, 1, 1, 0, 1, 0, 0]
    assert "while closed: 2024-03-04" in reading.notes[-1]
    policy.write_text("date,2,1,0\n2024-03-04,Q,M,Z")
    with pytest.raises(InputError, match="names class 'Z'"):
        parse(sales, policy=policy)


def test_reservations_match_a_count_made_stay_by_stay(parse):
    rng = np.random.default_rng(1)
    size, start = 150, pd.Timestamp("2024-01-01")
    arrival, nights, rooms = rng.integers(0, 30, size), *rng.integers(1, 5, (2, size))
    booked = arrival - rng.integers(0, 500, size)
    lost = np.where(rng.random(size) < 0.3, rng.integers(booked, arrival + 1), np.nan)
    dated = {"Arrival": arrival, "Departure": arrival + nights, "Created": booked, "Canceled": lost}
    stays = pd.DataFrame({name: start + pd.to_timedelta(d, unit="D") for name, d in dated.items()})
    frame = parse(stays.assign(Rooms=rooms).to_csv(index=False)).frame
    night = (frame["departure_date"] - start).dt.days.to_numpy()[:, None]
    day = night - frame["days_before"].to_numpy()[:, None]
    held = (arrival <= night) & (night < arrival + nights) & (booked <= day) & ~(lost <= day)
    net = frame["bookings"] - frame["cancellations"]
    assert net.groupby(frame["departure_date"]).cumsum().tolist() == (held @ rooms).tolist()
    assert day.max() == max(booked.max(), np.nanmax(lost))
    assert frame["opening"].tolist() == (frame["days_before"] == 366).tolist()


STAYS = """
    Guest name,Email,Check-in,Nights,Total,Booked on,Status,Cancelled on
    Guest A,a@example.com,2024-05-14,2,400,2024-05-10,Confirmed,
    Guest B,b@example.com,2024-05-14,1,150,2024-05-12,No show,
    Guest C,c@example.com,2024-05-14,1,300,2024-05-11,CXL,2024-05-13
    Guest D,d@example.com,2024-05-14,0,50,2024-05-11,Confirmed,
    Guest E,e@example.com,2024-05-14,1,90,2024-05-11,Waitlist,
    Guest F,f@example.com,2024-05-17,1,90,2024-05-14,Confirmed,
"""


def test_a_night_day_by_day(parse):
    reading = parse(STAYS)
    night = reading.frame[reading.frame["departure_date"] == "2024-05-14"].fillna(0)
    columns = ["days_before", "bookings", "cancellations", "no_shows", "revenue", "price"]
    assert night[columns].to_numpy().tolist() == [
        [4, 1, 0, 0, 200, 0],
        [3, 1, 0, 0, 300, 200],
        [2, 1, 0, 0, 150, 300],
        [1, 0, 1, 0, -300, 150],
        [0, 0, 1, 1, -150, 150],
    ]
    assert night["price_inferred"].tolist() == [False, True, True, True, True]
    assert reading.left_out["line"].tolist() == [5, 6]
    assert "Guest A" not in reading.frame.to_csv() + str(reading.notes)


def test_nights_after_the_last_event_are_on_sale(parse):
    frame = parse(STAYS).frame
    assert today(frame) == pd.Timestamp("2024-05-14")
    assert on_sale(frame)[["days_before", "on_hand"]].to_numpy().tolist() == [
        [1, 1],
        [2, 0],
        [3, 1],
    ]
    assert today(parse(STAYS, as_of="2024-05-20").frame) == pd.Timestamp("2024-05-17")
    assert parse(STAYS, as_of="2024-05-12").frame["cancellations"].sum() == 0


def test_flight_bookings_fill_every_class_and_day(parse):
    reading = parse("""
        PNR,Flight,Flight date,RBD,Pax,Booking date
        AAA,LX1,2024-05-14,Y,2,2024-05-12
        BBB,LX1,2024-05-14,Y,2,2024-05-12
        CCC,LX2,2024-05-14,M,1,2024-05-14
    """)
    sold = reading.frame.set_index(["flight", "fare_class", "days_before"])["bookings"]
    assert len(sold) == 2 * 2 * 3
    assert sold[sold > 0].to_dict() == {("LX1", "Y", 2): 4, ("LX2", "M", 0): 1}
    assert not reading.hotel


def test_snapshots_without_their_bookings_are_not_taken_for_reservations(parse):
    with pytest.raises(InputError, match="needs a column for bookings"):
        parse("departure_date,days_before,price\n2024-03-04,1,90\n2024-03-04,0,95")


def test_a_rate_extract(parse):
    reading = parse("""
        hotel_name,stay_date,extract_date,lead_time,price_value,sold_out
        Park,2024-07-09,2024-07-01,8,120,false
        Park,2024-07-09,2024-07-01,8,120,false
        Lake,2024-07-09,2024-07-01,8,99,true
        Hill,2024-07-09,2024-07-01,8,Closed,false
    """)
    assert rows(reading, "hotel", "days_before", "price") == [["Park", 8, 120]] * 2


def test_rivals_for_one_night_are_no_list_of_stays(parse):
    rows = "".join(f"{name} Inn,2024-07-09,2024-07-10,90\n" for name in "ABC")
    assert parse(f"Hotel,Check-in,Check-out,Price\n{rows}", as_of="2024-07-01").kind == "rates"


def test_numbered_hotels_are_not_a_matrix(parse):
    reading = parse("Stay date,Shop date,Comp 1,Comp 2,Rank\n2024-07-09,2024-07-01,120,130,2")
    assert rows(reading, "hotel", "price") == [["Comp 1", 120], ["Comp 2", 130]]


def test_an_event_covers_each_of_its_days(parse):
    frame = parse("Event,Start,End\nFair,2024-03-30,2024-04-01\nRace,2024-05-01,").frame
    assert frame["date"].dt.day.tolist() == [30, 31, 1, 1]


def test_a_fare_listed_twice(parse):
    assert len(parse("class,fare\nY,100\nY,100").frame) == 1
    with pytest.raises(InputError, match="Line 3 lists Y again"):
        parse("class,fare\nY,100\nY,120")


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("snapshots", "Stay date,DbD,Room nights\n2024-03-04,1,3\n2024-03-04,0,1"),
        ("snapshots", "date,dbd,bookings,guest,email\n2024-03-04,1,3,A,a\n2024-03-04,0,1,B,b"),
        ("snapshots", "Departure date,Date,OTB,Status\n2024-03-04,2024-03-01,3,Closed"),
        ("flight reservations", "date,booked on,pax\n" + "2024-03-04,2024-03-01,{}\n" * 2),
        ("flight reservations", "Route,Departure,Arrival,Created\nA-B" + ",2024-03-04" * 3),
        ("rate shop", "hotel,check in,LOS,lead time,price" + "\nH{},2024-03-04,1,3,90" * 3),
        ("booking matrix", ",Report date,OTB 1,OTB 0\n2024-03-04,2024-03-09,4,5"),
        ("legs", "Flight,From,To,Seats\nLX1,ZRH,FRA,120"),
    ],
)
def test_layouts_with_columns_in_common(parse, layout, text):
    assert parse(text.format(1, 2, 3)).layout == layout


@pytest.mark.parametrize(("step", "layout"), [(1, "snapshots"), (3, "flight reservations")])
def test_small_parties_on_scattered_days_are_reservations(parse, step, layout):
    lines = [
        f"2024-03-2{flight},2024-03-{20 + flight - step * n - flight * (step > 1):02d},{1 + n % 2}"
        for flight in range(3)
        for n in range(5)
    ]
    assert parse("\n".join(["flight date,booking date,pax", *lines])).layout == layout


def test_a_list_of_arrivals_needs_its_nights(parse):
    with pytest.raises(InputError, match="needs a column for nights"):
        parse("Arrival,Created,Ilgums\n2024-03-04,2024-03-01,3")


def test_two_split_dates_and_a_rate_that_names_a_plan(parse):
    reading = parse("""
        arr_year,arr_month,arr_day,book_yy,book_mon,book_dd,Count (nights),Rate,Total amount
        2024,März,4,24,2,29,2,Flexible,300
    """)
    sold = reading.frame.query("bookings > 0")
    assert sold[["days_before", "revenue"]].to_numpy().tolist() == [[4, 150], [5, 150]]


def test_the_examples_in_the_docs_show_every_layout(parse):
    page = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
    examples = [block for block in page.split("```")[1::2] if "," in block and "=" not in block]
    assert {parse(example).layout for example in examples} == LAYOUTS.keys()
