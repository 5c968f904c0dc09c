"""Faulty rows, unreadable files and the limits."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from rmcore import InputError, read
from rmcore.tables.limits import LIMITS

HEADER = "flight,dbd,pickup,price,remark\n"
GOOD = "".join(f"A,{day},1,90,\n" for day in range(40))


def test_rows_are_left_out_with_their_lines_and_reasons(parse):
    odd = 'B,1,1,90,"two\nlines"\n\nB,2,many,90,\nB,3,1,9,0,0\nB,,1,90,\nA,39,1,90,\nTotal,,44\nEnd'
    reading = parse(f"Report\n{HEADER}{GOOD}{odd}")
    assert dict(reading.left_out.to_numpy()) == {
        1: "Title",
        42: "Loaded twice: a later line repeats it",
        46: "pickup is not a number",
        47: "More cells than the header has",
        48: "dbd is empty",
        50: "Total",
        51: "Note, with one cell only",
    }
    assert reading.rows_read == len(reading.frame) == 41
    assert "Left out line 46: pickup is not a number." in reading.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (HEADER, "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01", "not a table"),
        ("<html><body><p>1,2</p></body></html>", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (gzip.compress(GOOD.encode())[:-20], "damaged"),
        (gzip.compress(gzip.compress(GOOD.encode())), "archive within an archive"),
        (f"{HEADER}A,1,1,90,\nA,0,1,ninety,", "Line 3, column price: 'ninety' is not a number"),
        (f"{HEADER}A,1.5,1,90,", "Line 2, column dbd: '1.5' is not a whole number"),
        (f"{HEADER}A,1000000000,1,90,", "limit of 3,653 days"),
        ("date,name\n2024-02-30,Fair", "Line 2, column date: '2024-02-30' is not a date"),
        (f'{HEADER}B,1,1,90,"open\n{GOOD}', "Line 2 opens a quotation mark"),
        ("class,fare\nY,1,149.50\nM,1,020.00", "Line 2 has more cells"),
        ("stay date,shop date,Park,Lake\n2024-03-04,2024-04-01,90,80", "Shopped after the stay"),
        ("class,fare,fare\nY,100,120", "Two columns are called fare"),
        ("arrival,nights,lead time\n2024-03-04,100000,3", "limit of 731 nights"),
    ],
)
def test_the_message_says_what_is_at_fault(parse, content, message):
    with pytest.raises(InputError, match=f"export.csv: .*{message}"):
        parse(content)


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Hôtel Zürich €", "cp1252"),
        ("Łódź Główna", "cp1250"),
        ("Zürich Genève", "mac_roman"),
        ("Гостиница Москва", "cp1251"),
        ("ホテル大阪", "cp932"),
        ("上海饭店", "gbk"),
        ("서울 중구 남산 국제 관광 호텔 봄맞이 특별 행사", "cp949"),
    ],
)
def test_code_pages(parse, name, encoding):
    assert parse(f"date,name\n2024-03-04,{name}".encode(encoding)).frame["name"][0] == name


def test_a_few_characters_that_fit_two_scripts_are_asked_about(parse):
    with pytest.raises(InputError, match=r"encoding='gb18030' \(北京饭店\)"):
        parse("date,name\n2024-03-04,北京饭店".encode("gbk"))


def test_one_stray_byte_does_not_spoil_utf8(parse):
    text = "date,name\n2024-03-04,Fête à Genève\n2024-03-05,Z".encode() + b"\xfcrich"
    assert parse(text).frame["name"].tolist() == ["Fête à Genève", "Zürich"]


def test_merged_cells_hold_for_each_of_their_rows(parse):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["market", "class", "fare"], ["", "Y", 9], ["", "M", 5]]):
            sheet.write_row(line, 0, row)
        sheet.merge_range("A2:A3", "ZRH-MUC")
    assert parse(file.getvalue()).frame["market"].tolist() == ["ZRH-MUC"] * 2


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    return file.getvalue()


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("bytes in a file", HEADER + GOOD),
        ("unpacked bytes", gzip.compress(GOOD.encode())),
        ("unpacked bytes", zipped(GOOD)),
        ("rows", HEADER + GOOD),
        ("rows", pd.DataFrame({"a": range(40)}).to_parquet()),
        ("cells", HEADER + GOOD),
        ("columns", "a," * 40 + "\n" + "1," * 40),
        ("expanded rows", "arrival,nights,lead time,status\n2024-03-04,2,20,Checked out"),
        ("expanded rows", "arrival,nights,lead time\n2024-03-04,40,0"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_past_a_limit_the_limit_is_named(parse, monkeypatch, limit, content):
    assert limit == "columns" or LIMITS[limit] >= 10_000_000
    monkeypatch.setitem(LIMITS, limit, 30)
    with pytest.raises(InputError, match=f"The limit is 30 {limit},"):
        parse(content)


def test_one_far_cell_in_a_worksheet_is_refused_before_it_is_laid_out(parse):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["class", "fare"])
        sheet.write(1_000_000, 1500, 1)
    with pytest.raises(InputError, match="cells in a worksheet"):
        parse(file.getvalue())
