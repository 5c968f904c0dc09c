"""What is preselected can be accepted, and what no seller has is questioned."""

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from support.disguises import accepting

SIZE = 30


@pytest.fixture
def stays():
    rng = np.random.default_rng(0)
    arrival = pd.Timestamp("2026-05-01") + pd.to_timedelta(rng.integers(0, 20, SIZE), "D")
    return pd.DataFrame(
        {
            "Arrival": arrival,
            "Nights": rng.integers(1, 5, SIZE),
            "Booking date": arrival - pd.to_timedelta(rng.integers(1, 40, SIZE), "D"),
            "Rooms": rng.integers(1, 4, SIZE),
            "Rate": rng.integers(90, 120, SIZE),
        }
    )


def asked(parse, table, **keywords):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    with pytest.raises(InputError) as error:
        parse(text, **keywords)
    return error.value


def test_what_we_do_not_want_is_neither_read_nor_asked_about(parse, stays):
    tempting = {
        "Number": 71_200_345 + 811 * np.arange(SIZE),
        "Adults": stays["Rooms"],
        "Paid": np.arange(SIZE) % 2,
        "Cleaning fee": stays["Rate"],
        "Minimum stay": stays["Nights"],
        "Loaded at": "2026-07-01",
    }
    reading = parse(stays.drop(columns=["Rooms", "Rate"]).assign(**tempting).to_csv(index=False))
    assert set(reading.columns.values()) == {"Arrival", "Nights", "Booking date", "Adults"}
    assert reading.frame["bookings"].sum() == stays["Nights"].sum()


@pytest.mark.parametrize("header", ["Rooms", "Rate", "Booking date"])
def test_an_unknown_column_that_could_matter_is_asked_about_with_no_guess(parse, stays, header):
    question = asked(parse, stays.rename(columns={header: "Nezināms"}))
    assert "What does Nezināms" in question.question
    assert question.guess == {}


def test_an_identity_shows_columns_under_unknown_headers(parse, stays):
    leaving = stays["Arrival"] + pd.to_timedelta(stays["Nights"], "D")
    table = stays.assign(Izbraukšana=leaving).rename(columns={"Nights": "Naktis"})
    assert asked(parse, table).guess == {
        "layout": "hotel reservations",
        "columns": {"nights": "Naktis", "check_out": "Izbraukšana"},
    }
    assert asked(parse, table.assign(Naktis=table["Naktis"] + 1)).guess == {}


def test_an_unknown_status_is_asked_about_beside_a_cancellation_date(parse, stays):
    table = stays.assign(Status=["Spēkā", "Atcelts", "Neieradās"] * 10)
    table["Cancellation date"] = table["Booking date"].where(table["Status"] == "Atcelts")
    assert asked(parse, table).values == ["Spēkā", "Neieradās"]
    assert "Stāvoklis" in asked(parse, table.rename(columns={"Status": "Stāvoklis"})).question
    two_words = parse(table.replace("Neieradās", "Spēkā").to_csv(index=False))
    assert two_words.statuses == {"Spēkā": "kept", "Atcelts": "cancelled"}


def test_statuses_that_all_differ_still_cancel(parse, stays):
    table = pd.concat([stays, stays]).assign(Status=[f"Cancelled by user {n}" for n in range(60)])
    frame = parse(table.to_csv(index=False)).frame
    assert frame["cancellations"].sum() == frame["bookings"].sum() > 0


def test_the_day_on_which_rows_were_loaded_is_no_booking_date(parse, stays):
    table = stays.drop(columns="Booking date").assign(created_at="2026-07-01")
    assert asked(parse, table).keyword == "as_of"


@pytest.mark.parametrize(
    ("field", "cells", "code"),
    [
        ("total", lambda stays: 71_200_345 + 811 * stays.index, "serial"),
        ("bookings", lambda stays: stays["Nights"], "nights"),
        ("bookings", lambda stays: stays["Rooms"] / 4, "fractions"),
        ("booking_date", lambda stays: stays["Arrival"] + pd.Timedelta(days=3), "late"),
        ("market", lambda stays: stays["Arrival"], "market"),
    ],
)
def test_what_no_seller_has_is_questioned_until_confirmed(parse, stays, field, cells, code):
    table = stays.drop(columns="Rate").assign(X=cells(stays))
    question = asked(parse, table, columns={field: "X"})
    assert (question.keyword, list(question.options), question.guess) == ("confirmed", [code], {})
    reading = parse(
        table.to_csv(index=False), columns={field: "X"}, confirmed=code, amounts="total"
    )
    assert reading.columns[field] == "X"
    assert asked(parse, table, columns={field: "X"}, confirmed="full").keyword == "confirmed"


@pytest.mark.parametrize("columns", [{}, {"price": "Rate"}])
def test_a_rate_that_grows_with_the_rooms(parse, stays, columns):
    table = stays.assign(Rate=stays["Rate"] * stays["Rooms"])
    assert asked(parse, table, columns=columns).guess == {"amounts": "night"}


def test_a_hotel_that_is_always_exactly_full(parse):
    nights = pd.DataFrame({"Date": pd.date_range("2026-05-01", periods=10), "Rooms": 40})
    assert list(asked(parse, nights, as_of="2026-06-01").options) == ["full"]
    full = nights.assign(OTB=40)
    assert list(asked(parse, full, as_of="2026-06-01").options) == ["full"]
    frame = parse(nights.assign(Sold=range(20, 30)).to_csv(index=False), as_of="2026-06-01").frame
    assert (frame["bookings"].sum(), set(frame["capacity"])) == (245, {40})


def test_shares_are_not_taken_for_rooms(parse):
    text = "date,OTB 7,OTB 0\n2026-05-01,0.41,0.72\n2026-05-02,0.55,0.9"
    question = asked(parse, text)
    assert "shares, not rooms" in " ".join(parse(text, **question.guess).notes)


def test_checkpoints_that_count_up(tmp_path):
    totals = np.random.default_rng(0).integers(1, 9, (12, 6)).cumsum(axis=1)
    days = pd.date_range("2026-05-01", periods=12, name="Departure date")
    pd.DataFrame(totals, days, range(1, 7)).to_csv(path := tmp_path / "trains.csv")
    frame = accepting(path).frame
    assert (frame["bookings"].sum(), frame["cancellations"].sum()) == (totals[:, -1].sum(), 0)


def test_room_types_add_up_with_their_capacities_and_a_blank_is_none(tmp_path):
    rows = "2026-05-01,Twin,8,10\n2026-05-01,Suite,,2\n2026-05-02,Twin,5,10\n2026-05-02,Suite,1,2"
    (path := tmp_path / "report.csv").write_text(f"Date,Room type,Rooms sold,Inventory\n{rows}")
    frame = accepting(path, as_of="2026-04-20").frame
    assert frame[["bookings", "capacity"]].to_numpy().tolist() == [[8, 12], [6, 12]]


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        (
            "Arrival,Nights,Booked on,Total\n2026-03-12,3,2026-02-13,369 €",
            "1 room for 3 nights from 12 March 2026, booked on 13 February, at 123 EUR a night",
        ),
        (
            "Flight date,Booked on,Pax,Total,Status\n2026-01-05,2025-12-30,2,25.1250 KWD,OK",
            "2 seats on 5 January 2026, booked on 30 December 2025, at 12.562 KWD a seat",
        ),
        (
            "Stay date,DbD,Rooms OTB\n2026-03-12,7,41",
            "41 rooms on the books for 12 March 2026, 7 days before",
        ),
    ],
)
def test_a_row_is_told_back(parse, text, sentence):
    assert parse(text).example == sentence


@pytest.fixture
def grid():
    rng = np.random.default_rng(0)
    demand = rng.uniform(0.7, 1.3, SIZE)
    levels = {"Park Hotel": 120, "Löwen": 100, "Astoria": 150}
    rates = {
        name: (level * demand + rng.normal(0, 5, SIZE)).round() for name, level in levels.items()
    }
    nights = pd.date_range("2026-05-01", periods=SIZE)
    return pd.DataFrame({"Shop date": "2026-04-01", "Stay date": nights, **rates})


@pytest.mark.parametrize(
    "cells",
    [lambda grid: grid["Löwen"] / 2, lambda grid: 110, lambda grid: 100 + grid.index % 2 * 20],
    ids=["cheap", "constant", "out of step"],
)
def test_a_column_unlike_the_hotels_of_a_grid_is_asked_about(parse, grid, cells):
    text = grid.assign(Nodeva=cells).to_csv(index=False)
    question = asked(parse, text)
    assert "Nodeva" in question.question and "Löwen" not in question.question
    assert question.guess == {}
    assert parse(text, confirmed="extras").frame.equals(parse(grid.to_csv(index=False)).frame)
    assert parse(text, confirmed="hotels").frame["hotel"].nunique() == 4
    assert parse(text.replace("Nodeva", "Hotel Nodeva")).frame["hotel"].nunique() == 4


def test_total_revenue_is_not_taken_beside_an_unknown_amount(parse):
    text = "Month,Rooms,Total revenue,Istabu\n2026-05,900,130000,99000\n2026-06,950,150000,110000"
    assert "What does Istabu" in asked(parse, text, name="budget.csv").question


def test_an_unknown_column_that_ends_the_curves_is_asked_about(parse):
    text = "Date,D-2,D-1,Fakts\n2026-05-01,60,70,72\n2026-05-02,45,50,55\n2026-05-03,80,88,87"
    assert "What does Fakts" in asked(parse, text, cumulative=True).question
    far = text.replace("\n2026-05-02,45,50,55", "\n2026-05-02,45,50,9")
    assert parse(far, cumulative=True).frame["bookings"].sum() == 208


def test_dinars_with_a_decimal_comma_are_not_taken_for_thousands(parse, stays):
    table = stays.assign(Rate=stays["Rate"].map("{},000 TND".format))
    assert asked(parse, table).keyword == "decimal"


def test_pesos_with_a_point_between_thousands_are_not_taken_for_fractions(parse, stays):
    table = stays.assign(Rate=stays["Rate"].map("{}.500".format), Currency="COP")
    assert asked(parse, table).keyword == "decimal"


def test_prices_behind_an_unknown_sign_are_not_dropped(parse, stays):
    question = asked(parse, stays.assign(Rate="Zz " + stays["Rate"].astype(str)))
    assert "column Rate" in question.question


def test_a_status_word_tells_the_code_page(parse, stays):
    text = stays.assign(Status="Potvrđeno").to_csv(index=False)
    assert parse(text.encode("cp1250")).statuses == {"Potvrđeno": "kept"}


def test_a_translated_export_is_known_though_one_header_is_not(parse):
    text = """
        Tipo,Código de confirmación,Reservada,Inicio,Noches,Piso,Importe,Gastos de limpieza
        Reserva,HM1,2026-04-01,2026-05-01,2,Loft,280,80
        """
    assert parse(text).frame["revenue"].sum() == 200


def test_a_rate_with_an_unknown_word_is_asked_about_beside_a_larger_total(parse, stays):
    table = stays.assign(Nights=1, Rooms=1, Total=stays["Rate"] + 25)
    assert "Price istabas" in asked(parse, table.rename(columns={"Rate": "Price istabas"})).question


def test_a_date_with_an_unknown_word_is_asked_about_before_the_day_of_the_export(parse, stays):
    table = stays.rename(columns={"Booking date": "Booking veikts"})
    assert "What does Booking veikts" in asked(parse, table).question


def test_a_bare_dollar_beside_a_named_one_is_another_currency(parse, stays):
    table = stays.assign(Rate=["MX$1900", "$95", "$110"] * 10)
    assert set(asked(parse, table).options) == {"MXN", "$"}
    assert parse(table.to_csv(index=False), currency="MXN").rows_read == 10


def test_currency_codes_under_an_unknown_header_are_asked_about(parse, stays):
    table = stays.assign(Status="Confirmed", Zīme=["MXN", "USD"] * 15)
    assert "as currency" in asked(parse, table).question


@pytest.mark.parametrize("months", ["květen,červen,červenec", "Tháng 5,Tháng 6,Tháng 7"])
def test_no_month_of_a_budget_is_lost(parse, months):
    reading = parse(f"Budget 2026,{months},Q2\nRoom nights,1,2,3,9\nRevenue,90,180,270,900")
    assert reading.frame["date"].dt.month.tolist() == [5, 6, 7]
    assert "are not used: Q2." in " ".join(reading.notes)


def test_a_table_in_html_can_follow_a_heading(parse, stays):
    assert parse(f"<h2>Stays</h2>{stays.to_html(index=False)}", "a.xls").rows_read == SIZE


def test_an_ordinal_sign_is_no_central_european_letter(parse, stays):
    text = stays.rename(columns={"Rooms": "Nº habitaciones"}).to_csv(index=False)
    assert parse(text.encode("cp1252")).columns["bookings"] == "Nº habitaciones"


@pytest.mark.parametrize("cell", ["n/a", "#REF!", "about 2000"])
def test_a_faulty_cell_does_not_make_a_budgets_first_row_its_header(parse, cell):
    months = ",".join(pd.date_range("2026-01", periods=12, freq="MS").strftime("%b"))
    text = f"Budget 2026,{months}\nRoom nights,{cell}{',2100' * 11}\nRevenue{',9' * 12}"
    frame = parse(text).frame
    assert (set(frame["date"].dt.year), frame["bookings"].sum()) == ({2026}, 11 * 2100)


def test_amounts_are_no_periods_though_their_header_can_mean_a_day(parse):
    text = "Daň,Demand,Route,Fare,Class\n31.33,12,FRA-ZRH,399,Y\n14.88,30,FRA-ZRH,249,M"
    assert asked(parse, text).guess == {}
