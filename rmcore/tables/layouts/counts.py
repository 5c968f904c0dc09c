"""Booking snapshots, a row each or as a matrix, as new bookings or as running totals."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.cells import Cells
from rmcore.tables.headers import day_columns, keys, spelled
from rmcore.tables.layouts import fields
from rmcore.tables.limits import within
from rmcore.tables.numbers import NO, YES
from rmcore.tables.options import question
from rmcore.tables.seats_left import with_capacity
from rmcore.tables.series import distinct, in_order, series_key, starts
from rmcore.tables.source import Source

OPEN, CLOSED = "(?i:open|o|available|offen)", "(?i:closed?|c|sold ?out|unavailable|geschlossen)"
SUMMED = ("bookings", "cancellations", "no_shows", "revenue")


def long(source: Source) -> pd.DataFrame:
    columns = fields.departures(source)
    counted = "on_hand" if "on_hand" in source.columns else "bookings"
    columns["days_before"] = fields.days_before(
        source, columns.get("departure_date"), "snapshot_date"
    )
    columns["bookings"] = source.count(counted, signed=counted == "bookings")
    for name in ("cancellations", "no_shows"):
        if name in source:  # Some systems write these with a minus.
            columns[name] = np.abs(np.nan_to_num(source.count(name, required=False, signed=True)))
    for name in ("opening", "price_inferred", "incomplete"):
        if name in source:
            columns[name] = source.share(name) == 1
    frame = fields.table(source, columns | _conditions(source))
    header = source.columns[counted]
    cumulative = True if counted == "on_hand" else _says(header)
    return with_capacity(_snapshots(source, frame, header, cumulative))


def matrix(source: Source) -> pd.DataFrame:
    _fill_down(source)
    columns = fields.departures(source) | _conditions(source)
    days, cells = _melted(source)
    values = source.parse_numbers(cells, "the matrix", whole=True)
    unreadable = cells.spread(np.isnan(values) & ~cells.missing).reshape(len(days), -1)
    for header, rows in zip(days, unreadable, strict=True):
        source.reject(header, rows, "is not a number")
    frame = _long(source, columns, days, "bookings", cells.spread(values))
    return _snapshots(source, frame, "the matrix", _says(next(iter(days))))


def policy(source: Source) -> pd.DataFrame:
    columns = fields.departures(source)
    days, cells = _melted(source)
    labels = cells.texts.mask(cells.missing).to_numpy(object)
    frame = _long(source, columns, days, "lowest_open", cells.spread(labels))
    return in_order(frame.astype({"lowest_open": "str"}), series_key(frame))[0]


def availability(source: Source) -> np.ndarray | None:
    """The share of the time on sale, from a column that says either open or closed."""
    if "open" in source:
        return np.nan_to_num(source.share("open", f"{YES}|{OPEN}", f"{NO}|{CLOSED}"), nan=1)
    if "closed" in source:
        return 1 - np.nan_to_num(source.share("closed", f"{YES}|{CLOSED}", f"{NO}|{OPEN}"))
    return None


def _conditions(source: Source) -> dict[str, np.ndarray]:
    found = {name: source.number(name) for name in ("bid_price", "revenue") if name in source}
    for name in ("capacity", "days_covered"):
        if name in source:
            found[name] = source.count(name, required=False)
    if "seats_left" in source and "capacity" not in source:
        found["seats_left"] = source.count("seats_left", required=False, signed=True)
        source.notes.append(
            f"The capacity is {source.columns['seats_left']} plus the bookings on hand."
        )
    if (share := availability(source)) is not None:
        found["open"] = share
    if "price" in source:
        cells = source.cells("price")
        shut = cells.says(CLOSED)
        values = source.parse_numbers(cells, source.columns["price"])
        values[shut] = 0
        found["price"] = source.checked("price", values, "a number")
        if shut.any():
            found["price"][cells.spread(shut)] = np.nan
            found.setdefault("open", 1.0 - cells.spread(shut))
    return found


def _fill_down(source: Source) -> None:
    """A pivot table writes an outer label only on the first of its rows."""
    inner = {source.columns.get(name) for name in ("flight", "fare_class")}
    labels = list(takewhile(source.used.__contains__, source.sheet.headers))
    blank = np.ones(len(source.kept), bool)
    for place, header in enumerate(labels):
        cells = source.sheet.columns[header]
        blank &= cells.spread(cells.empty)
        if blank[0] or blank.mean() < 0.25 or inner.isdisjoint(labels[place + 1 :]):
            return
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        source.sheet.columns[header] = cells.take(above)
        source.notes.append(f"Empty cells in {header} were read as the one above.")


def _melted(source: Source) -> tuple[dict[str, int], Cells]:
    days = day_columns(header for header in source.sheet.headers if header not in source.used)
    if not days:
        raise InputError("A matrix needs a column for each DbD, with headers such as 7 or D-7.")
    within("expanded rows", len(days) * len(source.kept))
    source.used |= days.keys()
    return days, Cells.stacked([source.sheet.columns[header] for header in days])


def _long(
    source: Source, columns: dict, days: dict[str, int], name: str, values: np.ndarray
) -> pd.DataFrame:
    """A row for each cell that holds something."""
    grid = values.reshape(len(days), -1).T
    source.leave_out(pd.isna(grid).all(axis=1), "No value at any DbD")
    rows, grid = fields.table(source, columns), grid[source.kept]
    row, column = np.nonzero(pd.notna(grid))
    days_before = np.array(list(days.values()))[column]
    return rows.take(row).assign(days_before=days_before, **{name: grid[row, column]})


def _says(header: str) -> bool | None:
    """Whether a header says that it holds running totals."""
    if re.search("cumulative|otb|onhand|onbooks|todate|running", keys(header)[0]):
        return True
    return False if re.search("new|pickup|daily|gross", keys(header)[0]) else None


def _snapshots(source: Source, frame: pd.DataFrame, header: str, said: bool | None) -> pd.DataFrame:
    frame, first = _one_row_each(source, frame)
    cumulative = source.options.cumulative
    if cumulative is None:
        cumulative = _is_cumulative(source, frame, first, header) if said is None else said
    late = frame["days_before"].to_numpy() < 0
    if late.any():
        # A total taken after departure is the final count, unless the day itself has one.
        final = late & (first | (np.roll(frame["days_before"], 1) > 0)) & cumulative
        source.leave_out(frame.index[late & ~final].to_numpy(), "Dated after the departure")
        frame = frame.assign(days_before=frame["days_before"].clip(lower=0))[~late | final]
        if frame.empty:
            raise InputError("Every row is dated after its departure. Check the mapping.")
        first = first[~late | final]
    if cumulative:
        source.notes.append(
            f"The counts in {header} are running totals. The first of each is an opening balance, "
            "and a fall is a cancellation."
        )
        return _differences(source, frame, first)
    if (net := frame["bookings"]).min() < 0:
        source.notes.append(f"Negative counts in {header} were read as cancellations.")
        cancelled = frame.get("cancellations", 0) - net.clip(upper=0)
        frame = frame.assign(bookings=net.clip(lower=0), cancellations=cancelled)
    return frame


def _one_row_each(source: Source, frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows in order, one for each series and DbD, and where each series starts."""
    frame, series = in_order(frame, series_key(frame))
    days = frame["days_before"].to_numpy()
    again = ~starts(series) & ~starts(days)
    if not again.any():
        return frame, starts(series)
    group, rows = np.cumsum(~again), frame.index.to_numpy()
    if source.options.repeats == "sum":
        rules = dict.fromkeys(SUMMED, "sum") | {"price": "min", "open": "max"}
        frame = frame.assign(row=rows).groupby(group)
        frame = frame.agg({name: rules.get(name, "first") for name in frame.obj}).set_index("row")
        source.notes.append(f"{again.sum():,} rows were added to others of the same day.")
        return frame, starts(series[~again])
    content = distinct(cells.identities for cells in source.sheet.columns.values())[0][rows]
    if source.options.repeats is None and (clash := again & (content != np.roll(content, 1))).any():
        lines = source.sheet.lines[rows[clash.argmax() - 1 :][:2]]
        raise question(
            f"Lines {lines[0]} and {lines[1]} differ, but are for the same departure and day. If "
            "a flight or class column tells them apart, map it. Otherwise, what is to be done?",
            "repeats",
        )
    keep = ~np.roll(again, -1)
    source.leave_out(np.setdiff1d(rows[~keep], rows[keep]), "Loaded twice: a later line repeats it")
    return frame[keep], starts(series[keep])


def _is_cumulative(source: Source, frame: pd.DataFrame, first: np.ndarray, header: str) -> bool:
    """New bookings often drop by more than their noise from one day to the next. Totals seldom."""
    counts = frame["bookings"].to_numpy()
    if counts.min() < 0 or counts.max() == 0 or "opening" in frame:
        return False
    step = np.flatnonzero(~first[1:] & (counts[:-1] > 0))
    step = step[:: 1 + len(step) // 100_000]
    before, after = counts[step], counts[step + 1]
    drops = before - after >= np.maximum(0.5 * np.sqrt(before), 1)
    rises, ample = (after > before).any(), len(step) >= 40
    telling = drops if ample or (len(step) >= 8 and drops.mean() > 0.25) else 2 * after <= before
    if telling.sum() > 0.15 * len(step) or (len(step) >= 8 and not rises):
        return False
    if "capacity" in frame:
        load = np.add.reduceat(counts, np.flatnonzero(first)) / frame["capacity"][first].clip(1)
        if load.median() > 2 and (frame["bookings"] <= 1.2 * frame["capacity"]).all():
            return True
    lengthy = ample and len(counts) >= 8 * first.sum() and drops.mean() < 0.1
    # Our own headers mean new bookings, so only strong signs to the contrary raise the question.
    days = source.columns.get("days_before", "")
    ours = spelled(header, "bookings") and (spelled(days, "daysbefore") or (days and not len(step)))
    if lengthy and not ours:
        return True
    if (ours or "cancellations" in frame) and not (lengthy and not (counts % 1).any()):
        source.notes.append(f"The counts in {header} were read as new bookings, not as totals.")
        return False
    example = ", ".join(
        f"{count:g}" for count in counts[: min(5, np.append(first[1:], 1).argmax() + 1)]
    )
    raise question(
        f"Are the counts in {header} ({example}, …) running totals, or new bookings?", "cumulative"
    )


def _differences(source: Source, frame: pd.DataFrame, first: np.ndarray) -> pd.DataFrame:
    if "departure_date" in frame and (held := frame["bookings"].to_numpy() > 0).any():
        taken = (frame["departure_date"] - frame["days_before"]).to_numpy()
        ahead = taken > taken[held].max()
        if (ahead & ~first & np.roll(held, 1)).sum() > 1:
            source.notes.append("Zeros after the last snapshot were read as days still to come.")
            frame, first = frame[~ahead], first[~ahead]

    def change(name: str) -> np.ndarray:
        values = frame[name].to_numpy()
        return values - np.where(first, 0, np.roll(values, 1))

    if unused := [source.columns[name] for name in ("cancellations", "no_shows") if name in frame]:
        source.notes.append(f"The totals are net already, so {' and '.join(unused)} is not used.")
    net = change("bookings")
    return frame.drop(columns="no_shows", errors="ignore").assign(
        bookings=np.maximum(net, 0),
        cancellations=np.maximum(-net, 0),
        opening=first,
        days_covered=np.where(first, np.nan, -change("days_before")),
        **({"revenue": change("revenue")} if "revenue" in frame else {}),
    )
