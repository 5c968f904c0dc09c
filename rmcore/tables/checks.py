"""Faults in one market's snapshots, with the dates concerned."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.doubled import doubled_in_order
from rmcore.tables.ordering import in_order, ranges, running, series_key, starts
from rmcore.tables.schema import require
from rmcore.tables.snapshots import dates, net_bookings, numbers

FAULTS = {
    "doubled snapshot": "Snapshots look loaded twice",
    "missing snapshot": "Snapshots are missing",
    "over capacity": "More is booked than the capacity",
    "closed class": "There are bookings while closed",
    "negative price": "Prices are zero or negative",
    "absurd price": "Prices are over ten times the usual, or under a twentieth of it",
    "incomplete night": "Nights at the ends of the reservation list are incomplete",
}
ABSURD_ABOVE = 10  # Times the usual price.
ABSURD_BELOW = 1 / 20
PRICES_SAMPLED = 9973  # Enough for a median, and prime, so as not to fall into step with the DbD.
MOST_LISTED = 6  # Dates or flights in a message.
OVERBOOKED = 1.1  # Of the capacity. A departure that ends with no more was only overbooked.
MIN_SHARE_IN_STEP = 0.5  # Of the gaps between snapshots, for the commonest to be a rhythm.
MIN_DAYS_FOR_DAYS_OFF = 21  # Over fewer, a weekday may lack snapshots by accident.
COLUMNS = {
    "kind": "str",
    "message": "str",
    "departure_date": "datetime64[us]",
    "snapshot_date": "datetime64[us]",
    "flight": "str",
}


def check(snapshots: pd.DataFrame) -> pd.DataFrame:
    """A row for each kind of fault and each date that it concerns.

    A fault concerns a `snapshot_date`, a `departure_date` or, in data without dates, a `flight`.
    The other two are empty. Rows of one `kind` share a `message`, which lists the first dates.

    >>> rows = {"departure_date": "2025-03-14", "days_before": [1, 0], "bookings": [9, 3]}
    >>> check(pd.DataFrame(rows).assign(capacity=10))["message"][0]
    'More is booked than the capacity: 2025-03-14.'
    """
    found = [
        pd.DataFrame({"kind": kind, "message": message, column: values})
        for kind, message, column, values in faults(snapshots)
    ]
    frame = pd.concat(found, ignore_index=True) if found else pd.DataFrame()
    return frame.reindex(columns=list(COLUMNS)).astype(COLUMNS)


def faults(snapshots: pd.DataFrame) -> Iterator[tuple[str, str, str, np.ndarray]]:
    """Each fault's kind and message, and the column and values that locate it."""
    require(snapshots, ("days_before", "bookings"), "snapshots")
    if snapshots.empty:
        return
    dated = "departure_date" in snapshots
    if dated and snapshots["departure_date"].dtype != "datetime64[us]":
        snapshots = snapshots.assign(departure_date=dates(snapshots))
    key = [name for name in series_key(snapshots) if name != "market"]
    frame, series = in_order(snapshots, key)
    departure = day_numbers(frame["departure_date"]) if dated else frame[key[0]].to_numpy()
    located = [
        (kind, "departure_date", departure[rows]) for kind, rows in _rows(frame, key, series)
    ]
    if dated:
        days = frame["days_before"].to_numpy(int)
        first = starts(series)
        taken = departure - days
        located += [
            ("doubled snapshot", "snapshot_date", doubled_in_order(frame, first, taken)),
            ("missing snapshot", "snapshot_date", _missing(days, first, taken)),
        ]
    for kind, column, values in located:
        if len(values):
            values = np.unique(values if dated else values.astype(str))
            shown = _spans(values) if dated else [f"flight {name}" for name in values]
            more = f" and {len(shown) - MOST_LISTED:,} more" if len(shown) > MOST_LISTED else ""
            message = f"{FAULTS[kind]}: {', '.join(shown[:MOST_LISTED])}{more}."
            yield kind, message, *((column, as_dates(values)) if dated else ("flight", values))


def _spans(days: np.ndarray) -> list[str]:
    runs = np.split(days.astype("datetime64[D]"), 1 + np.flatnonzero(np.diff(days) > 1))
    return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def _rows(
    frame: pd.DataFrame, key: list[str], series: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The faults that single rows show."""
    shut = numbers(frame, "open") == 0 if "open" in frame else np.zeros(len(frame), bool)
    new = ~frame["opening"].to_numpy(bool) if "opening" in frame else True
    yield "closed class", shut & (frame["bookings"].to_numpy() > 0) & new
    if "capacity" in frame:
        names = [*key, "days_before", "bookings", "cancellations", "capacity"]
        rows = frame.filter(names).reset_index(drop=True)
        departure = series
        if "fare_class" in key:
            rows, departure = in_order(rows, [name for name in key if name != "fare_class"])
        first = starts(departure)
        days = rows["days_before"].to_numpy()
        day_ends = np.roll(first, -1) | (np.roll(days, -1) != days)
        over = running(net_bookings(rows), first) > OVERBOOKED * numbers(rows, "capacity")
        if "cancellations" in rows:  # Any excess before the last day may still cancel.
            over &= days == days.min()
        yield "over capacity", rows.index[over & day_ends].to_numpy()
    if "price" in frame:
        price = numbers(frame, "price")
        yield "negative price", (price < 0) | ((price == 0) & ~shut)
        some = price[:: 1 + len(price) // PRICES_SAMPLED]
        if (some > 0).any():
            usual = np.median(some[some > 0])
            too_low = (price > 0) & (price < ABSURD_BELOW * usual)
            yield "absurd price", too_low | (price > ABSURD_ABOVE * usual)
    if "incomplete" in frame:
        yield "incomplete night", frame["incomplete"].to_numpy(bool)


def _missing(days: np.ndarray, first: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Days that the rhythm of snapshots calls for, be it by DbD or by the calendar."""
    after = 1 + np.flatnonzero(~first[1:] & (np.diff(days) < -1))
    if not len(after):
        return after
    origin = taken.min()
    present = np.bincount(taken - origin)
    seen = np.flatnonzero(present)
    gaps = np.diff(seen)
    step = np.bincount(gaps).argmax()
    if step > 1 and (gaps == step).mean() > MIN_SHARE_IN_STEP and not (gaps % step).any():
        return origin + np.setdiff1d(np.arange(0, len(present), step), seen)
    # A DbD is usual if more curves have it than skip it.
    size = days.max() + 1
    skipped = np.bincount(days[after] + 1, minlength=size) - np.bincount(
        days[after - 1], None, size
    )
    usual = np.flatnonzero(np.bincount(days) > np.cumsum(skipped))
    low = np.searchsorted(usual, days[after] + 1)
    high = np.searchsorted(usual, days[after - 1])
    gap, place = ranges(high - low)
    absent = (taken + days)[after][gap] - usual[low[gap] + place] - origin
    lacking = np.flatnonzero(np.bincount(absent, minlength=len(present)) > present)
    if len(present) > MIN_DAYS_FOR_DAYS_OFF:  # A weekday that never has a snapshot is a day off.
        lacking = lacking[np.isin(lacking % 7, seen % 7)]
    return origin + lacking
