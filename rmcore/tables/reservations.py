"""The table of reservations: checking it, its nights, and bringing it up to date."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.limits import LONGEST_STAY, within
from rmcore.tables.ordering import ranges
from rmcore.tables.schema import SCHEMAS, require, with_whole_counts
from rmcore.tables.snapshots import dates, numbers

# A list that repeats so many of the stored reservations unchanged is whole, not one of changes.
MIN_REPEATED = 20
MIN_SHARE_REPEATED = 0.5
WHOLE_NIGHT = 0.98  # Of the guests in house, for a night at the start of a list to be complete.
COMPARED = ["reference", "departure_date", "nights", "bookings", "booking_date"]


def is_reservations(table: pd.DataFrame) -> bool:
    return (
        isinstance(table, pd.DataFrame) and "booking_date" in table and "days_before" not in table
    )


def are_stays(reservations: pd.DataFrame) -> bool:
    """Whether checked reservations are a hotel's, and not tickets."""
    rooms = reservations.filter(["room_type", "guests", "length_of_stay"])
    return bool((reservations["nights"] > 1).any() or rooms.notna().any(axis=None))


def checked(reservations: pd.DataFrame) -> pd.DataFrame:
    """In plain types. Without `nights` or `bookings`, each row has one."""
    require(reservations, ("departure_date", "booking_date"), "reservations")
    if reservations.empty:
        raise InputError("The reservations have no rows.")
    usual = {"market": "", "nights": 1, "bookings": 1, "price": np.nan, "cancellation_date": pd.NaT}
    rows = reservations.assign(**{n: v for n, v in usual.items() if n not in reservations})
    for name in "departure_date", "booking_date", "cancellation_date":
        rows[name] = dates(rows, name).astype("datetime64[us]")
    for name in "nights", "bookings", "price":
        rows[name] = numbers(rows, name)
    nights = rows["nights"]
    for wrong, problem in (
        (rows["departure_date"].isna(), "no departure_date"),
        (rows["booking_date"].isna(), "no booking_date"),
        (~nights.between(0, LONGEST_STAY) | (nights % 1 > 0), "no whole number of nights"),
        (~rows["bookings"].between(0, np.inf, "left"), "no count of bookings from 0 up"),
        (np.isinf(rows["price"]) | (rows["price"] < 0), "a negative or infinite price"),
        (rows["cancellation_date"] < rows["booking_date"], "a cancellation before its booking"),
    ):
        if wrong.any():
            raise InputError(f"Reservation {wrong.idxmax()} has {problem}. Correct it or drop it.")
    return rows.astype({"nights": int}).reset_index(drop=True)


def latest_day(reservations: pd.DataFrame) -> int:
    """The last day on which anything was booked or cancelled."""
    return int(day_numbers([reservations[["booking_date", "cancellation_date"]].max().max()])[0])


def known_on(reservations: pd.DataFrame, day: int) -> pd.DataFrame:
    """The table as it stood at the end of that day."""
    date = as_dates(np.array([day]))[0]
    rows = reservations[reservations["booking_date"] <= date]
    cancelled = rows["cancellation_date"]
    return rows.assign(cancellation_date=cancelled.where(cancelled <= date))


def nights_of(reservations: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For every night of every stay: its reservation's position, and its day number."""
    lengths = reservations["nights"].to_numpy(int)
    within("expanded rows", lengths.sum())
    stay, later = ranges(lengths)
    return stay, day_numbers(reservations["departure_date"])[stay] + later


def first_whole_night(reservations: pd.DataFrame) -> int:
    """A list cut by arrival lacks the guests who were already in house on its first nights."""
    nights = reservations["nights"]
    lengths = reservations.get("length_of_stay", nights).fillna(nights).to_numpy(int)
    staying_on = np.cumsum(np.bincount(lengths)[::-1])[::-1][1:]  # For a 1st, 2nd… night.
    ramp = (np.cumsum(staying_on) < WHOLE_NIGHT * lengths.sum()).sum()
    return int(day_numbers(reservations["departure_date"]).min() + ramp)


def have_references(*tables: pd.DataFrame) -> bool:
    return all("reference" in table and table["reference"].notna().any() for table in tables)


def updated(old: pd.DataFrame, new: pd.DataFrame, today: int) -> pd.DataFrame:
    """One market's reservations, once a newer list of that day has come.

    With references, it replaces the reservations that it names. A whole list, and any without
    references, also replaces all that arrive within its dates.
    """
    replaced = old["departure_date"].between(*new["departure_date"].agg(["min", "max"]))
    if have_references(old, new):
        new = _with_cancellations_dated(old, new, today)
        replaced &= _is_whole(old[replaced], new)
        replaced |= _named(old, new)
    return tidy(pd.concat([old[~replaced], new], ignore_index=True))


def tidy(reservations: pd.DataFrame) -> pd.DataFrame:
    """In an order and in types that do not depend on the lists that the rows came in."""
    rows = reservations.filter(SCHEMAS["reservations"].columns)
    for flag in rows.columns.intersection(["no_show", "undated"]):
        rows[flag] = rows[flag].eq(True)
    key = ["booking_date", "departure_date", "reference", "nights", "bookings", "price"]
    key = [name for name in key if name in rows]
    return with_whole_counts(rows.sort_values(key, kind="stable", ignore_index=True))


def _named(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """References are used again, but only once the earlier stay or journey is over."""
    booked_anew = old["reference"].map(new.groupby("reference")["booking_date"].min())
    ends = old["departure_date"] + pd.to_timedelta(old["nights"], "D")
    return booked_anew <= ends.groupby(old["reference"]).transform("max")


def _is_whole(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    old, new = (rows.loc[rows["cancellation_date"].isna(), COMPARED] for rows in (old, new))
    repeated = len(old.merge(new.drop_duplicates()))
    return repeated >= MIN_REPEATED and repeated > MIN_SHARE_REPEATED * len(old)


def _with_cancellations_dated(old: pd.DataFrame, new: pd.DataFrame, today: int) -> pd.DataFrame:
    """An undated one keeps the date that is stored. If it was still standing, it is today's."""
    if "undated" not in new:
        return new
    key = ["reference", "departure_date"]
    stored = old.assign(
        date=old["cancellation_date"].fillna(
            old["departure_date"].clip(upper=pd.Timestamp(today, unit="D"))
        ),
        undated=old.get("undated", False),
    )
    before = new[key].merge(stored.dropna(subset=key).drop_duplicates(key), "left", key)
    before = before.set_axis(new.index)
    found = new["undated"] & (before["date"] >= new["booking_date"])
    return new.assign(
        cancellation_date=new["cancellation_date"].mask(found, before["date"]),
        undated=new["undated"] & ~(found & before["undated"].eq(False)),
    )
