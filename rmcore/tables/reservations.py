"""The table of reservations: checking it, its nights, and its versions."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.days import as_date, day_numbers
from rmcore.tables.limits import LONGEST_STAY, within
from rmcore.tables.ordering import ranges
from rmcore.tables.schema import SCHEMAS, require, with_whole_counts
from rmcore.tables.snapshots import dates, numbers

WHOLE_NIGHT = 0.98  # Of the guests in house, for a night at the start of a list to be complete.
VERSIONS = ("since", "until", "listed_on")


def is_reservations(table: pd.DataFrame) -> bool:
    return (
        isinstance(table, pd.DataFrame) and "booking_date" in table and "days_before" not in table
    )


def are_stays(reservations: pd.DataFrame) -> bool:
    """Whether checked reservations are a hotel's, and not tickets."""
    rooms = reservations.filter(["room_type", "guests", "length_of_stay"])
    return bool((reservations["nights"] > 1).any() or rooms.notna().any(axis=None))


def filled(reservations: pd.DataFrame) -> pd.DataFrame:
    """With the columns that may be left out. A stored table needs no more checking than this."""
    never = np.datetime64("NaT", "us")
    usual = {"market": "", "nights": 1, "bookings": 1, "price": np.nan, "cancellation_date": never}
    return reservations.assign(**{n: v for n, v in usual.items() if n not in reservations})


def checked(reservations: pd.DataFrame) -> pd.DataFrame:
    """In plain types. Without `nights` or `bookings`, each row has one."""
    require(reservations, ("departure_date", "booking_date"), "reservations")
    if reservations.empty:
        raise InputError("The reservations have no rows.")
    rows = filled(reservations)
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


def days_of(reservations: pd.DataFrame, column: str) -> np.ndarray:
    """A column of dates as day numbers. Its gaps are NaN, and so is all of one that is absent."""
    if column not in reservations:
        return np.full(len(reservations), np.nan)
    stated = reservations[column].to_numpy("datetime64[us]")
    return np.where(np.isnat(stated), np.nan, day_numbers(stated))


def latest_day(reservations: pd.DataFrame) -> int:
    """The last day on which anything was booked, amended or cancelled."""
    events = ("booking_date", "cancellation_date", "since", "until")
    return int(np.nanmax([days_of(reservations, column) for column in events]))


def current(reservations: pd.DataFrame) -> pd.DataFrame:
    """The versions that no later one has replaced, without the columns that tell of versions."""
    if "until" in reservations:
        reservations = reservations[reservations["until"].isna()]
    return reservations.drop(columns=list(VERSIONS), errors="ignore")


def rewound(reservations: pd.DataFrame, day: int) -> pd.DataFrame:
    """The table as it stood at the end of that day, with the versions that it had by then."""
    date = as_date(day)
    start = np.fmax(days_of(reservations, "booking_date"), days_of(reservations, "since"))
    rows = reservations[start <= day]
    for name in rows.columns.intersection(["cancellation_date", "until"]):
        rows[name] = rows[name].where(rows[name] <= date)
    if "listed_on" in rows:
        rows["listed_on"] = rows["listed_on"].clip(upper=date)
    return rows


def known_on(reservations: pd.DataFrame, day: int) -> pd.DataFrame:
    """The reservations as they stood at the end of that day, each in its version of then."""
    return current(rewound(reservations, day))


def on_hand(reservations: pd.DataFrame) -> tuple[float, float]:
    """The room nights or seats that stand, and their revenue. That is NaN without any price."""
    ended = np.fmin(days_of(reservations, "cancellation_date"), days_of(reservations, "until"))
    units = reservations["nights"].to_numpy() * reservations["bookings"].to_numpy()
    units = np.where(np.isnan(ended), units, 0)
    price = reservations["price"].to_numpy(float)
    revenue = np.nan if np.isnan(price).all() else np.nansum(units * price)
    return float(units.sum()), float(revenue)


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


def tidy(reservations: pd.DataFrame) -> pd.DataFrame:
    """In an order and in types that do not depend on the lists that the rows came in."""
    rows = reservations.filter(SCHEMAS["reservations"].columns)
    for flag in rows.columns.intersection(["no_show", "undated"]):
        rows[flag] = rows[flag].eq(True)
    key = ["booking_date", "departure_date", "reference", "nights", "bookings", "price"]
    key = [name for name in key if name in rows]
    return with_whole_counts(rows.sort_values(key, kind="stable", ignore_index=True))
