"""A layout and a column are believed for their cells, and not for their headers alone."""

import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from rmcore import InputError
from rmcore.reading import known_exports
from rmcore.reading.receipt import NO_PRICE, receipt

NAMES = ["Anna Keller", "Tariq Said", "Aino Virta", "Peter Brown", "Xiu Li", "Maria Rossi"]
GUESTS = "".join(f"{name},2024-05-1{n % 2},3,{90 + n}\n" for n, name in enumerate(NAMES))


def rows(reading, *columns):
    return reading.frame[list(columns)].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        f"Name,Arrival,Lead time,Rate\n{GUESTS}",
        "Date,Temp 1,Temp 2\n2024-05-14,20,18\n2024-05-15,22,17",
        "Date,Kuukausi,Summa\n2024-05-14,20,1800\n2024-05-15,22,1700",
        "Origin,Destination,Capacity,Guests\nA,B,70,20\nA,B,70,25",
        "Flight date,Issue date,Hinta\n"
        + "".join(f"2024-05-1{f},2024-05-0{d},9{d}\n" for f in (4, 5) for d in (1, 2, 3)),
    ],
)
def test_weak_evidence_gives_the_question_what_one_row_is(parse, text):
    with pytest.raises(InputError, match="What is one row") as asked:
        parse(text, as_of="2024-05-20")
    assert asked.value.keyword == "layout"


@pytest.mark.parametrize("keywords", [{"kind": "rates"}, {"columns": {"hotel": "Name"}}])
def test_names_are_not_stored_even_when_mapped(parse, keywords):
    with pytest.raises(InputError, match=r"column for hotel|never stored"):
        parse(f"Name,Arrival,Lead time,Rate\n{GUESTS}", **keywords)


def test_after_a_mapping_by_hand_a_doubt_is_only_noted(parse):
    text = "Arrival,Naktis,Lead,Istabas\n2024-05-14,1,3,2\n2024-05-14,1,3,1"
    assert "Istabas is not used" in " ".join(parse(text, columns={"nights": "Naktis"}).notes)


@pytest.mark.parametrize(
    "text",
    [
        "Stay date,DbD,OTB,BAR\n2024-05-14,1,50,80\n2024-05-14,0,62,90\n2024-05-14,-1,70,\n"
        "2024-05-14,-2,0,",
        "Stay date,1,0,-1\n2024-05-14,50,62,70",
        "Stay date,D-1,D-0,Final\n2024-05-14,50,62,70",
        "Stay date,13.05.2024,14.05.2024,15.05.2024\n14.05.2024,50,62,70",
        "Report date,2024-05-14,2024-05-01\n2024-05-13,50,\n2024-05-14,62,\n2024-05-15,70,",
        "Stay date,OTB,\n,D-1,D-0\n2024-05-14,50,70",
    ],
)
def test_the_final_figure_stands_at_dbd_0(parse, text):
    assert rows(parse(text, cumulative=True), "days_before", "bookings") == [[1, 50], [0, 20]]


def test_sales_posted_the_morning_after_count_on_the_day(parse):
    text = "Stay date,DbD,Pickup\n2024-05-14,1,5\n2024-05-14,0,2\n2024-05-14,-1,3"
    assert rows(parse(text), "days_before", "bookings") == [[1, 5], [0, 5]]


def test_a_header_of_two_rows_keeps_last_year_apart(parse):
    reading = parse("""
        ,,Last year,,This year,
        Stay date,DbD,Rooms OTB,Revenue,Rooms OTB,Revenue
        2024-05-14,0,40,3000,60,6600
    """)
    assert rows(reading, "bookings", "revenue") == [[60, 6600]]


def test_cabins_stand_for_classes_and_their_seats_add_up(parse):
    lines = "2024-05-14,1,J,2,20\n2024-05-14,1,Y,9,150\n2024-05-14,0,Y,4,150"
    reading = parse(f"Flight date,DbD,Cabin,Pickup,Capacity\n{lines}")
    assert rows(reading, "fare_class", "capacity") == [["J", 170], ["Y", 170], ["Y", 170]]


def test_a_class_without_seats_available_is_closed(parse):
    text = "Flight date,DbD,RBD,OTB,Seats avail\n2024-05-14,0,Y,9,4\n2024-05-14,0,M,30,0"
    assert parse(text).frame["open"].tolist() == [1, 0]


def test_a_flight_is_one_however_it_is_padded(parse):
    text = "flight,dbd,pickup\n0318,2,1\n318,1,1\n318,0,1\nLX 0018,1,1\nLX18,0,1"
    assert parse(text).frame["flight"].nunique() == 2


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("Month,Rooms,Revenue\n2024-02,10,900", "02-01", "02-29"),
        ("Year,Month,Rooms,ADR\n2024,Feb,10,90", "02-01", "02-29"),
        ("Date,Seats,Revenue\n2024-02-01,10,900\n2024-03-01,1,1", "02-01", "02-29"),
        ("Date,Rooms (budget),Revenue (budget)\n2024-02-03,10,900", "02-03", "02-03"),
    ],
)
def test_a_budget_by_month_or_by_day(parse, text, first, last):
    reading = parse(text, "Budget 2024.csv")
    dates = [pd.Timestamp(f"2024-{day}") for day in (first, last)]
    assert rows(reading, "date", "end_date", "bookings", "revenue")[0] == [*dates, 10, 900]


@pytest.mark.parametrize(
    ("header", "cells", "code"),
    [
        ("Price", "90 €", "EUR"),
        ("price_usd", "90", "USD"),
        ("Price,Ccy", "$90,aud", "AUD"),
        ("Price,Ccy", "90,chf", "CHF"),
    ],
)
def test_where_a_file_states_its_currency(parse, header, cells, code):
    text = f"date,dbd,pickup,{header}\n2024-05-14,0,1,{cells}"
    assert parse(text).currency_of() == code
    with pytest.raises(InputError, match="not in GBP"):
        parse(text, currency="GBP")


def test_the_receipt_adds_up_no_two_currencies(parse):
    lines = "A,2024-05-14,3,2,100 EUR,OK\nA,2024-05-15,3,1,70 EUR,CXL\nB,2024-05-16,3,1,50 CHF,OK"
    assert receipt(parse(f"Route,Flight date,Lead,Pax,Fare,Status\n{lines}")).figures == {
        "Markets": "2",
        "Dates": "2024-05-14 to 2024-05-16",
        "Seats": "3",
        "Cancelled": "1",
        "Revenue": "50 CHF, 200 EUR",
        "Average price": "50.00 CHF, 100.00 EUR",
    }
    assert receipt(parse("date,dbd,pickup\n2024-05-14,0,1")).remark == NO_PRICE


def test_xml_rows_inherit_the_fields_of_their_group(parse):
    stays = "".join(
        f"<Stay><Nights>{n}</Nights><Lead>3</Lead><Rate>90</Rate></Stay>" for n in (1, 2)
    )
    text = f"<?xml version='1.0'?><Report><Day><Arrival>2024-05-14</Arrival>{stays}</Day></Report>"
    assert parse(text).frame["revenue"].sum() == 270


def test_a_workbook_that_ends_its_parser_is_refused(parse):
    cell = '<table:table-cell office:value-type="float" office:value="1"{}/>'
    wide = cell.format(' table:number-columns-repeated="9000"')
    table = f'<table:table-row table:number-rows-repeated="9000">{wide}</table:table-row>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="a">{table}</table:table></a>')
    with pytest.raises(InputError, match="too large to lay out"):
        parse(file.getvalue())


def test_error_cells_are_named(parse):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "OTB 2", "OTB 1", "OTB 0"])
        sheet.write_row(1, 0, ["2024-05-14", 1, 2, 3])
        sheet.write_formula(1, 2, "=1/0", None, "#DIV/0!")
    assert "OTB 1 has the error #DIV/0! on line 2" in " ".join(parse(file.getvalue()).notes)


def test_the_docs_list_each_known_export_with_what_it_was_tried_on(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "data.md").read_text(encoding="utf-8")
    table = {line.split(" | ")[0][2:]: line for line in page.splitlines() if line.startswith("| ")}
    for export in known_exports.shipped():
        assert table[export.name].endswith(f"| {export.tried_on.capitalize()} |")
