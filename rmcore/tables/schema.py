"""The standard tables: their columns, and what each column holds."""

from dataclasses import dataclass

import pandas as pd

from rmcore.errors import InputError

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MARKET_FIELDS = ("origin", "destination", "carrier", "direction", "cluster")


@dataclass(frozen=True)
class Schema:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


SCHEMAS = {
    "snapshots": Schema(
        ("days_before", "bookings"),
        (
            "market",
            *MARKET_FIELDS,
            "departure_date",
            "weekday",
            "flight",
            "departure_time",
            "fare_class",
            "cancellations",
            "price",
            "open",
            "capacity",
            "seats_left",  # Where the source has it in place of the capacity.
            "bid_price",
            "opening",  # True where bookings are a balance brought forward, not new sales.
            "days_covered",  # The length of the row's interval, where the source settles it.
            "price_inferred",  # True where the price was carried forward from earlier sales.
            "revenue",  # Booked in the row, less what was cancelled in it.
            "no_shows",  # The part of the cancellations that never turned up.
            "incomplete",  # True for nights at the ends of a reservation list, which lack stays.
        ),
    ),
    "fares": Schema(("fare_class", "fare"), ("market", *MARKET_FIELDS, "net")),
    "rates": Schema(("hotel", "departure_date", "days_before", "price")),
    "choices": Schema(("period", "product", "bookings", "open")),
    "events": Schema(("date", "name"), ("market",)),
    "legs": Schema(("leg", "capacity")),
    "itineraries": Schema(("route", "fare_class", "fare", "demand")),
    # Never stored: it becomes the `open` column of the bookings by class that it comes with.
    "policy": Schema(("days_before", "lowest_open"), ("market", "departure_date", "flight")),
}


def require(frame: pd.DataFrame, columns: tuple[str, ...], what: str) -> None:
    """Raise unless the frame has these columns. `what` names the frame in the message."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {what} must be a DataFrame, not a {type(frame).__name__}.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The {what} have two columns called {twice}. Drop one of them.")
    if missing := [column for column in columns if column not in frame]:
        found = ", ".join(map(str, frame.columns)) or "none"
        raise InputError(f"The {what} have no {' or '.join(missing)} column. Found: {found}.")


def market_labels(frame: pd.DataFrame) -> pd.Series:
    """Labels such as "ZRH-MUC LH Outbound", from whichever market fields the frame has."""
    label = pd.Series("", index=frame.index, dtype="str")
    for field in MARKET_FIELDS:
        if field in frame:
            label += ("-" if field == "destination" else " ") + frame[field].fillna("")
    return label.str.strip(" -")
