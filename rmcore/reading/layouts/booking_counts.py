"""Booking snapshots, a row each or as a matrix, as new bookings or as running totals."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.headers import day_columns, keys, spelled
from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import question
from rmcore.tables.limits import within
from rmcore.tables.ordering import distinct, in_order, series_key, starts
from rmcore.tables.seats_left import with_capacity

OPEN = "(?i:open|o|available|offen)"
CLOSED = "(?i:closed?|c|sold ?out|unavailable|geschlossen)"
SUMMED = ("bookings", "cancellations", "no_shows", "revenue")
MIN_SHARE_BLANK = 0.25  # Of a pivot table's outer labels.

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


def long(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    counted = "on_hand" if "on_hand" in mapped.columns else "bookings"
    columns["days_before"] = fields.days_before(
        mapped, columns.get("departure_date"), "snapshot_date"
    )
    columns["bookings"] = mapped.count(counted, signed=counted == "bookings")
    for name in ("cancellations", "no_shows"):
        if name in mapped:  # Some systems write these with a minus.
            columns[name] = np.abs(np.nan_to_num(mapped.count(name, required=False, signed=True)))
    for name in ("opening", "price_inferred", "incomplete"):
        if name in mapped:
            columns[name] = mapped.share(name) == 1
    frame = fields.table(mapped, columns | _conditions(mapped))
    header = mapped.columns[counted]
    cumulative = True if counted == "on_hand" else _says(header)
    return with_capacity(_snapshots(mapped, frame, header, cumulative))


def matrix(mapped: MappedSheet) -> pd.DataFrame:
    _fill_down(mapped)
    columns = fields.departures(mapped) | _conditions(mapped)
    days, cells = _melted(mapped)
    values = mapped.parse_numbers(cells, "the matrix", whole=True)
    unreadable = cells.spread(np.isnan(values) & ~cells.missing).reshape(len(days), -1)
    for header, rows in zip(days, unreadable, strict=True):
        mapped.reject(header, rows, "is not a number")
    frame = _long(mapped, columns, days, "bookings", cells.spread(values))
    return _snapshots(mapped, frame, "the matrix", _says(next(iter(days))))


def policy(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    days, cells = _melted(mapped)
    labels = cells.texts.mask(cells.missing).to_numpy(object)
    frame = _long(mapped, columns, days, "lowest_open", cells.spread(labels))
    return in_order(frame.astype({"lowest_open": "str"}), series_key(frame))[0]


def availability(mapped: MappedSheet) -> np.ndarray | None:
    """The share of the time on sale, from a column that says either open or closed."""
    if "open" in mapped:
        return np.nan_to_num(mapped.share("open", f"{YES}|{OPEN}", f"{NO}|{CLOSED}"), nan=1)
    if "closed" in mapped:
        return 1 - np.nan_to_num(mapped.share("closed", f"{YES}|{CLOSED}", f"{NO}|{OPEN}"))
    return None


def _conditions(mapped: MappedSheet) -> dict[str, np.ndarray]:
    found = {name: mapped.number(name) for name in ("bid_price", "revenue") if name in mapped}
    for name in ("capacity", "days_covered"):
        if name in mapped:
            found[name] = mapped.count(name, required=False)
    if "seats_left" in mapped and "capacity" not in mapped:
        found["seats_left"] = mapped.count("seats_left", required=False, signed=True)
        mapped.notes.append(
            f"The capacity is {mapped.columns['seats_left']} plus the bookings on hand."
        )
    if (share := availability(mapped)) is not None:
        found["open"] = share
    if "price" in mapped:
        cells = mapped.cells("price")
        shut = cells.says(CLOSED)
        values = mapped.parse_numbers(cells, mapped.columns["price"])
        values[shut] = 0
        found["price"] = mapped.checked("price", values, "a number")
        if shut.any():
            found["price"][cells.spread(shut)] = np.nan
            found.setdefault("open", 1.0 - cells.spread(shut))
    return found


def _fill_down(mapped: MappedSheet) -> None:
    """A pivot table writes an outer label only on the first of its rows."""
    inner = {mapped.columns.get(name) for name in ("flight", "fare_class")}
    labels = list(takewhile(mapped.used.__contains__, mapped.sheet.headers))
    blank = np.ones(len(mapped.kept), bool)
    for place, header in enumerate(labels):
        cells = mapped.sheet.columns[header]
        blank &= cells.spread(cells.empty)
        if blank[0] or blank.mean() < MIN_SHARE_BLANK or inner.isdisjoint(labels[place + 1 :]):
            return
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        mapped.sheet.columns[header] = cells.take(above)
        mapped.notes.append(f"Empty cells in {header} were read as the one above.")


def _melted(mapped: MappedSheet) -> tuple[dict[str, int], Cells]:
    days = day_columns(header for header in mapped.sheet.headers if header not in mapped.used)
    if not days:
        raise InputError("A matrix needs a column for each DbD, with headers such as 7 or D-7.")
    within("expanded rows", len(days) * len(mapped.kept))
    mapped.used |= days.keys()
    return days, Cells.stacked([mapped.sheet.columns[header] for header in days])


def _long(
    mapped: MappedSheet, columns: dict, days: dict[str, int], name: str, values: np.ndarray
) -> pd.DataFrame:
    """A row for each cell that holds something."""
    grid = values.reshape(len(days), -1).T
    mapped.leave_out(pd.isna(grid).all(axis=1), "No value at any DbD")
    rows = fields.table(mapped, columns)
    grid = grid[mapped.kept]
    row, column = np.nonzero(pd.notna(grid))
    days_before = np.array(list(days.values()))[column]
    return rows.take(row).assign(days_before=days_before, **{name: grid[row, column]})


def _says(header: str) -> bool | None:
    """Whether a header says that it holds running totals."""
    if re.search("cumulative|otb|onhand|onbooks|todate|running", keys(header)[0]):
        return True
    return False if re.search("new|pickup|daily|gross", keys(header)[0]) else None


def _snapshots(
    mapped: MappedSheet, frame: pd.DataFrame, header: str, said: bool | None
) -> pd.DataFrame:
    frame, first = _one_row_each(mapped, frame)
    cumulative = mapped.options.cumulative
    if cumulative is None:
        cumulative = _is_cumulative(mapped, frame, first, header) if said is None else said
    late = frame["days_before"].to_numpy() < 0
    if late.any():
        # A total taken after departure is the final count, unless the day itself has one.
        final = late & (first | (np.roll(frame["days_before"], 1) > 0)) & cumulative
        mapped.leave_out(frame.index[late & ~final].to_numpy(), "Dated after the departure")
        frame = frame.assign(days_before=frame["days_before"].clip(lower=0))[~late | final]
        if frame.empty:
            raise InputError("Every row is dated after its departure. Check the mapping.")
        first = first[~late | final]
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


def _one_row_each(mapped: MappedSheet, frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows in order, one for each series and DbD, and where each series starts."""
    frame, series = in_order(frame, series_key(frame))
    days = frame["days_before"].to_numpy()
    again = ~starts(series) & ~starts(days)
    if not again.any():
        return frame, starts(series)
    group = np.cumsum(~again)
    rows = frame.index.to_numpy()
    if mapped.options.repeats == "sum":
        rules = dict.fromkeys(SUMMED, "sum") | {"price": "min", "open": "max"}
        frame = frame.assign(row=rows).groupby(group)
        frame = frame.agg({name: rules.get(name, "first") for name in frame.obj}).set_index("row")
        mapped.notes.append(f"{again.sum():,} rows were added to others of the same day.")
        return frame, starts(series[~again])
    content = distinct(cells.identities for cells in mapped.sheet.columns.values())[0][rows]
    if mapped.options.repeats is None and (clash := again & (content != np.roll(content, 1))).any():
        lines = mapped.sheet.lines[rows[clash.argmax() - 1 :][:2]]
        raise question(
            f"Lines {lines[0]} and {lines[1]} differ, but are for the same departure and day. If "
            "a flight or class column tells them apart, map it. Otherwise, what is to be done?",
            "repeats",
        )
    keep = ~np.roll(again, -1)
    mapped.leave_out(np.setdiff1d(rows[~keep], rows[keep]), "Loaded twice: a later line repeats it")
    return frame[keep], starts(series[keep])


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
    if telling.sum() > MIN_SHARE_DROPS_NEW * len(step) or never_rises:
        return False
    if "capacity" in frame:
        load = np.add.reduceat(counts, np.flatnonzero(first)) / frame["capacity"][first].clip(1)
        fits = (frame["bookings"] <= MAX_LOAD_TOTALS * frame["capacity"]).all()
        if load.median() > MAX_LOAD_NEW and fits:
            return True
    long_series = len(counts) >= MIN_SNAPSHOTS_EACH * first.sum()
    lengthy = ample and long_series and drops.mean() < MAX_SHARE_DROPS_TOTALS
    # Our own headers mean new bookings, so only strong signs to the contrary raise the question.
    days = mapped.columns.get("days_before", "")
    ours = spelled(header, "bookings") and (spelled(days, "daysbefore") or (days and not len(step)))
    if lengthy and not ours:
        return True
    if (ours or "cancellations" in frame) and not (lengthy and not (counts % 1).any()):
        mapped.notes.append(f"The counts in {header} were read as new bookings, not as totals.")
        return False
    example = ", ".join(
        f"{count:g}" for count in counts[: min(5, np.append(first[1:], 1).argmax() + 1)]
    )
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
