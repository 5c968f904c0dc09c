"""From counts as a file gives them to booking curves: one row a day, as new bookings."""

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from rmcore.errors import InputError
from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import question
from rmcore.reading.terms import means
from rmcore.reading.words import key
from rmcore.tables.ordering import in_order, series_key, starts

SUMMED = ("bookings", "cancellations", "no_shows", "revenue")
# Telling running totals from new bookings, by the steps from one snapshot to the next.
STEPS_SAMPLED = 100_000
FEW_STEPS = 8
AMPLE_STEPS = 40
NOISE = 0.5  # Of a count's root. A fall beyond that is a drop.
MIN_SHARE_DROPS_FEW = 0.25  # Among few steps, drops tell only if so common. Halvings always do.
MIN_SHARE_DROPS_NEW = 0.15
MAX_SHARE_DROPS_TOTALS = 0.1
MIN_SNAPSHOTS_EACH = 8
MAX_LOAD_NEW = 2  # New bookings would not add up to more times the capacity.
MAX_LOAD_TOTALS = 1.2
SHEET = "the pickup sheet"
LATEST_POSTING = 7  # Days after departure. Later new bookings are faults.

Curves = tuple[pd.DataFrame, np.ndarray]  # The rows in order, and where each series starts.


def names_parts(header: str) -> bool:
    """Such as room types or segments, whose counts add up to the whole."""
    return means(header, "room_type market_segment segment group channel rate_plan entry")


def snapshots(
    mapped: MappedSheet,
    frame: pd.DataFrame,
    header: str,
    said: bool | None,
    finals: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`finals` are further rows, which count only if the others are running totals too."""
    price = mapped.columns.get("price", "")
    if "price" in frame and "revenue" not in frame and means(price, "adr"):
        mapped.notes.append(f"Revenue is the count times {price}.")
        revenue = (frame["bookings"] * frame["price"]).mask(frame["bookings"] == 0, 0)
        frame = frame.assign(revenue=revenue)
        finals = None if finals is None else finals.assign(revenue=finals.eval("bookings * price"))
    frame, first = _one_row_each(mapped, fields.with_cabins_added(mapped, frame))
    cumulative = mapped.options.cumulative
    if cumulative is None:
        cumulative = _is_cumulative(mapped, frame, first, header) if said is None else said
    if cumulative and finals is not None:
        finals = fields.with_cabins_added(mapped, finals)
        frame, first = _one_row_each(mapped, pd.concat([frame, finals]))
    if (frame["days_before"].to_numpy() < 0).any():
        frame, first = (_with_finals if cumulative else _with_late_sales)(mapped, frame, first)
    if cumulative:
        mapped.notes.append(
            f"The counts in {header} are running totals. The first of each is an opening balance, "
            "and a fall is a cancellation."
        )
        return _differences(mapped, frame, first)
    if (net := frame["bookings"]).min() < 0:
        mapped.notes.append(f"Negative counts in {header} were read as cancellations.")
        cancelled = frame.get("cancellations", 0) - net.clip(upper=0)
        frame = frame.assign(bookings=net.clip(lower=0), cancellations=cancelled)
    return frame


def _with_finals(mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray) -> Curves:
    """The last total taken after departure is the final count, and takes the place of DbD 0."""
    days = frame["days_before"].to_numpy()
    series = np.cumsum(first)
    # Some reports show nothing on the books for a date that has passed.
    late = (days < 0) & (first | (frame["bookings"].to_numpy() > 0))
    place = np.arange(len(frame))
    closing = np.full(series[-1] + 1, -1)
    np.maximum.at(closing, series, np.where(late | (days == 0), place, -1))
    keep = (days > 0) | (place == closing[series])
    if (replaced := (days == 0) & ~keep).any():
        mapped.notes.append("A total taken after departure is the final count, in place of DbD 0.")
        for name in frame.columns.intersection(["price", "open", "bid_price"]):
            values = frame[name].to_numpy(float, copy=True)  # What was on offer on the day.
            values[closing[series[replaced]]] = values[replaced]
            frame[name] = values
    if frame.index.is_unique:
        mapped.leave_out(frame.index[(days < 0) & ~keep].to_numpy(), "Dated after the departure")
    frame = frame.assign(days_before=np.maximum(days, 0))
    return frame[keep], starts(series[keep])


def _with_late_sales(mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray) -> Curves:
    """What is posted in the days after departure was sold on the day."""
    days = frame["days_before"].to_numpy()
    series = np.cumsum(first)
    day_of = np.full(series[-1] + 1, -1)
    day_of[series[days == 0]] = np.flatnonzero(days == 0)
    posted = (days < 0) & (days >= -LATEST_POSTING) & (day_of[series] >= 0)
    if (days < 0).all():
        raise InputError("Every row is dated after its departure. Check the mapping.")
    for name in frame.columns.intersection(SUMMED):
        values = frame[name].to_numpy(copy=True)
        np.add.at(values, day_of[series[posted]], np.nan_to_num(values[posted]))
        frame[name] = values
    if posted.any():
        mapped.notes.append("What was posted just after departure counts on DbD 0.")
    mapped.leave_out(frame.index[(days < 0) & ~posted].to_numpy(), "Dated after the departure")
    return frame[days >= 0], starts(series[days >= 0])


def _one_row_each(mapped: MappedSheet, frame: pd.DataFrame) -> Curves:
    """One row for each series and DbD."""
    frame, series = in_order(frame, series_key(frame))
    days = frame["days_before"].to_numpy()
    again = ~starts(series) & ~starts(days)
    if not again.any():
        return frame, starts(series)
    group = np.cumsum(~again)
    rows = frame.index.to_numpy()
    if mapped.options.repeats == "sum":
        rules = dict.fromkeys(SUMMED, "sum") | {"price": "min", "open": "max", "seats_left": "sum"}
        if "capacity" in frame and _are_parts(frame.groupby(group)):
            rules["capacity"] = "sum"
        frame = frame.assign(row=rows).groupby(group)
        frame = frame.agg({name: rules.get(name, "first") for name in frame.obj}).set_index("row")
        mapped.notes.append(f"{again.sum():,} rows were added to others of the same day.")
        return frame, starts(series[~again])
    clash = again & starts(mapped.sheet.groups(mapped.sheet.headers)[rows])
    if mapped.options.repeats != "last" and clash.any():
        one, other = rows[clash.argmax() - 1 :][:2]
        differing = [h for h, cells in mapped.sheet.columns.items() if cells[one] != cells[other]]
        raise question(
            f"Lines {mapped.sheet.lines[one]} and {mapped.sheet.lines[other]} differ in "
            f"{', '.join(differing[:5])}, but are for the same departure and day. If a column "
            "holds the market, flight or class, map it. Otherwise, what is to be done?",
            "repeats",
            "sum" if any(map(names_parts, differing)) else None,
        )
    keep = ~np.roll(again, -1)
    unused = rows[~np.isin(rows, rows[keep])]  # A line of a matrix can lose only some cells.
    mapped.leave_out(unused, "Loaded twice: a later line repeats it")
    return frame[keep], starts(series[keep])


def _are_parts(days: DataFrameGroupBy) -> bool:
    """Whether each row of a day has a capacity of its own, as a room type has."""
    capacity = days["capacity"].max()
    overfull = days["bookings"].sum() > MAX_LOAD_TOTALS * capacity
    return bool((days["capacity"].min() < capacity).any() or overfull.any())


def _is_cumulative(
    mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray, header: str
) -> bool:
    """New bookings often drop by more than their noise from one day to the next. Totals seldom."""
    counts = frame["bookings"].to_numpy()
    if counts.min() < 0 or counts.max() == 0 or "opening" in frame:
        return False
    step = np.flatnonzero(~first[1:] & (counts[:-1] > 0))
    step = step[:: 1 + len(step) // STEPS_SAMPLED]
    before = counts[step]
    after = counts[step + 1]
    drops = before - after >= np.maximum(NOISE * np.sqrt(before), 1)
    several = len(step) >= FEW_STEPS
    ample = len(step) >= AMPLE_STEPS
    drops_tell = ample or (several and drops.mean() > MIN_SHARE_DROPS_FEW)
    telling = drops if drops_tell else 2 * after <= before
    never_rises = several and not (after > before).any()
    if header != SHEET and (telling.sum() > MIN_SHARE_DROPS_NEW * len(step) or never_rises):
        return False
    if "capacity" in frame:
        load = np.add.reduceat(counts, np.flatnonzero(first)) / frame["capacity"][first].clip(1)
        fits = (frame["bookings"] <= MAX_LOAD_TOTALS * frame["capacity"]).all()
        if load.median() > MAX_LOAD_NEW and fits:
            return True
    long_series = len(counts) >= MIN_SNAPSHOTS_EACH * first.sum()
    # A sheet with a column for each date is kept to show totals, so a short one will do.
    enough = several if header == SHEET else ample and long_series
    lengthy = enough and drops.mean() < MAX_SHARE_DROPS_TOTALS
    # Our own headers mean new bookings, so only strong signs to the contrary raise the question.
    days = mapped.columns.get("days_before", "")
    ours = key(header) == "bookings" and (key(days) == "daysbefore" or (days and not len(step)))
    if lengthy and not ours:
        return True
    if (ours or "cancellations" in frame) and not (lengthy and not (counts % 1).any()):
        mapped.notes.append(f"The counts in {header} were read as new bookings, not as totals.")
        return False
    example = ", ".join(f"{count:g}" for count in counts[np.cumsum(first) == 1][:5])
    raise question(
        f"Are the counts in {header} ({example}, …) running totals, or new bookings?", "cumulative"
    )


def _differences(mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray) -> pd.DataFrame:
    if "departure_date" in frame and (held := frame["bookings"].to_numpy() > 0).any():
        taken = (frame["departure_date"] - frame["days_before"]).to_numpy()
        ahead = taken > taken[held].max()
        if (ahead & ~first & np.roll(held, 1)).sum() > 1:
            mapped.notes.append("Zeros after the last snapshot were read as days still to come.")
            frame, first = frame[~ahead], first[~ahead]

    def change(name: str) -> np.ndarray:
        values = frame[name].to_numpy()
        return values - np.where(first, 0, np.roll(values, 1))

    if unused := [mapped.columns[name] for name in ("cancellations", "no_shows") if name in frame]:
        mapped.notes.append(f"The totals are net already, so {' and '.join(unused)} is not used.")
    net = change("bookings")
    return frame.drop(columns="no_shows", errors="ignore").assign(
        bookings=np.maximum(net, 0),
        cancellations=np.maximum(-net, 0),
        opening=first,
        days_covered=np.where(first, np.nan, -change("days_before")),
        **({"revenue": change("revenue")} if "revenue" in frame else {}),
    )
