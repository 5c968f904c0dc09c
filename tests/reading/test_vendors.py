"""The habits of vendors' systems: their file forms, their money and their exports."""

import io

import pytest
import xlsxwriter

from rmcore import InputError
from rmcore.tables.currencies import minor_units

ROWS = [
    ["Arrival", "Nights", "Booking date", "Channel", "Total"],
    ["2026-05-14", "2", "2026-04-01", "Booking", "240"],
    ["2026-05-15", "1", "2026-04-02", "B&B, direct", "99"],
]


def sums(reading):
    return reading.frame[["bookings", "revenue"]].sum().round(2).tolist()


def marked_up(row, cell):
    cells = ("".join(cell.format(text.replace("&", "&amp;")) for text in each) for each in ROWS)
    return "".join(map(row.format, cells))


@pytest.mark.parametrize(
    "text",
    [
        f"<html><style>td {{}}</style><table>{marked_up('<tr>{}', '<td><b>{}</b>')}</table>",
        '<?xml version="1.0"?><Workbook xmlns:ss="a"><Worksheet ss:Name="One"><Table>'
        f"{marked_up('<Row>{}</Row>', '<Cell><Data>{}</Data></Cell>')}"
        "</Table></Worksheet></Workbook>",
        "\r\n".join('"' + ",".join(f'""{cell}""' for cell in row) + '"' for row in ROWS),
    ],
    ids=["HTML", "Excel 2003", "lines in quotes"],
)
def test_text_under_the_name_of_a_workbook(parse, text):
    reading = parse(text.encode(), "export.xls")
    assert sums(reading) == [3, 339]
    assert reading.reservations["channel"].tolist() == ["Booking", "B&B, direct"]


@pytest.mark.parametrize(
    "rows",
    [
        "<tr><td rowspan=2>A<td>Y<td>x<td>9<tr><td colspan=2>M<td>5",
        "<Row><Cell ss:MergeDown='1'>A</Cell><Cell>Y</Cell><Cell ss:Index='4'>9</Cell></Row>"
        "<Row><Cell ss:Index='2'>M</Cell><Cell/><Cell>5</Cell></Row>",
    ],
)
def test_cells_that_span_or_skip_columns(parse, rows):
    frame = parse(f"<table><tr><th>Market<th>Class<th>Note<th>Fare{rows}</table>").frame
    assert frame.to_numpy().tolist() == [["A", "Y", 9], ["A", "M", 5]]


def test_a_workbook_that_counts_from_1904(parse):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Event"])
        sheet.write_row(1, 0, [44694, "Plain"])
        sheet.write_row(2, 0, [44694, "Formatted"], book.add_format({"num_format": "yyyy-mm-dd"}))
    assert parse(file.getvalue()).frame["date"].astype(str).tolist() == ["2026-05-14"] * 2


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("date,event\n2026-05-14,Kuşadası Şenliği", "cp1254"),
        ("Ημερομηνία έναρξης,Όνομα\n2026-05-14,Πάσχα", "cp1253"),
    ],
)
def test_turkish_and_greek_code_pages(parse, text, encoding):
    assert parse(text.encode(encoding)).frame["name"][0] == text.rpartition(",")[2]


def test_a_row_of_data_is_no_header_for_holding_a_known_word(parse):
    rows = "2026-05-14,2,3,Booking,Hotel\n2026-05-15,1,4,Direct,Flat"
    text = f"Ierašanās,Naktis,Dienas,Avots,Veids\n{rows}"
    columns = {"departure_date": "Ierašanās", "nights": "Naktis", "days_before": "Dienas"}
    assert parse(text, columns=columns).frame["bookings"].sum() == 3
    with pytest.raises(InputError, match="Found: Ierašanās, Naktis, Dienas"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "name", "start"),
    [
        ("Budget 2026,Jan,Feb,Mar,Total\n{}", "a.csv", "2026-01-01"),
        ("Presupuesto 2026/27\n,nov,dic,ene,Total\n{}", "a.csv", "2026-11-01"),
        (",2026-01-01,2026-02-01,2026-03-01,Year\n{}", "budget.csv", "2026-01-01"),
        ("2026年予算,10月,11月,12月,合計\n{}", "a.csv", "2026-10-01"),
        ("Figure,Okt,Nov,Dez,Summe\n{}", "Budget 2027.csv", "2027-10-01"),
    ],
)
def test_a_budget_with_the_months_across(parse, text, name, start):
    rows = "Room nights,10,20,30,60\nTotal revenue,3,3,3,9\nRooms revenue,900,1800,2700,5400"
    reading = parse(text.format(rows), name)
    assert sums(reading) == [60, 5400]
    assert str(reading.frame["date"].min().date()) == start
    assert reading.frame["date"].is_monotonic_increasing


def test_a_financial_year_is_asked_about(parse):
    text = "Budget FY2027,Nov,Dec,Jan\nRooms,10,20,30"
    with pytest.raises(InputError, match="In which year is Nov"):
        parse(text)
    assert parse(text, year=2026).frame["date"].dt.year.tolist() == [2026, 2026, 2027]


@pytest.mark.parametrize(
    ("header", "cell", "fare", "code"),
    [
        ("fare", "1.200 MAD", 1200, "MAD"),
        ("fare", "COP 150.000", 150_000, "COP"),
        ("fare", "KSh 4,500", 4500, "KES"),
        ("fare", "R 1 200", 1200, "ZAR"),
        ("fare", "1 200 грн.", 1200, "UAH"),
        ("fare", "$90 MXN", 90, "MXN"),
        ("fare (ALL)", "90", 90, "ALL"),
        ("fare_kes", "90", 90, "KES"),
    ],
)
def test_any_currency(parse, header, cell, fare, code):
    reading = parse(f"class;{header}\nY;{cell}")
    assert (reading.frame["fare"][0], reading.currency_of()) == (fare, code)


def test_round_thousands_of_a_currency_without_cents_are_asked_about(parse):
    with pytest.raises(InputError, match="decimal="):
        parse("class,fare,currency\nY,150.000,COP")
    assert parse("class,fare,currency\nY,150.000,EUR").frame["fare"][0] == 150


def test_a_dinar_has_three_decimals(parse):
    assert list(map(minor_units, ["JPY", "EUR", "KWD", "$", ""])) == [0, 2, 3, 2, 2]
    with pytest.raises(InputError, match="decimal="):
        parse("class;fare\nY;12.500 KWD")


@pytest.mark.parametrize("text", ["fare\nY;$9 USD\nM;$90 MXN", "fare;ccy\nY;$9;USD\nM;$90;MXN"])
def test_two_dollars_are_not_added_up(parse, text):
    with pytest.raises(InputError, match="are in USD, MXN"):
        parse(f"class;{text}")


def test_operas_total_beats_its_first_nights_rate(parse):
    header = "RESORT,RESV_NAME_ID,INSERT_DATE,ARRIVAL,NIGHTS,NO_OF_ROOMS,SHARE_AMOUNT"
    row = "2026-05-14,1,2026-04-01,2026-05-14,2,1,100"
    reading = parse(f"{header},SHARE_AMOUNT_PER_STAY\n{row},250")
    assert (sums(reading), set(reading.frame["market"])) == ([2, 250], {"export"})
    assert sums(parse(f"{header}\n{row}")) == [2, 200]


@pytest.mark.parametrize(
    ("header", "stay"),
    [
        ("Type,Booking date,Start date,Nights,Listing,Amount,Paid out,Cleaning fee", "Reservation"),
        (
            "Typ,Buchungsdatum,Startdatum,Nächte,Inserat,Betrag,Ausgezahlt,Reinigungsgebühr",
            "Buchung",
        ),
        (
            "Tipo,Fecha de la reserva,Fecha de inicio,Noches,Anuncio,Importe,Cobrado,"
            "Gastos de limpieza",
            "Reserva",
        ),
    ],
)
def test_airbnbs_cleaning_fee_is_no_part_of_the_rate(parse, header, stay):
    reading = parse(f"{header}\n{stay},2026-04-01,2026-05-14,2,Flat,280,,80\nXyz,,,,,,280,")
    assert reading.reservations["price"].tolist() == [100]


def test_an_airline_is_named_once_for_all_legs(parse):
    rows = "".join(f"2026-04-01,2026-05-14,{name},90\n" for name in ("A||A", "A", "A||B"))
    frame = parse(f"Search date,Flight date,Airline,Fare\n{rows}").frame
    assert frame["hotel"].tolist() == ["A", "A", "A + B"]
