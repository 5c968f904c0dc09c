"""What every analysis needs to know of one market's snapshots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.days import clock
from rmcore.tables.schema import WEEKDAYS, require

DEPARTURE_COLUMNS = ("departure_date", "flight", "departure_time", "weekday")
LABELS = (*DEPARTURE_COLUMNS, "fare_class")
MARKS = (*LABELS, "open", "opening")  # The mere presence of these changes how rows are read.
SUMMED = ("bookings", "cancellations", "no_shows", "revenue", "demand")
NUMBERS = (*SUMMED, "days_before", "price", "open", "capacity", "bid_price")
WHOLE_HISTORY = 0.98
SOLD_OUT = 0.98  # Of capacity. Late cancellations leave even a full departure a little short.
TIME = r"(\d)[T ]\d\d?:.*"


def plain(snapshots: pd.DataFrame) -> pd.DataFrame:
    """The snapshots in plain types. Any of the `MARKS` that is empty counts as absent."""
    require(snapshots, ("days_before", "bookings"), "snapshots")
    if snapshots.empty:
        raise InputError("The snapshots have no rows.")
    empty = [n for n in MARKS if n in snapshots and snapshots[n].isna().all()]
    # To pandas, an index level with the name of a column is ambiguous.
    rows = snapshots.drop(columns=empty).rename_axis(index=[None] * snapshots.index.nlevels)
    for name in rows.select_dtypes("category").columns.intersection(LABELS):
        rows[name] = np.asarray(rows[name])  # Or the order of the categories would count.
    if "departure_date" in rows:
        rows["departure_date"] = dates(rows)
    for name in rows.columns.intersection(NUMBERS):
        if rows[name].dtype not in (np.int64, np.float64):
            rows[name] = numbers(rows, name)
    return rows


def checked(snapshots: pd.DataFrame, filled: tuple[str, ...] = ()) -> pd.DataFrame:
    """One market's `plain` snapshots, if their figures make sense and `filled` have no gaps."""
    rows = plain(snapshots)
    if "market" in rows and (markets := rows["market"].nunique()) > 1:
        raise InputError(f"The snapshots hold {markets} markets. Pass one market at a time.")
    for name in ("days_before", "bookings", "cancellations", "open", "capacity"):
        if name in rows:
            values = numbers(rows, name)
            bad = (values < 0) | (values > (1 if name == "open" else 1e12))
            bad |= np.isnan(values) & (name in filled)
            if bad.any():
                allowed = "a share from 0 to 1" if name == "open" else "a number from 0 up"
                raise InputError(
                    f"{name} must be {allowed}, but row {rows.index[bad.argmax()]} has "
                    f"{values[bad][0]:g}. Correct that row or leave it out."
                )
    if "departure_date" in rows and (gap := rows["departure_date"].isna().to_numpy()).any():
        raise InputError(f"Row {rows.index[gap.argmax()]} has no departure_date. Add it.")
    return rows


def flight_column(frame: pd.DataFrame) -> str:
    """What tells a day's departures apart: the flight, or else the time. It may be absent."""
    return "flight" if "flight" in frame else "departure_time"


def flights(departures: pd.DataFrame) -> pd.Series:
    """The `flight_column` as text."""
    column = flight_column(departures)
    if column not in departures:
        return pd.Series(None, departures.index, "str")
    name = str if column == "flight" else clock
    return departures[column].map(name, na_action="ignore").astype("str")


def departure_key(snapshots: pd.DataFrame) -> list[str]:
    """The columns that tell departures apart. A retimed flight stays one departure."""
    if key := [name for name in ("departure_date", flight_column(snapshots)) if name in snapshots]:
        return key
    raise InputError("The snapshots need a departure_date or a flight to tell departures apart.")


def numbers(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column as floats, with NaN for gaps."""
    if frame[column].dtype.kind in "mM":
        raise InputError(f"The {column} column must hold numbers, not dates or durations.")
    try:
        return frame[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {column} column must hold numbers: {error}.") from error


def net_bookings(frame: pd.DataFrame) -> np.ndarray:
    """Each row's bookings less its cancellations. A gap counts as none."""
    sold = frame["bookings"].fillna(0).to_numpy()
    return sold - frame["cancellations"].fillna(0).to_numpy() if "cancellations" in frame else sold


def dates(frame: pd.DataFrame, column: str = "departure_date") -> pd.Series:
    """A column as local calendar days."""
    days = frame[column]
    if isinstance(days.array, pd.arrays.DatetimeArray):
        local = days.array.tz_localize(None).to_numpy()
        return pd.Series(local.astype("datetime64[D]").astype(local.dtype), days.index, name=column)
    try:
        codes, distinct = pd.factorize(days, use_na_sentinel=False)
        # The time goes unread, as its offset can change from row to row.
        texts = pd.Index(distinct.astype(object), "str").str.replace(TIME, r"\1", regex=True)
        return pd.Series(pd.to_datetime(texts, format="ISO8601")[codes], days.index, name=column)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {column} column must hold dates such as 2025-03-14.") from error


def weekdays(frame: pd.DataFrame) -> np.ndarray:
    """The departure weekday, 0 for Monday and NaN where unknown."""
    if "departure_date" in frame and frame["departure_date"].notna().any():
        return dates(frame).dt.day_of_week.to_numpy(dtype=float)
    if "weekday" not in frame:
        return np.full(len(frame), np.nan)
    codes = pd.Index(WEEKDAYS).get_indexer(frame["weekday"])
    if (unknown := (codes < 0) & frame["weekday"].notna()).any():
        found = frame["weekday"][unknown].iloc[0]
        raise InputError(f"The weekday column holds {found!r}. Use {', '.join(WEEKDAYS)}.")
    return np.where(codes < 0, np.nan, codes)


def snapshot_dates(snapshots: pd.DataFrame) -> pd.Series:
    """The day on which each row was recorded."""
    return dates(snapshots) - snapshots["days_before"].to_numpy("int64").astype("timedelta64[D]")


def today(snapshots: pd.DataFrame) -> pd.Timestamp | None:
    """The latest snapshot in the data. Results never depend on the clock."""
    return snapshot_dates(snapshots).max() if "departure_date" in snapshots else None


def whole_histories(snapshots: pd.DataFrame, curve: pd.Series) -> np.ndarray:
    """The rows of departures that have left, and nearly all of whose sales lie within the data.

    `curve` is the usual demand by DbD. Without dates, all departures count.
    """
    if "departure_date" not in snapshots or snapshots["departure_date"].isna().any():
        return np.ones(len(snapshots), bool)
    leaves = dates(snapshots)
    recorded = snapshot_dates(snapshots)
    so_far = curve.cumsum()
    reach = (so_far >= WHOLE_HISTORY * so_far.max()).idxmax()
    whole = (leaves <= recorded.max()) & ((leaves - recorded.min()).dt.days >= reach)
    cut = numbers(snapshots, "incomplete") == 1 if "incomplete" in snapshots else False
    return np.where(cut, False, whole)


def class_cells(snapshots: pd.DataFrame) -> np.ndarray:
    """A number for each row's departure and DbD, which its classes share."""
    key = [*departure_key(snapshots), "days_before"]
    cell = snapshots.groupby(key, sort=False, dropna=False).ngroup().to_numpy()
    rank, classes = pd.factorize(snapshots["fare_class"], use_na_sentinel=False)
    if np.bincount(places := cell * len(classes) + rank).max() > 1:
        raise InputError(
            f"Row {snapshots.index[pd.Index(places).duplicated().argmax()]} repeats the departure, "
            "days_before and fare_class of an earlier row. Pass one market at a time, with a "
            "flight column if there are several flights a day."
        )
    return cell


def without_classes(snapshots: pd.DataFrame) -> pd.DataFrame:
    """One row per departure and DbD: sales add up, and the price is the lowest on offer.

    Of any other number the highest stands, so that the order of the classes cannot matter.
    """
    rows = plain(snapshots)
    if "fare_class" not in rows:
        return rows
    if "price" in rows and "open" in rows:
        rows["price"] = rows["price"].mask(rows["open"] == 0)
    if "open" in rows:
        rows["open"] = rows["open"].fillna(1)
    rules = dict.fromkeys(rows.select_dtypes(["number", "bool"]), "max") | {"price": "min"}
    groups = rows.groupby(class_cells(rows))
    totals = {
        name: groups[name].sum(min_count=1)
        if name in SUMMED
        else groups[name].agg(rules.get(name, "first"))
        for name in rows.columns.drop("fare_class")
    }
    return pd.DataFrame(totals).reset_index(drop=True)


@dataclass(frozen=True)
class Grid:
    """Snapshots laid out as departures × DbD, with the earliest snapshot on the left."""

    snapshots: pd.DataFrame
    departures: pd.DataFrame
    days_before: np.ndarray
    cells: np.ndarray  # Each snapshot's place in the flattened grid.

    @classmethod
    def of(cls, snapshots: pd.DataFrame) -> "Grid":
        """Lay out one market, or one class of it. Several rows in one cell are an error."""
        require(snapshots, ("days_before", "bookings"), "snapshots")
        if snapshots.empty:
            raise InputError("The snapshots have no rows.")
        row = _number_departures(snapshots)
        days = numbers(snapshots, "days_before")
        whole = np.nan_to_num(days, nan=-1, posinf=-1).astype(np.intp)
        if (bad := (whole != days) | (whole < 0) | (whole > 100_000)).any():
            raise InputError(
                f"days_before must be whole days from 0 up, but row "
                f"{snapshots.index[bad.argmax()]} has {days[bad.argmax()]:g}."
            )
        seen = np.flatnonzero(np.bincount(whole))[::-1]
        column = np.zeros(seen[0] + 1, np.intp)
        column[seen] = np.arange(len(seen))
        nearest = np.full(row.max() + 1, seen[0])
        np.minimum.at(nearest, row, whole)
        newest = np.flatnonzero(whole == nearest[row])  # These describe a retimed flight.
        departures = snapshots.filter(DEPARTURE_COLUMNS).iloc[newest[np.argsort(row[newest])]]
        departures = departures.reset_index(drop=True)
        grid = cls(snapshots, departures, seen, row * len(seen) + column[whole])
        if np.count_nonzero(grid.present) < len(snapshots):
            twice = snapshots.index[pd.Index(grid.cells).duplicated().argmax()]
            raise InputError(
                f"Row {twice} repeats the departure and days_before of an earlier row. Pass one "
                "market at a time, with a flight column if there are several flights a day."
            )
        return grid

    def spread(self, values: np.ndarray | float, fill: float = 0.0) -> np.ndarray:
        """Put one value per snapshot onto the grid."""
        shape = len(self.departures), len(self.days_before)
        grid = np.full(shape, fill, dtype=np.result_type(values, fill))
        grid.ravel()[self.cells] = values
        return grid

    def column(self, name: str, fill: float = 0.0) -> np.ndarray:
        """A column on the grid. Gaps, and a column that is absent, read as `fill`."""
        if name not in self.snapshots:
            return np.full(self.present.shape, fill)
        grid = self.spread(numbers(self.snapshots, name), fill)
        np.copyto(grid, fill, where=np.isnan(grid))
        return grid

    @cached_property
    def present(self) -> np.ndarray:
        return self.spread(True, False)

    def on_hand(self) -> np.ndarray:
        return np.cumsum(self.column("bookings") - self.column("cancellations"), axis=1)

    def days_covered(self) -> np.ndarray:
        """The days since the previous snapshot, and 0 where there is no row.

        A day that most departures have a row for was a snapshot, so a departure that lacks it
        has a missing row and not a longer interval. A first row is as long as the one after it.
        """
        present, days = self.present, self.days_before
        index = np.arange(len(days))
        first = present.argmax(axis=1)
        last = index[-1] - present[:, ::-1].argmax(axis=1)
        starts, ends = (np.bincount(edge, minlength=len(days)) for edge in (first, last))
        on_sale = np.cumsum(starts - ends) + ends - starts
        usual = 2 * (present.sum(axis=0) - starts) > on_sale
        usual[0] = True
        if usual.all():
            gap = -np.diff(days, prepend=2 * days[0] - days[1] if len(days) > 1 else days + 1)
            covered = present * gap.astype(float)
        else:
            latest = np.maximum.accumulate(np.where(present | usual, index, 0), axis=1)
            covered = present * (days[np.roll(latest, 1, axis=1)] - days).astype(float)
            second = (present & (index > first[:, None])).argmax(axis=1)
            row = np.arange(len(first))
            covered[row, first] = np.where(last > first, covered[row, second], 1)
        if "days_covered" in self.snapshots:
            stated = self.column("days_covered")
            return np.where(stated > 0, stated, covered)
        return covered

    def latest(self) -> pd.DataFrame:
        """Each departure's newest snapshot, with its `on_hand`."""
        position = self.spread(np.arange(len(self.snapshots)), 0)
        last = len(self.days_before) - 1 - self.present[:, ::-1].argmax(axis=1)
        rows = self.snapshots.iloc[position[np.arange(len(last)), last]]
        return rows.assign(on_hand=self.on_hand()[:, -1]).reset_index(drop=True)


def on_sale(snapshots: pd.DataFrame) -> pd.DataFrame:
    """The newest snapshot of each departure that is still to leave, with its `on_hand`."""
    require(snapshots, ("departure_date",), "snapshots")
    latest = Grid.of(without_classes(snapshots)).latest()
    return latest[dates(latest) > today(latest)].reset_index(drop=True)


def _number_departures(snapshots: pd.DataFrame) -> np.ndarray:
    """Each row's departure, numbered in order."""
    key = departure_key(snapshots)
    # Exports keep a departure's rows together, so only the first row of each run is hashed.
    changes = np.zeros(len(snapshots), bool)
    changes[0] = True
    for column in key:
        values = snapshots[column].array
        changes[1:] |= pd.Series(values[1:] != values[:-1]).to_numpy(bool, na_value=True)
    starts = np.flatnonzero(changes)
    number = snapshots[key].iloc[starts].groupby(key, dropna=False).ngroup().to_numpy()
    return np.repeat(number, np.diff(starts, append=len(snapshots)))
