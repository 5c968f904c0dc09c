"""The tables that go with bookings: rates, fares, choices, events, legs and itineraries."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables import dates
from rmcore.tables.cells import Cells
from rmcore.tables.headers import is_known
from rmcore.tables.layouts import fields
from rmcore.tables.layouts.counts import availability
from rmcore.tables.limits import LONGEST_STAY, within
from rmcore.tables.series import ranges
from rmcore.tables.sheet import Sheet, omissions
from rmcore.tables.source import Source

NO_OFFER = (
    r"(?i)sold.?out|closed?|so|x|full|unavailable|no (rates?|availability|data)|stop.?sell|cta|ctd"
    r"|(min.?)?(los|stay) ?\d*|ausgebucht|complet|満室|0([.,]0+)?"
)
NO_HOTEL = r"(?i)^\(column|%|\b(avg|average|median|mean|min|max|rank|index|occupancy|demand)\b"


def rates(source: Source) -> pd.DataFrame:
    columns = {"hotel": source.text("hotel")} | _shopped(source)
    cells = source.cells("price")
    source.leave_out(cells.where(cells.missing | cells.matches(NO_OFFER)), "No rate on offer")
    if (share := availability(source)) is not None:
        source.leave_out(share == 0, "Sold out")
    return fields.table(source, columns | {"price": _amount(source, "price")})


def rate_grid(source: Source) -> pd.DataFrame:
    columns = _shopped(source)
    if not (hotels := hotel_columns(source.sheet, source.used)):
        raise InputError("No column holds a hotel's rates.")
    within("expanded rows", len(hotels) * len(source.kept))
    source.used |= set(hotels)
    cells = Cells.stacked([source.sheet.columns[hotel] for hotel in hotels])
    values = source.parse_numbers(cells, "the rates")
    prices = cells.spread(values).reshape(len(hotels), -1)
    no_offer = cells.missing | cells.matches(NO_OFFER)
    odd = cells.spread(~(values > 0) & ~no_offer).reshape(len(hotels), -1) & source.kept
    for hotel, rows in zip(hotels, odd, strict=True):
        source.left_out.append(omissions(source.sheet.lines[rows], f"{hotel} is not a price"))
    if gaps := cells.spread(no_offer).sum():
        source.notes.append(f"{gaps:,} cells hold no rate, being sold out or empty.")
    offered = prices.T[source.kept]
    row, column = np.nonzero(offered > 0)
    frame = fields.table(source, columns).take(row)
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


def fares(source: Source) -> pd.DataFrame:
    columns: dict[str, Any] = source.markets(required=False)
    columns |= {"fare_class": source.text("fare_class"), "fare": _amount(source, "fare")}
    if "net" in source:
        columns["net"] = source.number("net")
    return _once(source, fields.table(source, columns), ("fare", "net"))


def choices(source: Source) -> pd.DataFrame:
    cells = source.cells("period")
    period: Any = source.text("period")
    if 2 * cells.dated.sum() > (~cells.missing).sum():
        period = dates.as_dates(np.nan_to_num(source.day("period")))
    elif ((cells.numbers.point % 1 == 0) | cells.missing).all():
        period = np.nan_to_num(source.number("period")).astype(int)
    share = availability(source)
    if share is None:
        source.notes.append("No column says what was open, so every product listed counts as open.")
    columns = {
        "period": period,
        "product": source.text("product"),
        "bookings": source.count("bookings"),
        "open": np.ones(len(source.kept)) if share is None else share,
    }
    return _once(source, fields.table(source, columns), ("bookings", "open"))


def events(source: Source) -> pd.DataFrame:
    columns = {"date": source.day("date"), "name": source.text("name")}
    if "market" in source:
        columns["market"] = source.text("market", required=False)
    length = np.ones(len(source.kept))
    if "end_date" in source:
        length += np.nan_to_num(source.day("end_date", required=False) - columns["date"])
        fault = f"is before the start, or over {LONGEST_STAY} days after it"
        source.reject(source.columns["end_date"], (length < 1) | (length > LONGEST_STAY), fault)
    frame = fields.table(source, columns)
    within("expanded rows", length[source.kept].sum())
    event, later = ranges(length[source.kept].astype(int))
    frame = frame.take(event)
    return frame.assign(date=dates.as_dates(frame["date"] + later)).drop_duplicates()


def legs(source: Source) -> pd.DataFrame:
    columns = {"leg": _path(source, "leg"), "capacity": source.count("capacity")}
    return _once(source, fields.table(source, columns), ("capacity",))


def itineraries(source: Source) -> pd.DataFrame:
    columns = {
        "route": _path(source, "route"),
        "fare_class": source.text("fare_class"),
        "fare": _amount(source, "fare"),
        "demand": _amount(source, "demand"),
    }
    return _once(source, fields.table(source, columns), ("fare", "demand"))


def _path(source: Source, name: str) -> pd.Series:
    if name in source.columns:
        return pd.Series(source.text(name)).astype("str")
    origin, destination = (
        pd.Series(source.text(n)).astype("str") for n in ("origin", "destination")
    )
    return origin + "-" + destination


def _shopped(source: Source) -> dict[str, Any]:
    night = source.day("departure_date")
    days = fields.days_before(source, night, "snapshot_date")
    source.leave_out(days < 0, "Shopped after the stay night")
    return {"departure_date": night, "days_before": days}


def _amount(source: Source, name: str) -> np.ndarray:
    values = source.number(name, required=True)
    source.reject(source.columns[name], values < 0, "is negative")
    return values


def _once(source: Source, frame: pd.DataFrame, values: tuple[str, ...]) -> pd.DataFrame:
    """One row for each thing that the table lists, which the columns other than `values` name."""
    key = [name for name in frame if name not in values]
    clash = frame.duplicated(key) & ~frame.duplicated()
    if clash.any() and source.options.repeats != "last":
        row = clash.idxmax()
        raise InputError(
            f"Line {source.sheet.lines[row]} lists {' '.join(map(str, frame.loc[row, key]))} "
            "again, with other values. Remove one of the lines, or keep the last.",
            "repeats",
            {"last": "keep the last"},
        )
    again = frame.duplicated(key, keep="last")
    source.leave_out(frame.index[again].to_numpy(), "Loaded twice: a later line repeats it")
    return frame[~again]
