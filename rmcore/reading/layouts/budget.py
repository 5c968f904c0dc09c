"""A budget of rooms or seats and of revenue, by month or by day."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms import dates
from rmcore.reading.forms.cells import Cells
from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import question
from rmcore.tables.days import as_dates

YEARS = r"(?<!\d)(20\d\d)([/–-](?:20)?\d\d(?![\d-]))?(?!\d)"
FIGURES = ("bookings", "revenue")


def budget(mapped: MappedSheet) -> pd.DataFrame:
    first, last = _period(mapped)
    columns: dict[str, Any] = mapped.markets(required=False) | {"date": first, "end_date": last}
    if "bookings" in mapped:
        columns["bookings"] = mapped.count("bookings", required=False)
    if "revenue" in mapped:
        columns["revenue"] = mapped.number("revenue")
    elif "price" in mapped and "bookings" in columns:
        columns["revenue"] = columns["bookings"] * mapped.number("price")
        mapped.notes.append(f"Revenue is the count times {mapped.columns['price']}.")
    figures = [name for name in FIGURES if name in columns]
    mapped.leave_out(pd.DataFrame(columns)[figures].isna().all(axis=1).to_numpy(), "No figure")
    frame = fields.table(mapped, columns)
    frame = frame.assign(date=as_dates(frame["date"]), end_date=as_dates(frame["end_date"]))
    key = [name for name in frame if name not in figures]
    if mapped.options.repeats == "sum":
        return frame.groupby(key, dropna=False, sort=False, as_index=False).sum(min_count=1)
    if mapped.options.repeats is None and (again := frame.duplicated(key)).any():
        line = mapped.sheet.lines[again.idxmax()]
        raise question(
            f"Line {line} is for the same period as an earlier one. What now?", "repeats"
        )
    return fields.once(mapped, frame, FIGURES)


def _period(mapped: MappedSheet) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first and last day."""
    name = "date" if "date" in mapped else "month"
    cells = mapped.cells(name)
    if name == "month" and np.isnan(dates.months(cells.texts)).all() and not cells.dated.any():
        texts = _years(mapped) + " " + cells.spread(cells.texts)
        cells = mapped.sheet.columns[mapped.columns[name]] = Cells.of(list(texts))
    months = dates.months(cells.texts)
    if not np.isnan(months).all():
        first = mapped.checked(name, months, "a month such as 2026-05", required=True)
    else:
        first = mapped.day(name)
        if "end_date" in mapped:
            last = mapped.day("end_date")
            mapped.reject(mapped.columns["end_date"], last < first, "is before the start")
            return first, last
        days = pd.DatetimeIndex(as_dates(np.unique(first[mapped.kept])))
        monthly = len(days) > 1 and (days.is_month_start.all() or days.is_month_end.all())
        if name == "date" and not monthly:
            return first, first
    month = np.nan_to_num(first).astype(int).astype("datetime64[D]").astype("datetime64[M]")
    start, following = (each.astype("datetime64[D]").astype(int) for each in (month, month + 1))
    return start, following - 1


def _years(mapped: MappedSheet) -> pd.Series:
    """Of months that name none: from a column, or else from the header, title or file's name."""
    if "year" in mapped:
        return pd.Series(mapped.cells("year").spread(mapped.cells("year").texts))
    cells = mapped.cells("month")
    months = cells.spread(dates.months("2000 " + cells.texts))
    later = months < months[0]  # A financial year runs on into the next.
    captions = (" ".join(mapped.columns.values()), mapped.sheet.title, mapped.name)
    found = next(filter(None, (re.findall(YEARS, caption) for caption in captions)), [])
    year = mapped.options.year
    # "FY 2027" can be the year in which it starts or ends, unlike "2026/27".
    if year is None and len(found) == 1 and (found[0][1] or not later.any()):
        year = int(found[0][0])
    if year is None:
        raise InputError(f"The months name no year. In which year is {cells[0]}?", "year")
    return pd.Series(year + later).astype("str")
