"""The columns that several layouts share."""

from typing import Any

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms import dates
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.terms import means
from rmcore.tables.limits import LONGEST_LEAD
from rmcore.tables.ordering import numbered, series_key
from rmcore.tables.schema import WEEKDAYS

MOST_CABINS = 20


def departures(mapped: MappedSheet) -> dict[str, Any]:
    """What tells series apart: market, departure and class. The date is in days since 1970."""
    found: dict[str, Any] = mapped.markets()
    if "departure_date" in mapped.columns:
        found["departure_date"] = mapped.day("departure_date")
    elif "weekday" in mapped:
        days = mapped.cells("weekday").texts.map(dates.weekday).to_numpy(float)
        if mapped.cells("weekday").matches(r"\d").any():
            start = 0 if (days == -1).any() else 1
            mapped.notes.append(f"Weekdays are numbered, and {start} was read as Monday.")
            days = (days + 1 - start) % 7
        codes = np.nan_to_num(mapped.checked("weekday", days, "a weekday"), nan=-1).astype(int)
        found["weekday"] = pd.Categorical.from_codes(codes, WEEKDAYS)
    found |= {name: mapped.text(name) for name in ("flight", "fare_class") if name in mapped}
    if "fare_class" in mapped:
        classes = mapped.cells("fare_class")
        total = classes.says("(?i)all( classes)?|alle")
        if not (total | classes.missing).all():
            mapped.leave_out(classes.where(total), "Total")
    if "departure_time" in mapped:
        found["departure_time"] = mapped.hours("departure_time")
    elif means(mapped.columns.get("departure_date", ""), "departure flight_date"):
        cells = mapped.cells("departure_date")
        if (cells.matches(r".*\d:\d\d.*") | cells.missing).all():
            hours = dates.clock_hours(cells.texts)
            if len(np.unique(hours[~cells.missing])) > 1:
                found["departure_time"] = cells.spread(hours)
    if not found.keys() & {"departure_date", "flight"}:
        raise InputError("No column holds a departure date or a flight to tell departures apart.")
    return found


def days_before(mapped: MappedSheet, departure: np.ndarray | None, taken: str) -> np.ndarray:
    """DbD as stated, or counted from the date in the column `taken`, or from the export's."""
    if "days_before" in mapped or ("days_before" in mapped.columns and taken not in mapped):
        name = "days_before"
        days = mapped.count("days_before", signed=True)
        if not (days > 0).any() and len(np.unique(days[days < 0])) > 1:
            mapped.notes.append(f"{mapped.columns[name]} counts up to 0. Its sign was dropped.")
            days = -days
    elif departure is not None and taken in mapped.columns:
        name = taken
        days = departure - mapped.day(taken)
    elif departure is not None and (today := mapped.as_of()) is not None:
        return departure - today
    else:
        raise InputError(
            f"No column holds the days before departure or the {taken.replace('_', ' ')}. Map one, "
            "or say on which day the file was exported.",
            "as_of",
        )
    fault = f"is beyond the limit of {LONGEST_LEAD:,} days before departure"
    mapped.reject(mapped.columns[name], days > LONGEST_LEAD, fault)
    return days


def table(mapped: MappedSheet, columns: dict[str, Any]) -> pd.DataFrame:
    """The rows still kept, indexed by their place in the sheet."""
    frame = pd.DataFrame(columns, copy=False)
    if not mapped.kept.any():
        line, reason = pd.concat(mapped.left_out).iloc[-1]
        raise InputError(f"No row can be used. Line {line}: {reason}.")
    return frame if mapped.kept.all() else frame[mapped.kept]


def amount(mapped: MappedSheet, name: str) -> np.ndarray:
    values = mapped.number(name, required=True)
    mapped.reject(mapped.columns[name], values < 0, "is negative")
    return values


def once(mapped: MappedSheet, frame: pd.DataFrame, values: tuple[str, ...]) -> pd.DataFrame:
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


def with_cabins_added(mapped: MappedSheet, frame: pd.DataFrame) -> pd.DataFrame:
    """Where each cabin states its own capacity, a departure's is the sum of them."""
    if "cabin" not in frame or "capacity" not in frame or frame["cabin"].nunique() > MOST_CABINS:
        return frame
    departure = [name for name in series_key(frame) if name != "fare_class"]
    cell = numbered(frame, [*departure, *frame.columns.intersection(["days_before"])])
    seats = frame["capacity"].groupby([cell, frame["cabin"]]).max().unstack()
    if not (seats.max(axis=1) > seats.min(axis=1)).any():
        return frame
    seats = seats.reindex(range(cell.max() + 1))
    first = np.unique(cell, return_index=True)[1]
    for key in departure, ["market"]:  # A cabin without a row is as large as on other days.
        group = numbered(frame, key)[first]
        seats = seats.groupby(group).ffill().groupby(group).bfill()
    mapped.notes.append("The capacity is that of all cabins together.")
    return frame.assign(capacity=seats.sum(axis=1, min_count=1).to_numpy()[cell])
