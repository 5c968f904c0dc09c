"""The standard tables: their columns, and what each column holds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MARKET_FIELDS = ("origin", "destination", "carrier", "direction", "cluster")
COUNTS = ("days_before", "bookings", "cancellations", "no_shows", "capacity")
PER_MARKET = ("snapshots", "reservations")  # The kinds that are stored a market at a time.
SPLITS = ("segment", "channel", "room_type", "cabin")  # Of reservations, beside the class.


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
            "cabin",  # The class's. The capacity is that of all cabins together.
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
            "currency",  # Of all amounts, and the same in all of a market's rows.
            "no_shows",  # The part of the cancellations that never turned up.
            "incomplete",  # True for nights at the ends of a reservation list, which lack stays.
        ),
    ),
    "reservations": Schema(
        ("market", "departure_date", "nights", "bookings", "price", "booking_date"),
        (
            "cancellation_date",  # Empty while it stands.
            *MARKET_FIELDS,
            "flight",
            "departure_time",
            "fare_class",
            "route",
            *SPLITS,
            "rate_plan",  # The rate plan or rate code, or else the meal plan.
            "guests",  # In all of the row's rooms together.
            "reference",  # A digest, never the reference itself.
            "no_show",
            "undated",  # True where the cancellation's date is an estimate.
            "capacity",
            "arrival_date",  # These two where a row is only one night of its stay.
            "length_of_stay",
            "currency",
            "since",  # The day on which this version took effect. Empty for the first.
            "until",  # The day on which it was replaced. Empty for the current one.
            "listed_on",  # The day of the last list that held it.
        ),
    ),
    # An empty cell stands for all. Later rows win, and so does this table over the bookings.
    "capacity": Schema(("capacity",), ("market", "date", "end_date", "flight")),
    "fares": Schema(("fare_class", "fare"), ("market", *MARKET_FIELDS, "net", "currency")),
    "rates": Schema(
        ("hotel", "departure_date", "days_before", "price"),
        # `hotel` is the airline where fares are shopped. `own` marks the user's own rows.
        ("market", "origin", "destination", "cabin", "currency", "own"),
    ),
    "choices": Schema(("period", "product", "bookings", "open")),
    "events": Schema(("date", "name"), ("market",)),
    # A row covers the days from `date` to `end_date`: one, or a month.
    "budget": Schema(
        ("date", "end_date"), ("market", *MARKET_FIELDS, "bookings", "revenue", "currency")
    ),
    "legs": Schema(("leg", "capacity")),
    "itineraries": Schema(("route", "fare_class", "fare", "demand")),
    # What was on offer, from a feed. It is joined to the snapshots when they are derived.
    "offers": Schema(
        ("days_before",),
        (
            *("market", "departure_date", "flight", "departure_time", "fare_class"),
            *("price", "bid_price", "lowest_open", "currency"),
        ),
    ),
    # Stored among the offers. It becomes the `open` column of bookings by class.
    "policy": Schema(
        ("days_before", "lowest_open"), ("market", "departure_date", "flight", "departure_time")
    ),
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


def with_whole_counts(frame: pd.DataFrame) -> pd.DataFrame:
    """Counts as integers, where all are whole."""
    counts = {name: frame[name].to_numpy() for name in COUNTS if name in frame}
    whole = [n for n, x in counts.items() if x.dtype.kind == "f" and (x == np.floor(x)).all()]
    return frame.assign(**{name: counts[name].astype(np.int64) for name in whole})
