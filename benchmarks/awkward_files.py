"""Files under 1 MB that are costly to read, and tables in disguise."""

import gzip
import io
import itertools
import resource
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from benchmarks.measure import isolated, report
from rmcore.errors import InputError
from rmcore.reading.reader import read
from support.disguises import trials

SIZE = 990_000
SEEDS = range(100, 130)
DAYS = pd.date_range("2000-01-01", periods=30_000).strftime("%Y-%m-%d")
STAYS = "Booking ID,Arrival,Nights,Lead,Rate,Status"


def text(header: str, rows: Iterable[str]) -> bytes:
    """As many rows as fit."""
    out = io.StringIO()
    for row in itertools.chain([header], rows):
        if out.tell() + len(row) > SIZE:
            break
        out.write(row + "\n")
    return out.getvalue().encode()


def wide(known: str, first: str, headers: Iterable[str], cell: str) -> bytes:
    names = list(itertools.islice(headers, 1900))
    rows = (
        ",".join([first.format(day), *(cell.format(n + k) for k in range(len(names)))])
        for n, day in enumerate(DAYS)
    )
    return text(",".join([known, *names]), rows)


def workbook(sheets: int, far: tuple[int, int] | None = None) -> bytes:
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        for _ in range(sheets):
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["class", "fare"])
            sheet.write_row(1, 0, ["Y", 100])
            if far:
                sheet.write(*far, 1)
    return file.getvalue()


def zipped(members: Iterable[bytes]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return file.getvalue()


def files() -> dict[str, bytes]:
    def count() -> Iterable[int]:
        return range(SIZE)

    def words() -> Iterable[str]:
        return ("".join(letters) for letters in itertools.product("bcdfghklmnpq", repeat=4))

    many = pd.DataFrame({"date": "2024-03-04", "dbd": 0, "pickup": 1}, range(3_000_000))
    return {
        "a market on each line": text(
            "route,date,dbd,otb", (f"{n},2024-03-04,0,1" for n in count())
        ),
        "a market for each cancellation": text(
            f"Market,{STAYS}", (f"{n},{n},2024-03-04,1,1,90,CXL" for n in count())
        ),
        "a currency for each market": text(
            "route,date,dbd,otb,price", (f"{n},2024-03-04,0,1,9{'AC'[n % 2]}$" for n in count())
        ),
        "dates in words": text(
            "date,event", (f"{day:%d %B %Y},a" for day in pd.DatetimeIndex(DAYS))
        ),
        "refunds of one sale": text(
            STAYS, (f"1,2024-03-04,1,1,{n % 2 * 180 - 90},OK" for n in count())
        ),
        "a status on each line": text(STAYS, (f"1,2024-03-04,1,1,90,{word}" for word in words())),
        "a cabin on each line": text(
            "date,dbd,otb,cabin,capacity", (f"{day},0,1,{n},{n}" for n, day in enumerate(DAYS))
        ),
        "1,900 DbD": wide("date", "{}", map(str, count()), "{}"),
        "1,900 snapshot dates": wide("date", "{}", DAYS, "{}"),
        "1,900 hotels": wide("date,shop date", "{},1999-01-01", words(), "{}"),
        "1,900 columns of words": wide("arrival,nights,lead", "{},1,1", words(), "a{}"),
        "1,900 columns of dates": wide("xa", "{}", words(), "1/2/{}"),
        "long cells": text("date,name", (f"2024-03-04,{'a 1 ' * 25_000}{n}" for n in count())),
        "long headers": text(
            ",".join(f"{'a1 (' * 100}{n}" for n in range(1900)), ["1," * 1899 + "1"]
        ),
        "ragged lines": text("date,dbd,otb", ("1," * (n % 9) for n in count())),
        "quotation marks": text("date,name", ('"' * (n % 7) + "a," for n in count())),
        "XML of many tags": text("<r>", (f"<a{n} b{n}='1' c='2'/>" for n in range(30_000)))
        + b"</r>",
        "HTML of wide spans": text(
            "<table>", ("<tr><td colspan=999 rowspan=999>1" for _ in count())
        ),
        "HTML of many tables": text("<html>", ("<table><tr><td>a<tr><td>1" for _ in count())),
        "headers of compounds": text(
            ",".join(f"{'roomdatenoid' * 3}{word}" for word in itertools.islice(words(), 1900)),
            ["1," * 1899 + "1"],
        ),
        "random bytes": np.random.default_rng(0).bytes(SIZE),
        "gzip of 900 MB of blanks": gzip.compress(b"a,b\n" + b" " * 900_000_000, 9),
        "gzip of empty lines": gzip.compress(b"a,b\n" + b"\n" * 50_000_000 + b"1,2"),
        "gzip of one long cell": gzip.compress(b"date,name\n2024-03-04," + b"a" * 50_000_000),
        "zip of 5,000 files": zipped([b"class,fare\nY,1"] * 5000),
        "workbook of 1,000 sheets": workbook(1000),
        "workbook with a far cell": workbook(1, (1_000_000, 16_000)),
        "workbook of sparse sheets": workbook(50, (20_000, 200)),
        "Parquet of 3 million equal rows": many.assign(remark="a" * 200).to_parquet(),
    }


def attempt(path: Path) -> tuple[str, float, float]:
    """What came of it, the seconds, and the megabytes of any child process."""
    start = time.perf_counter()
    try:
        outcome = f"{len(read(path).frame):,} rows"
    except InputError as error:
        outcome = "asked" if error.keyword else "refused"
    child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return outcome, time.perf_counter() - start, child


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export")
        for name, content in files().items():
            path.write_bytes(content)
            peak, (outcome, seconds, child) = isolated(attempt, path)
            row = {"file": name, "kB": len(content) / 1000, "outcome": outcome}
            rows.append(row | {"s": seconds, "peak MB": peak, "child MB": child})
        report("The target is at most 5 s and 1 GB", rows)
        outcomes = Counter(t.outcome for seed in SEEDS for t in trials(seed, 10, Path(folder)))
    report(
        "Tables in disguise, with each guess accepted. None may be wrong or personal",
        [dict(outcomes)],
    )


if __name__ == "__main__":
    main()
