"""One market's booking curves as arrays, with where they were cut off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.stats.arrays import carried_forward
from rmcore.tables.days import day_numbers
from rmcore.tables.snapshots import Grid, checked, class_cells, numbers, weekdays


@dataclass(frozen=True)
class Curves:
    """Arrays are classes × departures × DbD. Data without classes has one, named ""."""

    snapshots: pd.DataFrame
    grid: Grid
    classes: tuple[str, ...]
    cells: np.ndarray  # Each snapshot's place in the flattened arrays.
    capacity: np.ndarray  # Departures × DbD, infinite where unknown.

    @classmethod
    def of(cls, snapshots: pd.DataFrame) -> "Curves":
        snapshots = checked(snapshots, filled=("days_before", "bookings"))
        if "fare_class" not in snapshots:
            grid = Grid.of(snapshots)
            return cls(snapshots, grid, ("",), grid.cells, _capacity(snapshots, grid, grid.cells))
        rank, classes = pd.factorize(snapshots["fare_class"], use_na_sentinel=False)
        cell = class_cells(snapshots)
        grid = Grid.of(snapshots.iloc[np.unique(cell, return_index=True)[1]])
        cells = grid.cells[cell]
        capacity = _capacity(snapshots, grid, cells)
        return cls(snapshots, grid, tuple(classes), rank * grid.present.size + cells, capacity)

    def with_capacity(self, seats: float) -> "Curves":
        """Take this capacity wherever the data gives none."""
        return replace(self, capacity=np.where(np.isinf(self.capacity), seats, self.capacity))

    def fares(self, table: pd.DataFrame | None) -> np.ndarray:
        """What a booking pays: its class's fare, or else the latest price on offer, or NaN."""
        price = self.column("price", np.nan)
        price = carried_forward(price, ~np.isnan(price))
        if table is None:
            return price
        by_class = table.groupby(table["fare_class"].astype(str))["fare"].mean()
        fare = by_class.reindex(map(str, self.classes)).to_numpy(float)[:, None, None]
        return np.where(np.isnan(fare), price, fare)

    def revenue(self, table: pd.DataFrame | None = None) -> np.ndarray:
        """On the books. Bookings without a fare count at the average of those that have one.

        It is NaN for a departure of which no fare is known at all.
        """
        revenue = self._known_revenue(table)
        known = ~np.isnan(revenue)
        if known.all():
            return revenue
        seats = self.kept[..., -1][known[..., -1]].sum()
        if not seats > 0:
            return revenue
        average = np.nansum(revenue[..., -1]) / seats
        has_fare = self._stated.any(axis=0) | ~np.isnan(self.fares(table)).all(axis=(0, 2))
        return np.where(~known & has_fare[:, None], self.kept * average, revenue)

    def without_fare(self, table: pd.DataFrame | None) -> np.ndarray:
        """Classes × departures: the seats on hand whose revenue the data does not give."""
        return self.kept[..., -1] * np.isnan(self._known_revenue(table)[..., -1])

    def _known_revenue(self, table: pd.DataFrame | None) -> np.ndarray:
        """As stated, or else what each class keeps at its bookings' mean fare, or else NaN."""
        stated = self.column("revenue").cumsum(axis=2)
        if self._stated.all():
            return stated
        fare = self.fares(table)
        priced = self.sold * ~np.isnan(fare)
        count = priced.cumsum(axis=2)
        mean = np.nancumsum(priced * fare, axis=2) / np.where(count > 0, count, np.nan)
        if not (priced.any() or self._stated.any()):
            return mean
        at_fares = np.where(self.kept == 0, 0, self.kept * mean)
        return np.where(self._stated[..., None], stated, at_fares)

    @cached_property
    def _stated(self) -> np.ndarray:
        """Classes × departures: where the snapshots give the revenue."""
        return ~np.isnan(self.column("revenue", np.nan)).all(axis=2)

    def spread(self, values: np.ndarray | float, fill: float = 0.0) -> np.ndarray:
        shape = len(self.classes), *self.grid.present.shape
        array = np.full(shape, fill, dtype=np.result_type(values, fill))
        array.ravel()[self.cells] = values
        return array

    def column(self, name: str, fill: float = 0.0) -> np.ndarray:
        """Gaps, and a column that is absent, read as `fill`."""
        values = numbers(self.snapshots, name) if name in self.snapshots else np.array(np.nan)
        return self.spread(np.where(np.isnan(values), fill, values), fill)

    @property
    def days_before(self) -> np.ndarray:
        return self.grid.days_before

    @cached_property
    def weekday(self) -> np.ndarray:
        """For each departure: 0 for Monday, and 7 where it is unknown."""
        return np.nan_to_num(weekdays(self.grid.departures), nan=7).astype(int)

    @cached_property
    def present(self) -> np.ndarray:
        return self.spread(True, False)

    @cached_property
    def days(self) -> np.ndarray:
        """Departures × DbD: the length of each interval, and 0 where there is no row."""
        return self.grid.days_covered()

    @cached_property
    def brought_forward(self) -> np.ndarray:
        """Departures × DbD: rows that hold a balance where other departures hold new sales.

        Without an `opening` column, those are the rows of the first snapshot date.
        """
        balance = self.column("opening").sum(axis=0) > 0
        if "departure_date" in self.snapshots and "opening" not in self.snapshots:
            recorded = self.day[:, None] - self.days_before
            balance = self.grid.present & (recorded == recorded[self.grid.present].min())
        balance[:, 0] = False
        return balance

    @cached_property
    def day(self) -> np.ndarray:
        """Each departure's date, as days since 1970."""
        return day_numbers(self.grid.departures["departure_date"])

    @cached_property
    def whole(self) -> np.ndarray:
        """The departures that the source holds in full, or all of them if that leaves none."""
        whole = self.column("incomplete").sum(axis=(0, 2)) == 0
        return whole | ~whole.any()

    @cached_property
    def left(self) -> np.ndarray:
        """The whole departures that have left. Without dates, all count as having left."""
        if "departure_date" not in self.snapshots:
            return self.whole
        recorded = self.day[:, None] - self.days_before
        return self.whole & (self.day <= recorded[self.grid.present].max())

    @cached_property
    def sold(self) -> np.ndarray:
        return self.column("bookings")

    @cached_property
    def cancelled(self) -> np.ndarray:
        return self.column("cancellations")

    @cached_property
    def share_open(self) -> np.ndarray:
        return self.column("open", 1.0)

    @cached_property
    def kept(self) -> np.ndarray:
        """On hand in each class."""
        return (self.sold - self.cancelled).cumsum(axis=2)

    @cached_property
    def on_hand(self) -> np.ndarray:
        """Departures × DbD, over all classes."""
        return (self.sold - self.cancelled).sum(axis=0).cumsum(axis=1)

    @cached_property
    def full(self) -> np.ndarray:
        """Departures × DbD: at capacity when the interval began, or when it ended."""
        before = np.pad(self.on_hand[:, :-1], ((0, 0), (1, 0)))
        return np.maximum(before, self.on_hand) >= self.capacity

    @cached_property
    def censored(self) -> np.ndarray:
        """Where bookings are only a lower bound on demand."""
        return self.present & ((self.share_open < 1) | self.full)


def _capacity(snapshots: pd.DataFrame, grid: Grid, cells: np.ndarray) -> np.ndarray:
    """The highest that any class states, until the departure's next. 0 stands for unknown."""
    stated = np.zeros(grid.present.shape)
    if "capacity" in snapshots:
        np.fmax.at(stated.ravel(), cells, numbers(snapshots, "capacity"))
    stated = carried_forward(stated, stated > 0)
    return np.where(stated > 0, stated, np.inf)
