"""The tables that go with bookings: rates, fares, choices, events, legs and itineraries."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import Sheet, omissions
from rmcore.reading.headers import is_known
from rmcore.reading.layouts import fields
from rmcore.reading.layouts.booking_counts import availability
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables.days import as_dates
from rmcore.tables.limits import LONGEST_STAY, within
from rmcore.tables.ordering import ranges

NO_OFFER = (
    r"(?i)sold.?out|closed?|so|x|full|unavailable|no (rates?|availability|data)|stop.?sell|cta|ctd"
    r"|(min.?)?(los|stay) ?\d*|ausgebucht|complet|満室|0([.,]0+)?"
)
NO_HOTEL = r"(?i)^\(column|%|\b(avg|average|median|mean|min|max|rank|index|occupancy|demand)\b"


def rates(mapped: MappedSheet) -> pd.DataFrame:
    columns = {"hotel": mapped.text("hotel")} | _shopped(mapped)
    cells = mapped.cells("price")
    mapped.leave_out(cells.where(cells.missing | cells.matches(NO_OFFER)), "No rate on offer")
    if (share := availability(mapped)) is not None:
        mapped.leave_out(share == 0, "Sold out")
    return fields.table(mapped, columns | {"price": _amount(mapped, "price")})


def rate_grid(mapped: MappedSheet) -> pd.DataFrame:
    columns = _shopped(mapped)
    if not (hotels := hotel_columns(mapped.sheet, mapped.used)):
        raise InputError("No column holds a hotel's rates.")
    within("expanded rows", len(hotels) * len(mapped.kept))
    mapped.used |= set(hotels)
    cells = Cells.stacked([mapped.sheet.columns[hotel] for hotel in hotels])
    values = mapped.parse_numbers(cells, "the rates")
    prices = cells.spread(values).reshape(len(hotels), -1)
    no_offer = cells.missing | cells.matches(NO_OFFER)
    odd = cells.spread(~(values > 0) & ~no_offer).reshape(len(hotels), -1) & mapped.kept
    for hotel, rows in zip(hotels, odd, strict=True):
        mapped.left_out.append(omissions(mapped.sheet.lines[rows], f"{hotel} is not a price"))
    if gaps := cells.spread(no_offer).sum():
        mapped.notes.append(f"{gaps:,} cells hold no rate, being sold out or empty.")
    offered = prices.T[mapped.kept]
    row, column = np.nonzero(offered > 0)
    frame = fields.table(mapped, columns).take(row)
    if frame.empty:
        raise InputError("No cell holds a rate.")
    return frame.assign(hotel=pd.Categorical.from_codes(column, hotels), price=offered[row, column])


def hotel_columns(sheet: Sheet, used: set[str]) -> list[str]:
    """The columns of a grid that hold prices, under a header that can be a hotel's name."""
    found = []
    for header, cells in sheet.columns.items():
        if header not in used and not is_known(header) and not re.search(NO_HOTEL, header):
            offers = ~cells.missing & ~cells.matches(NO_OFFER)
            prices = np.fmax(cells.numbers.point, cells.numbers.comma)[offers]
            if 2 * (prices >= 10).sum() > len(prices):
                found.append(header)
    return found


def fares(mapped: MappedSheet) -> pd.DataFrame:
    columns: dict[str, Any] = mapped.markets(required=False)
    columns |= {"fare_class": mapped.text("fare_class"), "fare": _amount(mapped, "fare")}
    if "net" in mapped:
        columns["net"] = mapped.number("net")
    return _once(mapped, fields.table(mapped, columns), ("fare", "net"))


def choices(mapped: MappedSheet) -> pd.DataFrame:
    cells = mapped.cells("period")
    period: Any = mapped.text("period")
    if 2 * cells.dated.sum() > (~cells.missing).sum():
        period = as_dates(np.nan_to_num(mapped.day("period")))
    elif ((cells.numbers.point % 1 == 0) | cells.missing).all():
        period = np.nan_to_num(mapped.number("period")).astype(int)
    share = availability(mapped)
    if share is None:
        mapped.notes.append("No column says what was open, so every product listed counts as open.")
    columns = {
        "period": period,
        "product": mapped.text("product"),
        "bookings": mapped.count("bookings"),
        "open": np.ones(len(mapped.kept)) if share is None else share,
    }
    return _once(mapped, fields.table(mapped, columns), ("bookings", "open"))


def events(mapped: MappedSheet) -> pd.DataFrame:
    columns = {"date": mapped.day("date"), "name": mapped.text("name")}
    if "market" in mapped:
        columns["market"] = mapped.text("market", required=False)
    length = np.ones(len(mapped.kept))
    if "end_date" in mapped:
        length += np.nan_to_num(mapped.day("end_date", required=False) - columns["date"])
        fault = f"is before the start, or over {LONGEST_STAY} days after it"
        mapped.reject(mapped.columns["end_date"], (length < 1) | (length > LONGEST_STAY), fault)
    frame = fields.table(mapped, columns)
    within("expanded rows", length[mapped.kept].sum())
    event, later = ranges(length[mapped.kept].astype(int))
    frame = frame.take(event)
    return frame.assign(date=as_dates(frame["date"] + later)).drop_duplicates()


def legs(mapped: MappedSheet) -> pd.DataFrame:
    columns = {"leg": _path(mapped, "leg"), "capacity": mapped.count("capacity")}
    return _once(mapped, fields.table(mapped, columns), ("capacity",))


def itineraries(mapped: MappedSheet) -> pd.DataFrame:
    columns = {
        "route": _path(mapped, "route"),
        "fare_class": mapped.text("fare_class"),
        "fare": _amount(mapped, "fare"),
        "demand": _amount(mapped, "demand"),
    }
    return _once(mapped, fields.table(mapped, columns), ("fare", "demand"))


def _path(mapped: MappedSheet, name: str) -> pd.Series:
    if name in mapped.columns:
        return pd.Series(mapped.text(name)).astype("str")
    origin, destination = (
        pd.Series(mapped.text(n)).astype("str") for n in ("origin", "destination")
    )
    return origin + "-" + destination


def _shopped(mapped: MappedSheet) -> dict[str, Any]:
    night = mapped.day("departure_date")
    days = fields.days_before(mapped, night, "snapshot_date")
    mapped.leave_out(days < 0, "Shopped after the stay night")
    return {"departure_date": night, "days_before": days}


def _amount(mapped: MappedSheet, name: str) -> np.ndarray:
    values = mapped.number(name, required=True)
    mapped.reject(mapped.columns[name], values < 0, "is negative")
    return values


def _once(mapped: MappedSheet, frame: pd.DataFrame, values: tuple[str, ...]) -> pd.DataFrame:
    """One row for each thing that the table lists, which the columns other than `values` name."""
    key = [name for name in frame if name not in values]
    clash = frame.duplicated(key) & ~frame.duplicated()
    if clash.any() and mapped.options.repeats != "last":
        row = clash.idxmax()
        raise InputError(
            f"Line {mapped.sheet.lines[row]} lists {' '.join(map(str, frame.loc[row, key]))} "
            "again, with other values. Remove one of the lines, or keep the last.",
            "repeats",
            {"last": "keep the last"},
        )
    again = frame.duplicated(key, keep="last")
    mapped.leave_out(frame.index[again].to_numpy(), "Loaded twice: a later line repeats it")
    return frame[~again]
