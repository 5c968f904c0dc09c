"""One check of what a file was read as, whoever mapped it: is this a business that could exist?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.content import MOSTLY, sampled
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.terms import means
from rmcore.reading.words import key
from rmcore.tables.snapshots import net_bookings

MIN_ROWS = 8  # Among fewer, anything can be chance.
LEAST_SERIAL = 1000
MOST_SPREAD_SERIAL = 0.05  # Of their median. Prices differ by more.
DEAREST = 100_000_000  # No seller's cheapest sale comes to more, in any currency.
MOST_ROWS_SUMMED = 20_000
LARGEST_SHARE = 1.2  # Of the capacity, with overbooking.
SHARES = "shares"
TIMING = ("days_before", "snapshot_date")


def check(mapped: MappedSheet, snapshots: pd.DataFrame | None = None) -> None:
    """Ask about all that no seller has. What the user has confirmed is only noted."""
    found = dict(_in_columns(mapped))
    if snapshots is not None:
        listed = mapped.listed
        found |= dict(_in_counts(mapped, snapshots) if listed is None else _in_list(mapped, listed))
    told = mapped.options.confirmed
    if told is True or found.keys() <= set(str(told).split(",")):
        mapped.notes += [f"Read as it stands, as you confirmed: {text}" for text in found.values()]
        return
    answer = ",".join(found)
    # Shares are no misreading, so long as nobody takes them for rooms.
    guess = {"confirmed": answer} if answer == SHARES else None
    text = f"{' '.join(found.values())} Correct the mapping, or confirm that this is right."
    raise InputError(text, "confirmed", {answer: "it is right as it stands"}, guess=guess)


def _in_columns(mapped: MappedSheet) -> Iterator[tuple[str, str]]:
    for name in mapped.columns.keys() & {"price", "total", "fare"}:
        header = mapped.columns[name]
        if _is_serial(mapped.sheet.content(header).numbers):
            examples = mapped.sheet.examples(header)
            yield "serial", f"The prices in {header} ({examples}) look like serial numbers."
    if header := mapped.columns.get("market", ""):
        content = mapped.sheet.content(header)
        if content.calendar and not content.numeric:
            yield "market", f"The markets in {header} ({mapped.sheet.examples(header)}) are dates."


def _is_serial(numbers: np.ndarray) -> bool:
    """Large, whole, not round and nearly all different, yet close together or all very long."""
    if len(numbers) < MIN_ROWS or (numbers % 1).any() or numbers.min() < LEAST_SERIAL:
        return False
    if len(np.unique(numbers)) < MOSTLY * len(numbers) or not (numbers % 10).any():
        return False
    close = np.ptp(numbers) < max(MOST_SPREAD_SERIAL * np.median(numbers), 2 * len(numbers))
    return bool(close or numbers.min() > DEAREST)


def _in_list(mapped: MappedSheet, listed: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """`listed` has each row's `bookings`, `nights` and `lead`, as the file states them."""
    count = mapped.columns.get("bookings") or mapped.columns.get("room_nights")
    if (listed["bookings"] % 1 > 0).mean() > 1 - MOSTLY:
        yield "fractions", f"{count} gives fractions of a room or seat."
    if len(listed) < MIN_ROWS:
        return
    if listed["nights"].nunique() > 1 and (listed["bookings"] == listed["nights"]).all():
        yield "nights", f"{count} gives every stay as many rooms as it has nights."
    if (listed["lead"] < 0).mean() > 0.5:
        timing = mapped.columns.get("days_before") or mapped.columns.get("booking_date")
        yield "late", f"By {timing}, most bookings were made after the arrival or departure."


def _in_counts(mapped: MappedSheet, frame: pd.DataFrame) -> Iterator[tuple[str, str]]:
    header = mapped.columns.get("on_hand") or mapped.columns.get("bookings") or "the table"
    counts = frame["bookings"].to_numpy()[sampled(len(frame))]
    # Under our own header, fractions are meant: they are expected demand.
    fractional = (counts[counts > 0] % 1 > 0).sum() > (counts > 0).sum() / 2
    fractional &= key(header) != "bookings"
    stocked = means(header, "units") and mapped.columns.keys().isdisjoint(TIMING)
    if not (fractional or stocked or "capacity" in frame):
        return
    frame = frame.head(MOST_ROWS_SUMMED)
    keys = frame.columns.intersection(["market", "departure_date", "flight", "departure_time"])
    rows = frame.assign(held=net_bookings(frame)).groupby(list(keys), observed=True, dropna=False)
    held = rows["held"].sum()
    if fractional and held.max() <= LARGEST_SHARE:
        yield SHARES, f"The cells of {header} are shares, not rooms or seats, and stay shares."
    elif fractional:
        yield "fractions", f"The counts in {header} are fractions of a room or seat."
    elif len(held) < MIN_ROWS:
        return
    elif "capacity" in frame and (held == rows["capacity"].max()).iloc[:-1].all():
        yield "full", f"By {header}, every date is exactly full. It may hold the capacity."
    elif stocked and held.nunique() == 1:
        yield "full", f"{header} is the same on every date. It may hold the capacity."
