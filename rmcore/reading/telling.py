"""One row of a reading, told back as a sentence that the user can hold against the file."""

import pandas as pd

from rmcore.tables.currencies import minor_units
from rmcore.tables.money import money


def of_sale(sale: pd.Series, currency: str, *, hotel: bool) -> str:
    """Such as "1 room for 3 nights from 12 March 2026, booked on 13 February, at 123 a night"."""
    day = sale["departure_date"]
    if hotel:
        stay = f"{_counted(sale['bookings'], 'room')} for {_counted(sale['nights'], 'night')}"
        parts = [f"{stay} from {_date(day)}"]
    else:
        parts = [f"{_counted(sale['bookings'], 'seat')} on {_date(day)}"]
    if "booking_date" in sale:
        parts.append(f"booked on {_date(sale['booking_date'], day)}")
    if pd.notna(sale["price"]):
        unit = "a seat" if not hotel else "a night" if sale["bookings"] == 1 else "a room and night"
        parts.append(f"at {_amount(sale['price'], currency)} {unit}")
    if pd.notna(sale["cancellation_date"]):
        parts.append("since cancelled")
    return ", ".join(parts)


def of_row(row: pd.Series, kind: str, currency: str, *, hotel: bool) -> str:
    """Empty for the tables whose rows need no telling."""
    unit = "room" if hotel else "seat"
    if kind == "budget":
        figures = [_counted(row["bookings"], unit)] if pd.notna(row.get("bookings")) else []
        figures += [_amount(row["revenue"], currency)] if pd.notna(row.get("revenue")) else []
        return f"{' and '.join(figures)} from {_date(row['date'])} to {_date(row['end_date'])}"
    if kind not in ("snapshots", "rates", "offers"):
        return ""
    subject = _date(row["departure_date"]) if "departure_date" in row else f"flight {row['flight']}"
    what = row.get("hotel", "On offer")
    if kind == "snapshots":
        sold = "on the books" if row.get("opening") else "newly booked"
        what = f"{_counted(row['bookings'], unit)} {sold}"
    text = f"{what} for {subject}, {_counted(row['days_before'], 'day')} before"
    return f"{text}, at {_amount(row['price'], currency)}" if pd.notna(row.get("price")) else text


def _counted(count: float, noun: str) -> str:
    return f"{count:,g} {noun}{'' if count == 1 else 's'}"


def _date(day: pd.Timestamp, beside: pd.Timestamp | None = None) -> str:
    year = "" if beside is not None and beside.year == day.year else f" {day.year}"
    return f"{day.day} {day.month_name()}{year}"


def _amount(amount: float, currency: str) -> str:
    return money(amount, currency, f",.{minor_units(currency) if amount % 1 else 0}f")
