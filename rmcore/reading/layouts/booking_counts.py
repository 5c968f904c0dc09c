"""Booking snapshots, a row each or as a matrix, as new bookings or as running totals."""

from collections.abc import Collection
from itertools import takewhile

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.layouts import curves, fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.numbered_headers import date_columns, day_columns
from rmcore.reading.options import question
from rmcore.reading.terms import means
from rmcore.reading.words import cell_pattern, key, mentions
from rmcore.tables.limits import within
from rmcore.tables.ordering import distinct, in_order, series_key
from rmcore.tables.seats_left import with_capacity

OPEN = cell_pattern("open")
CLOSED = cell_pattern("closed")
MIN_SHARE_BLANK = 0.25  # Of a pivot table's outer labels.


def long(mapped: MappedSheet) -> pd.DataFrame:
    columns = _series(mapped)
    counted = "on_hand" if "on_hand" in mapped.columns else "bookings"
    days = fields.days_before(mapped, columns.get("departure_date"), "snapshot_date")
    columns["days_before"] = days
    header = mapped.columns[counted]
    cumulative = True if counted == "on_hand" else _says(header)
    timed = "days_before" in mapped or "snapshot_date" in mapped
    if not timed and (cumulative is None or (days < 0).any()):  # Each night has one figure.
        cumulative = True
    _fill_blanks(mapped, counted, timed=timed)
    columns["bookings"] = mapped.count(counted, signed=counted == "bookings")
    for name in ("cancellations", "no_shows"):
        if name in mapped:  # Some systems write these with a minus.
            columns[name] = np.abs(np.nan_to_num(mapped.count(name, required=False, signed=True)))
    for name in ("opening", "price_inferred", "incomplete"):
        if name in mapped:
            columns[name] = mapped.share(name) == 1
    frame = fields.table(mapped, columns | _conditions(mapped))
    return with_capacity(curves.snapshots(mapped, frame, header, cumulative))


def matrix(mapped: MappedSheet) -> pd.DataFrame:
    _fill_down(mapped)
    columns = _series(mapped) | _conditions(mapped)
    days = _day_columns(mapped)
    counts = _counts(mapped, days)
    said = _says(next(iter(days)))
    if _are_checkpoints(mapped, days, counts):
        mapped.notes.append("The last checkpoint is DbD 0, and each is a day after the one before.")
        days = {header: max(days.values()) - number for header, number in days.items()}
        said = True
    frame = _long(mapped, columns, np.array([*days.values()]), "bookings", counts)
    if "final" in mapped:
        final = mapped.count("final", required=False)
        # Beside a curve that stops short, the departure is still to come and this is a forecast.
        last = frame[frame["days_before"] == min(days.values())]
        last = last.assign(days_before=-curves.LATEST_POSTING, bookings=final[last.index])
        return curves.snapshots(mapped, frame, "the matrix", said, last.dropna(subset="bookings"))
    return curves.snapshots(mapped, frame, "the matrix", said)


def pickup_sheet(mapped: MappedSheet) -> pd.DataFrame:
    """Stay dates run down and snapshot dates across, or the other way round."""
    _fill_down(mapped)
    dates = date_columns(mapped.sheet.besides(mapped.used))
    if not dates:
        raise InputError("A pickup sheet needs a column for each date, such as 2026-03-14.")
    across = mapped.header_days(list(dates.values()))
    columns = _series(mapped) | _conditions(mapped)
    frame = _long(mapped, columns, across, "bookings", _counts(mapped, dates))
    down, across = frame["departure_date"], frame["days_before"]
    header = mapped.columns["departure_date"]
    stays = means(header, "stay_date departure flight_date arrival")
    if means(header, "taken_on shopped_on") or (not stays and (across > down).mean() > 0.5):
        mapped.notes.append(
            f"{header} was read as the snapshot's date, and the headers as departures."
        )
        down, across = across, down
    frame = frame.assign(departure_date=down, days_before=down - across)
    return curves.snapshots(mapped, frame, curves.SHEET, _says(next(iter(dates))))


def policy(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    days = _day_columns(mapped)
    cells = _melted(mapped, days)
    labels = cells.spread(cells.texts.mask(cells.missing).to_numpy(object))
    frame = _long(mapped, columns, np.array([*days.values()]), "lowest_open", labels)
    return in_order(frame.astype({"lowest_open": "str"}), series_key(frame))[0]


def availability(mapped: MappedSheet) -> np.ndarray | None:
    """The share of the time on sale, from a column that says either open or closed."""
    if "open" in mapped:
        return np.nan_to_num(mapped.share("open", f"{YES}|{OPEN}", f"{NO}|{CLOSED}"), nan=1)
    if "closed" in mapped:
        return 1 - np.nan_to_num(mapped.share("closed", f"{YES}|{CLOSED}", f"{NO}|{OPEN}"))
    if "available" in mapped:
        return 1.0 - (mapped.count("available", required=False, signed=True) <= 0)
    return None


def _series(mapped: MappedSheet) -> dict:
    """The departures, with their cabins. Where there are no classes, the cabins stand for them."""
    columns = fields.departures(mapped)
    if "cabin" in mapped and len((cabin := mapped.text("cabin", required=False)).categories) > 1:
        columns["cabin"] = cabin
        classes = columns.setdefault("fare_class", cabin)
        if len(distinct([classes.codes, cabin.codes])[1]) > len(distinct([classes.codes])[1]):
            both = pd.Series(cabin, dtype="str").fillna("") + " " + pd.Series(classes, dtype="str")
            columns["fare_class"] = pd.Categorical(both.str.strip())
    return columns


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
        values = np.where(shut, 0, mapped.parse_numbers(cells, mapped.columns["price"]))
        found["price"] = mapped.checked("price", values, "a number")
        if shut.any():
            found["price"][cells.spread(shut)] = np.nan
            found.setdefault("open", 1.0 - cells.spread(shut))
    return found


def _fill_blanks(mapped: MappedSheet, name: str, *, timed: bool) -> None:
    """A report that never writes 0 leaves it blank. A few blanks in a curve are gaps in it."""
    cells = mapped.cells(name)
    blank = cells.spread(cells.missing).mean() if cells.missing.any() else 0
    if (0.5 if timed else 0) < blank < 1 and not (cells.numbers.point == 0).any():
        header = mapped.columns[name]
        mapped.sheet.columns[header] = Cells(cells.codes, cells.texts.mask(cells.missing, "0"))
        mapped.notes.append(f"Empty cells in {header} were read as 0.")


def _are_checkpoints(mapped: MappedSheet, days: dict[str, int], counts: np.ndarray) -> bool:
    """Figures that hardly ever fall as the columns' numbers rise are no bookings by DbD."""
    if mapped.options.checkpoints is not None or mapped.options.cumulative is False:
        return bool(mapped.options.checkpoints)
    grid = counts.reshape(len(days), -1)[np.argsort(list(days.values()))]
    steps = np.diff(grid, axis=0)
    rises = (steps > 0).sum()
    if rises < curves.AMPLE_STEPS or (steps < 0).sum() > curves.MAX_SHARE_DROPS_TOTALS * rises:
        return False
    # Seats left rise with the DbD too, but up to a capacity that is the same on many rows.
    numbered = sorted(days.values()) == list(range(1, len(days) + 1))
    varied = 4 * len(np.unique(grid[-1])) > grid.shape[1]
    text = "The figures grow with the numbers of their columns. What are those numbers?"
    raise question(text, "checkpoints", (numbered and varied) or None)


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


def _day_columns(mapped: MappedSheet) -> dict[str, int]:
    if not (days := day_columns(mapped.sheet.besides(mapped.used))):
        raise InputError("A matrix needs a column for each DbD, with headers such as 7 or D-7.")
    return days


def _melted(mapped: MappedSheet, headers: Collection[str]) -> Cells:
    within("expanded rows", len(headers) * len(mapped.kept))
    mapped.used |= set(headers)
    return Cells.stacked([mapped.sheet.columns[header] for header in headers])


def _counts(mapped: MappedSheet, headers: Collection[str]) -> np.ndarray:
    cells = _melted(mapped, headers)
    values = mapped.parse_numbers(cells, "the matrix", whole=True)
    unreadable = cells.spread(np.isnan(values) & ~cells.missing).reshape(len(headers), -1)
    for header, rows in zip(headers, unreadable, strict=True):
        mapped.reject(header, rows, "is not a number")
    return cells.spread(values)


def _long(
    mapped: MappedSheet, columns: dict, days: np.ndarray, name: str, values: np.ndarray
) -> pd.DataFrame:
    """A row for each cell that holds something."""
    grid = values.reshape(len(days), -1).T
    mapped.leave_out(pd.isna(grid).all(axis=1), "No value at any DbD")
    rows = fields.table(mapped, columns)
    grid = grid[mapped.kept]
    row, column = np.nonzero(pd.notna(grid))
    return rows.take(row).assign(days_before=days[column], **{name: grid[row, column]})


def _says(header: str) -> bool | None:
    """Whether a header says that it holds running totals."""
    if mentions(header, "cumulative on_hand") or key(header) == "norooms":  # That is Opera's.
        return True
    return False if mentions(header, "new pickup gross daily") else None
