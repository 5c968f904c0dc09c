"""One market's snapshots, checked and laid out for the demand model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.snapshots import Grid, dates, without_classes

MIN_ROWS, MIN_BOOKINGS = 30, 10
STRAY = 2.5  # One mistyped price this many times beyond the rest would set the slope.
MIN_CLUSTERS = 40
SAMPLE_SIZE = 2000


@dataclass(frozen=True)
class History:
    """Grids of departures × DbD. A cell that says nothing about price has no exposure."""

    grid: Grid
    bookings: np.ndarray
    exposure: np.ndarray  # Days on sale.
    price: np.ndarray
    price_range: tuple[float, float]
    daily: bool
    stray_prices: int  # The rows left out for a price far from all others.

    @classmethod
    def of(cls, snapshots: pd.DataFrame, instrument: str | None = None) -> "History":
        if "market" in snapshots and snapshots["market"].nunique() > 1:
            markets = ", ".join(map(str, snapshots["market"].unique()[:3]))
            raise InputError(f"The snapshots hold several markets ({markets}). Fit one at a time.")
        snapshots = without_classes(snapshots)
        grid = Grid.of(snapshots)
        bookings, price = grid.column("bookings", np.nan), grid.column("price", np.nan)
        for name, values in ("bookings", bookings), ("price", price):
            if (bad := (values < 0) | np.isinf(values)).any():
                row = grid.snapshots.index[bad.ravel()[grid.cells].argmax()]
                raise InputError(f"Row {row} has a negative or infinite {name}. Correct it.")
        exposure = grid.days_covered()
        daily = np.count_nonzero(exposure > 1) < 0.1 * len(grid.cells)
        if "open" in snapshots:
            share = grid.column("open", 1.0)
            if share.min() < 0 or share.max() > 1:
                raise InputError("The open column must hold shares from 0 to 1.")
            exposure *= share
        usable = (price > 0) & (bookings >= 0) & (exposure > 0)
        if "capacity" in snapshots and "open" not in snapshots:
            usable &= ~_nearly_full(grid)
        for name in snapshots.columns.intersection(["opening", "incomplete"]):
            usable &= grid.column(name) == 0
        if instrument:
            usable &= np.isfinite(grid.column(instrument, np.nan))
        if (count := np.count_nonzero(usable)) < MIN_ROWS:
            raise InputError(
                f"There are too few rows: {count} were on sale at a known price, and an estimate "
                f"needs at least {MIN_ROWS}. Load a longer history."
            )
        sample = price[usable][:: 1 + count // 9973]
        least, most = np.quantile(sample, [0.005, 0.995], method="nearest") * [1 / STRAY, STRAY]
        usable &= (price >= least) & (price <= most)
        strays = count - np.count_nonzero(usable)
        low, high = price.min(where=usable, initial=np.inf), price.max(where=usable, initial=0)
        for values, fill in (bookings, 0), (exposure, 0), (price, low):
            np.copyto(values, fill, where=~usable)
        if (sold := bookings.sum()) < MIN_BOOKINGS:
            raise InputError(
                f"There are {f'only {sold:g}' if sold else 'no'} bookings at a known price, and an "
                f"estimate needs at least {MIN_BOOKINGS}. Load a longer history."
            )
        if high - low < 1e-9 * high:
            raise InputError(
                f"Only one price was ever offered ({low:g}), so the response to price cannot be "
                "estimated. Load a period in which the price moved."
            )
        return cls(
            grid, bookings, exposure, price, (float(low), float(high)), bool(daily), int(strays)
        )

    def typical_bookings(self) -> pd.DataFrame:
        """Snapshots sampled evenly over the bookings, to average over "a booking"."""
        sold = np.flatnonzero(self.bookings)
        total = self.bookings.ravel()[sold].cumsum()
        # Golden-ratio steps cannot fall into step with the booking curves.
        cells = sold[
            total.searchsorted(np.arange(1, SAMPLE_SIZE + 1) * 0.6180339887 % 1 * total[-1])
        ]
        row, column = np.divmod(cells, self.bookings.shape[1])
        points = self.grid.departures.iloc[row].reset_index(drop=True)
        return points.assign(
            days_before=self.grid.days_before[column], price=self.price[row, column]
        )

    @cached_property
    def clusters(self) -> np.ndarray:
        """The units taken as independent: weeks of departures, or days or single ones if few."""
        departures = self.grid.departures
        if "departure_date" in departures:
            days = dates(departures).to_numpy("datetime64[D]").astype(np.int64)
            for length in 7, 1:
                codes, units = pd.factorize(days // length)
                if len(units) >= MIN_CLUSTERS:
                    return codes
        return np.arange(len(departures))


def _nearly_full(grid: Grid) -> np.ndarray:
    """Days that began with so few seats left that sales may have stopped.

    Leaving out only the days that did sell out would keep the quiet ones, and understate demand.
    """
    sold, rows = grid.column("bookings"), grid.present.sum(axis=0)
    mean = sold.sum(axis=0) / rows
    spread = np.sqrt(np.maximum(np.einsum("ij,ij->j", sold, sold) / rows - mean**2, 0))
    capacity = grid.column("capacity")
    left = capacity - grid.on_hand() + sold - grid.column("cancellations")
    return (capacity > 0) & (left <= mean + 2.5 * spread)
