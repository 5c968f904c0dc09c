"""Invented rows, in the shapes that reservation systems and spreadsheets give them."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from rmcore import InputError


def rooms(reading):
    frame = reading.frame
    net = frame["bookings"] - frame["cancellations"]
    return net.groupby(frame["departure_date"]).sum().tolist()


@pytest.mark.parametrize(
    ("header", "month", "kept", "cancelled"),
    [
        ("Anreise;Abreise;Gebucht am;Gesamtbetrag;Status", "März", "Bestätigt", "Storniert"),
        ("Arrivée;Date de départ;Date de réservation;Montant;Statut", "août", "OK", "Annulée"),
        ("Entrada;Fecha de salida;Fecha de reserva;Importe;Estado", "dic", "OK", "Cancelada"),
        ("Arrivo;Partenza;Data prenotazione;Totale;Stato", "maggio", "Confermata", "Annullata"),
        ("Arrival;Departure;Created;Amount;Stage", "May", "Confirmed", "Cancelled"),
    ],
)
def test_a_list_in_other_words(parse, header, month, kept, cancelled):
    rows = f"14 #;16 #;1 #;240,00;{kept}\n15 #;16 #;2 #;99,00;{cancelled}"
    reading = parse(f"{header}\n{rows.replace('#', f'{month} 2024')}")
    assert (rooms(reading), reading.frame["revenue"].sum()) == ([1, 1], 240)


@pytest.mark.parametrize(("counts", "expected"), [((101, 214), 2), ((1, 2), 3)])
def test_a_room_number_is_no_count(parse, counts, expected):
    rows = "".join(f"2024-05-14,1,3,{count}\n" for count in counts)
    assert rooms(parse(f"Anreise,Nächte,Vorlauf,Zimmer\n{rows}")) == [expected]


@pytest.mark.parametrize("whole_stay", [True, False])
def test_a_bare_price_is_for_the_stay_if_it_grows_with_the_nights(parse, whole_stay):
    random = np.random.default_rng(0)
    nights, rate = random.integers(1, 8, 60), random.integers(60, 300, 60)
    stays = pd.DataFrame({"Nights": nights, "Price": rate * nights if whole_stay else rate})
    text = stays.assign(Arrival="2024-05-14", Lead=3).to_csv(index=False)
    assert parse(text).frame["revenue"].sum() == pytest.approx(rate @ nights)
    assert "total" not in parse(text, columns={"price": "Price"}).columns


def test_a_list_with_a_row_for_each_night_counts_each_once(parse):
    rows = "".join(f"2024-05-14,2024-05-16,2024-05-{n},1{n},3\n" for n in (14, 15, 16))
    reading = parse(f"Arrival,Departure,Stay date,Rate,Lead time\n{rows}")
    assert (rooms(reading), reading.frame["revenue"].sum()) == ([1, 1], 114 + 115)


def test_the_total_stands_in_for_an_empty_rate(parse):
    reading = parse("Arrival,Nights,Lead,ADR,Total\n2024-05-14,2,3,,240\n2024-05-14,1,3,90,99")
    assert reading.frame["revenue"].sum() == 330


def test_booked_can_be_a_count(parse):
    text = "Flight date,DTD,Bkd\n2024-05-14,2,20\n2024-05-14,1,23"
    assert parse(text, cumulative=True).frame["bookings"].tolist() == [20, 3]


def test_a_pivot_table_with_subtotals_and_labels_written_once(parse):
    reading = parse("""
        Departure date,Class,14,7,0,Grand Total
        2024-05-14,Y,1,0,4,5
        ,M,5,2,0,7
        2024-05-14 Total,,6,2,4,12
        2024-05-15,Y,0,3,1,4
        ,M,4,1,0,5
        2024-05-15 Total,,4,4,1,9
        """)
    sold = reading.frame.groupby(["departure_date", "fare_class"])["bookings"].sum()
    assert sold.tolist() == [7, 5, 5, 4]


def test_dates_that_excel_has_half_converted_are_refused(parse):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "m/d/yy"}) as book:
        sheet = book.add_worksheet()
        dates = [datetime.date(2024, 11, 3), datetime.date(2024, 12, 3), "13/03/2024"]
        for line, row in enumerate([("date", "dbd", "pickup"), *((d, 0, 2) for d in dates)]):
            sheet.write_row(line, 0, row)
    with pytest.raises(InputError, match="swapped their day and month"):
        parse(file.getvalue(), "export.xlsx")


def test_dates_as_headers_are_not_taken_for_hotels(parse):
    text = "Stay date,2024-05-01,2024-05-08\n2024-05-14,40,55"
    frame = parse(text, as_of="2024-05-08", cumulative=True).frame
    assert frame[["days_before", "bookings"]].to_numpy().tolist() == [[13, 40], [6, 15]]


def test_flights_from_nadi_in_two_currencies(parse):
    rows = "NAN,SYD,2024-05-14,1,2,300,FJD\nNAN,SYD,2024-05-14,0,1,200,AUD"
    text = f"origin,destination,date,dbd,pickup,price,Currency\n{rows}"
    with pytest.raises(InputError, match="NAN-SYD are in FJD, AUD"):
        parse(text)
    reading = parse(text, currency="FJD")
    assert (reading.frame["price"].tolist(), reading.currencies) == ([300], {"NAN-SYD": "FJD"})


def test_a_long_shuffled_file_of_distinct_prices_is_read_and_checked_like_a_short_one(parse):
    random = np.random.default_rng(0)
    key = {"market": ["A", "B"], "flight": [f"F{n}" for n in range(510)], "dbd": range(100)}
    table = pd.MultiIndex.from_product(key.values(), names=key).to_frame(index=False)
    table["pickup"] = random.poisson(1, len(table))
    table["price"] = random.uniform(50, 300, len(table)).round(5)
    table.loc[5, "price"] = -1
    text = table.sample(frac=1, random_state=0).to_csv(index=False)
    for extra, left_out in (("", 0), (f"{text.splitlines()[1]}\nA,F0,100,1,dear\n", 2)):
        reading = parse((text + extra).encode())
        assert len(reading.left_out) == left_out
        assert reading.faults == ["A: Prices are zero or negative: flight F0."]
        frame = reading.frame
        assert frame["days_before"].tolist() == list(range(99, -1, -1)) * 1020
        frame = frame.sort_values(["market", "flight", "days_before"])
        expected = table.sort_values(list(key))[["pickup", "price"]]
        assert (frame[["bookings", "price"]].to_numpy() == expected.to_numpy()).all()
        reading.frame.loc[0, ["bookings", "price"]] = 0  # The frame is the caller's to change.


@pytest.mark.parametrize(
    ("header", "kept", "cancelled"),
    [
        *(
            ("Cancellation date", none, "2024-05-13")
            for none in ("1970-01-01", "1900-01-01 00:00:00", "0000-00-00", "31.12.2099")
        ),
        ("Status", "Cancellable", "Cancelled"),
        ("Res Stat", "RES", "CXL"),
        ("Storno", "nein", "ja"),
    ],
)
def test_only_cancelled_stays_are_cancelled(parse, header, kept, cancelled):
    rows = "".join(f"2024-05-14,1,9,{mark}\n" for mark in (kept, kept, cancelled))
    assert rooms(parse(f"Arrival,Nights,Lead time,{header}\n{rows}")) == [2]


def test_what_a_list_leaves_unsaid_is_noted(parse):
    rows = "".join(f"{number},2024-05-14,1,9\n" for number in (7, 8, 7))
    notes = " ".join(parse(f"Reservation ID,Arrival,Nights,Lead time\n{rows}").notes)
    for words in ("each row is one", "No column marks cancellations", "cell, first line 4"):
        assert words in notes


def test_last_years_figures_and_the_sum_of_classes_are_not_bookings(parse):
    rows = "2024-05-14,0,Y,9,1,5\n2024-05-14,0,M,9,2,5\n2024-05-14,0,All,18,3,10"
    reading = parse(f"Date,DbD,Class,OTB (LY),OTB (TY),OTB (Group)\n{rows}")
    assert reading.frame["bookings"].tolist() == [1, 2]
    assert "OTB (TY) was read as on_hand, and not OTB (Group)" in " ".join(reading.notes)


@pytest.mark.parametrize(
    ("headers", "days"), [("15+,14-8,2-7,1", [15, 8, 2, 1]), ("D-7,D-2,D-1,D+2", [7, 2, 1, 0])]
)
def test_matrix_columns_for_ranges_and_for_days_after_departure(parse, headers, days):
    frame = parse(f"Date,{headers}\n2024-05-14,1,3,6,10", cumulative=True).frame
    assert (frame["days_before"].tolist(), frame["bookings"].tolist()) == (days, [1, 2, 3, 4])


def test_parquet_with_periods_and_binary_ids(parse):
    days = pd.period_range("2024-05-14", periods=2)
    frame = pd.DataFrame({"date": days, "dbd": 0, "pickup": 3, "id": b"\xff"})
    assert parse(frame.to_parquet()).frame["departure_date"].tolist() == list(days.to_timestamp())
