"""A small table in each layout, and the forms in which people save such tables."""

import csv
import datetime
import gzip
import io
import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd

DAY = pd.Timestamp("2024-03-11")


def layouts(seed=0):
    """Floats are money, and have thousands marks and currency signs in some forms."""
    rng = np.random.default_rng(seed)

    def dates(offsets):
        return DAY + pd.to_timedelta(offsets, unit="D")

    def money(count):
        return np.append(1149.5, rng.integers(160, 9000, count - 1) / 4)

    night, dbd = np.repeat(np.arange(4), 4), np.tile([3, 2, 1, 0], 4)
    sold = np.tile([4, 0, 3, 1], 4) * rng.integers(1, 400, 16)
    totals = np.cumsum(sold.reshape(4, 4), axis=1)
    days = {"departure_date": dates(np.arange(4))}
    arrival, lead = np.sort(rng.integers(1, 6, 12)), rng.integers(0, 9, 12)
    lost = np.arange(12) % 4 == 1
    listed = {
        "booking_date": dates(arrival - lead),
        "price": money(12),
        "status": np.where(lost, "Cancelled", "Confirmed"),
        "cancellation_date": dates(arrival - lead // 2).where(lost),
        "guest": [f"Gäst {n}" for n in range(12)],
    }
    arrival[-1] = 9
    tables = {
        "snapshots": {
            "market": "Zürich-Genève",
            "departure_date": dates(night),
            "departure_time": [datetime.time(7 + 4 * n, 15) for n in night],
            "days_before": dbd,
            "bookings": sold,
            "price": np.where(np.arange(16) == 5, np.nan, money(16)),
        },
        "snapshots by date": {
            "stay_date": dates(night),
            "snapshot_date": dates(night - 7 * dbd),
            "on_hand": totals.ravel(),
            "price": money(16),
        },
        "booking matrix": days | {f"otb_{3 - n}": totals[:, n] for n in range(4)},
        "policy matrix": days | {str(3 - n): list("QMMY"[n:] + "Y" * n) for n in range(4)},
        "hotel reservations": {"arrival": dates(arrival), "nights": rng.integers(1, 4, 12)}
        | listed,
        "flight reservations": {"departure_date": dates(arrival), "flight": "LX 18"} | listed,
        "rate shop": {
            "hotel": ["Hôtel du Lac", "Zum Löwen, Post"] * 8,
            "stay_date": dates(night),
            "shop_date": dates(night - dbd),
            "price": money(16),
        },
        "rate grid": {
            "shop_date": dates(night - dbd),
            "stay_date": dates(night),
            "Hôtel du Lac": money(16),
            "Parkhotel": np.where(np.arange(16) == 3, np.nan, money(16)),
        },
        "fares": {"market": "Zürich", "fare_class": list("YMQ"), "fare": money(3), "net": money(3)},
        "events": {"date": dates([0, 1, 5]), "name": ["Fête", "Fête", 'The "big" fair; day 1']},
        "choices": {
            "period": dates(night),
            "product": ["Doppel", "Supérieure", "Suite", "Twin"] * 4,
            "bookings": sold,
            "open": np.sign(sold),
        },
        "legs": {"leg": ["FRA-ZRH", "ZRH-MUC", "MUC-FRA"], "capacity": [1200, 90, 150]},
        "itineraries": {
            "route": ["FRA-ZRH", "FRA-ZRH", "FRA-ZRH-MUC"],
            "fare_class": list("YMY"),
            "fare": money(3),
            "demand": [12, 1500, 7],
        },
    }
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


CHOICES = {
    "container": ["tsv", "xlsx", "parquet", "zip", "gz"],
    "encoding": ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"],
    "separator": [";", "\t", "|", ", "],
    "newline": ["\r\n", "\r"],
    "marks": [".,", ",.", ", ", ".'", ",\u202f"],
    "currency": ["€{}", "{} EUR", "US$ {}"],
    "date": [
        "%d.%m.%Y",
        "%m/%d/%Y",
        "%d/%m/%y",
        "%d-%b-%y",
        "%d%b%y",
        "%A, %B %d, %Y",
        "%Y%m%d",
        "%Y-%m-%dT23:30:00-05:00",
        "%Y-%m-%d 00:00:00+09:00",
        "%m/%d/%Y 12:00:00 AM",
        "serial",
        "split",
    ],
    "time": ["%I:%M %p", "%H%M", "%Hh%M", "%H:%M:%S"],
    "header": ["upper", "title", "camel"],
    "missing": ["NULL", "n/a", "#N/A", "-"],
    "clutter": ["title", "blank", "header", "total", "title blank header total"],
}


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    encoding: str = "utf-8"
    separator: str = ","
    newline: str = "\n"
    marks: str = "."  # The decimal mark, then the thousands mark.
    currency: str = "{}"
    date: str = "%Y-%m-%d"
    time: str = "%H:%M"
    header: str = "plain"
    missing: str = ""
    clutter: str = ""

    @classmethod
    def random(cls, rng):
        chosen = {name: str(rng.choice(options)) for name, options in CHOICES.items()}
        chosen = {name: value for name, value in chosen.items() if rng.random() < 0.6}
        if "\u202f" in chosen.get("marks", ""):
            chosen.pop("encoding", None)
        return cls(**chosen)

    def write(self, frame, folder):
        path = folder / f"export.{self.container}"
        frame = self._split(frame).rename(columns=self._header)
        if self.container == "parquet":
            frame.to_parquet(path)
        elif self.container == "xlsx":
            rows = pd.DataFrame([dict(enumerate(row)) for row in self._rows(frame, lambda v: v)])
            rows.to_excel(path, header=False, index=False, engine="xlsxwriter")
        else:
            data = self._text(frame).encode(self.encoding)
            path.write_bytes(gzip.compress(data) if self.container == "gz" else data)
            if self.container == "zip":
                with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                    archive.writestr("folder/inner.csv", data)
                    archive.writestr("__MACOSX/._inner.csv", b"\x00\x05\x16\x07")
        return path

    def _split(self, frame):
        name = next((n for n in ("departure_date", "stay_date", "arrival") if n in frame), None)
        if self.date != "split" or name is None:
            return frame
        date = frame[name].dt
        return frame.drop(columns=name).assign(
            year=date.year, month=date.month_name(), day=date.day
        )

    def _header(self, name):
        if name[0].isupper():  # A hotel's name.
            return name
        words = name.replace("_", " ")
        styles = {"upper": f" {words.upper()} ", "title": words.title()}
        return (styles | {"camel": words.title().replace(" ", "")}).get(self.header, name)

    def _rows(self, frame, cell):
        header = list(frame)
        rows = [[cell(value) for value in row] for row in frame.astype(object).to_numpy()]
        if "header" in self.clutter:
            rows.insert(2, header)
        if "blank" in self.clutter:
            rows[1:1] = [[], [""] * len(header)]
        if "total" in self.clutter:
            rows.append(["Grand Total", *[""] * (len(header) - 2), cell(9999)])
        title = [["Weekly report"], ["Hotel:", "all"], []] if "title" in self.clutter else []
        return [*title, header, *rows]

    def _text(self, frame):
        separator = "\t" if self.container == "tsv" else self.separator
        lines = []
        for row in self._rows(frame, self._cell):
            cells = []
            for cell in row:
                csv.writer(out := io.StringIO(), delimiter=separator[0]).writerow([cell, ""])
                cells.append(out.getvalue()[:-3])
            lines.append(separator.join(cells) + self.newline)
        return "".join(lines)

    def _cell(self, value):
        if pd.isna(value):
            return self.missing
        if isinstance(value, pd.Timestamp):
            if self.date == "serial":
                return str((value - pd.Timestamp("1899-12-30")).days)
            return value.strftime("%Y-%m-%d" if self.date == "split" else self.date)
        if isinstance(value, datetime.time):
            return value.strftime(self.time)
        if isinstance(value, str) or value == DAY.year:
            return str(value)
        marks = {ord("."): self.marks[0], ord(","): self.marks[1:]}
        if isinstance(value, float):
            return self.currency.format(f"{value:,.2f}".translate(marks))
        return f"{value:,}".translate(marks)
