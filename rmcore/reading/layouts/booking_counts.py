"""Booking snapshots, a row each or as a matrix, as new bookings or as running totals."""

from collections.abc import Collection
from itertools import takewhile

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.numbered_headers import date_columns, day_columns
from rmcore.reading.options import question
from rmcore.reading.terms import means
from rmcore.reading.words import cell_pattern, key, mentions
from rmcore.tables.limits import within
from rmcore.tables.ordering import distinct, in_order, series_key, starts
from rmcore.tables.seats_left import with_capacity

OPEN = cell_pattern("open")
CLOSED = cell_pattern("closed")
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
PARTS = "room_type market_segment segment channel rate_plan"  # Whose counts add up to the whole.
SHEET = "the pickup sheet"
LATEST_POSTING = 7  # Days after departure. Later new bookings are faults.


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
    return with_capacity(_snapshots(mapped, frame, header, cumulative))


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
        last = last.assign(days_before=-LATEST_POSTING, bookings=final[last.index])
        return _snapshots(mapped, frame, "the matrix", said, last.dropna(subset="bookings"))
    return _snapshots(mapped, frame, "the matrix", said)


def pickup_sheet(mapped: MappedSheet) -> pd.DataFrame:
    """Stay dates run down and snapshot dates across, or the other way round."""
    _fill_down(mapped)
    dates = date_columns(header for header in mapped.sheet.headers if header not in mapped.used)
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
    return _snapshots(mapped, frame, SHEET, _says(next(iter(dates))))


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
        values = mapped.parse_numbers(cells, mapped.columns["price"])
        values[shut] = 0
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
    if rises < AMPLE_STEPS or (steps < 0).sum() > MAX_SHARE_DROPS_TOTALS * rises:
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
    days = day_columns(header for header in mapped.sheet.headers if header not in mapped.used)
    if not days:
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


def _snapshots(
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


def _with_finals(
    mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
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


def _with_late_sales(
    mapped: MappedSheet, frame: pd.DataFrame, first: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """What is posted in the days after departure was sold on the day."""
    days = frame["days_before"].to_numpy()
    series = np.cumsum(first)
    day_of = np.full(series[-1] + 1, -1)
    day_of[series[days == 0]] = np.flatnonzero(days == 0)
    posted = (days < 0) & (days >= -LATEST_POSTING) & (day_of[series] >= 0)
    if (days < 0).all():
        raise InputError("Every row is dated after its departure. Check the mapping.")
    for name in frame.columns.intersection(SUMMED) if posted.any() else ():
        values = frame[name].to_numpy(copy=True)
        np.add.at(values, day_of[series[posted]], np.nan_to_num(values[posted]))
        frame[name] = values
    if posted.any():
        mapped.notes.append("What was posted just after departure counts on DbD 0.")
    mapped.leave_out(frame.index[(days < 0) & ~posted].to_numpy(), "Dated after the departure")
    return frame[days >= 0], starts(series[days >= 0])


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
        rules = dict.fromkeys(SUMMED, "sum") | {"price": "min", "open": "max", "seats_left": "sum"}
        if "capacity" in frame and _are_parts(frame.groupby(group)):
            rules["capacity"] = "sum"
        frame = frame.assign(row=rows).groupby(group)
        frame = frame.agg({name: rules.get(name, "first") for name in frame.obj}).set_index("row")
        mapped.notes.append(f"{again.sum():,} rows were added to others of the same day.")
        return frame, starts(series[~again])
    content = distinct(cells.identities for cells in mapped.sheet.columns.values())[0][rows]
    if (
        mapped.options.repeats != "last"
        and (clash := again & (content != np.roll(content, 1))).any()
    ):
        one, other = rows[clash.argmax() - 1 :][:2]
        differing = [h for h, cells in mapped.sheet.columns.items() if cells[one] != cells[other]]
        raise question(
            f"Lines {mapped.sheet.lines[one]} and {mapped.sheet.lines[other]} differ in "
            f"{', '.join(differing[:5])}, but are for the same departure and day. If a column "
            "holds the market, flight or class, map it. Otherwise, what is to be done?",
            "repeats",
            "sum" if any(means(header, PARTS) for header in differing) else None,
        )
    keep = ~np.roll(again, -1)
    unused = np.zeros(len(mapped.kept), bool)
    unused[rows[~keep]] = True
    unused[rows[keep]] = False  # A line of a matrix can lose only some of its cells.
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
