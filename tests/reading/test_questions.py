"""What a file leaves open is asked, and what it settles is not."""

import io

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError


def days(values):
    return [f"{value:%m-%d}" for value in values]


ASKED = [
    ("date,name\n04/03/2024,a\n05/03/2024,b", "dayfirst", True, "date", pd.Timestamp("2024-03-04")),
    (
        "date,name\n04/03/2024,a\n05/03/2024,b",
        "dayfirst",
        False,
        "date",
        pd.Timestamp("2024-04-03"),
    ),
    ("date,name\n24-03-14,a\n24-03-15,b", "yearfirst", True, "date", pd.Timestamp("2024-03-14")),
    ("class;fare\nY;1.149\nM;950", "decimal", ",", "fare", 1149),
    ("class;fare\nY;1.149\nM;950", "decimal", ".", "fare", 1.149),
    ("date,dbd,pax\n2024-03-04,0,9\n2024-03-04,1,5", "cumulative", True, "bookings", 5),
    ("date,dbd,pickup\n2024-03-04,0,9\n2024-03-04,0,5", "repeats", "sum", "bookings", 14),
    ("date,dbd,pickup\n2024-03-04,0,9\n2024-03-04,0,5", "repeats", "last", "bookings", 5),
    ("date,time,dbd,pickup\n2024-03-04,12.50,0,9", "times", "hours", "departure_time", 12.5),
    ("date,time,dbd,pickup\n2024-03-04,12.30,0,9", "times", "clock", "departure_time", 12.5),
    ("CONSIDERED_DATE,NO_ROOMS\n14-MAR-24,80", "as_of", "2024-03-01", "days_before", 13),
    ("date,3,2,1,0\n2024-03-04,3,2,1,1", "layout", "policy matrix", "lowest_open", "3"),
    (
        "arrival,nights,lead time,status\n2024-03-04,1,0,ZZ",
        "other_status",
        "cancelled",
        "cancellations",
        1,
    ),
]


@pytest.mark.parametrize(("text", "keyword", "answer", "column", "first"), ASKED)
def test_the_error_names_the_keyword_that_settles_it(parse, text, keyword, answer, column, first):
    with pytest.raises(InputError, match=f"{keyword}=") as asked:
        parse(text)
    assert asked.value.keyword == keyword
    assert answer in asked.value.options or keyword == "as_of"
    assert parse(text, **{keyword: answer}).frame[column][0] == first


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("snapshot date", "28/02/2024"),
        ("snapshot date", "10/02/2024"),  # Month first, it would follow the departure.
        ("dbd,weekday", "3,Mon"),
        ("dbd,snapshot date", "3,01/03/2024"),
    ],
)
def test_other_columns_settle_day_against_month(parse, header, row):
    assert days(parse(f"date,{header},otb\n04/03/2024,{row},5").frame["departure_date"]) == [
        "03-04"
    ]


def test_nights_settle_day_against_month(parse):
    frame = parse("arrival,check out,nights,lead time\n03/04/2024,03/06/2024,2,0").frame
    assert days(frame["departure_date"].unique()) == ["03-04", "03-05"]


def test_a_column_in_both_orders_is_not_read_in_either(parse):
    rows = "".join(f"{day}/03/2024,a\n" for day in range(1, 30))
    with pytest.raises(InputError, match="both 13/03/2024 and 03/14/2024"):
        parse(f"date,name\n{rows}03/14/2024,b")


@pytest.mark.parametrize(
    ("text", "fare"),
    [
        ("class;fare;net\nY;1.149;900,5", 1149),
        ("class;fare;net\nY;1.149;900.5", 1.149),
        ("class;fare\nY;1.149\nM;99,50", 1149),
        ("class;fare\nY;1.149 €", 1149),
        ('class,fare\nY,"1,149"', 1149),
        ("class,fare\nY,1.149", 1.149),
        ('class,fare\nY,"₹1,14,900"', 114900),
        ("class;fare\nY;Fr. 1'149.-", 1149),
        ("class;fare\nY;１１４９", 1149),
    ],
)
def test_the_file_settles_the_decimal_mark(parse, text, fare):
    assert parse(text).frame["fare"][0] == fare


@pytest.mark.parametrize("mean", [0.3, 3, 60])
@pytest.mark.parametrize("totals", [False, True])
def test_long_curves_settle_totals_against_new_bookings(parse, mean, totals):
    sold = np.random.default_rng(0).poisson(mean * np.linspace(0.3, 2, 30), (20, 30))
    matrix = pd.DataFrame(sold.cumsum(axis=1) if totals else sold, columns=range(29, -1, -1))
    text = matrix.set_index(pd.date_range("2024-03-01", periods=20, name="date")).to_csv()
    assert parse(text).frame["bookings"].tolist() == sold.ravel().tolist()


def test_our_own_header_over_rising_counts_is_asked_about(parse):
    rows = "".join(f"{f},{d},{60 - d}\n" for f in "AB" for d in range(40))
    with pytest.raises(InputError, match="cumulative="):
        parse(f"flight,days_before,bookings\n{rows}")


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine="xlsxwriter") as writer:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def test_the_sheet_is_asked_only_when_several_hold_data(parse):
    fares, cover = {"class": ["Y"], "fare": [1.149]}, {"About": ["Fares for March"]}
    assert parse(workbook(Cover=cover, Fares=fares), "a.xlsx").frame["fare"][0] == 1.149
    both = workbook(Cover=cover, March=fares, April=fares | {"fare": [5]})
    with pytest.raises(InputError, match=r"sheet='March'.*sheet='April'"):
        parse(both, "a.xlsx")
    assert parse(both, "a.xlsx", sheet="April").frame["fare"][0] == 5


def test_unknown_headers_are_mapped_by_hand(parse):
    text = "Vol,Jours,Ventes,Tarif net\nA,1,4,90\nA,0,0,95"
    with pytest.raises(InputError, match="Found: Vol, Jours"):
        parse(text)
    columns = {"flight": "Vol", "days_before": "Jours", "bookings": "Ventes", "price": "Tarif net"}
    assert parse(text, columns=columns).frame["price"].tolist() == [90, 95]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"columns": {"fare": "Cost"}}, "no column 'Cost'"),
        ({"columns": {"cost": "fare"}}, "columns names cost"),
        ({"kind": "prices"}, "Kinds are"),
        ({"kind": "legs"}, "needs a column for leg and capacity"),
        ({"decimal": "x"}, "decimal="),
        ({"encoding": "x"}, "not a known encoding"),
    ],
)
def test_wrong_keywords(parse, keywords, message):
    with pytest.raises(InputError, match=message):
        parse("class,fare\nY,100", **keywords)
