"""Real exports, read with no keywords, against the facts known of them."""

import pandas as pd
import pytest

from rmcore import read
from rmcore.tables.checks import check


def test_airline_fares(real_data):
    frame = read(real_data / "airline-fares/flights.csv").frame
    assert (len(frame), frame["bookings"].sum(), frame["market"].nunique()) == (
        298_593,
        223_945,
        11,
    )
    assert frame.groupby(["market", "flight"]).ngroups == 5_036


def test_resort_reservations(real_data):
    reading = read(real_data / "hotel-reservations/resort.csv")
    assert reading.rows_read + len(reading.left_out) == 40_060
    frame = reading.frame.set_index(["departure_date", "days_before"])
    on_hand = (frame["bookings"] - frame["cancellations"]).groupby("departure_date").cumsum()
    assert on_hand[pd.Timestamp("2016-08-15")][[90, 28, 7, 0]].tolist() == [157, 169, 177, 179]
    assert on_hand.xs(0, level="days_before").max() == 187
    nights = check(reading.frame)["departure_date"].dt.strftime("%Y-%m")
    assert set(nights) == {"2015-07", "2017-09"}


def test_booking_matrix(real_data):
    departed, on_sale = (
        read(real_data / f"booking-matrix/{n}.csv") for n in ("departed", "on-sale")
    )
    key = ["market", "departure_date"]
    assert [reading.frame.groupby(key).ngroups for reading in (departed, on_sale)] == [364, 32]
    net = departed.frame["bookings"].sum() - departed.frame["cancellations"].sum()
    assert net == pd.read_csv(real_data / "booking-matrix/departed.csv")["Target"].sum()
    assert "loaded twice: 2021-12-31, 2022-06-10." in " ".join(departed.notes)


@pytest.mark.parametrize(
    ("file", "kind", "rows", "column", "total"),
    [
        ("hotel-choices/choices.csv", "choices", 400, "bookings", 1315),
        ("hotel-choices/vulcano-2012.csv", "choices", 75, "period", 600),
        ("rate-shop/osaka.csv", "rates", 623, "days_before", 623 * 108),
        ("network/rm_200_4_1.0_4.0-legs.csv", "legs", 8, "capacity", 325),
        ("network/rm_200_6_1.2_4.0-itineraries.csv", "itineraries", 84, "demand", 200),
        ("layouts/german-excel.csv", "snapshots", 6, "bookings", 15),
        ("layouts/rate-grid.csv", "rates", 7, "price", 116_000),
    ],
)
def test_small_tables(real_data, file, kind, rows, column, total):
    reading = read(real_data / file)
    assert (reading.kind, len(reading.frame)) == (kind, rows)
    assert reading.frame[column].sum() == pytest.approx(total)


def test_layouts(real_data):
    folder = real_data / "layouts"
    german = read(folder / "german-excel.csv")
    assert german.frame["departure_date"].dt.strftime("%d %b").unique().tolist() == [
        "04 Mar",
        "13 Mar",
    ]
    assert german.frame["price"][0] == 1149.5
    assert set(german.left_out["reason"]) == {"Title", "Total"}
    frame = read(folder / "class-matrix-sales.csv", policy=folder / "class-matrix-policy.csv").frame
    assert (len(frame), frame["bookings"].sum(), (frame["open"] == 0).sum()) == (24, 33, 6)
    frame = read(folder / "on-the-books-weekly.csv").frame.head(4)
    assert (frame["bookings"] - frame["cancellations"]).tolist() == [41, 17, -3, 28]
    assert frame["opening"].tolist() == [True, False, False, False]
    frame = read(folder / "reservation-list.csv").frame
    nights = frame.groupby("departure_date")[["bookings", "cancellations"]].sum()
    assert nights.to_numpy().tolist() == [[1, 0], [3, 1], [1, 0]]
    assert frame["price"].dropna().iloc[0] == 520
