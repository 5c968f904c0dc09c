"""What every analysis needs to know of one market's snapshots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.schema import WEEKDAYS, require

DEPARTURE_COLUMNS = ("departure_date", "flight", "departure_time", "weekday")
WHOLE_HISTORY = 0.98


def departure_key(snapshots: pd.DataFrame) -> list[str]:
    """The columns that tell departures apart. A retimed flight stays one departure."""
    within_day = "flight" if "flight" in snapshots else "departure_time"
    if key := [column for column in ("departure_date", within_day) if column in snapshots]:
        return key
    raise InputError("The snapshots need a departure_date or a flight to tell departures apart.")


def numbers(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column as floats, with NaN for gaps."""
    try:
        return frame[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {column} column must hold numbers: {error}.") from error


def dates(frame: pd.DataFrame, column: str = "departure_date") -> pd.Series:
    """A column as local calendar days."""
    try:
        days = frame[column]
        if days.dtype.kind != "M":
            days = pd.to_datetime(days.astype(object), format="ISO8601")
        return days.dt.tz_localize(None).dt.normalize()
    except (TypeError, ValueError) as error:
        raise InputError(f"The {column} column must hold dates such as 2025-03-14.") from error


def weekdays(frame: pd.DataFrame) -> np.ndarray:
    """The departure weekday, 0 for Monday and NaN where unknown."""
    if "departure_date" in frame:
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
    leaves, recorded, so_far = dates(snapshots), snapshot_dates(snapshots), curve.cumsum()
    reach = (so_far >= WHOLE_HISTORY * so_far.max()).idxmax()
    whole = (leaves <= recorded.max()) & ((leaves - recorded.min()).dt.days >= reach)
    return whole.to_numpy() & np.asarray(snapshots.get("incomplete", 0) != 1)


def without_classes(snapshots: pd.DataFrame) -> pd.DataFrame:
    """One row per departure and DbD: sales add up, and the price is the lowest on offer."""
    if "fare_class" not in snapshots:
        return snapshots
    if "price" in snapshots and "open" in snapshots:
        snapshots = snapshots.assign(price=snapshots["price"].mask(snapshots["open"] == 0))
    key = [*departure_key(snapshots), "days_before"]
    rules = dict.fromkeys(("bookings", "cancellations", "no_shows", "revenue", "demand"), "sum")
    rules |= {"price": "min", "open": "max"}
    rest = snapshots.columns.drop([*key, "fare_class"])
    groups = snapshots.groupby(key, sort=False, dropna=False, as_index=False)
    return groups.agg({column: rules.get(column, "first") for column in rest})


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
        row, departures = _number_departures(snapshots)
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
        first, last = present.argmax(axis=1), index[-1] - present[:, ::-1].argmax(axis=1)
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


def _number_departures(snapshots: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's departure number, and the departures in order."""
    key = departure_key(snapshots)
    # Exports keep a departure's rows together, so only the first row of each run is hashed.
    changes = np.zeros(len(snapshots), bool)
    changes[0] = True
    for column in key:
        values = snapshots[column].array
        changes[1:] |= pd.Series(values[1:] != values[:-1]).to_numpy(bool, na_value=True)
    starts = np.flatnonzero(changes)
    heads = snapshots[[name for name in DEPARTURE_COLUMNS if name in snapshots]].iloc[starts]
    number = heads.groupby(key, dropna=False).ngroup().to_numpy()
    departures = heads.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True)
    return np.repeat(number, np.diff(starts, append=len(snapshots))), departures
