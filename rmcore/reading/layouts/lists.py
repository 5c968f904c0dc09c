"""The tables that go with bookings: fares, choices, events, legs and itineraries."""

from typing import Any

import numpy as np
import pandas as pd

from rmcore.reading.layouts import fields
from rmcore.reading.layouts.booking_counts import availability
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables.days import as_dates
from rmcore.tables.limits import LONGEST_STAY, within
from rmcore.tables.ordering import ranges


def fares(mapped: MappedSheet) -> pd.DataFrame:
    columns: dict[str, Any] = mapped.markets(required=False)
    columns |= {"fare_class": mapped.text("fare_class"), "fare": fields.amount(mapped, "fare")}
    if "net" in mapped:
        columns["net"] = mapped.number("net")
    return fields.once(mapped, fields.table(mapped, columns), ("fare", "net"))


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
    return fields.once(mapped, fields.table(mapped, columns), ("bookings", "open"))


def events(mapped: MappedSheet) -> pd.DataFrame:
    names = mapped.cells("name")  # A calendar has a row for every day.
    mapped.leave_out(names.where(names.missing), "No event on this day")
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
    return fields.once(mapped, fields.table(mapped, columns), ("capacity",))


def itineraries(mapped: MappedSheet) -> pd.DataFrame:
    columns = {
        "route": _path(mapped, "route"),
        "fare_class": mapped.text("fare_class"),
        "fare": fields.amount(mapped, "fare"),
        "demand": fields.amount(mapped, "demand"),
    }
    return fields.once(mapped, fields.table(mapped, columns), ("fare", "demand"))


def _path(mapped: MappedSheet, name: str) -> pd.Series:
    if name in mapped.columns:
        return pd.Series(mapped.text(name)).astype("str")
    origin, destination = (
        pd.Series(mapped.text(n)).astype("str") for n in ("origin", "destination")
    )
    return origin + "-" + destination
