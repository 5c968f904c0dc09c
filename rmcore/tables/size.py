"""How much a market has sold, as far as it takes to tell whether that is enough to learn from."""

from dataclasses import dataclass

import pandas as pd

from rmcore.tables.snapshots import flight_column

FEW_BOOKINGS = 100
# A list has no row for a departure that sold nothing. Below this mean, it lacks too many.
MIN_PER_DEPARTURE = 3


@dataclass(frozen=True)
class Size:
    rows: int = 0
    bookings: float = 0  # With no rows, it is not known.
    departures: int = 0  # Only where those that sold nothing are missing.
    price: float = 0  # The mean, which tells a correction from one more day.

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Size":
        """Of one market's snapshots or reservations."""
        listed = "booking_date" in table or "price_inferred" in table
        key = table.filter(["departure_date", flight_column(table)])
        departures = len(key.drop_duplicates()) if listed else 0
        bookings = table["bookings"].sum() if "bookings" in table else len(table)
        price = table["price"].mean() if "price" in table else 0
        return cls(len(table), float(bookings), departures, 0 if pd.isna(price) else float(price))

    @property
    def few(self) -> bool:
        return self.rows > 0 and self.bookings < FEW_BOOKINGS

    @property
    def thin(self) -> bool:
        return self.few or self.bookings < MIN_PER_DEPARTURE * self.departures
